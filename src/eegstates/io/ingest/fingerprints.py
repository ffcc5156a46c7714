"""Fingerprints of a signal, which survive cropping, rescaling, re-referencing and renaming.

Landmarks are the steepest samples within a quarter of a second either way, in the difference
between two channels. The spacing of a few successive landmarks is hashed. Copies share many
hashes at one shift in time; different recordings share a few at scattered shifts.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eegstates.io.ingest.rhythms import Words, rhythm_words, slow_trace

_PAIRS = [("C3", "P3"), ("C4", "P4"), ("F3", "O1"), ("F4", "O2"), ("Fz", "Pz"), ("T7", "T8")]
_TRACES = 3
_REACH_SECONDS = 0.25
_LAG_SECONDS = 0.02  # a slope over one period of the mains is little moved by it, or by rounding
_SPACINGS = 6
_BY_NAME_SECONDS, _BY_POSITION_SECONDS = 1800, 40
_MANY_HASHES = 10_000
_MIXER = np.uint64(0x9E3779B97F4A7C15)


@dataclass(frozen=True)
class Fingerprint:
    """Sorted hashes, each with its sample and with a slope nearby by which a match is checked.

    Attributes:
        rhythms: For one or two traces, the words by which filtered or resampled copies are found.
    """

    hashes: np.ndarray
    samples: np.ndarray
    slopes: np.ndarray
    rhythms: tuple[Words, ...] = ()


class Fingerprinter:
    """An accumulator that builds a recording's `Fingerprint` piece by piece."""

    def __init__(self, names: Sequence[str], sfreq: float) -> None:
        self.pairs = _pairs(names)
        self.reach = max(round(_REACH_SECONDS * sfreq), 8)
        self.lag = min(max(round(_LAG_SECONDS * sfreq), 1), self.reach)
        self.landmarks: list[list[tuple[np.ndarray, np.ndarray]]] = [[] for _ in self.pairs]
        self.sfreq = sfreq
        # The first pair by name, and the start of that by position, each with its last sample.
        self.slow: dict[tuple[int, int], tuple[int, list[np.ndarray]]] = {
            pair: (round(seconds * sfreq), [])
            for pair, seconds in (
                (self.pairs[0], _BY_POSITION_SECONDS),
                (self.pairs[-1], _BY_NAME_SECONDS),
            )
        }

    def add(self, piece: np.ndarray, start: int) -> None:
        for (first, second), of_pair in zip(self.pairs, self.landmarks, strict=True):
            trace = piece[first] - piece[second] if first != second else piece[first]
            landmarks = _landmarks(np.abs(trace[self.lag :] - trace[: -self.lag]), self.reach)
            slopes = trace[landmarks + self.reach] - trace[landmarks + self.reach // 2]
            of_pair.append((landmarks + start, slopes))
            end, parts = self.slow.get((first, second), (0, []))
            if start < end:
                parts.append(slow_trace(trace[: end - start], start, self.sfreq))

    def finish(self) -> Fingerprint:
        traces = [
            _hashed(*map(np.concatenate, zip(*of_pair, strict=True))) for of_pair in self.landmarks
        ]
        hashes, samples, slopes = map(np.concatenate, zip(*traces, strict=True))
        # A hash that repeats comes from a calibration or test wave, which many files share.
        _, indices, counts = np.unique(hashes, return_index=True, return_counts=True)
        indices = indices[counts == 1]
        if len(indices) > _MANY_HASHES:
            indices = indices[: max(len(indices) // 4, _MANY_HASHES)]
        rhythms = tuple(rhythm_words(np.concatenate(parts)) for _, parts in self.slow.values())
        return Fingerprint(hashes[indices], samples[indices], slopes[indices], rhythms)


def _pairs(names: Sequence[str]) -> list[tuple[int, int]]:
    """The pairs of channels whose differences are fingerprinted.

    Pairs by name survive reordering, and the first pair by position serves unnamed copies.
    """
    ordered = sorted(names)
    candidates = [*_PAIRS, *zip(ordered[::2], ordered[1::2], strict=False)]
    named = [(names.index(a), names.index(b)) for a, b in candidates if a in names and b in names]
    pairs = [*named[:_TRACES], (0, min(1, len(names) - 1))]
    return list({frozenset(pair): pair for pair in reversed(pairs)}.values())


def _landmarks(steepness: np.ndarray, reach: int) -> np.ndarray:
    """The samples that are the largest within `reach` on both sides."""
    if len(steepness) <= 2 * reach:
        return np.array([], np.int64)
    largest, width = steepness, 1
    while width < reach:  # doubling gives a running maximum in a few passes
        shift = min(width, reach - width)
        largest, width = np.maximum(largest[:-shift], largest[shift:]), width + shift
    middle = steepness[reach:-reach]
    # The margin keeps ties, which are common in integer data, tied after rescaling.
    beats_before = middle > largest[: len(middle)] * 1.0001
    return np.flatnonzero(beats_before & (middle * 1.0001 >= largest[reach + 1 :])) + reach


def _hashed(landmarks: np.ndarray, slopes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The hash of each run of spacings between landmarks, with its first sample and slope."""
    count = max(len(landmarks) - _SPACINGS, 0)
    spacings = np.diff(landmarks).astype(np.uint64)
    hashes = np.zeros(count, np.uint64)
    for shift in range(_SPACINGS):
        hashes = (hashes + spacings[shift : shift + count]) * _MIXER
        hashes ^= hashes >> np.uint64(29)
    return (hashes >> np.uint64(12)).astype(np.int64), landmarks[:count], slopes[:count]
