"""A model's concordance among people who are comparable in the possible confounders.

Two safeguards work together, and the result holds if either does. People are weighted by their
chance of belonging to the other group, given the confounders (overlap weights; Li, Morgan and
Zaslavsky 2018). And the part of the score that the confounders predict is taken off. Both use
splines, because age need not act in a straight line. A number or a time has no groups to
weigh, so there the confounders' part is taken off the score, and off the number too.
"""

from dataclasses import asdict, dataclass, replace
from functools import singledispatch
from itertools import combinations

import numpy as np
import pandas as pd

from eegstates.core.outcome import LEAST, Groups, Outcome
from eegstates.evaluation.audit.people import held_out
from eegstates.evaluation.intervals import Design, Estimate, estimate
from eegstates.stats.logistic import logistic_probabilities
from eegstates.stats.regression import column_basis, residuals
from eegstates.stats.scoring import ordered_pairs
from eegstates.stats.variables import Variable, as_text, design_matrix, holds_codes

# Just enough to keep the fit finite where the groups separate; more would leave them unbalanced.
_PENALTY = 0.01
# A smaller share of the outcome's variance, left by the confounders, is mostly error of their fit.
_LEAST_UNEXPLAINED = 0.01


@dataclass(frozen=True)
class Comparable:
    """The concordance among comparable people, and their overlap as a number of matched pairs.

    `roc_auc` holds that concordance, of which the AUC is a case, or None with too little overlap.
    """

    pairs: float
    roc_auc: Estimate | None


def among_comparable(
    scores: np.ndarray,
    differing: list[Variable],
    others: list[Variable],
    design: Design,
    least_pairs: int,
    level: float,
) -> Comparable:
    """The confounder-adjusted concordance of `scores`, which are `People.scores`.

    The variables in which the groups are `differing` get splines and interactions, and people who
    lack one of them are left out. The `others` get straight lines.
    """
    kept = held_out(scores).sum(axis=0) > 0
    for variable in differing:
        kept &= variable.observed
    codes, names = design.outcome.groups()
    scores, outcome, codes = scores[:, kept], design.outcome[kept], codes[kept]
    if np.bincount(codes, minlength=len(names)).min() < 2:
        return Comparable(0.0, None)
    basis = _basis([v.of(kept) for v in differing], [v.of(kept) for v in others], len(codes))
    weights, pairs = _overlap(outcome, basis)
    if pairs < least_pairs:
        return Comparable(pairs, None)
    if not outcome.is_binary:
        scores = _standardised(scores)
    root_weights = np.sqrt(weights)[:, None]
    means = np.nanmean(scores, axis=0)
    slopes = np.linalg.lstsq(
        basis * root_weights, means.reshape(len(root_weights), -1) * root_weights
    )[0]
    if outcome.is_quantity:
        outcome = replace(
            outcome, values=residuals(outcome.values, basis / len(root_weights) ** 0.5).round(10)
        )
    adjusted = (scores - (basis @ slopes).reshape(means.shape)).round(10)
    # Each fitted term uses up one of the people whom the weights leave.
    sizes = np.array([_effective_size(weights[codes == code]) for code in range(len(names))])
    sizes *= max(1 - basis.shape[1] / sizes.sum(), 0.1)
    values = _pooled_concordance(adjusted, outcome, weights)
    design = replace(design, sizes=tuple(sizes.tolist()))
    return Comparable(
        pairs, estimate(values, "concordance", design, level) if len(values) else None
    )


