"""Tests for confounding, and of what the EEG adds beyond each set of confounders."""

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
    """The check of one set of possible confounders. `found` says whether they are imbalanced.

    `imbalanced_columns` has the strongest first. `doubt` names what could still explain a
    score that holds among comparable people.
    """

    baseline: str
    found: bool
    p: float
    columns: dict[str, float]
    imbalanced_columns: list[str]
    comparable: Comparable
    doubt: str = ""

    @property
    def holds(self) -> bool:
        """Whether the score is above chance after adjustment for these confounders."""
        return self.comparable.roc_auc is not None and self.comparable.roc_auc.low > 0.5

    @property
    def verdict(self) -> Verdict:
        if self.comparable.roc_auc is None:
            return "too_little_overlap"
        return "adds" if self.holds and not self.doubt else "not_shown"

    def unmeasured_confounding(self, outcome: Outcome) -> "UnmeasuredConfounding | None":
        """How strong an unmeasured confounder must be to explain a score that `holds`."""
        if not self.holds or not (adjusted := self.comparable.roc_auc):
            return None
        scores = np.minimum([adjusted.mean, adjusted.low], 0.999)
        if outcome.has_groups:
            return UnmeasuredConfounding("shift", *(np.sqrt(2) * special.ndtri(scores)).tolist())
        return UnmeasuredConfounding("correlation", *np.sin(np.pi * (scores - 0.5)).tolist())


@dataclass(frozen=True)
class UnmeasuredConfounding:
    """Sensitivity to unmeasured confounding: the effect size that would explain a score.

    It is a shift between groups in standard deviations, or a correlation with any other outcome.

    `mean` would give the score, and `low` the lower end of its interval, if the cause were normal
    and the model read it without error. With error it must be larger.
    """

    measure: Literal["shift", "correlation"]
    mean: float
    low: float


@dataclass(frozen=True)
class CollinearSite:
    """A column of sites that is collinear with the outcome, `wholly` or within held-out sets."""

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

    Each baseline is tested at half the error rate. Where the covariates or the set-up differ they
    are checked together too, since the EEG could go beyond one merely by seeing the other.
    """
    orders = shuffled_orders(people.site_fold, settings.confound_permutations, rng, people.families)
    targets, level = people.outcome.targets(), (1 - settings.confidence) / 2
    site_terms = [Variable("site", people.site_fold.astype(float), True)] if design.by_site else []

    def check(name: str, candidates: list[Variable], test: Imbalance | None = None) -> Confound:
        test = test or imbalance(candidates, targets, orders, people.site_fold, level)
        differing = [v for v in candidates if test.single[v.name] <= 2 * level]
        balanced = [v for v in candidates if test.single[v.name] > 2 * level]
        comparable = among_comparable(
            scores,
            differing,
            balanced + site_terms,
            design,
            settings.least_pairs,
            settings.confidence,
        )
        significant = test.p <= test.level
        return Confound(
            name, significant, test.p, test.adjusted, test.imbalanced_columns, comparable
        )

    checks = [check(name, candidates) for name, candidates in columns.items()]
    pair = [c for c in checks if c.baseline in (COVARIATES, ACQUISITION)]
    if len(pair) > 1 and any(c.found for c in pair) and all(c.holds for c in pair):
        both = all(c.found for c in pair)
        everything = [
            replace(v, name=f"{v.name} ({c.baseline})") for c in pair for v in columns[c.baseline]
        ]
        joint = check(BOTH, everything)
        checks.append(replace(joint, found=both and joint.found))
    if (test := unlisted.unlisted_imbalance(others, people.outcome)).imbalanced_columns:
        checks.append(
            check(
                UNLISTED,
                variables(unlisted.testable_columns(others)[test.imbalanced_columns]),
                test,
            )
        )
    return checks


def with_doubts(
    checks: list[Confound], site: CollinearSite | None, above_chance: bool
) -> list[Confound]:
    """Withhold the verdict `adds` wherever anything that was seen could account for the score.

    Measured acquisition parameters are only proxies for the set-up, so adjusting for them never
    clears a difference in it.
    """
    by_name = {check.baseline: check for check in checks}
    failing = [c.baseline for c in checks if not c.holds and (c.found or c.baseline == BOTH)]
    doubts = [SITE] if site else []
    if by_name[ACQUISITION].found:
        doubts.append(ACQUISITION)
    doubts += sorted(failing, key=lambda name: name != COVARIATES)
    if not above_chance:
        doubts.append(CHANCE)
    return [replace(check, doubt=doubts[0]) if doubts else check for check in checks]


def find_collinear_site(
    cohort: Cohort, people: People, rng: np.random.Generator
) -> CollinearSite | None:
    """A site collinear with the outcome, among `hold_out` and columns named like sites."""
    details = cohort.details.iloc[people.rows]
    target = people.outcome.name.casefold()
    named = [n for n in details if unlisted.names_sites(str(n)) and str(n).casefold() != target]
    for name in dict.fromkeys(([cohort.site] if cohort.site else []) + named):
        if unlisted.share_explained(details[name], people.outcome) >= unlisted.COLLINEAR_SHARE:
            return CollinearSite(name, wholly=True)
    if cohort.site and people.site_fold.any():
        # Sites that were joined to make a test set can give its outcome away.
        sites = variables(pd.DataFrame({"site": as_text(details[cohort.site])}))
        targets = people.outcome.targets()
        orders = shuffled_orders(people.site_fold, 999, rng, people.families)
        if imbalance(sites, targets, orders, people.site_fold, unlisted.LEVEL).imbalanced_columns:
            return CollinearSite(cohort.site, wholly=False)
    return None
