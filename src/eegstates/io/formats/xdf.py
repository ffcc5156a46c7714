"""The EEG stream of a Lab Streaming Layer recording (XDF), read by pyxdf."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from eegstates.core.errors import EegstatesError
from eegstates.core.words import listing
from eegstates.io import limits
from eegstates.io.formats.clocks import read_clock, without_corrections
from eegstates.io.formats.libraries import through_library
from eegstates.io.formats.source import (
    OTHER_TYPES,
    Annotation,
    Channel,
    Samples,
    Source,
    trigger_annotations,
)


class XdfSource(Source):
    format = "XDF"

    def __init__(self, path: Path, stream_name: str | None) -> None:
        super().__init__()
        limits.check_limit(path.stat().st_size, limits.MATRIX_BYTES, "bytes")
        with through_library(self.format):
            from pyxdf import load_xdf

            # Smoothing the times would hide short gaps.
            self.streams, _ = load_xdf(path, dejitter_timestamps=False)
        stream = self._eeg_stream(stream_name)
        self.values, self.times = stream["time_series"].T, stream["time_stamps"]
        limits.check_limit(len(self.values), limits.CHANNELS, "channels")
        self.sfreq = float(_field(stream, "info", "nominal_srate"))
        self.seconds = len(self.times) / self.sfreq
        clock = read_clock(self.times)
        self.clock = clock and (without_corrections(clock, self.times, 1 / self.sfreq) or clock)
        if self.clock and abs(self.clock.period * self.sfreq - 1) > 0.01:
            self.notes.append(
                f"Its stream says {self.sfreq:g} Hz, which was used, "
                f"and its times {1 / self.clock.period:.4g} Hz."
            )
        if "footer" not in stream:
            self.notes.append("The file was not closed, or is truncated; what is there was read.")
        listed = (_field(stream, "info", "desc", "channels") or {}).get("channel", [])
        if listed and len(listed) != len(self.values):
            self.notes.append(
                f"It names {len(listed)} channels and holds {len(self.values)}, "
                "so no name was used."
            )
        reference = _field(stream, "info", "desc", "reference", "label")
        self.channels = [
            Channel(
                _field(channel, "label") or _field(channel, "name"),
                _field(channel, "unit"),
                self.sfreq,
                reference=reference,
                maybe_eeg=not OTHER_TYPES.match(_field(channel, "type")),
            )
            for channel in (listed if len(listed) == len(self.values) else [{}] * len(self.values))
        ]

    def _eeg_stream(self, name: str | None) -> dict[str, Any]:
        sampled = [s for s in self.streams if _is_sampled(s) and len(s["time_stamps"])]
        key, wanted = ("name", name) if name else ("type", "EEG")
        matches = [s for s in sampled if _field(s, "info", key).lower() == wanted.lower()]
        if len(matches) != 1:
            names = listing(_field(stream, "info", "name") for stream in sampled) or "none"
            raise EegstatesError(
                f"It holds no single EEG stream. Name one as signal.variable: {names}."
            )
        return matches[0]

    def read(self, rows: Sequence[int], sfreq: float, start: int, stop: int) -> Samples:
        return np.ascontiguousarray(self.values[list(rows), start:stop], np.float32)

    def gaps(self) -> list[float]:
        return list(self.clock.jumps / self.sfreq) if self.clock else []

    def annotations(self) -> list[Annotation]:
        """The markers, each at the nearest sample by the times that the recorder synchronised."""
        times, half = np.maximum.accumulate(self.times), 0.5 / self.sfreq
        return [
            Annotation(int(np.searchsorted(times, time - half)) / self.sfreq, 0.0, str(marker[0]))
            for stream in self.streams
            if not _is_sampled(stream)
            for time, marker in zip(stream["time_stamps"], stream["time_series"], strict=True)
        ]

    def triggers(self) -> list[Annotation]:
        return [
            annotation
            for channel, codes in zip(self.channels, self.values, strict=True)
            if channel.label.lower().startswith(("trig", "mark", "status"))
            for annotation in trigger_annotations(np.nan_to_num(codes), self.sfreq)
        ]


def _is_sampled(stream: dict[str, Any]) -> bool:
    is_text = _field(stream, "info", "channel_format") == "string"
    return not is_text and float(_field(stream, "info", "nominal_srate") or 0) > 0


def _field(node: Any, *keys: str) -> Any:
    """An element of the stream's XML, which pyxdf wraps in lists; "" where it is absent."""
    for key in keys:
        node = node.get(key) if isinstance(node, dict) else None
        node = node[0] if isinstance(node, list) and node else node
    return node or ""
