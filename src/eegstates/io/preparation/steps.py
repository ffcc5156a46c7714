"""The steps that prepare one recording, for a study's files and for MNE objects alike."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from eegstates.core.cohort import ALL
from eegstates.core.recording import Block, Recording, Stretch
from eegstates.signal.cleaning import Cleaned, clean
from eegstates.signal.correction import correct
from eegstates.signal.positions import interpolation_matrix

Signals = list[np.ndarray]  # for each stretch of a block, float32 (channels, samples) in µV
Read = Callable[[int, int], np.ndarray]  # samples `start` to `stop` of the measured channels
Keep = Callable[[Recording, Block, Signals], None]

_UNCLEANED_BLOCK_VALUES = 2**20


def prepare(
    recording: Recording,
    read: Read,
    keep: Keep,
    is_needed: Callable[[Recording, Block], bool] = lambda *_: True,
) -> tuple[Recording, Cleaned | None]:
    """Prepare a recording as its `preparation` says, one block at a time.

    `read` gives the raw signal, and `keep` receives each prepared block once. Without cleaning,
    only blocks for which `is_needed` holds are read. A step that chooses which signal to use goes
    first, and narrows `recording.stretches`.

    Returns the recording with its final stretches and interpolated channels, and what cleaning
    decided, if it ran.
    """
    if recording.preparation.cleaning == "none":
        for block in blocks_of(recording):
            is_used = any(overlap(block[0], stretch) for stretch in recording.stretches)
            if is_used and is_needed(recording, block):
                keep(recording, block, prepare_block(recording, block, read))
        return recording, None

    def keep_corrected(bad_channels: tuple[str, ...], block: Block, signals: Signals) -> None:
        without_bad = recording.on_channels(recording.channels, bad_channels)
        keep(without_bad, block, _interpolated(without_bad, signals))

    channels, interpolated = recording.channels, recording.interpolated
    version = recording.preparation.cleaning_version
    cleaned = clean(
        read, recording.stretches, recording.sfreq, channels, version, interpolated, keep_corrected
    )
    without_bad = recording.on_channels(channels, cleaned.bad_channels)
    return replace(without_bad, stretches=cleaned.stretches, blocks=cleaned.blocks), cleaned


def prepare_block(recording: Recording, block: Block, read: Read) -> Signals:
    """One block of a recording that `prepare` returned, as `keep` received it."""
    signals = [read(stretch.start, stretch.stop) for stretch in block]
    if recording.preparation.cleaning != "none":
        version = recording.preparation.cleaning_version
        signals = correct(signals, recording.sfreq, recording.measured, version).stretches
    return _interpolated(recording, signals)


def blocks_of(recording: Recording) -> tuple[Block, ...]:
    """The blocks in which a recording is prepared. Without cleaning, they tile the whole file."""
    if recording.preparation.cleaning != "none":
        return recording.blocks
    samples = recording.reading["samples"]
    length = _UNCLEANED_BLOCK_VALUES // len(recording.channels)
    return tuple(
        (Stretch(start, min(start + length, samples), ALL),) for start in range(0, samples, length)
    )


def overlap(first: Stretch, second: Stretch) -> range:
    """The samples that two stretches share."""
    return range(max(first.start, second.start), min(first.stop, second.stop))


def _interpolated(recording: Recording, signals: Signals) -> Signals:
    """The signals on all of the recording's channels, from those on its measured ones."""
    if not recording.interpolated:
        return signals
    weights = interpolation_matrix(recording.channels, recording.interpolated).astype(np.float32)
    with np.errstate(all="ignore"):  # outside the stretches, samples need not be finite
        return [weights @ signal for signal in signals]
