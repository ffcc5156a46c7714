"""How an EEG model does among people who are alike in what could confound it.

Two safeguards work together, and the result holds if either does. People are weighted by their
chance of belonging to the other group, given the confounders (overlap weights; Li, Morgan and
Zaslavsky 2018). And the part of the score that the confounders predict is taken off. Both use
splines, because age need not act in a straight line.
"""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from eegstates.evaluation.intervals import Design, Estimate, estimate
from eegstates.stats.auc import weighted_wins
from eegstates.stats.logistic import logistic_probabilities
from eegstates.stats.regression import column_basis
from eegstates.stats.variables import Variable, design_matrix

# Just enough to keep the fit finite where the groups separate; more would leave them unbalanced.
_PENALTY = 0.01


@dataclass(frozen=True)
class Comparable:
    """The overlap, as a number of matched pairs, and the AUC there; None where it is too small."""

    pairs: float
    roc_auc: Estimate | None


def among_comparable(
    scores: np.ndarray,
    labels: np.ndarray,
    differing: list[Variable],
    others: list[Variable],
    design: Design,
    least_pairs: int,
    level: float,
) -> Comparable:
    """`scores` is (splits, people), NaN unless held out.

    The variables in which the groups are `differing` get splines and interactions, and people who
    lack one of them are left out. The `others` get straight lines.
    """
    kept = ~np.isnan(scores).all(axis=0)
    for variable in differing:
        kept &= variable.known
    scores, labels = scores[:, kept], labels[kept]
    if np.bincount(labels, minlength=2).min() < 2:
        return Comparable(0.0, None)
    basis = _basis([v.of(kept) for v in differing], [v.of(kept) for v in others], len(labels))
    chance = logistic_probabilities(basis, labels, np.ones(len(labels)), _PENALTY)
    weights = np.abs(labels - chance)
    pairs = float(weights.sum())
    if pairs < least_pairs:
        return Comparable(pairs, None)
    root = np.sqrt(weights)
    slopes = np.linalg.lstsq(basis * root[:, None], np.nanmean(scores, axis=0) * root)[0]
    values = _weighted_aucs((scores - basis @ slopes).round(10), labels, weights)
    # Each fitted term uses up one of the people whom the weights leave.
    sizes = np.array([_effective_size(weights[labels == label]) for label in (0, 1)])
    sizes *= max(1 - basis.shape[1] / sizes.sum(), 0.1)
    design = replace(design, controls=sizes[0], patients=sizes[1])
    return Comparable(pairs, estimate(values, "roc_auc", design, level))


def _basis(differing: list[Variable], others: list[Variable], people: int) -> np.ndarray:
    """Uncorrelated terms of unit size, whose span holds the constant."""
    numeric = sum(not variable.categorical for variable in differing)
    knots = max(3, round(1.2 * (people / max(numeric, 1)) ** (1 / 3)))
    curves = [variable.curve_terms(knots) for variable in differing]
    lines = [variable.curve_terms() for variable in differing]
    simple = [line[:, :1] for line in lines if line.shape[1] <= 2]
    products = [first * second for first, second in combinations(simple, 2)]
    rest = [np.nan_to_num(v.curve_terms()) for v in others if v.known.any()]
    terms = design_matrix([*curves, *products[: people // 20], *rest], people)
    return column_basis(terms) * np.sqrt(people)


def _weighted_aucs(scores: np.ndarray, labels: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """A value per split, whose mean is the AUC over all held-out pairs and whose spread is its own.

    A plain AUC per split would give a split with hardly any comparable pair an equal say.
    """
    wins, totals = np.array(
        [
            weighted_wins(labels[held], row[held], weights[held])
            for row, held in zip(scores, ~np.isnan(scores), strict=True)
        ]
    ).T
    overall = wins.sum() / totals.sum()
    return overall + (wins - overall * totals) / totals.mean()


def _effective_size(weights: np.ndarray) -> float:
    return float(weights.sum() ** 2 / (weights @ weights))
