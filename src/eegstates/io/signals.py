"""The one way to get a recording's prepared samples."""

import numpy as np

from eegstates.core.cohort import ALL
from eegstates.core.recording import Recording, Stretch
from eegstates.io.preparation.steps import blocks_of, overlap
from eegstates.io.preparation.stored import load_block
from eegstates.signal.filters import average_reference


def read_signal(recording: Recording, start: int = 0, stop: int | None = None) -> np.ndarray:
    """The prepared signal from sample `start` to `stop`, with the study's reference.

    It is float32 (channels, samples), in µV on `recording.channels`. Only samples within
    `recording.stretches` are sure to be finite and continuous.
    """
    samples = recording.reading["samples"]
    stop = samples if stop is None else stop
    if not 0 <= start <= stop <= samples:
        raise ValueError(f"Samples {start} to {stop} are outside 0 to {samples}.")
    wanted = Stretch(start, stop, ALL)
    signal = np.full((len(recording.channels), stop - start), np.nan, np.float32)
    for block in blocks_of(recording):
        for index, stretch in enumerate(block):
            if shared := overlap(stretch, wanted):
                piece = load_block(recording, block)[index][:, shared.start - stretch.start :]
                signal[:, shared.start - start : shared.stop - start] = piece[:, : len(shared)]
    if recording.preparation.reference != "average":
        return signal
    if (electrode := recording.reading["reference"]) in recording.interpolated:
        signal[recording.channels.index(electrode)] = 0  # as it is against itself
    with np.errstate(all="ignore"):
        return average_reference(signal)
