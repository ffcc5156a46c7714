"""Everything that must stand beside a held-out score, from one call."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.parameters.audit import AuditSettings
from eegstates.core.study import Study
from eegstates.evaluation.audit.baselines import baseline_scores
from eegstates.evaluation.audit.confounds import Confound, check_confounds
from eegstates.evaluation.audit.curves import (
    Calibration,
    LearningCurve,
    calibration,
    learning_curve,
    mean_roc,
)
from eegstates.evaluation.audit.people import People
from eegstates.evaluation.audit.permutation import (
    PermutationTest,
    permutation_test,
    redrawn_sides,
)
from eegstates.evaluation.intervals import Comparison, Design, Estimate, compare, model_estimates
from eegstates.evaluation.loop import make_folds, prediction_table
from eegstates.evaluation.metrics import class_metrics, rows_that_count, split_metrics
from eegstates.evaluation.splits import Split
from eegstates.stats.effects import adjusted_effects
from eegstates.stats.imbalance import shuffled_labels
from eegstates.stats.variables import Variable, adjustable, design_matrix, variables


@dataclass(frozen=True)
class Audit:
    """The numbers behind a report. `predictions` and `metrics` include the baselines."""

    headline: str  # the model that the checks are about
    settings: AuditSettings
    seed: int
    design: Design
    sites: list[tuple[str, ...]]  # held out in each split
    predictions: pd.DataFrame
    metrics: pd.DataFrame
    by_class: pd.DataFrame
    models: dict[str, dict[str, Estimate]]
    comparisons: list[Comparison]
    asked: int  # how many of the comparisons, from the first, the pipeline asked for
    confounds: list[Confound]
    roc: pd.DataFrame
    calibration: Calibration
    ridge_features: int
    permutation: PermutationTest | None
    learning: LearningCurve
    effects: pd.DataFrame
    adjusted_for: list[str]


def audit(
    cohort: Cohort,
    study: Study,
    splits: list[Split],
    predictions: pd.DataFrame,
    headline: str,
    features: pd.DataFrame,
    settings: AuditSettings,
    seed: int,
    *,
    pairs: Sequence[tuple[str, str]] = (),
    described: pd.DataFrame | None = None,
) -> Audit:
    """Audit the held-out `predictions` of one or more models, above all the `headline` model.

    Args:
        features: A row per visit, learned from no label; NaN is allowed. They carry the
            permutation test and the learning curve.
        pairs: (model, reference) to compare. The headline model is compared with all others too.
        described: The features whose effect sizes are listed, if not `features`.
    """
    people, design = People.of(cohort.visits, splits), Design.of(cohort.visits, splits)
    columns = {"acquisition": variables(cohort.acquisition)}
    if study.covariates:
        columns = {"covariates": variables(cohort.details[list(study.covariates)]), **columns}
    baselines = _baseline_predictions(cohort.visits, splits, columns, settings)
    predictions = pd.concat([predictions, baselines], ignore_index=True)
    first_visits = rows_that_count(predictions)
    metrics = split_metrics(first_visits, settings.threshold)
    models = model_estimates(metrics, design, settings.confidence)
    scores = {model: people.scores(first_visits, model) for model in models}
    pairs = list(dict.fromkeys(pairs))
    others = [(headline, m) for m in models if m != headline and (m, headline) not in pairs]

    confound_rng, feature_rng, shuffle_rng, curve_rng = np.random.default_rng(seed).spawn(4)
    per_person = {name: [v.of(people.rows) for v in own] for name, own in columns.items()}
    simple = _ridge_features(features, people, settings.ridge_features, feature_rng)
    sites = cohort.details[study.hold_out] if design.by_site and study.hold_out else None
    covariates = adjustable(per_person.get("covariates", []), [people.labels == g for g in (0, 1)])
    described = features if described is None else described
    return Audit(
        headline=headline,
        settings=settings,
        seed=seed,
        design=design,
        sites=[split.sites for split in splits],
        predictions=predictions,
        metrics=metrics,
        by_class=class_metrics(first_visits, settings.threshold),
        models=models,
        comparisons=[
            compare(first_visits, model, reference, design, settings.confidence)
            for model, reference in dict.fromkeys(pairs + others)
        ],
        asked=len(pairs),
        confounds=check_confounds(
            per_person, scores[headline], people, design, settings, confound_rng
        ),
        roc=pd.concat(
            [mean_roc(own, people.labels).assign(model=model) for model, own in scores.items()],
            ignore_index=True,
        ),
        calibration=calibration(
            scores[headline], people.labels, settings.calibration_bins, settings.confidence
        ),
        ridge_features=simple.shape[1],
        permutation=_permutation(simple, people, design, sites, settings, shuffle_rng),
        learning=learning_curve(
            simple, people, design, settings.ridge_penalty, settings.confidence, curve_rng
        ),
        effects=adjusted_effects(
            described.select_dtypes("number").iloc[people.rows],
            people.labels,
            design_matrix([v.curve_terms(knots=3) for v in covariates], len(people.rows)),
            settings.confidence,
        ),
        adjusted_for=[variable.name for variable in covariates],
    )


def _baseline_predictions(
    visits: pd.DataFrame,
    splits: list[Split],
    columns: dict[str, list[Variable]],
    settings: AuditSettings,
) -> pd.DataFrame:
    folds = make_folds(visits, splits, seed=0)
    scores = {
        name: baseline_scores(own, folds, len(visits), settings.baseline_penalty)
        for name, own in columns.items()
    }
    by_fold = [{name: own[fold.index] for name, own in scores.items()} for fold in folds]
    return prediction_table(visits, folds, by_fold)


def _ridge_features(
    features: pd.DataFrame, people: People, most: int, rng: np.random.Generator
) -> np.ndarray:
    values = features.select_dtypes("number").to_numpy(dtype=float)[people.rows]
    chosen = values[:, np.sort(rng.permutation(values.shape[1])[:most])]
    return np.ascontiguousarray(np.where(np.isfinite(chosen), chosen, np.nan))


def _permutation(
    features: np.ndarray,
    people: People,
    design: Design,
    sites: pd.Series | None,
    settings: AuditSettings,
    rng: np.random.Generator,
) -> PermutationTest | None:
    """With sites the splits are fixed, and diagnoses are shuffled within each site."""
    if not settings.permutations:
        return None
    strata = people.side if sites is None else pd.factorize(sites, sort=True)[0][people.rows]
    labels = shuffled_labels(people.labels, strata, settings.permutations, rng)
    sides: Iterator[tuple[np.ndarray, np.ndarray]]
    if design.by_site:
        sides = ((test, np.arange(len(labels))) for test in people.tested)
    else:
        sides = redrawn_sides(labels, design.test_share, settings.permutation_splits, rng)
    return permutation_test(features, labels, sides, settings.ridge_penalty)