def within_levels(
    scores: np.ndarray, columns: list[pd.Series], design: Design, level: float
) -> pd.DataFrame:
    """The concordance within each level of categorical columns.

    It is NaN where the outcome hardly varies within a level.
    """
    rows = []
    for column in filter(holds_codes, columns):
        text = as_text(column)
        for name in sorted(set(text) - {""}):
            outcome = design.outcome[text == name]
            values = _pooled_concordance(scores[:, text == name], outcome, np.ones(len(outcome)))
            commonest = np.unique(outcome.targets(), axis=0, return_counts=True)[1].max()
            result = Estimate(np.nan, np.nan, np.nan)
            if len(values) and len(outcome) - commonest >= LEAST:
                part = replace(design, sizes=Design.fixed(outcome).sizes, outcome=outcome)
                result = estimate(values, "concordance", part, level)
            rows.append(
                {"column": column.name, "level": name, "people": len(outcome), **asdict(result)}
            )
    return pd.DataFrame(rows)


@singledispatch
def _overlap(outcome: Outcome, basis: np.ndarray) -> tuple[np.ndarray, float]:
    """Each person's weight, and the overlap as an equivalent number of matched pairs."""
    people, targets = len(outcome), outcome.targets()
    unexplained = residuals(targets, basis / np.sqrt(people)) ** 2
    if unexplained.sum() < _LEAST_UNEXPLAINED * np.sum(targets**2):
        return np.ones(people), 0.0
    # Those count whose outcome still varies: everyone, if the residuals are normal.
    return np.ones(people), min(3 * _effective_size(unexplained[:, 0]), people - basis.shape[1]) / 2


@_overlap.register
def _overlap_weights(outcome: Groups, basis: np.ndarray) -> tuple[np.ndarray, float]:
    people = len(outcome)
    members = outcome.labels == np.arange(len(outcome.names))[:, None]
    terms = np.broadcast_to(basis, (len(members), *basis.shape))
    propensities = logistic_probabilities(terms, members, np.ones(people), _PENALTY)
    # Li and Li's (2019) weights, for any number of groups
    inverse = 1 / np.maximum(propensities, 1e-12)
    weights = inverse[outcome.labels, np.arange(people)] / inverse.sum(axis=0)
    return weights, float(weights.sum() * len(members) / 2)


def _standardised(scores: np.ndarray) -> np.ndarray:
    """Z-scores within each split, since each split's model has a scale of its own."""
    rows = scores.copy()
    for row, tested in zip(rows, held_out(scores), strict=True):
        if tested.any():
            centred = row[tested] - row[tested].mean(axis=0)
            row[tested] = centred / max(centred.std(), 1e-12)
    return rows


def _basis(differing: list[Variable], others: list[Variable], people: int) -> np.ndarray:
    """An orthogonal basis of the confounders' terms and the constant, with unit mean square."""
    numeric = sum(not variable.categorical for variable in differing)
    knots = max(3, round(1.2 * (people / max(numeric, 1)) ** (1 / 3)))
    curves = [variable.curve_terms(knots) for variable in differing]
    lines = [variable.curve_terms() for variable in differing]
    simple = [line[:, :1] for line in lines if line.shape[1] <= 2]
    products = [first * second for first, second in combinations(simple, 2)]
    other_lines = [np.nan_to_num(v.curve_terms()) for v in others if v.observed.any()]
    terms = design_matrix([*curves, *products[: people // 20], *other_lines], people)
    return column_basis(terms) * np.sqrt(people)


def _pooled_concordance(scores: np.ndarray, outcome: Outcome, weights: np.ndarray) -> np.ndarray:
    """A pseudo-value per split, whose mean is the concordance pooled over all held-out pairs.

    A plain value per split would give a split with hardly any comparable pair an equal say.
    """
    wins, totals = np.array(
        [
            ordered_pairs(outcome[tested], row[tested], weights[tested])
            for row, tested in zip(scores, held_out(scores), strict=True)
        ]
    ).T
    if not totals.any():
        return np.empty(0)
    overall = wins.sum() / totals.sum()
    return overall + (wins - overall * totals) / totals.mean()


def _effective_size(weights: np.ndarray) -> float:
    """Kish's effective sample size."""
    return float(weights.sum() ** 2 / (weights @ weights))
