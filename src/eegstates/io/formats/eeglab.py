"""EEGLAB sets, also epoched, truncated or renamed ones."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from eegstates.core.errors import EegstatesError
from eegstates.io import limits
from eegstates.io.formats.matlab import read_matlab
from eegstates.io.formats.source import (
    Annotation,
    Channel,
    Samples,
    Source,
    read_frames,
    rounded_rate,
    sibling,
)

_FLOAT = np.dtype("<f4")
_OTHER_TYPES = re.compile(r"(?i)[hv]?eog|e[ck]g|emg|misc|stim|trig|resp|gsr|fid|meg")


class EeglabSource(Source):
    format = "EEGLAB"

    def __init__(self, path: Path) -> None:
        super().__init__()
        variables = read_matlab(path)
        self.eeg = eeg = variables.get("EEG", variables)
        if not isinstance(eeg, dict) or not {"data", "srate", "nbchan", "pnts"} <= eeg.keys():
            raise EegstatesError("It is not in EEGLAB's format: it holds no single EEG structure.")
        self.count, self.epoch = int(eeg["nbchan"]), int(eeg["pnts"])
        self.sfreq = rounded_rate(float(eeg["srate"]))
        limits.check_limit(self.count, limits.CHANNELS, "channels")
        self.values: Samples | None = None
        if isinstance(eeg["data"], str):
            self._measure_data_file(path)
        else:
            stored = np.asarray(eeg["data"], np.float32)
            if self.count > 1 and len(stored) != self.count:
                raise EegstatesError("Its data do not have the channels that its header claims.")
            self.values = stored.reshape(self.count, -1, order="F")
            self.samples = self.values.shape[1]
        self.seconds = self.samples / self.sfreq
        sites = _records(eeg.get("chanlocs"))
        reference = _text(eeg.get("ref")).replace("averef", "average").replace("common", "")
        self.channels = [
            Channel(
                _text(site.get("labels")),
                "µV",
                self.sfreq,
                reference=reference,
                maybe_eeg=not _OTHER_TYPES.match(_text(site.get("type"))),
            )
            for site in (sites if len(sites) == self.count else [{}] * self.count)
        ]

    def _measure_data_file(self, path: Path) -> None:
        if not (data := sibling(path, ".fdt")):
            raise EegstatesError(f"Its data file was not found. Name it {path.stem}.fdt.")
        self.data = data
        claimed = self.epoch * int(self.eeg.get("trials", 1))
        self.samples = data.stat().st_size // (_FLOAT.itemsize * self.count)
        if self.samples > claimed:
            raise EegstatesError(
                f"{data.name} is longer than its header says, so is another set's."
            )
        if self.samples < claimed:
            self.notes.append(f"{data.name} is truncated; what is there was read.")

    def read(self, rows: Sequence[int], sfreq: float, start: int, stop: int) -> Samples:
        if self.values is None:
            return read_frames(self.data, _FLOAT, self.count, rows, start, stop)
        return np.ascontiguousarray(self.values[list(rows), start:stop])

    def annotations(self) -> list[Annotation]:
        annotations = []
        for event in _records(self.eeg.get("event")):
            latency, duration = _number(event.get("latency")), _number(event.get("duration"))
            text = _text(event.get("type"))
            if np.isfinite(latency):
                # A boundary stands half a sample before the first sample after it.
                sample = np.ceil(latency - 1) if text in ("boundary", "-99") else latency - 1
                text = "boundary" if text == "-99" else text
                annotations.append(
                    Annotation(sample / self.sfreq, np.nan_to_num(duration) / self.sfreq, text)
                )
        return annotations

    def gaps(self) -> list[float]:
        is_epoched = int(self.eeg.get("trials", 1)) > 1 and self.epoch > 0
        return (
            list(np.arange(self.epoch, self.samples, self.epoch) / self.sfreq) if is_epoched else []
        )


def _records(value: Any) -> list[dict[str, Any]]:
    """A MATLAB array of structures, loaded as a list, one dictionary, or one of lists."""
    if isinstance(value, dict):
        key = value.get("labels", value.get("latency"))
        if not isinstance(key, list):
            return [value]
        columns = {k: v for k, v in value.items() if isinstance(v, list) and len(v) == len(key)}
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return [item for item in value if isinstance(item, dict)] if isinstance(value, list) else []


def _number(value: Any) -> float:
    values = np.ravel(value)
    return float(values[0]) if values.size == 1 and values.dtype.kind in "iuf" else np.nan


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value
    return "" if np.isnan(number := _number(value)) else f"{number:g}"
