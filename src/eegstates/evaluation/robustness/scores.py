"""A model's held-out score under each analysis, and the verdict over all of them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.errors import EegstatesError
from eegstates.core.parameters import Parameters
from eegstates.core.parameters.spectral import SpectralSettings
from eegstates.evaluation.intervals import Design, estimate
from eegstates.evaluation.metrics import split_metrics
from eegstates.evaluation.robustness.analyses import ANALYSES, AS_SPECIFIED, DoesNotApply, Variant
from eegstates.evaluation.splits import Split, plan_splits
from eegstates.stats.imbalance import find_imbalance

COLUMNS = ["analysis", "model", "metric", "mean", "low", "high", "people"]
Verdict = Literal["survives", "does_not_survive", "inseparable", "no_result"]
# From recordings to the rows of `predictions.csv`.
Predict = Callable[[Cohort, list[Split], SpectralSettings], pd.DataFrame]


@dataclass(frozen=True)
class Robustness:
    """One model's held-out score under each sensitivity analysis.

    Attributes:
        table: `COLUMNS`, with a row for each analysis that applies, `AS_SPECIFIED` first.
        how: What each of those changed.
        skipped: Why each of the others does not apply.
        inseparable: Those of `skipped` for which too few people were comparable.
        differing: The facts of set-up and behaviour that go with the outcome.
    """

    table: pd.DataFrame
    chance: float
    how: dict[str, str]
    skipped: dict[str, str]
    inseparable: list[str]
    differing: list[str]

    @property
    def failed(self) -> pd.DataFrame:
        """The rows whose interval reaches chance."""
        return self.table[~(self.table["low"] > self.chance)]

    @property
    def verdict(self) -> Verdict:
        if AS_SPECIFIED in set(self.failed["analysis"]):
            return "no_result"
        if len(self.failed):
            return "does_not_survive"
        return "inseparable" if self.inseparable else "survives"


def check_robustness(
    cohort: Cohort, model: str, predict: Predict, parameters: Parameters
) -> Robustness:
    """Score `model` under each of `ANALYSES`. Those that keep everyone share the study's splits."""
    first = cohort.visits["first"].to_numpy(dtype=bool)
    level = (1 - parameters.audit.confidence) / 2  # for each set of facts, as in the audit
    differing = [
        name
        for facts in (cohort.acquisition, cohort.behaviour)
        if len(facts.columns)
        for name in find_imbalance(
            facts[first], cohort.outcome[first], level, parameters.seed
        ).imbalanced_columns
    ]
    study = Variant(cohort, parameters.spectral, tuple(differing))
    rows, how, skipped, inseparable = [], {}, {}, []
    for name, analysis in ANALYSES.items():
        try:
            variant = analysis(study)
            rows.append((name, model, *_score(variant, predict, parameters)))
            how[name] = variant.how
        except DoesNotApply as reason:
            skipped[name] = str(reason)
            if reason.inseparable:
                inseparable.append(name)
        except EegstatesError as error:
            if name == AS_SPECIFIED:
                raise
            skipped[name] = f"It could not be run. {error}"
    table = pd.DataFrame(rows, columns=COLUMNS)
    return Robustness(table, cohort.outcome.chance, how, skipped, inseparable, differing)


def _score(
    variant: Variant, predict: Predict, parameters: Parameters
) -> tuple[str, float, float, float, int]:
    cohort, audit = variant.cohort, parameters.audit
    sites = cohort.details[cohort.site] if cohort.site else None
    splits = plan_splits(cohort, parameters.splits, parameters.seed, sites)
    predictions, metric = predict(cohort, splits, variant.spectral), cohort.outcome.metric
    values = split_metrics(predictions, audit.threshold, outcome=cohort.outcome)[metric]
    score = estimate(values, metric, Design.of(cohort, splits), audit.confidence)
    return metric, score.mean, score.low, score.high, int(cohort.visits["first"].sum())
