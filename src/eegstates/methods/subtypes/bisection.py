"""The best split of people in two, and its test against a null with one mode."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import isotonic_regression

LEAST_PEOPLE, LEAST_SHARE = 8, 0.1
COMPONENTS, NULL_COHORTS = 5, 199
# The density midway between the sides, over that at the thinner one, which counts as a valley.
VALLEY = 0.6
_VALLEY_SEPARATION = 3.4  # from which two equal normal groups have one
_STARTS, _ITERATIONS = 24, 8
_BATCH_VALUES = 2**18


@dataclass(frozen=True)
class SplitTest:
    """The best split, with the `side` of each person.

    Attributes:
        separation: The distance between the sides, in their standard deviations.
        needed: The separation that sides of these sizes need in order to pass.
        has_valley: Whether people are sparse between the sides.
    """

    side: np.ndarray
    separation: float
    needed: float
    p: float
    has_valley: bool


def least_side(people: int) -> int:
    """The fewest people on either side of a split."""
    return max(LEAST_PEOPLE, round(LEAST_SHARE * people))


def drawn_in(values: np.ndarray) -> np.ndarray:
    """Centred (people, measures), with the farthest tenth moved in to the others' distance."""
    centred = values - np.median(values, axis=0)
    distance = np.linalg.norm(centred, axis=1, keepdims=True)
    centred *= np.minimum(np.quantile(distance, 0.9) / np.maximum(distance, 1e-12), 1)
    return centred - centred.mean(axis=0)


def components(values: np.ndarray) -> np.ndarray:
    """The leading principal components of people who are `drawn_in`, with unit variance."""
    scores, sizes, _ = np.linalg.svd(drawn_in(values), full_matrices=False)
    return np.sqrt(len(values)) * scores[:, sizes >= 1e-8 * sizes[0]][:, :COMPONENTS]


def best_splits(cohorts: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Two-means from several starts, in each of many whitened (cohorts, people, components).

    Returns the share of the variance along its direction that each cohort's best split explains,
    which is 0 if every split leaves a side too small, and the sides (cohorts, people).
    """
    points, people = cohorts.astype(np.float32), cohorts.shape[1]
    across = np.ascontiguousarray(points.swapaxes(1, 2))
    directions = points[:, rng.choice(people, _STARTS, replace=people < _STARTS)]
    directions[:, : points.shape[2]] = np.eye(points.shape[2])
    cut = np.zeros((len(points), _STARTS, 1), np.float32)
    for _ in range(_ITERATIONS):
        sides = (directions @ across > cut).astype(np.float32)
        counts = sides.sum(axis=2, keepdims=True).clip(1, people - 1)
        directions = sides @ points
        squared = np.square(directions).sum(axis=2, keepdims=True)
        cut = squared * (1 / counts - 1 / (people - counts)) / 2
    is_large = np.minimum(counts, people - counts) >= least_side(people)
    explained = np.where(is_large, squared / (counts * (people - counts)), 0)[..., 0]
    return explained.max(axis=1), sides[np.arange(len(points)), explained.argmax(axis=1)] > 0


def whitened(cohorts: np.ndarray) -> np.ndarray:
    """Each of (cohorts, people, components) with zero means and unit covariance."""
    return np.sqrt(cohorts.shape[1]) * np.linalg.qr(cohorts - cohorts.mean(1, keepdims=True))[0]


def unimodal_quantiles(values: np.ndarray) -> np.ndarray:
    """The sorted values, moved as little as one mode requires. Skew and tails stay.

    This is Grenander's estimator: the gaps between neighbours shrink up to the mode, and then grow.
    """
    gaps = np.diff(np.sort(values)) + 1e-9
    fits = [
        np.append(isotonic_regression(before, increasing=False).x, isotonic_regression(after).x)
        for mode in np.linspace(1, len(gaps) - 1, 11).astype(int)
        for before, after in [np.split(gaps, [mode])]
    ]
    return np.append(0, min(fits, key=lambda fit: np.log(fit).sum()).cumsum())


def tested_split(points: np.ndarray, level: float, rng: np.random.Generator) -> SplitTest:
    """Compare the best split of whitened `points` with those of cohorts that have one mode.

    The null draws each coordinate from its `unimodal_quantiles`, in a basis whose first axis is
    the split's direction. So it is as skewed or as flat there as the people are.
    """
    people, count = points.shape
    (explained,), (side,) = best_splits(points[None], rng)
    basis = np.linalg.qr(np.column_stack([side @ points, np.eye(count)]))[0]
    quantiles = [unimodal_quantiles(coordinate) for coordinate in (points @ basis).T]
    null = []
    batches = min(NULL_COHORTS, 1 + NULL_COHORTS * people * _STARTS // _BATCH_VALUES)
    for batch in np.array_split(np.arange(NULL_COHORTS), batches):
        ranks = rng.uniform(0, people - 1, (count, len(batch), people))
        drawn = [np.interp(r, np.arange(people), q) for r, q in zip(ranks, quantiles, strict=True)]
        null += list(best_splits(whitened(np.dstack(drawn)), rng)[0])
    shares, balance = np.array([explained, np.quantile(null, 1 - level)]), side.var() or 0.25
    separation, needed = np.sqrt(shares / np.maximum(1 - shares, 1e-6) / balance).tolist()
    p = (1 + np.sum(np.array(null) >= explained)) / (1 + NULL_COHORTS)
    has_valley = _has_valley(points @ basis[:, 0], side)
    return SplitTest(side, separation, max(needed, _VALLEY_SEPARATION), float(p), has_valley)


def _has_valley(position: np.ndarray, side: np.ndarray) -> bool:
    if side.all() or not side.any():
        return False
    low, high = sorted(np.median(position[members]) for members in (side, ~side))
    places = np.linspace(low, high, 3)[:, None]
    first, middle, last = (np.abs(position - places) < (high - low) / 6).sum(axis=1)
    return bool(middle <= VALLEY * min(first, last))
