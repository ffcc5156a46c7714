"""A survey of a sample of the recordings' headers and annotations, for `init` and `check`."""

import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from eegstates.core.recording import Recording
from eegstates.core.study import Signal
from eegstates.io.formats import attempt
from eegstates.io.formats.matrix import MatrixSource
from eegstates.io.formats.source import Source
from eegstates.io.ingest.annotations import annotation_key, is_bad, is_boundary
from eegstates.io.ingest.entries import Entry
from eegstates.io.ingest.listing import MATRIX_SUFFIXES, TEXT_SUFFIXES
from eegstates.io.labels import derive
from eegstates.io.text import plain, tidy
from eegstates.io.vocabulary import is_standard, understand
from eegstates.runtime.parallel import parallel_map

_MATRIX_SUFFIXES = MATRIX_SUFFIXES + TEXT_SUFFIXES
_MOST_FILES = 300
_MOST_MATRICES = 3
_LEAST_REPEATS = 5
_PLACEHOLDER_RATE = 1.0


@dataclass(frozen=True)
class FileSummary:
    """The annotations and missing metadata of one file.

    `annotations` counts only those that share no word with its header, which may hold a name.
    """

    annotations: dict[str, int] = field(default_factory=dict)
    is_matrix: bool = False
    channels: int = 0
    lacks: tuple[str, ...] = ()


@dataclass(frozen=True)
class Survey:
    """The summary of all sampled files.

    `annotations` gives the number of files that have each one that is safe to show.
    The `frequent` ones stand in many people's files.
    """

    files: int
    unreadable: int
    annotations: dict[str, int]
    repeated: set[str]
    frequent: set[str]
    withheld: int
    matrix: FileSummary | None


def survey(entries: list[Entry]) -> Survey:
    matrices = [entry for entry in entries if _is_matrix(entry.path)]
    others = [entry for entry in entries if not _is_matrix(entry.path)]
    chosen = others[:: len(others) // _MOST_FILES + 1] + matrices[:_MOST_MATRICES]
    jobs = [(entry.path, entry.signal) for entry in chosen]
    summaries = parallel_map(
        _summarise_file, jobs, "Looking at recordings", on_crash=lambda *_: None
    )
    subjects_by_text: dict[str, set[str]] = {}
    files: Counter[str] = Counter()
    spelling: dict[str, str] = {}
    for entry, summary in zip(chosen, summaries, strict=True):
        for text in {
            spelling.setdefault(annotation_key(t), t)
            for t in (summary.annotations if summary else ())
        }:
            subjects_by_text.setdefault(text, set()).add(entry.subject)
            files[text] += 1
    readable = [summary for summary in summaries if summary]
    repeated = {
        text
        for summary in readable
        for text, count in summary.annotations.items()
        if count >= _LEAST_REPEATS
    }
    # A name stands once or twice in one person's files; a word of the protocol stands in many.
    least_people = max(3, len({entry.subject for entry in chosen}) / 10)
    frequent = {text for text, people in subjects_by_text.items() if len(people) >= least_people}
    safe = {
        text: count
        for text, count in sorted(files.items(), key=lambda pair: (-pair[1], pair[0]))
        if is_standard(text) or text in repeated or text in frequent
    }
    return Survey(
        files=len(chosen),
        unreadable=len(summaries) - len(readable),
        annotations=safe,
        repeated=repeated,
        frequent=frequent,
        withheld=len(files) - len(safe),
        matrix=next((summary for summary in readable if summary.is_matrix), None),
    )


def _is_matrix(path: Path) -> bool:
    return path.name.lower().removesuffix(".gz").endswith(_MATRIX_SUFFIXES)


def annotation_names(recording: Recording) -> dict[str, int]:
    """How often each annotation or trigger stands in a file, but for those that could be names."""
    summary = _summarise_file(Path(recording.path), recording.reading["signal"]) or FileSummary()
    return {
        text: n
        for text, n in sorted(summary.annotations.items())
        if is_standard(text) or n >= _LEAST_REPEATS
    }


def _summarise_file(path: Path, signal: Signal) -> FileSummary | None:
    # A matrix opens only with a rate; this one shows afterwards that it has none of its own.
    with_rate = signal.model_copy(update={"sfreq": signal.sfreq or _PLACEHOLDER_RATE})
    summary = attempt(lambda source: _summarise_source(source, signal), path, with_rate)
    return None if isinstance(summary, str) else summary


def _summarise_source(source: Source, signal: Signal) -> FileSummary:
    annotations = source.annotations() + source.triggers()
    annotations = [
        annotation
        for annotation in annotations
        if not is_bad(annotation.text) and not is_boundary(annotation.text)
    ]
    header_words = set(re.findall(r"[a-z]{3,}|\d{4,}", plain(source.private))) - {"startdate"}
    counts = Counter(
        tidy(mark.alias if understand(mark.alias) and not understand(mark.text) else mark.text)
        for mark in annotations
    )
    safe_annotations = {
        text: count
        for text, count in counts.items()
        if text
        and (is_standard(text) or not header_words & set(re.findall(r"[a-z]+|\d+", plain(text))))
    }
    signals = [channel for channel in source.channels if channel.maybe_eeg]
    derivation = derive([channel.label for channel in signals])
    lacks = {
        "sfreq": source.channels[0].sfreq == _PLACEHOLDER_RATE,
        "channels": not derivation.named,
        "unit": not any(channel.unit for channel in signals),
    }
    return FileSummary(
        annotations=safe_annotations,
        is_matrix=isinstance(source, MatrixSource),
        channels=len(derivation.rows),
        lacks=tuple(key for key, lacking in lacks.items() if lacking and not getattr(signal, key)),
    )
