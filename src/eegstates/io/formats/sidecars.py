"""A BIDS recording together with what its sidecar files add."""

import json
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from eegstates.core.errors import EegstatesError
from eegstates.core.words import listing
from eegstates.io import limits
from eegstates.io.bids import applicable_files
from eegstates.io.formats.source import Annotation, Channel, Samples, Source
from eegstates.io.labels import UNSTATED, described_reference, parse_label
from eegstates.io.tables.reading import read_table
from eegstates.io.tables.values import parse_numbers
from eegstates.io.text import decode, plain, read_bytes
from eegstates.io.units import microvolts_per

_ENDINGS = ("channels.tsv", "events.tsv", "eeg.json")
_NOT_NAMES = {
    "onset",
    "duration",
    "sample",
    "response_time",
    "stim_file",
    "channel",
    "hed",
    "value",
}
_NAMING = re.compile(
    "^(event|trial|marker|)_?(type|name|label|code|description)$|^(event|marker|annotation)s?$"
)
_Row = dict[str, str]


def sidecars(path: Path) -> dict[str, list[Path]]:
    """A recording's BIDS sidecar files by their endings, from the root down. Of tables the last
    counts; JSON files are merged.
    """
    return {ending: files for ending in _ENDINGS if (files := applicable_files(path, ending))}


class WithSidecars(Source):
    """A reader that adds the channel types, units, reference and events of BIDS sidecars to
    another's.
    """

    def __init__(self, inner: Source, files: dict[str, list[Path]]) -> None:
        self.inner, self.events = inner, files.get("events.tsv", [])
        self.format, self.seconds, self.notes = inner.format, inner.seconds, inner.notes
        self.filters, self.private, self.started = inner.filters, inner.private, inner.started
        self.facts = self._merged(files.get("eeg.json", []))
        reference = self.facts.get("EEGReference") or ""
        reference = " ".join(map(str, reference)) if isinstance(reference, list) else str(reference)
        rows = self._matched(_rows(files.get("channels.tsv", [])))
        self.channels = [
            _described(channel, row, reference)
            for channel, row in zip(inner.channels, rows, strict=True)
        ]
        self._note_contradictions(rows, reference)

    def _merged(self, paths: list[Path]) -> dict[str, Any]:
        facts: dict[str, Any] = {}
        for path in paths:
            try:
                facts |= json.loads(decode(read_bytes(path, limits.TABLE_BYTES))).items()
            except (ValueError, AttributeError, RecursionError):
                self.notes.append(f"Its JSON sidecar {path.name} is damaged, and was ignored.")
        return facts

    def _matched(self, rows: list[_Row]) -> list[_Row]:
        """Each channel's row of channels.tsv: by its name, or else by its position where the others
        keep theirs.
        """
        labels, names = [c.label for c in self.inner.channels], [r.get("name", "") for r in rows]
        exact = set(map(plain, labels))
        # A table may say "T7" where the file says "EEG T3-REF".
        row_by_name = {
            plain(parse_label(n).name): i for i, n in enumerate(names) if plain(n) not in exact
        }
        row_by_name |= {plain(name): i for i, name in enumerate(names)}
        row_by_name.pop("", None)
        row_indices = [
            row_by_name.get(plain(x), row_by_name.get(plain(parse_label(x).name))) for x in labels
        ]
        if len(rows) == len(labels) and all(
            index in (None, i) for i, index in enumerate(row_indices)
        ):
            if renamed := [i for i, index in enumerate(row_indices) if index is None and labels[i]]:
                pairs = listing((f"{labels[i]} as {names[i]}" for i in renamed), 3)
                self.notes.append(f"channels.tsv names channels otherwise, by position: {pairs}.")
            return [
                row | {"renamed": "yes" if row_indices[i] is None else ""}
                for i, row in enumerate(rows)
            ]
        if absent := [name for i, name in enumerate(names) if i not in row_indices]:
            self.notes.append(f"channels.tsv lists {listing(absent)}, which the file lacks.")
        return [{} if index is None else rows[index] for index in row_indices]

    def _note_contradictions(self, rows: list[_Row], reference: str) -> None:
        """Note where the sidecars contradict the file. The file wins, as its header was written
        with the samples.
        """
        eeg = [(c, row) for c, row in zip(self.channels, rows, strict=True) if c.maybe_eeg]
        rates = [channel.sfreq for channel, _ in eeg]
        rate = max(rates, key=rates.count, default=0)
        for key, in_file, unit in (
            ("SamplingFrequency", rate, "Hz"),
            ("RecordingDuration", self.seconds, "s"),
        ):
            stated = self.facts.get(key)
            if isinstance(stated, int | float) and abs(stated - in_file) > 0.01 * in_file + (
                unit == "s"
            ):
                self.notes.append(
                    f"Its sidecar's {key} is {stated:g} {unit}; "
                    f"the file's {in_file:g} {unit} was used."
                )
        count = self.facts.get("EEGChannelCount")
        if isinstance(count, int) and count > len(self.channels) + 1:  # it may count the reference
            self.notes.append(
                f"Its sidecar's EEGChannelCount is {count}; the file holds {len(self.channels)}."
            )
        if differing := [
            channel.label
            for channel, row in eeg
            if microvolts_per(row.get("units", "")) not in (None, microvolts_per(channel.unit))
        ]:
            self.notes.append(
                f"channels.tsv gives another unit for {listing(differing, 3)}; the file's was used."
            )
        file_references = {described_reference(c.reference) for c, _ in eeg} - {UNSTATED}
        if file_references and described_reference(reference) not in {UNSTATED, *file_references}:
            self.notes.append(
                "Its sidecar's EEGReference differs from its channels' own, which was used."
            )
        if self.facts.get("RecordingType") == "discontinuous" and not self.inner.gaps():
            self.notes.append("Its sidecar calls it discontinuous; only annotated joins are known.")

    def read(self, rows: Sequence[int], sfreq: float, start: int, stop: int) -> Samples:
        return self.inner.read(rows, sfreq, start, stop)

    def annotations(self) -> list[Annotation]:
        return self.inner.annotations() + self._sidecar_events

    @cached_property
    def _sidecar_events(self) -> list[Annotation]:
        """The events of events.tsv. Each answers to its trial_type and value, and to any other
        column of words.
        """
        rows = _rows(self.events)
        try:
            onsets, durations = (
                parse_numbers((row.get(key, "") for row in rows), "")
                for key in ("onset", "duration")
            )
        except EegstatesError:
            raise EegstatesError("Its events.tsv has a time that is not a number.") from None
        if rows and not np.isfinite(onsets).any():
            self.notes.append("Its events.tsv gives no onsets, and was ignored.")
        return [
            Annotation(
                float(onset),
                float(np.nan_to_num(duration)),
                name,
                "" if index else row.get("value", ""),
            )
            for onset, duration, row in zip(onsets, durations, rows, strict=True)
            for index, name in enumerate(_event_names(row) if np.isfinite(onset) else ())
        ]

    def triggers(self) -> list[Annotation]:
        return [] if self._sidecar_events else self.inner.triggers()

    def gaps(self) -> list[float]:
        length, file_gaps = self.facts.get("EpochLength"), self.inner.gaps()
        if (
            file_gaps
            or self.facts.get("RecordingType") != "epoched"
            or not isinstance(length, int | float)
        ):
            return file_gaps
        return np.arange(length, self.seconds, length).tolist() if length >= 0.01 else file_gaps


