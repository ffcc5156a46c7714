"""Ablations: the paper's steps against their alternatives, on held-out people."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.outcome import EVEN_THRESHOLD
from eegstates.core.parameters.audit import AuditSettings
from eegstates.evaluation.audit.curves import mean_roc
from eegstates.evaluation.audit.people import People
from eegstates.evaluation.fold import Fold
from eegstates.evaluation.intervals import Design, compare, estimate
from eegstates.evaluation.loop import Scored, run_splits
from eegstates.evaluation.metrics import each_split, rows_that_count
from eegstates.evaluation.model import Evaluation
from eegstates.evaluation.splits import Split
from eegstates.learn.scaling import standardised
from eegstates.methods.descriptors import variants
from eegstates.methods.descriptors.models import FINAL_MODEL, flat_rows, training_side, visit_scores
from eegstates.methods.descriptors.settings import DescriptorSettings
from eegstates.methods.descriptors.svm_ladder import Choices
from eegstates.methods.descriptors.table import DescriptorTable
from eegstates.stats.auc import roc_auc
from eegstates.stats.fdr import q_values

_DRAWN = (variants.UNTUNED, variants.PLAIN_SWARM, variants.SWARM)


@dataclass(frozen=True)
class Comparisons:
    """Held-out scores by `step` and `variant`. `curves` covers the tuning step alone.

    Attributes:
        scores: Per `split`: `accuracy`, `roc_auc`, and `r2` between the labels and the calls.
        means: `roc_auc` with `low` and `high`; its `difference` from the paper's choice in that
            step, with `difference_low`, `difference_high`, `p`, and `q` over all steps.
        curves: Mean ROC curves.
    """

    scores: pd.DataFrame
    means: pd.DataFrame
    curves: pd.DataFrame


def compare_steps(
    cohort: Cohort,
    table: DescriptorTable,
    evaluations: dict[str, Evaluation],
    splits: list[Split],
    audit: AuditSettings,
    settings: DescriptorSettings,
    seed: int,
) -> Comparisons | None:
    """Score every variant on the first `comparison_splits` splits. None without two groups."""
    splits = splits[: settings.comparison_splits]
    if FINAL_MODEL not in evaluations or len(splits) < 2:
        return None
    shared = (table.rows, variants.feature_masks(table.columns), settings)
    choices = evaluations[FINAL_MODEL].explanation[: len(splits)]
    held_out = run_splits(
        fit_variants, cohort, splits, *shared, seed=seed, label="Comparing steps", per_split=choices
    )
    predictions, people = rows_that_count(held_out.predictions), People.of(cohort, splits)
    scores = pd.DataFrame(
        {
            "model": model,
            "split": split,
            **call_scores(truth.labels, held_out_scores, audit.threshold or EVEN_THRESHOLD),
        }
        for model, split, truth, held_out_scores in each_split(predictions, people.outcome)
    )
    means = _means(predictions, scores, Design.of(cohort, splits), audit.confidence)
    curves = [
        mean_roc(people.scores(predictions, _key(variants.TUNING, name)), people.outcome.labels)
        for name in _DRAWN
    ]
    drawn = pd.concat(curves, keys=_DRAWN, names=["variant", None]).reset_index("variant")
    return Comparisons(_by_step(scores), _by_step(means), drawn.reset_index(drop=True))


def fit_variants(
    fold: Fold,
    choices: Choices,
    rows: np.ndarray,
    masks: dict[str, np.ndarray],
    settings: DescriptorSettings,
) -> Scored:
    """Fit and score every variant on one fold, given the `choices` of the paper's model there."""
    chain, train, labels, folds = training_side(fold, rows, settings)
    test = flat_rows(rows[fold.test], chain, fold.covariates.reindex(fold.test))
    train, test = standardised(train, test, settings.clip)
    alternatives = variants.Variants(train, labels, test, folds, choices, settings, fold.seed)
    decisions = alternatives.decisions(masks).items()
    return Scored(
        {_key(*names): visit_scores(values, len(fold.test)) for names, values in decisions}
    )


def call_scores(labels: np.ndarray, scores: np.ndarray, threshold: float) -> dict[str, float]:
    """Accuracy, ROC AUC and the paper's R² of the predicted classes, which is −1 for a coin."""
    wrong = float(np.mean((scores >= threshold) != labels))
    auc = float(roc_auc(labels, scores))
    return {"accuracy": 1 - wrong, "roc_auc": auc, "r2": 1 - wrong / labels.var()}


def _means(
    predictions: pd.DataFrame, scores: pd.DataFrame, design: Design, level: float
) -> pd.DataFrame:
    rows = []
    for model, by_split in scores.groupby("model", sort=False):
        auc = estimate(by_split["roc_auc"], "roc_auc", design, level)
        step = model.partition(": ")[0]
        rows.append({"model": model, "roc_auc": auc.mean, "low": auc.low, "high": auc.high})
        if model != (chosen := _key(step, variants.PAPERS_CHOICE[step])):
            comparison = compare(predictions, model, chosen, design, level)
            rows[-1] |= {"difference": comparison.difference, "difference_low": comparison.low}
            rows[-1] |= {"difference_high": comparison.high, "p": comparison.p}
    table = pd.DataFrame(rows)
    return table.assign(q=q_values(table["p"]))


def _key(step: str, variant: str) -> str:
    return f"{step}: {variant}"


def _by_step(table: pd.DataFrame) -> pd.DataFrame:
    names = table["model"].str.split(": ", expand=True).set_axis(["step", "variant"], axis=1)
    return pd.concat([names, table.drop(columns="model")], axis=1)
