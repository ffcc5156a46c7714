"""The `standard` cleaning: bad channels, then eyes, heart and muscle, then what is still loud.

It sees one recording and no label. A long one is corrected in blocks of a few minutes, which follow
electrodes that change and bound the memory. Other numbers need a new `version`.
Version 2 spares a focus of slow waves, which version 1 may take for an artefact.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import compress, pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from eegstates.core.recording import Block, Stretch
from eegstates.signal.artefacts import is_one_electrode, noisy_channels
from eegstates.signal.correction import correct
from eegstates.signal.filters import average_reference, split_bands
from eegstates.signal.intervals import runs
from eegstates.signal.positions import can_interpolate, channel_positions, laplacian
from eegstates.signal.sources import Stretches

_BLOCK_SECONDS = (60, 300)  # the shorter for recordings with many channels and samples
_BLOCK_VALUES = 2**23
_JUDGED_SECONDS = 120  # for channels
_CHANNEL_Z = 5
_CHANNEL_CORRELATION = 0.4
_FEWEST_FOR_CORRELATION = 16  # channels; on a sparser cap a sound one may resemble no other
_MOST_BAD_SHARE = 0.25
_LOUD_BAND_HZ = (1, 42)
_LOUD_RATIO = (6, 3)  # times the usual amplitude: of one channel, or of all together
_SLOW_HZ = 6  # below it, a loud potential may be a focus
_SPREAD = 0.2  # the least share of a focus that a second electrode picks up
_ROUGH = 0.8  # local over widespread power: about 1.25 where channels are unrelated
_EXTREME_RATIO = 10
_SHORTEST_SECONDS = 2


@dataclass(frozen=True)
class Cleaned:
    """The decisions and statistics of cleaning one recording.

    Attributes:
        bad_channels: Found bad, and to be interpolated.
        kept_channels: Found bad, but too many or without a position.
        blocks: The stretches that `signal.correction.correct` takes together.
        stretches: What remains of them once the loud seconds are cut.
    """

    bad_channels: tuple[str, ...]
    kept_channels: tuple[str, ...]
    blocks: tuple[Block, ...]
    stretches: tuple[Stretch, ...]
    blinks_per_minute: float
    muscle_share: float
    loud_share: float


def clean(
    read: Callable[[int, int], np.ndarray],
    stretches: Sequence[Stretch],
    sfreq: float,
    channels: Sequence[str],
    version: int,
    interpolated: Sequence[str] = (),
    keep: Callable[[tuple[str, ...], Block, list[np.ndarray]], None] | None = None,
) -> Cleaned:
    """Clean what `read(start, stop)` gives: the `channels` that are not `interpolated`, in µV.

    `keep` receives the bad channels, each block, and its corrected signal on the other channels.
    """
    measured = [name for name in channels if name not in interpolated]
    noisy = tuple(compress(measured, _bad_channels(read, stretches, sfreq, len(measured), version)))
    to_interpolate = [*interpolated, *noisy]
    can_mend = len(to_interpolate) <= _MOST_BAD_SHARE * len(channels) and can_interpolate(
        channels, to_interpolate
    )
    bad, kept = (noisy, ()) if can_mend else ((), noisy)
    good = ~np.isin(measured, bad)
    names = list(compress(measured, good))
    blocks = _blocks(stretches, sfreq, len(channels))
    quiet, blinks, muscle = [], 0, 0.0
    for block in blocks:
        signals = [read(stretch.start, stretch.stop)[good] for stretch in block]
        corrected = correct(signals, sfreq, names, version)
        if keep:
            keep(bad, block, corrected.stretches)
        if version == 1:
            is_loud = _loud_seconds_1(corrected.stretches, sfreq)
        else:
            is_loud = _loud_seconds(corrected.stretches, sfreq, channel_positions(names))
        quiet += _quiet_parts(is_loud, block, sfreq)
        blinks += corrected.blinks
        muscle += corrected.muscle_share * _samples(block)
    remaining, total = _remaining_stretches(quiet, stretches, sfreq), max(_samples(stretches), 1)
    loud = 1 - _samples(remaining) / total
    return Cleaned(bad, kept, blocks, remaining, 60 * sfreq * blinks / total, muscle / total, loud)


def _samples(stretches: Sequence[Stretch]) -> int:
    return sum(stretch.stop - stretch.start for stretch in stretches)


def _bad_channels(
    read: Callable[[int, int], np.ndarray],
    stretches: Sequence[Stretch],
    sfreq: float,
    count: int,
    version: int,
) -> np.ndarray:
    """A mask of the bad channels, judged on up to two minutes of one-second epochs."""
    length = round(sfreq)
    starts = [t for s in stretches for t in range(s.start, s.stop - length + 1, length)]
    if not starts:
        return np.zeros(count, bool)
    starts = starts[:: math.ceil(len(starts) / _JUDGED_SECONDS)]
    epochs = np.array([read(start, start + length) for start in starts], np.float32)
    ramp = np.linspace(-1, 1, length, dtype=np.float32)
    epochs -= epochs.mean(axis=2, keepdims=True)
    epochs -= (epochs @ ramp / (ramp @ ramp))[..., None] * ramp
    # The quieter half, or someone who blinks every other second would lose the frontal channels.
    epochs = epochs[np.argsort(epochs.var(axis=2).sum(axis=1))[: len(epochs) // 2 + 1]]
    correlation = _CHANNEL_CORRELATION if count >= _FEWEST_FOR_CORRELATION else 0.0
    bad = noisy_channels(epochs, sfreq, max_z=_CHANNEL_Z, min_correlation=correlation)
    if bad.mean() > _MOST_BAD_SHARE:  # channels that resemble no other are the rule here
        bad = noisy_channels(epochs, sfreq, max_z=_CHANNEL_Z, min_correlation=0)
    return bad & ~_in_focus(epochs, sfreq) if version > 1 and bad.any() else bad


def _in_focus(epochs: np.ndarray, sfreq: float) -> np.ndarray:
    """A mask of the channels whose slow waves reach others, and that are sound above those."""
    spectra = np.fft.rfft(epochs * np.hanning(epochs.shape[2]))
    slow = np.fft.irfft(spectra[..., :_SLOW_HZ])
    slow = np.concatenate(slow - np.median(slow, axis=1, keepdims=True), axis=1)
    power = np.vecdot(slow, slow)
    shared = (slow @ slow.T - np.diag(power)).max(axis=1)
    spectra[..., :_SLOW_HZ] = 0
    fast = np.fft.irfft(spectra, epochs.shape[2])
    is_noisy = noisy_channels(fast, sfreq, max_z=_CHANNEL_Z, min_correlation=0)
    return (shared > _SPREAD * power) & (power > 2 * np.median(power)) & ~is_noisy


def _blocks(stretches: Sequence[Stretch], sfreq: float, channels: int) -> tuple[Block, ...]:
    """The stretches in blocks of a few minutes that are corrected together.

    Each condition has its own blocks, as alpha with closed eyes would be loud beside open ones.
    """
    longest = sfreq * np.clip(_BLOCK_VALUES / channels / sfreq, *_BLOCK_SECONDS)
    blocks = []
    for condition in sorted({stretch.condition for stretch in stretches}):
        pieces = [
            Stretch(int(start), int(stop), condition)
            for s in stretches
            if s.condition == condition
            for start, stop in pairwise(
                np.linspace(s.start, s.stop, math.ceil(_samples([s]) / longest) + 1)
            )
        ]
        lengths = np.array([piece.stop - piece.start for piece in pieces])
        middles = (lengths.cumsum() - lengths / 2) / lengths.sum()
        numbers = (middles * math.ceil(lengths.sum() / longest)).astype(int)
        blocks += [tuple(compress(pieces, numbers == number)) for number in np.unique(numbers)]
    return tuple(blocks)


def _loud_seconds_1(signals: Stretches, sfreq: float) -> np.ndarray:
    """Version 1's mask of the loud seconds of all the signals, which judges them as recorded."""
    power = _seconds(signals, sfreq, [_LOUD_BAND_HZ], 1)[0].var(axis=2)
    return _is_loud(power / np.maximum(np.median(power, axis=0), 1e-20))