def _described(channel: Channel, row: _Row, reference: str) -> Channel:
    """The channel, with what its row of channels.tsv and the sidecar's reference add."""
    name = row.get("name", "") if row.get("renamed") else ""
    keeps_label = not name or parse_label(channel.label).kind in ("scalp", "pair")
    is_other = bool(name) and parse_label(name).kind == "other" and not name[-1].isdigit()
    file_reference = channel.reference if described_reference(channel.reference) != UNSTATED else ""
    return replace(
        channel,
        label=channel.label if keeps_label else name,
        unit=channel.unit or row.get("units", ""),
        maybe_eeg=channel.maybe_eeg and not is_other and row.get("type", "").upper() in ("", "EEG"),
        bad=channel.bad or row.get("status", "").lower() == "bad",
        reference=file_reference or reference or row.get("reference", ""),
    )


def _event_names(row: _Row) -> list[str]:
    """The names of one event. Words of other columns stand behind their heading, so that a rating
    of "bad" cuts nothing.
    """
    cells = {key: text for key, text in row.items() if text and key not in _NOT_NAMES}
    names = [row.get("trial_type", ""), *(t for key, t in cells.items() if _NAMING.search(key))]
    words = [
        f"({key})/{text}"
        for key, text in cells.items()
        if not _NAMING.search(key) and any(map(str.isalpha, text))
    ]
    return [*(dict.fromkeys(filter(None, names)) or [row.get("value", "")]), *words]


def _rows(paths: list[Path]) -> list[_Row]:
    if not paths or len(read_bytes(paths[-1], limits.TABLE_BYTES).strip().splitlines()) < 2:
        return []
    table = read_table(paths[-1], header_first=True)
    keys = [plain(column) for column in table.columns]
    return [dict(zip(keys, row, strict=True)) for row in table.to_numpy().tolist()]
