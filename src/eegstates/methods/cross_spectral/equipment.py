"""Simulated filters, amplifier noise and muscle, applied to a visit's own cross-spectra.

`full` is penalised for responding to them. None is a rhythm: beta belongs to the brain.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from eegstates.core.parameters.spectral import SpectralSettings
from eegstates.signal.cross_spectra import CrossSpectra
from eegstates.signal.positions import channel_positions

# A visit's disturbances, in turn, with the weight of its features' response to each.
KINDS = (("sources", 1), ("filter", 0.25), ("electrodes", 1), ("noise", 0.5), ("sources", 1))
_HIGH_PASS_HZ, _LOW_PASS_HZ, _MUSCLE_FROM_HZ = (0.3, 2), (25, 70), (12, 30)
_LEVEL_HZ = 17  # added power is sized against the EEG's at this frequency


def disturbed(
    cross: CrossSpectra,
    channels: Sequence[str],
    spectral: SpectralSettings,
    count: int,
    seed: Sequence[int],
) -> Iterator[tuple[CrossSpectra, float]]:
    """The cross-spectra under each of `count` random disturbances, with its weight."""
    rng, positions = np.random.default_rng(seed), channel_positions(channels)
    parts = (np.arange(spectral.parts_per_band) + 0.5) / spectral.parts_per_band
    hertz = np.array([low + parts * (high - low) for _, low, high in spectral.sub_bands()])
    first = rng.integers(len(KINDS))
    for turn in range(first, first + count):
        kind, weight = KINDS[turn % len(KINDS)]
        if kind == "filter":
            gain = _filter_gain(hertz, rng)[..., None]
            yield replace(cross, geometric_power=cross.geometric_power * gain), weight
        else:
            fields = _fields(kind, positions, rng)
            if spectral.uses_average_reference(len(channels)):
                fields -= fields.mean(axis=0)
            spectrum = np.ones(hertz.shape) if kind == "noise" else _muscle_spectrum(hertz, rng)
            at_level = np.abs(hertz.mean(axis=1) - _LEVEL_HZ).argmin()
            level = cross.power[at_level].mean() * rng.lognormal(0, 0.5) / spectrum[at_level].mean()
            yield _added(cross, fields, level * spectrum, spectral.coupled(len(channels))), weight


def _filter_gain(hertz: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The power gain of a Butterworth high-pass and low-pass, each run 0, 1 or 2 times."""
    ratios = (rng.uniform(*_HIGH_PASS_HZ) / hertz, hertz / rng.uniform(*_LOW_PASS_HZ))
    gains = [(1 + r ** (2 * rng.choice([1, 2, 4]))) ** -rng.choice([0, 0, 1, 2]) for r in ratios]
    return gains[0] * gains[1]


def _muscle_spectrum(hertz: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return 1 / (1 + (rng.uniform(*_MUSCLE_FROM_HZ) / hertz) ** (2 * rng.choice([1, 2, 3])))


def _fields(kind: str, positions: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """(channels, sources): the amplitude of each independent source at each electrode.

    Muscles lie around the rim of the montage: under single electrodes, or as wider sources.
    """
    count = len(positions)
    if kind == "noise":
        return 0.4 * np.eye(count)
    if kind == "electrodes" or np.isnan(positions).any():
        at_rim = np.nan_to_num(1 / (1 + np.exp(10 * (positions[:, 2] - 0.25))), nan=0.5)
        return 0.5 * np.diag(
            np.sqrt(at_rim * rng.lognormal(size=count) * (rng.random(count) < 0.6))
        )
    angles = rng.uniform(0, 2 * np.pi, 4)
    sites = np.array([np.cos(angles), np.sin(angles), rng.uniform(-0.3, 0.1, len(angles))])
    fields = np.exp(rng.uniform(5, 14) * positions @ sites)
    return 0.6 * fields / fields.max(axis=0)


def _added(
    cross: CrossSpectra, fields: np.ndarray, spectrum: np.ndarray, coupled: list[int]
) -> CrossSpectra:
    """The cross-spectra with sources added, each of the power `spectrum` (bands, parts)."""
    power = spectrum[..., None] * np.square(fields).sum(axis=1)
    covariance = fields[coupled] @ fields[coupled].T
    return replace(
        cross,
        matrices=cross.matrices + spectrum.mean(axis=1)[:, None, None] * covariance,
        geometric_power=cross.geometric_power * (1 + power / np.maximum(cross.power, 1e-30)),
    )