def _loud_seconds(signals: Stretches, sfreq: float, positions: np.ndarray) -> np.ndarray:
    """A mask of the loud seconds of all the signals, under the average reference.

    Slow waves with a smooth field are the brain's, unless they are extreme in most channels.
    """
    edges = [(_LOUD_BAND_HZ[0], _SLOW_HZ), (_SLOW_HZ, _LOUD_BAND_HZ[1])]
    slow, fast = _seconds(signals, sfreq, edges, max(int(sfreq / 2 / _LOUD_BAND_HZ[1]), 1))
    recorded = np.vecdot(slow, slow) + np.vecdot(fast, fast)
    extreme = np.median(recorded / np.maximum(np.median(recorded, axis=0), 1e-20), axis=1)
    if len(positions) > 2:
        slow, fast = average_reference(slow), average_reference(fast)
    slow_power, fast_power = np.vecdot(slow, slow), np.vecdot(fast, fast)
    usual = np.maximum(np.median(slow_power + fast_power, axis=0), 1e-20)
    ratios = (slow_power + fast_power) / usual
    is_slow_artefact = _is_loud(ratios)
    loud = slow[is_slow_artefact]
    local = laplacian(positions) @ loud
    is_rough = np.vecdot(local, local).sum(axis=1) > _ROUGH * np.vecdot(loud, loud).sum(axis=1)
    is_widespread = np.median(ratios[is_slow_artefact], axis=1) > _LOUD_RATIO[1] ** 2
    is_slow_artefact[is_slow_artefact] = (is_rough & is_widespread) | is_one_electrode(loud)
    return is_slow_artefact | _is_loud(fast_power / usual) | (extreme > _EXTREME_RATIO**2)


