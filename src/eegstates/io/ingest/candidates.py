"""Hashing and scanning the listed files, so that a bad one affects no other."""

import math
from dataclasses import dataclass, field

from eegstates.core.errors import EegstatesError
from eegstates.core.recording import Recording
from eegstates.core.study import Study
from eegstates.io.digests import recording_digest
from eegstates.io.formats.companions import main_file
from eegstates.io.formats.source import Annotation
from eegstates.io.ingest.annotations import find_annotations, wanted_words
from eegstates.io.ingest.entries import Entry, still_in
from eegstates.io.ingest.quality import Quality
from eegstates.io.ingest.scan import Scan, scan_file
from eegstates.io.ingest.starts import hours_and_order
from eegstates.io.ingest.stretches import Cutting
from eegstates.runtime.cache import FileChangedError, Transient, cached
from eegstates.runtime.parallel import cached_map
from eegstates.segments.timeline import Timeline
from eegstates.signal.set_up import Measurement


@dataclass
class Candidate:
    """A file that could be read, on its way to becoming a `Recording`.

    Attributes:
        live: The place in the scan of each working channel, by its name in the cohort.
        lost: Why each other EEG channel of the file is unusable.
        misplaced: Whether, unlike the others', its labels seem not to belong to its signals.
        hour, order: The time of day at which it began, and the rank of that start among the
            cohort's files. NaN where the header gives none that can be believed.
    """

    entry: Entry
    scan: Scan
    annotations: list[Annotation] = field(default_factory=list)
    live: dict[str, int] = field(default_factory=dict)
    lost: dict[str, str] = field(default_factory=dict)
    recording: Recording | None = None
    original: Recording | None = None  # before its rest was selected and cleaned
    cutting: Cutting | None = None
    timeline: Timeline | None = None
    behaviour: dict[str, float] = field(default_factory=dict)
    quality: Quality | None = None
    misplaced: bool = False
    facts: dict[str, float] = field(default_factory=dict)  # of the set-up and of cleaning
    set_up: dict[str, Measurement] = field(default_factory=dict)  # before the cohort settles it
    hour: float = math.nan
    order: float = math.nan

    @property
    def digest(self) -> str:
        return self.entry.digest

    @property
    def seconds(self) -> float:
        return self.recording.seconds if self.recording else math.nan

    @property
    def dropped(self) -> dict[str, str]:
        """Every channel of the file whose signal is not delivered, with the reason."""
        delivered = self.recording.channels if self.recording else self.live
        unused = {n: "not among the study's channels" for n in self.live if n not in delivered}
        return self.scan.selection.why_dropped | self.lost | unused


def remaining(candidates: list[Candidate]) -> list[Candidate]:
    """The candidates that have not been excluded."""
    return [candidate for candidate in candidates if not candidate.entry.reason]


def add_digests(entries: list[Entry]) -> None:
    """Hash the files that are still in, and exclude those that cannot be opened."""
    for entry in still_in(entries):
        entry.digest = entry.digest or _digest(entry)


def scan_entries(study: Study, entries: list[Entry]) -> list[Candidate]:
    """Scan the entries that are still in, and exclude those that cannot be read."""
    add_digests(entries)
    entries = still_in(entries)
    jobs = [(str(entry.path), entry.digest, entry.signal, entry.own_unit) for entry in entries]
    scans = cached_map(scan_file, jobs, "Checking recordings", on_crash=_crashed)
    candidates = []
    for entry, scan in zip(entries, scans, strict=True):
        if isinstance(scan, str):
            entry.exclude("reading", scan)
        else:
            entry.notes += scan.notes
            candidates.append(Candidate(entry, scan))
    _add_starts([candidate for candidate in candidates if candidate.scan.is_dated])
    if words := wanted_words(study):
        _add_annotations(candidates, words)
    return remaining(candidates)


def _add_starts(dated: list[Candidate]) -> None:
    files = [(str(c.entry.path), c.digest, c.entry.signal, c.entry.subject) for c in dated]
    starts = cached(hours_and_order, files) if files else []
    if isinstance(starts, Transient):
        dated[0].entry.notes.append(Transient("The files' hours could not be read. Run again."))
    elif not isinstance(starts, str):
        for candidate, (hour, order) in zip(dated, starts, strict=True):
            candidate.hour, candidate.order = hour, order


def _add_annotations(candidates: list[Candidate], words: tuple[str, ...]) -> None:
    jobs = [(str(c.entry.path), c.digest, c.entry.signal, words) for c in candidates]
    by_file = cached_map(find_annotations, jobs, "Reading annotations", on_crash=_crashed)
    for candidate, annotations in zip(candidates, by_file, strict=True):
        if isinstance(annotations, str):
            candidate.entry.exclude("reading", annotations)
        else:
            candidate.annotations = annotations


def _crashed(*_job: object) -> str:
    return Transient("Reading the file crashed the reader, or took all the memory.")


def _digest(entry: Entry) -> str:
    """A hash of the file and its companions; "" where the entry had to be excluded."""
    try:
        if not main_file(entry.path).is_file():
            raise EegstatesError("The file was not found.")
        return recording_digest(entry.path)
    except FileChangedError:
        raise
    except OSError as error:
        entry.exclude("reading", f"The file cannot be opened: {error.strerror}.")
    except EegstatesError as error:
        entry.exclude("reading", str(error))
    return ""
