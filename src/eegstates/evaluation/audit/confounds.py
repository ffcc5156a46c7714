"""Whether the groups differ in something other than their EEG, and what the EEG adds beyond it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from eegstates.core.parameters.audit import AuditSettings
from eegstates.evaluation.audit.comparable import Comparable, among_comparable
from eegstates.evaluation.audit.people import People
from eegstates.evaluation.intervals import Design
from eegstates.stats.imbalance import imbalance, shuffled_labels
from eegstates.stats.variables import Variable

BASELINES = ("covariates", "acquisition")
BOTH = "covariates_and_acquisition"
Verdict = Literal["adds", "not_shown", "too_little_overlap"]


@dataclass(frozen=True)
class Confound:
    """The check of one baseline. `culprits` are the columns that differ, strongest first."""

    baseline: str
    found: bool
    p: float
    columns: dict[str, float]
    culprits: list[str]
    comparable: Comparable

    @property
    def verdict(self) -> Verdict:
        if self.comparable.roc_auc is None:
            return "too_little_overlap"
        return "adds" if self.comparable.roc_auc.low > 0.5 else "not_shown"


def check_confounds(
    columns: dict[str, list[Variable]],
    scores: np.ndarray,
    people: People,
    design: Design,
    settings: AuditSettings,
    rng: np.random.Generator,
) -> list[Confound]:
    """Check each baseline's `columns` against held-out `scores` (splits, people).

    The baselines share one error rate. Where both differ and the EEG goes beyond each, they are
    checked together too, since it could go beyond one merely by seeing the other.
    """
    labels = shuffled_labels(people.labels, people.side, settings.confound_permutations, rng)
    level = (1 - settings.confidence) / len(BASELINES)
    sides = [Variable("site", people.side.astype(float), True)] if design.by_site else []

    def check(name: str, own: list[Variable]) -> Confound:
        test = imbalance(own, labels, people.side, level)
        differing = [v for v in own if test.single[v.name] <= 2 * level]
        others = [v for v in own if test.single[v.name] > 2 * level]
        comparable = among_comparable(
            scores,
            people.labels,
            differing,
            others + sides,
            design,
            settings.least_pairs,
            settings.confidence,
        )
        return Confound(name, test.p <= level, test.p, test.adjusted, test.culprits, comparable)

    checks = [check(name, own) for name, own in columns.items()]
    if sum(c.found and c.verdict == "adds" for c in checks) > 1:
        checks.append(check(BOTH, [variable for own in columns.values() for variable in own]))
    return checks
