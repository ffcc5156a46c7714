"""Which channels lie over which part of the head."""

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
    """The positions in `channels` of each region that has any, from front to back."""
    regions = [region for region, sites in _SITES.items() for _ in sites]
    nearness = (
        channel_positions(channels)
        @ channel_positions([s for own in _SITES.values() for s in own]).T
    )
    # Rounded, so that an electrode halfway between two sites is treated like its mirror image.
    found = [None if np.isnan(row[0]) else regions[row.round(3).argmax()] for row in nearness]
    return {
        region: [index for index, own in enumerate(found) if own == region]
        for region in REGIONS
        if region in found
    }


def has_posterior(channels: tuple[str, ...]) -> bool:
    return not {"parietal", "occipital"}.isdisjoint(region_channels(channels))


def posterior_channels(channels: tuple[str, ...]) -> list[int]:
    """Where the alpha rhythm is read: parietal and occipital channels or, without any, all."""
    regions = region_channels(channels)
    posterior = regions.get("parietal", []) + regions.get("occipital", [])
    return posterior or list(range(len(channels)))


@cache
def mirror_pairs(channels: tuple[str, ...]) -> np.ndarray:
    """(pairs, 2): the positions of each left channel and of its counterpart on the right."""
    places = channel_positions(channels)
    apart = np.linalg.norm(places[:, None] * [-1, 1, 1] - places, axis=-1)
    return np.argwhere((apart < _MIRROR_TOLERANCE) & (places[:, :1] < -_MIRROR_TOLERANCE))
