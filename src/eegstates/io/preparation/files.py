"""A recording's raw samples, from its file."""

from functools import cache, lru_cache, partial
from pathlib import Path

import numpy as np

from eegstates.core.errors import EegstatesError
from eegstates.core.recording import Recording
from eegstates.core.study import Signal
from eegstates.io.digests import Version, read_unchanged
from eegstates.io.formats import open_source
from eegstates.io.formats.source import Source
from eegstates.io.preparation.steps import Read

_MOST_VALUES_HELD = 2**22


def raw_reader(recording: Recording) -> Read:
    """A function that gives any range of `read_raw`. A short recording is read at most once."""
    samples = recording.reading["samples"]
    if samples * len(recording.measured) > _MOST_VALUES_HELD:
        return partial(read_raw, recording)
    whole_signal = cache(partial(read_raw, recording, 0, samples))
    return lambda start, stop: whole_signal()[:, start:stop]


def read_raw(recording: Recording, start: int, stop: int) -> np.ndarray:
    """The measured channels as float32 (channels, samples), in µV and otherwise as recorded."""
    reading = recording.reading

    def read(version: Version) -> np.ndarray:
        source = _opened(recording.path, version, reading["signal"])
        with np.errstate(all="ignore"):
            signal = source.read(reading["rows"], recording.sfreq, start, stop)
            if any(scale != 1 for scale in reading["scales"]):
                signal *= np.array(reading["scales"], np.float32)[:, None]
        return signal

    try:
        return read_unchanged(recording.path, recording.digest, read)
    except OSError as error:
        raise EegstatesError(f"Cannot read {recording.path}: {error.strerror}.") from None


@lru_cache(1)
def _opened(path: str, _version: Version, signal: Signal) -> Source:
    """The open file, remembered between blocks because a text file is parsed whole on opening."""
    return open_source(Path(path), signal)
