"""The background activity of one visit, window by window: the measures behind an impression."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Annotated

import numpy as np

from eegstates.core.arrays import Dims, ratio
from eegstates.core.recording import Recording
from eegstates.markers.regions import mirror_pairs, region_channels
from eegstates.markers.welch import WINDOW_SECONDS, window_coefficients
from eegstates.signal.positions import channel_positions

DELTA, THETA, FAST, BETA = range(4)
_BANDS = ((1.5, 4), (4, 8), (8, 20), (14, 26))  # Hz; little muscle reaches them
NORMED = ("theta_ratio", "delta_ratio", "beta_ratio", "beta_power")
_SPECTRUM_BINS = 30 * WINDOW_SECONDS + 1
_FIELD_WIDTH = 0.6  # in head radii: about the distance between neighbours of the 10–20 system
_FEWEST_FOR_A_SIDE = 5  # electrodes, for an average reference within one hemisphere
_LOUD_QUANTILE = 0.95


@dataclass(frozen=True)
class Background:
    """Band power in µV², in overlapping windows of 2 s. Of two sides, the left comes first.

    Attributes:
        moments: Each window's recording within the visit, and its first sample.
        pairs: The left and the right channel of each homologous pair that was measured.
        power: At those channels.
        field_power: The same after averaging each with its neighbours on that side, which favours
            a field from the brain over the noise of one electrode.
        diffuse_power: The median over channels, for each hemisphere against its own average, so
            that a focus on one side leaves the other as it is. With few channels, one for all.
        posterior_spectra: In µV²/Hz at `welch.grid`, at the back of each side. Zero without a pair.
    """

    moments: Annotated[np.ndarray, Dims("windows", "2")]
    pairs: Annotated[np.ndarray, Dims("pairs", "sides")]
    power: Annotated[np.ndarray, Dims("bands", "sides", "pairs", "windows")]
    field_power: Annotated[np.ndarray, Dims("bands", "sides", "pairs", "windows")]
    diffuse_power: Annotated[np.ndarray, Dims("bands", "parts", "windows")]
    posterior_spectra: Annotated[np.ndarray, Dims("sides", "bins")]

    @property
    def usual_power(self) -> np.ndarray:
        """(bands, parts): the mean of `diffuse_power`, with the loudest windows capped."""
        cap = np.quantile(self.diffuse_power, _LOUD_QUANTILE, axis=-1, keepdims=True)
        return np.maximum(np.minimum(self.diffuse_power, cap).mean(axis=-1), 1e-30)

    @property
    def normed(self) -> np.ndarray:
        """The logarithms of `NORMED`, each in the hemisphere where it is lower."""
        delta, theta, fast, beta = self.usual_power
        return np.log([theta / fast, delta / fast, beta / (delta + theta + fast), beta]).min(axis=1)

    @property
    def slow_share(self) -> float:
        """The share of the power from 1.5 to 20 Hz that lies below 8 Hz, on the better side."""
        delta, theta, fast, _ = self.usual_power
        return float(((delta + theta) / (delta + theta + fast)).min())


def measure_background(
    recordings: Sequence[Recording], condition: str, averaged: bool
) -> Background | None:
    """The background in one condition of a visit; None without a window of signal."""
    channels = recordings[0].channels
    lost = {name for r in recordings if condition in r.conditions for name in r.interpolated}
    pairs = mirror_pairs(channels)
    pairs = pairs[~np.isin(channels, list(lost))[pairs].any(axis=1)]
    if any(file.misplaced for file in recordings):
        pairs = pairs[:0]
    left = channel_positions(channels)[pairs[:, 0]]
    weights = np.exp(-np.square(np.linalg.norm(left[:, None] - left, axis=2) / _FIELD_WIDTH))
    weights = ratio(weights, weights.sum(axis=1, keepdims=True)).astype(np.float32)
    is_posterior = np.isin(pairs[:, 0], posterior_sites(channels))
    moments, powers, spectra = [], [], np.zeros((2, _SPECTRUM_BINS))
    for block, coefficients in window_coefficients(recordings, condition, averaged):
        coefficients = coefficients[..., :_SPECTRUM_BINS]
        sides = coefficients[pairs.T]
        fields = np.einsum("pq,sqwf->spwf", weights, sides, optimize=True)
        has_sides = len(pairs) >= _FEWEST_FOR_A_SIDE
        parts = sides - sides.mean(axis=1, keepdims=True) if has_sides else coefficients[None]
        moments.append(block)
        powers.append((_bands(sides), _bands(fields), np.median(_bands(parts), axis=2)))
        posterior = np.square(np.abs((parts if has_sides else sides)[:, is_posterior]))
        spectra[:, : posterior.shape[-1]] += posterior.sum(axis=(1, 2))
    if not moments:
        return None
    power, field_power, diffuse = (np.concatenate(part, -1) for part in zip(*powers, strict=True))
    spectra = ratio(spectra, is_posterior.sum() * power.shape[-1])
    return Background(np.vstack(moments), pairs, power, field_power, diffuse, spectra)


def normed_background(
    recordings: Sequence[Recording], condition: str, averaged: bool
) -> np.ndarray:
    """`Background.normed`, or NaN where the visit lacks the condition."""
    background = measure_background(recordings, condition, averaged)
    return background.normed if background else np.full(len(NORMED), np.nan)


@cache
def posterior_sites(channels: tuple[str, ...]) -> list[int]:
    """The channels over which a posterior dominant rhythm is read: those well behind the ears."""
    has_region = {index for members in region_channels(channels).values() for index in members}
    is_behind = channel_positions(channels)[:, 1] < -0.4
    return [index for index in sorted(has_region) if is_behind[index]]


def _bands(coefficients: np.ndarray) -> np.ndarray:
    density = np.square(np.abs(coefficients))
    bins = (slice(*(round(hz * WINDOW_SECONDS) for hz in band)) for band in _BANDS)
    return np.array([density[..., band].sum(axis=-1) for band in bins]) / WINDOW_SECONDS
