"""Two artefacts of a yearly change: regression to the mean, and the length of follow-up.

A rating that is high by chance is followed by a fall. Among people with the same first rating,
those with the sicker EEG were rated too low, and so seem to worsen: adjusting for the first score
makes a relation where nobody changes. And the same gain is a steeper yearly change for
whoever returns sooner.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.findings import Code, Finding
from eegstates.core.outcome import Outcome
from eegstates.core.words import counted
from eegstates.evaluation.fold import covariates_of
from eegstates.stats.fdr import q_values
from eegstates.stats.variables import Variable, design_matrix

FOLLOW_UP = "length of follow-up"
_CLEARLY_ABSENT = 0.2  # a p-value
_P_WITH_FIRST = "p_with_first_score"


def confounders_of(cohort: Cohort) -> pd.DataFrame:
    """The covariates and, for a change, the years of follow-up. No model may see those."""
    table = covariates_of(cohort)
    years = cohort.visits.get("follow_up_years")
    return table if years is None else table.assign(**{FOLLOW_UP: years.to_numpy()})


def without_first_score(candidates: list[Variable], outcome: Outcome) -> list[Variable]:
    first = {name.casefold() for name in outcome.baseline_values()}
    return [variable for variable in candidates if variable.name.casefold() not in first]


@dataclass(frozen=True)
class Adjustment:
    """What effects are adjusted for: the `names`, and their `terms` (people, columns).

    A change's first score is not among them. `with_first_score` has its terms too, or is None.
    """

    names: list[str]
    terms: np.ndarray
    with_first_score: np.ndarray | None

    @classmethod
    def of(cls, adjusters: list[Variable], outcome: Outcome) -> "Adjustment":
        others = without_first_score(adjusters, outcome)
        every = _terms(adjusters, len(outcome)) if len(others) < len(adjusters) else None
        return cls([variable.name for variable in others], _terms(others, len(outcome)), every)

    def effects(self, estimate: Callable[[np.ndarray], pd.DataFrame]) -> pd.DataFrame:
        """The table that `estimate` gives for the terms, with an `effect_size` and a `p`.

        For a change, `p` is the larger of those with and without the first score, and 1 where the
        two effects have opposite signs: an intersection–union test.
        """
        table = estimate(self.terms)
        if self.with_first_score is None:
            return table
        adjusted = estimate(self.with_first_score)
        is_opposite = table["effect_size"] * adjusted["effect_size"] < 0
        table["p"] = np.maximum(table["p"], adjusted["p"]).mask(is_opposite, 1.0)
        if "q" in table:
            table["q"] = q_values(table["p"])
        return table.assign(**{_P_WITH_FIRST: adjusted["p"]})


def _terms(adjusters: list[Variable], people: int) -> np.ndarray:
    """A spline for each variable. A fixed gain gives a yearly change of one over the follow-up."""
    inverse = [
        1 / v.values[:, None] for v in adjusters if v.name == FOLLOW_UP and not v.categorical
    ]
    return design_matrix(
        [*(variable.curve_terms(knots=3) for variable in adjusters), *inverse], people
    )


def regression_findings(effects: pd.DataFrame, rate: float, noun: str) -> list[Finding]:
    """A finding on the `effects` that are discoveries only when adjusted for the first score."""
    if _P_WITH_FIRST not in effects:
        return []
    is_shown = effects["q"] <= rate
    # Beside true discoveries, one that only just misses the mark without the adjustment is no news.
    is_lost = effects["p"] > _CLEARLY_ABSENT if is_shown.any() else ~is_shown
    is_artefact = (q_values(effects[_P_WITH_FIRST]) <= rate) & is_lost
    if not is_artefact.any():
        return []
    subject = f"For {counted(int(is_artefact.sum()), noun)}, a relation to the change"
    return [regression_finding(subject, is_only_note=bool(is_shown.any()))]


def regression_finding(subject: str, is_only_note: bool = False) -> Finding:
    sentence = (
        f"{subject} appears only after adjusting for the first score, and is not claimed. Where "
        "ratings are noisy, that adjustment makes such a relation even if nobody changes "
        "(regression to the mean)."
    )
    return Finding(Code.REGRESSION_TO_THE_MEAN, sentence, "note" if is_only_note else "warning")
