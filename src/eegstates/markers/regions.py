"""Scalp regions, and pairs of homologous channels."""

from functools import cache

import numpy as np

from eegstates.signal.positions import channel_positions

# Any other electrode belongs to the region of the nearest of these.
_SITES = {
    "frontal": ("Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8"),
    "central": ("C3", "Cz", "C4"),
    "temporal": ("T7", "T8", "P7", "P8"),
    "parietal": ("P3", "Pz", "P4"),
    "occipital": ("O1", "O2"),
}
REGIONS = tuple(_SITES)
_MIRROR_TOLERANCE = 0.05  # in head radii


@cache
def region_channels(channels: tuple[str, ...]) -> dict[str, list[int]]:
    """The indices in `channels` of each region that has any, from front to back."""
    regions = [region for region, sites in _SITES.items() for _ in sites]
    nearness = (
        channel_positions(channels)
        @ channel_positions([s for sites in _SITES.values() for s in sites]).T
    )
    # Rounded, so that an electrode halfway between two sites is treated like its mirror image.
    region_of = [None if np.isnan(row[0]) else regions[row.round(3).argmax()] for row in nearness]
    return {
        region: [index for index, nearest in enumerate(region_of) if nearest == region]
        for region in REGIONS
        if region in region_of
    }


def has_posterior(channels: tuple[str, ...]) -> bool:
    return not {"parietal", "occipital"}.isdisjoint(region_channels(channels))


def posterior_channels(channels: tuple[str, ...]) -> list[int]:
    """The indices of the parietal and occipital channels or, without any, of all."""
    regions = region_channels(channels)
    posterior = regions.get("parietal", []) + regions.get("occipital", [])
    return posterior or list(range(len(channels)))


@cache
def mirror_pairs(channels: tuple[str, ...]) -> np.ndarray:
    """Homologous pairs (pairs, 2): the index of each left channel and of its right one."""
    positions = channel_positions(channels)
    distances = np.linalg.norm(positions[:, None] * [-1, 1, 1] - positions, axis=-1)
    return np.argwhere((distances < _MIRROR_TOLERANCE) & (positions[:, :1] < -_MIRROR_TOLERANCE))
