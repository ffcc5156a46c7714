"""Prediction of progression in held-out patients, at each size of the training set."""

from dataclasses import dataclass, field
from itertools import count

import numpy as np
import pandas as pd

from eegstates.core.parameters.audit import AuditSettings
from eegstates.core.parameters.splits import SplitSettings
from eegstates.evaluation.audit.usefulness import (
    CalibrationLine,
    PredictiveValues,
    calibration_lines,
    predictive_values,
)
from eegstates.evaluation.intervals import Comparison, Design, Estimate, compare, model_estimates
from eegstates.evaluation.loop import run_splits
from eegstates.evaluation.metrics import split_metrics
from eegstates.evaluation.splits import Split, plan_splits
from eegstates.methods.evoked_potentials.features.table import LimbFeatures
from eegstates.methods.evoked_potentials.models import (
    CLASSIFIERS,
    EXTENDED,
    Choice,
    LimbPair,
    score_split,
)
from eegstates.methods.evoked_potentials.registry import Registry
from eegstates.methods.evoked_potentials.settings import EvokedPotentialSettings
from eegstates.methods.evoked_potentials.trace_list import CATEGORIES
from eegstates.methods.evoked_potentials.traces import LIMBS, SIDES
from eegstates.methods.evoked_potentials.waveform_tests import by_test_size, delong_table

HEADLINE_MODEL = "forest_waveform"


@dataclass(frozen=True)
class Stage:
    """The results of the splits at one training share: a point of the learning curve.

    Attributes:
        gains: For each classifier, with waveform features against without.
        extended: Each extended model against the one with the same waveform features alone.
        delong: A row per classifier and split. `p_by_patient` allows for repeated visits.
        choices: A row per split, pair of limbs and ranked feature, with whether each classifier
            took it.
    """

    share: float
    design: Design
    metrics: pd.DataFrame
    models: dict[str, dict[str, Estimate]]
    gains: dict[str, Comparison]
    extended: list[Comparison]
    delong: pd.DataFrame
    choices: pd.DataFrame

    @property
    def splits(self) -> int:
        return self.metrics["split"].nunique()


@dataclass(frozen=True)
class Prognosis:
    """The learning curve by rising share, with the last stage's predictions; empty without
    outcomes.

    Attributes:
        test_sizes: `by_test_size` of the first stage, which has the most test patients.
        calibration, predictive_values: Of the headline model in the last stage.
    """

    stages: list[Stage]
    predictions: pd.DataFrame
    test_sizes: pd.DataFrame = field(default_factory=pd.DataFrame)
    calibration: CalibrationLine | None = None
    predictive_values: PredictiveValues | None = None


def evaluate_prognosis(
    registry: Registry,
    features: LimbFeatures,
    settings: EvokedPotentialSettings,
    audit: AuditSettings,
    seed: int,
) -> Prognosis:
    """Fit and score every model on splits of patients. Every visit with an outcome counts."""
    stages: list[Stage] = []
    predictions = pd.DataFrame()
    if not registry.can_model:
        return Prognosis(stages, predictions)
    rows = np.flatnonzero(registry.visits["status"] == "used")
    visits = registry.visits.iloc[rows].reset_index(drop=True)
    limbs = {
        limb: LimbPair(
            visits[[f"{limb}_{side}_latency_ms" for side in SIDES]].to_numpy(float),
            visits[[f"{limb}_{side}_amplitude_uv" for side in SIDES]].to_numpy(float),
            features.values[rows, index],
        )
        for index, limb in enumerate(LIMBS)
    }
    clinical = visits[["baseline", "age"]].to_numpy(float)
    families = visits.drop_duplicates("subject").set_index("subject").filter(["family"])
    for share, splits in _plans(visits, settings, seed).items():
        held_out = run_splits(
            score_split,
            visits,
            splits,
            *(limbs, clinical, visits[list(CATEGORIES)], settings),
            seed=seed,
            label=f"Training on {share:.0%} of patients",
            every_visit=True,
            batches=max(10, len(splits) // 10),
        )
        predictions, design = held_out.predictions, Design.of(visits, splits)
        metrics = split_metrics(predictions, audit.threshold, every_visit=True)
        gains = {
            name: compare(predictions, f"{name}_waveform", name, design, audit.confidence, True)
            for name in CLASSIFIERS
        }
        models = model_estimates(metrics, design, audit.confidence)
        choices = _choice_table(held_out.extras, features.names)
        extended = [
            compare(predictions, model, model.replace(EXTENDED, ""), design, audit.confidence, True)
            for model in models
            if EXTENDED in model
        ]
        clustered = predictions.join(families, on="subject")
        if not stages:
            test_sizes = by_test_size(clustered, seed)
        tests = delong_table(clustered)
        stages.append(Stage(share, design, metrics, models, gains, extended, tests, choices))
    headline, scores = predictions[predictions["model"] == HEADLINE_MODEL], models[HEADLINE_MODEL]
    [line] = calibration_lines(
        design.outcome, headline, audit.confidence, design.efficiency
    ).values()
    prevalence = audit.prevalence or float(visits["label"].mean())
    values = predictive_values(scores["sensitivity"], scores["specificity"], prevalence)
    return Prognosis(stages, predictions, test_sizes, line, values)


def _plans(
    visits: pd.DataFrame, settings: EvokedPotentialSettings, seed: int
) -> dict[float, list[Split]]:
    def plan(share: float) -> list[Split]:
        sizes = SplitSettings(n_splits=settings.repeats, test_size=1 - share)
        return plan_splits(visits, sizes, seed, visits.get("site"))

    shares = [0.5] if "site" in visits else settings.training_shares
    plans = {share: plan(share) for share in set(shares)}
    if "site" in visits or "family" in visits:  # they go whole, so their sizes decide the share
        plans = {round(1 - Design.of(visits, s).test_share, 2): s for s in plans.values()}
    return {share: plans[share] for share in sorted(plans)}


def _choice_table(extras: list[dict[str, Choice]], names: tuple[str, ...]) -> pd.DataFrame:
    rows = [
        (split, limb, names[column], rank, importance, *(rank <= n for n in choice.counts.values()))
        for split, choices in enumerate(extras)
        for limb, choice in choices.items()
        for rank, column, importance in zip(count(1), choice.columns, choice.importances)
    ]
    return pd.DataFrame(
        rows, columns=["split", "limb", "feature", "rank", "importance", *CLASSIFIERS]
    )
