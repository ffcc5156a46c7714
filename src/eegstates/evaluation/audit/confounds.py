"""Whether the groups differ in something other than their EEG, and what the EEG adds beyond it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from eegstates.core.parameters.audit import AuditSettings
from eegstates.evaluation.audit.comparable import Comparable, among_comparable
from eegstates.evaluation.audit.people import People
from eegstates.evaluation.audit.permutation import shuffled_labels
from eegstates.evaluation.intervals import Design
from eegstates.stats.regression import column_basis
from eegstates.stats.variables import Variable, design_matrix

BASELINES = ("covariates", "acquisition")
BOTH = "covariates_and_acquisition"
Verdict = Literal["adds", "not_shown", "too_little_overlap"]
# Most imbalances are plain shifts, so other shapes must be this many times more surprising.
_RARER = 4


@dataclass(frozen=True)
class Imbalance:
    """Permutation p-values for a difference between the groups.

    `p` is for any column or all together; `adjusted` is per column, allowing for the search;
    `single` is per column, taken alone.
    """

    p: float
    adjusted: dict[str, float]
    single: dict[str, float]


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
        test = imbalance(own, labels, people.side)
        found = test.p <= level
        ranked = sorted(test.single, key=lambda c: (test.adjusted[c], test.single[c]))
        culprits = [c for c in ranked if test.single[c] <= level] or ranked[:1]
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
        return Confound(name, found, test.p, test.adjusted, culprits if found else [], comparable)

    checks = [check(name, own) for name, own in columns.items()]
    if sum(c.found and c.verdict == "adds" for c in checks) > 1:
        checks.append(check(BOTH, [variable for own in columns.values() for variable in own]))
    return checks


def imbalance(columns: list[Variable], labels: np.ndarray, strata: np.ndarray) -> Imbalance:
    """Test row 0 of `labels` against its shuffles in the other rows (Westfall and Young 1993)."""
    if not columns:
        return Imbalance(1.0, {}, {})
    members = strata[:, None] == np.unique(strata)
    centred = labels - (labels[0] @ (members / members.sum(axis=0))) @ members.T
    centred /= centred[0].std()
    terms = [column.ranked_terms(np.ones(len(strata), dtype=bool)) for column in columns]
    shifts = [t if c.categorical else t[:, :1] for c, t in zip(columns, terms, strict=True)]
    by_column = [
        np.minimum(_rough_p(shift, centred, members), _RARER * _rough_p(own, centred, members))
        for shift, own in zip(shifts, terms, strict=True)
    ]
    together = _rough_p(design_matrix(shifts, len(strata)), centred, members)
    rough = np.column_stack([*by_column, together])
    observed = rough[0] * (1 + 1e-9)
    adjusted = (rough.min(axis=1)[:, None] <= observed).mean(axis=0).tolist()
    single = (rough <= observed).mean(axis=0).tolist()
    names = [column.name for column in columns]
    return Imbalance(
        min(adjusted),
        dict(zip(names, adjusted[:-1], strict=True)),
        dict(zip(names, single[:-1], strict=True)),
    )


def _rough_p(terms: np.ndarray, centred: np.ndarray, members: np.ndarray) -> np.ndarray:
    """A chi-squared p-value per row of labels. It only puts unlike columns on one scale."""
    within = terms - members @ ((members / members.sum(axis=0)).T @ terms)
    basis = column_basis(within.round(12))
    return special.chdtrc(max(basis.shape[1] - 1, 1), ((centred @ basis) ** 2).sum(axis=1).round(9))
