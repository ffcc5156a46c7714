"""Time-frequency decoding of one contrast: accuracy map, permutation test and nested accuracy.

`labels` is a mask over trials. Folds are test masks of shape (repeats, folds, trials). Every
accuracy is balanced, and pools the held-out trials of one repeat.
"""

from dataclasses import dataclass

import numpy as np

from eegstates.methods.motor_imagery.grid import Grid
from eegstates.methods.motor_imagery.searchlight import (
    Neighbourhood,
    label_free_decisions,
    lda_scores,
)
from eegstates.methods.motor_imagery.settings import DecodingSettings
from eegstates.stats.imbalance import shuffled_labels

RHYTHMS_HZ = {"alpha": (7, 15), "beta": (16, 30)}


@dataclass(frozen=True)
class Peak:
    """The highest point of an accuracy map: its frequency in Hz and latency in seconds."""

    accuracy: float
    frequency: float
    latency: float


@dataclass(frozen=True)
class PeakTest:
    """Maximum-statistic permutation test of the label-free decoder's peak accuracy.

    Attributes:
        chance: The accuracy that a peak must exceed to be significant.
        onset: The first time at which any point exceeds it; NaN if none does.
        latencies: Of the best point in each of `RHYTHMS_HZ`; NaN unless it exceeds `chance`.
    """

    peak: Peak
    p_value: float
    chance: float
    onset: float
    latencies: dict[str, float]


def draw_folds(
    strata: np.ndarray, folds: int, repeats: int, rng: np.random.Generator
) -> np.ndarray:
    """Test masks (repeats, folds, trials) of repeated stratified k-fold cross-validation.

    With a single stratum, the folds do not depend on the labels.
    """
    orders = [np.lexsort((rng.random(len(strata)), strata)) for _ in range(repeats)]
    return np.argsort(orders)[:, None, :] % folds == np.arange(folds)[:, None]


def held_out_decisions(
    power: np.ndarray, labels: np.ndarray, folds: np.ndarray, neighbourhood: Neighbourhood
) -> np.ndarray:
    """Cross-validated decisions of the paper's LDA: (frequencies, times, repeats, trials)."""
    decisions = np.empty((*neighbourhood.inner_shape(power), len(folds), len(labels)), bool)
    for repeat, tests in enumerate(folds):
        for test in tests:
            decisions[:, :, repeat, test] = lda_scores(power, labels, test, neighbourhood) > 0
    return decisions


def balanced_accuracy(decisions: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Mean of sensitivity and specificity, with trials on the last axis."""
    return (decisions[..., labels].mean(axis=-1) + 1 - decisions[..., ~labels].mean(axis=-1)) / 2


def best_point(accuracy: np.ndarray) -> tuple[int, int]:
    """Row and column of a map's maximum. Ties go to the middle of a plateau, by smoothing."""
    from scipy.ndimage import gaussian_filter

    smoothed = gaussian_filter(accuracy, 1.5, mode="nearest")
    best = np.where(accuracy >= accuracy.max() - 1e-9, smoothed, -np.inf).argmax()
    return divmod(int(best), accuracy.shape[1])


def peak_of(window_accuracy: np.ndarray, grid: Grid) -> Peak:
    row, column = best_point(window_accuracy)
    return Peak(
        float(window_accuracy[row, column]),
        float(grid.frequencies[row]),
        float(grid.times[grid.window][column]),
    )


def label_free_accuracy(
    power: np.ndarray, labellings: np.ndarray, folds: np.ndarray, neighbourhood: Neighbourhood
) -> np.ndarray:
    """Held-out balanced accuracy (frequencies, times, labellings) of the label-free LDA.

    `labellings` is (trials, labellings).
    """
    cases = labellings.sum(axis=0)
    others = len(labellings) - cases
    # Whole numbers, so that equal accuracies are equal to the last bit.
    weights = np.where(labellings, others, cases)
    weighted_hits = np.zeros((*neighbourhood.inner_shape(power), len(cases)), np.int64)
    for test in folds.reshape(-1, len(labellings)):
        correct = label_free_decisions(power, labellings, test, neighbourhood) == labellings[test]
        weighted_hits += np.einsum("ftnl,nl->ftl", correct, weights[test])
    return weighted_hits / (2 * cases * others * len(folds))


def shuffle_blocks(runs: np.ndarray, size: int) -> np.ndarray:
    """Permutation blocks of about `size` consecutive trials of one run, for trials in time order.

    Under shuffles within blocks, a run or a slow drift says as much of the labels as it truly does.
    """
    blocks = np.empty(len(runs), int)
    for run in np.unique(runs):
        trials = np.flatnonzero(runs == run)
        for block in np.array_split(trials, max(round(len(trials) / size), 1)):
            blocks[block] = block[0]
    return blocks


def permutation_test(
    power: np.ndarray,
    labels: np.ndarray,
    runs: np.ndarray,
    grid: Grid,
    settings: DecodingSettings,
    alpha: float,
    rng: np.random.Generator,
) -> PeakTest:
    """Test the peak within the window against the peaks of shuffled labels.

    True and shuffled labels go through the same computation.
    """
    folds = draw_folds(np.zeros(len(labels)), settings.folds, settings.repeats, rng)
    blocks = shuffle_blocks(runs, settings.shuffle_block)
    labellings = np.ascontiguousarray(
        shuffled_labels(labels, blocks, settings.permutations, rng).T, dtype=bool
    )
    maps = label_free_accuracy(grid.in_window(power), labellings, folds, grid.neighbourhood)
    peaks = maps.max(axis=(0, 1))
    null = np.sort(peaks[1:])[::-1]
    # A significant peak has fewer than this many shuffles at or above it.
    critical_rank = int(alpha * len(peaks) + 1e-9)
    chance = float(null[critical_rank - 1]) if critical_rank else 1.0
    passing = grid.times[grid.window][(maps[..., 0] > chance).any(axis=0)]
    return PeakTest(
        peak=peak_of(maps[..., 0], grid),
        p_value=float(np.mean(peaks >= peaks[0])),
        chance=chance,
        onset=float(passing[0]) if len(passing) else np.nan,
        latencies=rhythm_latencies(maps[..., 0], grid, chance),
    )


def rhythm_latencies(window_accuracy: np.ndarray, grid: Grid, chance: float) -> dict[str, float]:
    """Latency of the best point in each rhythm; NaN where it does not exceed `chance`."""
    latencies = dict.fromkeys(RHYTHMS_HZ, np.nan)
    for name, (low, high) in RHYTHMS_HZ.items():
        band_accuracy = window_accuracy[(grid.frequencies >= low) & (grid.frequencies <= high)]
        if band_accuracy.max(initial=0) > chance:
            latencies[name] = float(grid.times[grid.window][best_point(band_accuracy)[1]])
    return latencies


def nested_accuracy(
    power: np.ndarray,
    labels: np.ndarray,
    folds: np.ndarray,
    decisions: np.ndarray,
    neighbourhood: Neighbourhood,
    rng: np.random.Generator,
) -> float:
    """Nested cross-validated accuracy: each fold is scored at its training trials' best point."""
    chosen = np.empty(decisions.shape[2:], bool)
    for repeat, tests in enumerate(folds):
        for test in tests:
            inner = draw_folds(labels[~test], len(tests), 1, rng)
            accuracy = label_free_accuracy(
                power.compress(~test, axis=2), labels[~test, None], inner, neighbourhood
            )
            chosen[repeat, test] = decisions[*best_point(accuracy[..., 0]), repeat, test]
    return float(balanced_accuracy(chosen, labels).mean())
