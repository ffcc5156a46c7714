"""Whether the outcome goes with something other than the EEG, and what the EEG adds beyond it."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
from scipy import special

from eegstates.core.cohort import Cohort
from eegstates.core.outcome import Outcome
from eegstates.core.parameters.audit import AuditSettings
from eegstates.evaluation.audit.baselines import ACQUISITION, COVARIATES
from eegstates.evaluation.audit.comparable import Comparable, among_comparable
from eegstates.evaluation.audit.people import People
from eegstates.evaluation.intervals import Design
from eegstates.stats import unlisted
from eegstates.stats.imbalance import Imbalance, imbalance, shuffled_orders
from eegstates.stats.variables import Variable, as_text, variables

BOTH, UNLISTED = "covariates_and_acquisition", "unlisted"
Verdict = Literal["adds", "not_shown", "too_little_overlap"]
# What keeps a good score among comparable people from counting: a baseline's name, or these.
SITE, CHANCE = "site", "chance"


@dataclass(frozen=True)
class Confound:
    """The check of one set of facts. `culprits` are the columns that differ, strongest first.

    `doubt` names what could still explain a score that holds among comparable people.
    """

    baseline: str
    found: bool
    p: float
    columns: dict[str, float]
    culprits: list[str]
    comparable: Comparable
    doubt: str = ""

    @property
    def holds(self) -> bool:
        """Whether the score is above chance with these facts held fixed."""
        return self.comparable.roc_auc is not None and self.comparable.roc_auc.low > 0.5

    @property
    def verdict(self) -> Verdict:
        if self.comparable.roc_auc is None:
            return "too_little_overlap"
        return "adds" if self.holds and not self.doubt else "not_shown"

    def remainder(self, outcome: Outcome) -> "Remainder | None":
        """How strong an unmeasured cause would have to be to give a score that `holds`."""
        if not self.holds or not (own := self.comparable.roc_auc):
            return None
        scores = np.minimum([own.mean, own.low], 0.999)
        if outcome.has_groups:
            return Remainder("shift", *(np.sqrt(2) * special.ndtri(scores)).tolist())
        return Remainder("correlation", *np.sin(np.pi * (scores - 0.5)).tolist())


@dataclass(frozen=True)
class Remainder:
    """A shift between groups in standard deviations, or a correlation with any other outcome.

    `mean` would give the score, and `low` the lower end of its interval, if the cause were normal
    and the model read it without error. With error it must be larger.
    """

    measure: Literal["shift", "correlation"]
    mean: float
    low: float


@dataclass(frozen=True)
class SettlingSite:
    """A column of sites that all but gives the outcome, or does so within the sets held out."""

    column: str
    wholly: bool


def check_confounds(
    columns: dict[str, list[Variable]],
    others: pd.DataFrame,
    scores: np.ndarray,
    people: People,
    design: Design,
    settings: AuditSettings,
    rng: np.random.Generator,
) -> list[Confound]:
    """Check each baseline's `columns`, and the table's `others`, against `People.scores`.

    The baselines share one error rate. Where either differs they are checked together too, since
    the EEG could go beyond one merely by seeing the other.
    """
    orders = shuffled_orders(people.side, settings.confound_permutations, rng)
    targets, level = people.outcome.targets(), (1 - settings.confidence) / 2
    sides = [Variable("site", people.side.astype(float), True)] if design.by_site else []

    def check(name: str, own: list[Variable], test: Imbalance | None = None) -> Confound:
        test = test or imbalance(own, targets, orders, people.side, level)
        differing = [v for v in own if test.single[v.name] <= 2 * level]
        rest = [v for v in own if test.single[v.name] > 2 * level]
        comparable = among_comparable(
            scores, differing, rest + sides, design, settings.least_pairs, settings.confidence
        )
        found = test.p <= test.level
        return Confound(name, found, test.p, test.adjusted, test.culprits, comparable)

    checks = [check(name, own) for name, own in columns.items()]
    if len(checks) > 1 and any(c.found for c in checks) and all(c.holds for c in checks):
        both = all(c.found for c in checks)
        everything = [replace(v, name=f"{v.name} ({n})") for n, own in columns.items() for v in own]
        joint = check(BOTH, everything)
        checks.append(replace(joint, found=both and joint.found))
    if (test := unlisted.unlisted_imbalance(others, people.outcome)).culprits:
        checks.append(check(UNLISTED, variables(unlisted.facts_in(others)[test.culprits]), test))
    return checks


def with_doubts(checks: list[Confound], site: SettlingSite | None, shown: bool) -> list[Confound]:
    """Withhold the verdict `adds` wherever anything that was seen could account for the score.

    The facts of a set-up only stand in for it, so holding them fixed never clears a difference.
    """
    by_name = {check.baseline: check for check in checks}
    failing = [c.baseline for c in checks if not c.holds and (c.found or c.baseline == BOTH)]
    doubts = [SITE] * bool(site) + [ACQUISITION] * by_name[ACQUISITION].found
    doubts += sorted(failing, key=lambda name: name != COVARIATES) + [CHANCE] * (not shown)
    return [replace(check, doubt=doubts[0]) if doubts else check for check in checks]


def settling_site(cohort: Cohort, people: People, rng: np.random.Generator) -> SettlingSite | None:
    """Look at `hold_out`, and at every column whose name says that it holds sites."""
    details = cohort.details.iloc[people.rows]
    target = people.outcome.name.casefold()
    named = [n for n in details if unlisted.names_sites(str(n)) and str(n).casefold() != target]
    for name in dict.fromkeys(([cohort.site] if cohort.site else []) + named):
        if unlisted.share_settled(details[name], people.outcome) >= unlisted.SETTLED:
            return SettlingSite(name, wholly=True)
    if cohort.site and people.side.any():
        # Sites that were joined to make a test set can give its outcome away.
        sites = variables(pd.DataFrame({"site": as_text(details[cohort.site])}))
        targets, orders = people.outcome.targets(), shuffled_orders(people.side, 999, rng)
        if imbalance(sites, targets, orders, people.side, unlisted.LEVEL).culprits:
            return SettlingSite(cohort.site, wholly=False)
    return None
