"""Reader of FieldTrip's raw structure in a MATLAB file. Each trial is a stretch of its own."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from eegstates.core.errors import EegstatesError
from eegstates.io import limits
from eegstates.io.formats.matlab import as_number, as_text, only_structure, records
from eegstates.io.formats.source import (
    OTHER_TYPES,
    Annotation,
    Channel,
    Samples,
    Source,
    rounded_rate,
)

_FIELDS = {"trial", "label"}


def fieldtrip_structure(variables: dict[str, Any]) -> dict[str, Any] | None:
    return only_structure(variables, _FIELDS)


class FieldTripSource(Source):
    format = "FieldTrip"

    def __init__(self, raw: dict[str, Any], study_rate: float | None) -> None:
        super().__init__()
        self.raw, labels = raw, _texts(raw["label"])
        limits.check_limit(len(labels), limits.CHANNELS, "channels")
        trials = [np.atleast_2d(trial) for trial in _cells(raw["trial"], 1 + (len(labels) > 1))]
        if not trials or any(trial.ndim != 2 or len(trial) != len(labels) for trial in trials):
            raise EegstatesError("Its trials do not have the channels that it labels.")
        self.values = np.concatenate(trials, axis=1, dtype=np.float32, casting="unsafe")
        self.edges = np.cumsum([0, *(trial.shape[1] for trial in trials)])
        self.sfreq = self._rate(study_rate)
        self.seconds = self.values.shape[1] / self.sfreq
        # Each trial's first and last sample in the original recording, counted from 1.
        spans = np.asarray(raw.get("sampleinfo", []), float).reshape(-1, 2)
        self.spans = spans if len(spans) == len(trials) else spans[:0]
        if (self.spans[1:, 0] <= self.spans[:-1, 1]).any():
            self.notes.append(
                "Its trials overlap or are out of order, so some signal may count twice."
            )
        header = raw["hdr"] if isinstance(raw.get("hdr"), dict) else {}
        units, types = (
            dict(zip(_texts(header.get("label")), _texts(header.get(key)), strict=False))
            for key in ("chanunit", "chantype")
        )
        self.channels = [
            Channel(
                name,
                units.get(name, ""),
                self.sfreq,
                maybe_eeg=not OTHER_TYPES.match(types.get(name, "")),
            )
            for name in labels
        ]

    def _rate(self, study_rate: float | None) -> float:
        """The sampling rate: from `fsample`, else from the times, else from the study file."""
        times = next(iter(_cells(self.raw.get("time", []), 1)), np.empty(0)).ravel()
        clocked = (len(times) - 1) / np.ptp(times) if len(times) > 1 else np.nan
        stated = as_number(self.raw.get("fsample"))
        if abs(stated / clocked - 1) > 0.01:
            self.notes.append(
                f"Its fsample says {stated:g} Hz and its times {clocked:g} Hz; fsample was used."
            )
        for rate in (stated, clocked, study_rate):
            if rate and 0 < rate < np.inf:
                return rounded_rate(float(rate))
        raise EegstatesError("The file does not say its sampling rate. Give signal.sfreq.")

    def read(self, rows: Sequence[int], sfreq: float, start: int, stop: int) -> Samples:
        return np.ascontiguousarray(self.values[list(rows), start:stop])

    def gaps(self) -> list[float]:
        return list(self.edges[1:-1] / self.sfreq)

    def annotations(self) -> list[Annotation]:
        configuration = self.raw.get("cfg")
        annotations = []
        for event in records(
            configuration.get("event") if isinstance(configuration, dict) else None
        ):
            sample, kind = as_number(event.get("sample")), as_text(event.get("type"))
            for trial in np.flatnonzero(
                (self.spans[:, 0] <= sample) & (sample <= self.spans[:, 1])
            ):
                onset = (self.edges[trial] + sample - self.spans[trial, 0]) / self.sfreq
                duration = np.nan_to_num(as_number(event.get("duration"))) / self.sfreq
                annotations.append(
                    Annotation(onset, duration, as_text(event.get("value")) or kind, kind)
                )
        return annotations


def _cells(value: Any, ndim: int) -> list[np.ndarray]:
    """The arrays of `ndim` dimensions in a cell array, which loads bare where it holds one."""
    is_bare = isinstance(value, np.ndarray) and value.dtype != object and value.ndim <= ndim
    return [value] if is_bare else [np.asarray(cell) for cell in value]


def _texts(value: Any) -> list[str]:
    return [] if value is None else [as_text(cell) for cell in np.ravel(np.array(value, object))]
