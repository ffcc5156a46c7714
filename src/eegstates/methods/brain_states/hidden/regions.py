"""At most `MOST_REGIONS` signals from any montage, chosen from the channels' names alone."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated

import numpy as np

from eegstates.core.arrays import Dims
from eegstates.signal.positions import channel_positions

# A state has three times this number squared of parameters, and the cost grows alike.
MOST_REGIONS = 20


@dataclass(frozen=True)
class Regions:
    """Means of neighbouring channels.

    Attributes:
        weights: (regions, channels), each row summing to 1.
        names: Of each region's central channel.
    """

    weights: Annotated[np.ndarray, Dims("regions", "channels")]
    names: tuple[str, ...]


@lru_cache(8)
def regions_of(channels: Sequence[str]) -> Regions:
    """Few channels stay apart. Many join their neighbours on the scalp, or else in the list."""
    count = len(channels)
    if count <= MOST_REGIONS:
        return Regions(np.eye(count, dtype=np.float32), tuple(channels))
    places = channel_positions(channels)
    known = np.isfinite(places).all(axis=1)
    if known.sum() < max(MOST_REGIONS, count / 2):
        places, known = np.arange(count, dtype=float)[:, None], np.ones(count, bool)
    rows = np.flatnonzero(known)
    distances = np.linalg.norm(places[rows, None] - places[rows], axis=2)
    centres = _spread_out(distances)
    nearest = distances[centres].argmin(axis=0)
    nearest[centres] = np.arange(MOST_REGIONS)
    weights = np.zeros((MOST_REGIONS, count), np.float32)
    weights[nearest, rows] = 1
    names = tuple(channels[row] for row in rows[centres])
    return Regions(weights / weights.sum(axis=1, keepdims=True), names)


def _spread_out(distances: np.ndarray) -> list[int]:
    """From the most central channel, each next one is the farthest from all before."""
    distances = distances.round(6)  # so that equal distances tie alike on every machine
    chosen = [int(distances.sum(axis=1).round(4).argmin())]
    while len(chosen) < MOST_REGIONS:
        gaps = distances[chosen].min(axis=0)
        gaps[chosen] = -1
        chosen.append(int(gaps.argmax()))
    return sorted(chosen)
