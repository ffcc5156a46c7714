"""A method's own preprocessing: resampling, reference, filters, bad channels and bad epochs.

It starts from the signal that `io.preparation` has prepared for the whole study.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from eegstates.core.preparation import Preparation
from eegstates.signal import filters
from eegstates.signal.artefacts import bad_epochs, cut_epochs, noisy_channels
from eegstates.signal.intervals import runs
from eegstates.signal.positions import interpolation_matrix

MOST_EPOCHS_FOR_CHANNELS = 200  # a median over more would be no better, and needs memory
Stretches = list[np.ndarray]


@dataclass(frozen=True)
class Prepared:
    """Preprocessed signal, as gap-free stretches of (channels, samples) in µV."""

    stretches: Stretches
    sfreq: float
    bad_channels: tuple[str, ...] = ()
    rejected_seconds: float = 0.0

    @property
    def seconds(self) -> float:
        return sum(stretch.shape[1] for stretch in self.stretches) / self.sfreq


def prepare_signal(
    stretches: Iterable[np.ndarray],
    sfreq: float,
    channels: Sequence[str],
    steps: Preparation,
    interpolated: Sequence[str] = (),
    correct: Callable[[Stretches], Stretches] | None = None,
) -> Prepared:
    """Prepare the (channels, samples) stretches of one recording, in µV. No step joins two.

    Channels already `interpolated` count as bad. `correct` is a method's own removal of artefacts,
    which comes before the filters.
    """
    rate = steps.sfreq or sfreq
    length = round((steps.epoch_seconds or 0) * rate)
    signals: Iterable[np.ndarray] = (
        _resampled(s, sfreq, steps) for s in stretches if s.shape[1] * rate >= length * sfreq
    )
    wideband = [_filtered(s, rate, steps) for s in (correct(list(signals)) if correct else signals)]
    if not wideband or not length:
        return Prepared(wideband, rate)
    bad = np.isin(channels, list(interpolated))
    if steps.channel_z and not bad.all():
        epochs = [epoch for stretch in wideband for epoch in cut_epochs(stretch, length)]
        sample = np.stack(epochs[:: math.ceil(len(epochs) / MOST_EPOCHS_FOR_CHANNELS)])[:, ~bad]
        bad[~bad] = noisy_channels(
            sample, rate, max_z=steps.channel_z, min_correlation=steps.channel_correlation
        )
    names = tuple(compress(channels, bad))
    if steps.reference == "robust" and not bad.all():
        repair = np.zeros((len(bad), len(bad)), np.float32)
        repair[:, ~bad] = filters.average_reference(interpolation_matrix(tuple(channels), names))
        wideband = [repair @ stretch for stretch in wideband]
    masks, clean = _clean_samples(wideband, length, steps.epoch_z), []
    for stretch, mask in zip(wideband, masks, strict=True):
        low_passed = _band_pass(stretch, rate, (None, steps.low_pass_hz), steps).astype(np.float32)
        clean += [low_passed[:, start:stop] for start, stop in runs(mask)]
    return Prepared(clean, rate, names, sum(int((~mask).sum()) for mask in masks) / rate)


def _resampled(stretch: np.ndarray, sfreq: float, steps: Preparation) -> np.ndarray:
    # Channel by channel, so that a fast recording is never held in double precision.
    data = np.array([filters.resample(row, sfreq, steps.sfreq or sfreq) for row in stretch])
    return filters.average_reference(data) if steps.reference == "average" else data


def _filtered(stretch: np.ndarray, rate: float, steps: Preparation) -> np.ndarray:
    data = _band_pass(stretch, rate, steps.band_hz, steps)
    for mains in steps.mains_hz:
        data = filters.notch(data, rate, mains)
    return data.astype(np.float32) if steps.epoch_seconds else data  # judging holds every stretch


def _band_pass(
    data: np.ndarray, rate: float, band: tuple[float | None, float | None], steps: Preparation
) -> np.ndarray:
    if steps.filter == "fir":
        return filters.fir(data, rate, *band)
    return filters.butterworth(data, rate, *band, steps.butterworth_order)


def _clean_samples(wideband: Stretches, length: int, max_z: float | None) -> list[np.ndarray]:
    """For each stretch, a mask of the samples in good epochs. An incomplete epoch is bad."""
    if max_z is None:
        return [np.ones(stretch.shape[1], dtype=bool) for stretch in wideband]
    epochs = [cut_epochs(stretch, length) for stretch in wideband]
    good = ~bad_epochs(np.concatenate(epochs), max_z)
    by_stretch = np.split(good, np.cumsum([len(of_stretch) for of_stretch in epochs])[:-1])
    return [
        np.pad(of_stretch.repeat(length), (0, stretch.shape[1] % length))
        for of_stretch, stretch in zip(by_stretch, wideband, strict=True)
    ]
