"""A BIDS recording together with what its sidecar files add."""

import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from eegstates.core.errors import EegstatesError
from eegstates.io import limits
from eegstates.io.bids import sidecar
from eegstates.io.formats.source import Annotation, Samples, Source
from eegstates.io.labels import parse_label
from eegstates.io.tables.reading import find_column, read_table
from eegstates.io.tables.values import parse_numbers
from eegstates.io.text import decode, read_bytes, tidy

_ENDINGS = ("channels.tsv", "events.tsv", "eeg.json")


def sidecars(path: Path) -> dict[str, Path]:
    return {ending: found for ending in _ENDINGS if (found := sidecar(path, ending))}


class WithSidecars(Source):
    def __init__(self, inner: Source, files: dict[str, Path]) -> None:
        self.inner, self.events = inner, files.get("events.tsv")
        self.format, self.seconds, self.notes = inner.format, inner.seconds, inner.notes
        self.filters, self.private = inner.filters, inner.private
        described = _rows(files.get("channels.tsv"), "name", "type", "units", "status")
        labels = {tidy(channel.label) for channel in inner.channels}
        # A table may say "T7" where the file says "EEG T3-REF".
        by_name = {parse_label(name).name: rest for name, *rest in described if name not in labels}
        by_name |= {name: rest for name, *rest in described}
        reference = self._reference(files.get("eeg.json"))
        self.channels = []
        for channel in inner.channels:
            kind, unit, status = by_name.get(tidy(channel.label)) or by_name.get(
                parse_label(channel.label).name, [""] * 3
            )
            self.channels.append(
                replace(
                    channel,
                    unit=channel.unit or unit,
                    maybe_eeg=channel.maybe_eeg and kind.upper() in ("", "EEG"),
                    bad=channel.bad or status.lower() == "bad",
                    reference=channel.reference or reference,
                )
            )

    def _reference(self, path: Path | None) -> str:
        try:
            facts = json.loads(decode(read_bytes(path, limits.TABLE_BYTES))) if path else {}
            return str(facts.get("EEGReference", ""))
        except (ValueError, AttributeError, RecursionError):
            self.notes.append("Its JSON sidecar is damaged, and was ignored.")
            return ""

    def read(self, rows: Sequence[int], sfreq: float, start: int, stop: int) -> Samples:
        return self.inner.read(rows, sfreq, start, stop)

    def annotations(self) -> list[Annotation]:
        rows = _rows(self.events, "onset", "duration", "trial_type", "value")
        try:
            onsets, durations = (parse_numbers((row[i] for row in rows), "") for i in (0, 1))
        except EegstatesError:
            raise EegstatesError("Its events.tsv has a time that is not a number.") from None
        listed = [
            Annotation(float(onset), float(np.nan_to_num(duration)), row[2] or row[3], row[3])
            for onset, duration, row in zip(onsets, durations, rows, strict=True)
            if np.isfinite(onset)
        ]
        return self.inner.annotations() + listed

    def triggers(self) -> list[Annotation]:
        return [] if self.events else self.inner.triggers()

    def gaps(self) -> list[float]:
        return self.inner.gaps()


def _rows(path: Path | None, *names: str) -> list[tuple[str, ...]]:
    if path is None or path.stat().st_size < 4:
        return []
    table = read_table(path)
    columns = [table[c] if (c := find_column(table, name)) else [""] * len(table) for name in names]
    return list(zip(*columns, strict=True))
