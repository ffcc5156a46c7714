"""The one way to get a recording's samples."""

from functools import lru_cache
from pathlib import Path

import numpy as np

from eegstates.core.errors import EegstatesError
from eegstates.core.recording import Block, Recording
from eegstates.core.study import Signal
from eegstates.io.formats import open_source
from eegstates.io.formats.source import Source
from eegstates.signal.correction import correct
from eegstates.signal.positions import interpolation_matrix


def read_signal(recording: Recording, start: int = 0, stop: int | None = None) -> np.ndarray:
    """Samples `start` to `stop` as float32 (channels, samples), in µV on `recording.channels`.

    Only samples within `recording.stretches` are sure to be finite and continuous.
    """
    reading = recording.reading
    stop = reading["samples"] if stop is None else stop
    if not 0 <= start <= stop <= reading["samples"]:
        raise ValueError(f"Samples {start} to {stop} are outside 0 to {reading['samples']}.")
    if start == stop:
        return np.empty((len(recording.channels), 0), np.float32)
    values = (_corrected if recording.blocks else read_measured)(recording, start, stop)
    with np.errstate(all="ignore"):
        if recording.interpolated:
            weights = interpolation_matrix(recording.channels, recording.interpolated)
            values = weights.astype(np.float32) @ values
        if recording.preparation.reference == "average":
            if reading["reference"] in recording.interpolated:  # against itself it is zero
                values[recording.channels.index(reading["reference"])] = 0
            values -= values.mean(axis=0)
    return values


def read_measured(recording: Recording, start: int, stop: int) -> np.ndarray:
    """The channels that are not interpolated, in µV and otherwise as the file holds them."""
    reading = recording.reading
    try:
        source = _opened(recording.path, recording.digest, reading["signal"])
        with np.errstate(all="ignore"):
            values = source.read(reading["rows"], recording.sfreq, start, stop)
            if any(scale != 1 for scale in reading["scales"]):
                values *= np.array(reading["scales"], np.float32)[:, None]
    except OSError as error:
        raise EegstatesError(f"Cannot read {recording.path}: {error.strerror}.") from None
    return values


def _corrected(recording: Recording, start: int, stop: int) -> np.ndarray:
    values = np.full((len(recording.measured), stop - start), np.nan, np.float32)
    for block in recording.blocks:
        for index, stretch in enumerate(block):
            first, last = max(start, stretch.start), min(stop, stretch.stop)
            if first < last:
                signal = _corrected_block(recording, block)[index]
                values[:, first - start : last - start] = signal[
                    :, first - stretch.start : last - stretch.start
                ]
    return values


@lru_cache(3)  # conditions may alternate
def _corrected_block(recording: Recording, block: Block) -> list[np.ndarray]:
    signals = [read_measured(recording, stretch.start, stretch.stop) for stretch in block]
    return correct(signals, recording.sfreq, recording.measured).stretches


@lru_cache(1)
def _opened(path: str, _digest: str, signal: Signal) -> Source:
    """Recordings are read stretch by stretch, and a text file is parsed whole on opening."""
    return open_source(Path(path), signal)
