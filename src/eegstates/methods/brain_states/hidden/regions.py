"""Reducing a montage to at most `MOST_REGIONS` regional means, from the channel names alone."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated

import numpy as np

from eegstates.core.arrays import Dims
from eegstates.signal.positions import channel_positions

# A state has 3 × regions² parameters, and the cost of fitting grows in step.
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
    """The regions of a montage. Up to `MOST_REGIONS` channels are each a region.

    More channels are averaged with their neighbours on the scalp or, where their positions are
    unknown, in the list of channels.
    """
    count = len(channels)
    if count <= MOST_REGIONS:
        return Regions(np.eye(count, dtype=np.float32), tuple(channels))
    positions = channel_positions(channels)
    has_position = np.isfinite(positions).all(axis=1)
    if has_position.sum() < max(MOST_REGIONS, count / 2):
        positions, has_position = np.arange(count, dtype=float)[:, None], np.ones(count, bool)
    rows = np.flatnonzero(has_position)
    distances = np.linalg.norm(positions[rows, None] - positions[rows], axis=2)
    centres = _farthest_points(distances)
    nearest = distances[centres].argmin(axis=0)
    nearest[centres] = np.arange(MOST_REGIONS)
    weights = np.zeros((MOST_REGIONS, count), np.float32)
    weights[nearest, rows] = 1
    names = tuple(channels[row] for row in rows[centres])
    return Regions(weights / weights.sum(axis=1, keepdims=True), names)


def _farthest_points(distances: np.ndarray) -> list[int]:
    """Farthest-point sampling of the region centres, starting from the most central channel."""
    distances = distances.round(6)  # so that equal distances tie alike on every machine
    chosen = [int(distances.sum(axis=1).round(4).argmin())]
    while len(chosen) < MOST_REGIONS:
        gaps = distances[chosen].min(axis=0)
        gaps[chosen] = -1
        chosen.append(int(gaps.argmax()))
    return sorted(chosen)