def _seconds(
    signals: Stretches, sfreq: float, edges: Sequence[tuple[float, float]], step: int
) -> list[np.ndarray]:
    """Each band as (seconds, channels, samples), with every `step`-th sample.

    What is left after a signal's last whole second is judged with the samples before it.
    """
    length = min(round(sfreq), *(signal.shape[1] for signal in signals))
    step, seconds = min(step, length), []
    for signal in signals:
        starts = np.minimum(np.arange(0, signal.shape[1] + 1, length), signal.shape[1] - length)
        bands = split_bands(signal, sfreq, edges, step)
        windows = [sliding_window_view(band, length // step, axis=1) for band in bands]
        seconds.append([window.swapaxes(0, 1)[starts // step] for window in windows])
    return [np.concatenate(band) for band in zip(*seconds, strict=True)]


def _is_loud(ratios: np.ndarray) -> np.ndarray:
    """From (seconds, channels) of power over the usual."""
    channel_limit, mean_limit = np.square(_LOUD_RATIO)
    return (ratios.max(axis=1) > channel_limit) | (ratios.mean(axis=1) > mean_limit)


def _quiet_parts(is_loud: np.ndarray, block: Block, sfreq: float) -> list[Stretch]:
    """The parts of a block outside its loud seconds."""
    samples = np.array([stretch.stop - stretch.start for stretch in block])
    length, parts = min(round(sfreq), samples.min()), []
    masks = np.split(is_loud, np.cumsum(samples // length + 1)[:-1])
    for loud, stretch in zip(masks, block, strict=True):
        spans = np.minimum(stretch.start + runs(~loud) * length, stretch.stop).tolist()
        parts += [Stretch(start, stop, stretch.condition) for start, stop in spans if start < stop]
    return parts


def _remaining_stretches(
    quiet: list[Stretch], original: Sequence[Stretch], sfreq: float
) -> tuple[Stretch, ...]:
    """The stretches that remain: quiet parts, joined across blocks and without short scraps.

    A condition never loses all of its signal.
    """
    starts = {stretch.start for stretch in original}
    joined: list[Stretch] = []
    for part in sorted(quiet, key=lambda stretch: stretch.start):
        follows = joined and joined[-1].stop == part.start and part.start not in starts
        joined.append(Stretch(joined.pop().start, part.stop, part.condition) if follows else part)
    kept = [s for s in joined if s.stop - s.start >= _SHORTEST_SECONDS * sfreq or s in original]
    conditions = {stretch.condition for stretch in kept}
    kept += [stretch for stretch in original if stretch.condition not in conditions]
    return tuple(sorted(kept, key=lambda stretch: stretch.start))
