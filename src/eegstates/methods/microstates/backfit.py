"""Back-fitting: each sample takes the class of the map that fits it best."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eegstates.sequences.sequence import StateSequence


@dataclass(frozen=True)
class Segmentation:
    """A labelled signal, before and after short segments are reassigned.

    `fit` is the power that each sample's class explains.
    """

    unsmoothed: StateSequence
    smoothed: StateSequence
    fit: np.ndarray


def backfit(
    stretches: Sequence[np.ndarray], maps: np.ndarray, sfreq: float, min_segment_ms: float
) -> Segmentation:
    """Label stretches of (channels, samples) with (classes, channels), ignoring polarity.

    The signal is in µV at `sfreq` Hz, on the average reference, and each map has length one.
    Source: Michel and Koenig 2018, doi:10.1016/j.neuroimage.2017.11.062.

    Example:
        >>> segmentation = backfit([signal], maps.values, sfreq=256, min_segment_ms=23)
    """
    fits = np.hstack([maps.astype(stretch.dtype) @ stretch for stretch in stretches]) ** 2
    cuts = np.cumsum([stretch.shape[1] for stretch in stretches])[:-1]
    labels = fits.argmax(axis=0).astype(np.int8)
    shortest = int(np.ceil(min_segment_ms * sfreq / 1000 - 1e-9))
    smoothed = without_short_segments(labels, fits, cuts, shortest)
    return Segmentation(
        StateSequence(tuple(np.split(labels, cuts)), len(maps), sfreq),
        StateSequence(tuple(np.split(smoothed, cuts)), len(maps), sfreq),
        fits[smoothed, np.arange(len(smoothed))],
    )


def without_short_segments(
    labels: np.ndarray, fits: np.ndarray, cuts: np.ndarray, shortest: int
) -> np.ndarray:
    """Move the samples of short segments to their next best class, the shortest segments first.

    `fits` is (classes, samples), and stretches begin at `cuts`. What is still short when its
    samples have tried every class joins a neighbour, so the work always ends.
    """
    labels = labels.copy()
    if shortest <= 1:
        return labels
    next_best = _next_best(fits).ravel()
    border = np.zeros(len(labels) + 1, dtype=bool)
    border[[0, *cuts, -1]] = True
    for limit in range(2, shortest + 1):
        for _ in range(len(fits) - 1):
            samples = _samples(*_short_segments(labels, border, limit))
            labels[samples] = next_best[labels[samples].astype(np.intp) * len(labels) + samples]
    _join_neighbours(labels, fits, border, shortest)
    return labels


def _next_best(fits: np.ndarray) -> np.ndarray:
    """For each class and sample, the class that fits next best; after the worst, the best."""
    # Ranking by comparison is several times faster than sorting so many short columns.
    rank = np.zeros(fits.shape, dtype=np.int8)
    for state in range(len(fits)):
        beaten = fits[state] >= fits[state + 1 :]
        rank[state + 1 :] += beaten
        rank[state] += (~beaten).sum(axis=0, dtype=np.int8)
    after = np.where(rank == len(fits) - 1, 0, rank + 1)
    classes = np.arange(len(fits), dtype=np.int8)
    return np.einsum("c,cks->ks", classes, rank[:, None] == after)


def _join_neighbours(labels: np.ndarray, fits: np.ndarray, border: np.ndarray, limit: int) -> None:
    """Give each segment under `limit` samples to the neighbour whose class fits it better."""
    while True:
        starts, stops = _short_segments(labels, border, limit)
        if not len(starts):
            return
        # Of adjoining short segments only the first moves, or two might swap classes for ever.
        first = np.append(True, starts[1:] != stops[:-1]) | border[starts]
        starts, stops = starts[first], stops[first]
        left = labels[np.where(border[starts], stops, starts - 1)]
        right = labels[np.where(border[stops], starts - 1, stops)]
        samples = _samples(starts, stops)
        segment = np.repeat(np.arange(len(starts)), stops - starts)
        gain = np.bincount(segment, fits[right[segment], samples] - fits[left[segment], samples])
        labels[samples] = np.where(gain > 0, right, left)[segment]


def _short_segments(
    labels: np.ndarray, border: np.ndarray, limit: int
) -> tuple[np.ndarray, np.ndarray]:
    """Starts and stops of the segments under `limit` samples, unless they fill their stretch."""
    change = border.copy()
    change[1:-1] |= labels[1:] != labels[:-1]
    edges = np.flatnonzero(change)
    starts, stops, at_border = edges[:-1], edges[1:], border[edges]
    short = np.flatnonzero((stops - starts < limit) & ~(at_border[:-1] & at_border[1:]))
    return starts[short], stops[short]


def _samples(starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    lengths = stops - starts
    return np.repeat(stops - lengths.cumsum(), lengths) + np.arange(lengths.sum())
