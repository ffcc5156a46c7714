"""Clean EEG for microstates: filters, noisy channels, bad epochs and the average reference."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eegstates.io.intervals import runs
from eegstates.io.positions import channel_positions, spline_weights
from eegstates.methods.microstates.naming import can_name
from eegstates.methods.microstates.settings import PreparationSettings
from eegstates.signal import filters
from eegstates.signal.artefacts import bad_epochs, cut_epochs, noisy_channels

MOST_EPOCHS_FOR_CHANNELS = 200  # a median over more would be no better, and needs memory


@dataclass(frozen=True)
class Prepared:
    """Gap-free stretches of (channels, samples) in µV; none where too many channels are bad."""

    stretches: list[np.ndarray]
    sfreq: float
    bad_channels: tuple[str, ...] = ()
    rejected_seconds: float = 0.0

    @property
    def seconds(self) -> float:
        return sum(stretch.shape[1] for stretch in self.stretches) / self.sfreq


def prepare(
    stretches: Sequence[np.ndarray],
    sfreq: float,
    channels: Sequence[str],
    settings: PreparationSettings,
    interpolated: Sequence[str] = (),
) -> Prepared:
    """Clean one recording in one condition. Channels already `interpolated` count as bad."""
    rate = settings.sfreq or sfreq
    length = round(settings.epoch_seconds * rate)
    wide = [
        _wide_band(s, sfreq, settings) for s in stretches if s.shape[1] * rate >= length * sfreq
    ]
    if not wide:
        return Prepared([], rate)
    bad = np.isin(channels, list(interpolated))
    bad[~bad] = _noisy(wide, ~bad, length, rate, settings)
    names = tuple(name for name, is_bad in zip(channels, bad, strict=True) if is_bad)
    if len(names) > most_bad_channels(len(channels), settings):
        return Prepared([], rate, names)
    positions = channel_positions(channels)
    repair = filters.average_reference(_interpolation(bad, positions)).astype(np.float32)
    wide = [repair @ stretch for stretch in wide]
    masks = _clean_samples(wide, length, settings.epoch_z)
    clean = []
    for stretch, mask in zip(wide, masks, strict=True):
        narrow = _band_pass(stretch, rate, None, settings.low_pass_hz, settings).astype(np.float32)
        clean += [narrow[:, start:stop] for start, stop in runs(mask)]
    return Prepared(clean, rate, names, sum(int((~mask).sum()) for mask in masks) / rate)


def why_unusable(
    part: Prepared, channels: int, seconds: float, settings: PreparationSettings
) -> str:
    """Empty where it can be used. `seconds` is the clean signal of all files of its condition."""
    most = most_bad_channels(channels, settings)
    if len(part.bad_channels) > most:
        return f"{len(part.bad_channels)} of {channels} channels are bad, and {most} may be"
    if seconds < settings.min_seconds:
        return f"{seconds:.0f} s of clean signal remain, and {settings.min_seconds:g} s are needed"
    return "" if part.stretches else "no clean epoch remains"


def most_bad_channels(channels: int, settings: PreparationSettings) -> int:
    return int(settings.bad_channels_of_128 * channels / 128 + 0.5)


def _wide_band(stretch: np.ndarray, sfreq: float, settings: PreparationSettings) -> np.ndarray:
    rate = settings.sfreq or sfreq
    data = _band_pass(filters.resample(stretch, sfreq, rate), rate, *settings.band_hz, settings)
    for mains in settings.mains_hz:
        data = filters.notch(data, rate, mains)
    return data.astype(np.float32)


def _band_pass(
    data: np.ndarray,
    rate: float,
    low: float | None,
    high: float | None,
    settings: PreparationSettings,
) -> np.ndarray:
    if settings.filter == "fir":
        return filters.fir(data, rate, low, high)
    return filters.butterworth(data, rate, low, high, settings.butterworth_order)


def _noisy(
    wide: list[np.ndarray],
    judged: np.ndarray,
    length: int,
    rate: float,
    settings: PreparationSettings,
) -> np.ndarray:
    if settings.channel_z is None or not judged.any():
        return np.zeros(judged.sum(), dtype=bool)
    epochs = [epoch for stretch in wide for epoch in cut_epochs(stretch, length)]
    sample = np.stack(epochs[:: math.ceil(len(epochs) / MOST_EPOCHS_FOR_CHANNELS)])[:, judged]
    return noisy_channels(
        sample, rate, max_z=settings.channel_z, min_correlation=settings.channel_correlation
    )


def _interpolation(bad: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """A matrix that estimates the bad channels from the others: as their mean, without places."""
    matrix = np.eye(len(bad))
    matrix[bad] = ~bad / (~bad).sum()
    placed = np.isfinite(positions).all(axis=1)
    sources, wanted = placed & ~bad, placed & bad
    if wanted.any() and can_name(positions):
        matrix[wanted] = 0
        matrix[np.ix_(wanted, sources)] = spline_weights(positions[sources], positions[wanted])
    return matrix


def _clean_samples(wide: list[np.ndarray], length: int, max_z: float | None) -> list[np.ndarray]:
    """A mask for each stretch. What is left over after its last whole epoch cannot be judged."""
    if max_z is None:
        return [np.ones(stretch.shape[1], dtype=bool) for stretch in wide]
    epochs = [cut_epochs(stretch, length) for stretch in wide]
    good = ~bad_epochs(np.concatenate(epochs), max_z)
    by_stretch = np.split(good, np.cumsum([len(own) for own in epochs])[:-1])
    return [
        np.pad(own.repeat(length), (0, stretch.shape[1] % length))
        for own, stretch in zip(by_stretch, wide, strict=True)
    ]
