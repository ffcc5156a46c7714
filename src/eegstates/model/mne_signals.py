"""An MNE `Raw` or `Epochs` as plain, checked arrays."""

from itertools import compress, pairwise
from typing import Any, NamedTuple

import numpy as np

from eegstates.core.errors import EegstatesError
from eegstates.core.words import listing
from eegstates.io.formats.source import Annotation
from eegstates.signal.positions import can_interpolate

Spans = list[tuple[int, int]]


class GivenSignal(NamedTuple):
    """Microvolts (channels, samples), the spans that are not marked bad, and the bad channels.

    `marks` is None for `Epochs`, which have no timeline.
    """

    signal: np.ndarray
    spans: Spans
    bad: np.ndarray
    channels: list[str]
    sfreq: float
    marks: list[Annotation] | None

    @property
    def seconds(self) -> float:
        return self.signal.shape[1] / self.sfreq


def given_signal(data: Any, channels: list[str]) -> GivenSignal:
    if lacking := [name for name in channels if name not in eeg_channels(data)]:
        raise EegstatesError(f"A recording lacks the model's channels {listing(lacking)}.")
    picks, sfreq = [data.ch_names.index(name) for name in channels], data.info["sfreq"]
    signal, marks = (data.get_data(picks, verbose="error") * 1e6).astype(np.float32), None
    if is_raw(data):
        marks = [
            Annotation(mark["onset"] - data.first_time, mark["duration"], str(mark["description"]))
            for mark in data.annotations
        ]
        spans = _sound_spans(marks, signal.shape[1], sfreq)
    else:
        spans = list(pairwise(range(0, len(signal) * signal.shape[2] + 1, signal.shape[2])))
        signal = np.hstack(list(signal))
    bad = np.isin(channels, data.info["bads"])
    names = tuple(compress(channels, bad))
    if names and (bad.mean() > 0.5 or not can_interpolate(channels, names)):
        raise EegstatesError(
            f"Cannot interpolate the bad channels {listing(names)}: they are too many, or some "
            "channel has no standard name. Drop them from every recording."
        )
    if not all(np.isfinite(signal[:, start:stop])[~bad].all() for start, stop in spans):
        raise EegstatesError("A recording holds NaN or infinity. Annotate that span as bad.")
    return GivenSignal(signal, spans, bad, channels, sfreq, marks)


def is_raw(data: Any) -> bool:
    return hasattr(data, "first_samp")


def eeg_channels(data: Any) -> list[str]:
    kinds = zip(data.ch_names, data.get_channel_types(), strict=True)
    return [name for name, kind in kinds if kind == "eeg"]


def _sound_spans(marks: list[Annotation], length: int, sfreq: float) -> Spans:
    spans, start = [], 0
    for mark in marks:  # in order of onset
        if mark.text.lower().startswith(("bad", "edge")):
            seconds = mark.onset + np.array([0, mark.duration])
            first, end = np.clip(np.round(seconds * sfreq), 0, length).astype(int).tolist()
            spans.append((start, first))
            start = max(start, end)
    return [span for span in [*spans, (start, length)] if span[0] < span[1]]
