"""A survey of a sample of the recordings' headers and annotations, for `eegstates init`."""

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
from eegstates.runtime.parallel import parallel_map

_MATRIX_SUFFIXES = MATRIX_SUFFIXES + TEXT_SUFFIXES
_MOST_FILES = 300
_MOST_MATRICES = 3
_LEAST_REPEATS = 5
_PLACEHOLDER_RATE = 1.0
_EYES = r"(eyes?|yeux|augen|ojos|occhi|ogen)"
CONDITION_MARKS = {
    "ec": rf"ec|yf|closeeyes|{_EYES}?(closed?|shut|fermes|zu|geschlossen|cerrados|chiusi|dicht)",
    "eo": rf"eo|yo|{_EYES}?(open(ed)?|ouverts|auf|offen|abiertos|aperti)|openeyes",
}
PROVOCATIONS = {
    "hyperventilation": r"hvt?|hpn|hyperventilation|hyperpnee|hyperpnoea|overbreathing",
    "photic stimulation": r"photic(stim(ulation)?)?|photo(stim(ulation)?)?|ips|sli|fotostimulation",
    "sleep": r"a?sleep(ing)?(stage)?(n?[1-4]|r|rem)?|drows(y|iness)|(stage)?n[1-3]|sommeil|schlaf",
}
ENDS = r"stop(ped)?|end(e|ed)?|off|fin|post|done|aus"
STARTS = r"start(ed)?|beginn?|on|onset|debut|an"
AWAKE = r"awake|wake|waking|(sleep)?stagew|reveil|wach"
_CODE = r"(stimulus/|response/)?[a-z]?\d{1,3}|rest|left|right"


@dataclass(frozen=True)
class FileSummary:
    """The annotations and missing metadata of one file.

    `annotations` counts only those that share no word with its header, which may hold a name.
    """

    annotations: dict[str, int] = field(default_factory=dict)
    lasting: frozenset[str] = frozenset()
    is_matrix: bool = False
    channels: int = 0
    lacks: tuple[str, ...] = ()


@dataclass(frozen=True)
class Survey:
    """The summary of all sampled files.

    `annotations` gives the number of files that have each one that is safe to show.
    """

    files: int
    unreadable: int
    annotations: dict[str, int]
    repeated: set[str]
    lasting: set[str]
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
    safe = {
        text: count
        for text, count in sorted(files.items(), key=lambda pair: (-pair[1], pair[0]))
        if is_known(text) or text in repeated or len(subjects_by_text[text]) >= least_people
    }
    return Survey(
        files=len(chosen),
        unreadable=len(summaries) - len(readable),
        annotations=safe,
        repeated=repeated,
        lasting={text for summary in readable for text in summary.lasting},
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
        if is_known(text) or n >= _LEAST_REPEATS
    }


def provocation(text: str) -> tuple[str, bool] | None:
    """Which provocation an annotation belongs to, and whether it is the one that ends it."""
    key = re.sub(r"[^a-z0-9]", "", plain(text.rpartition("/")[2]))
    for name, words in PROVOCATIONS.items():
        edge = f"(?:{STARTS}|({ENDS}))?"
        if match := re.fullmatch(rf"{edge}(?:{words}){edge}(\d{{1,3}}(hz|s|sec|min)?)?", key):
            return name, bool(re.match(ENDS, key) or re.search(rf"({ENDS})(\d.*)?$", match[0]))
    return None


def means(text: str, words: str) -> bool:
    """Whether an annotation, once normalised, matches the regular expression `words`."""
    return bool(re.fullmatch(words, annotation_key(text.rpartition("/")[2])))


def is_known(text: str) -> bool:
    """Whether an annotation is a standard protocol term, and so cannot be a person's name."""
    return bool(provocation(text)) or any(
        means(text, words) for words in (*CONDITION_MARKS.values(), AWAKE, _CODE)
    )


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
    safe_annotations = [
        (tidy(annotation.text), annotation.duration > 0.5)
        for annotation in annotations
        if is_known(annotation.text)
        or not header_words & set(re.findall(r"[a-z]+|\d+", plain(annotation.text)))
    ]
    signals = [channel for channel in source.channels if channel.maybe_eeg]
    derivation = derive([channel.label for channel in signals])
    lacks = {
        "sfreq": source.channels[0].sfreq == _PLACEHOLDER_RATE,
        "channels": not derivation.named,
        "unit": not any(channel.unit for channel in signals),
    }
    return FileSummary(
        annotations=dict(Counter(text for text, _ in safe_annotations if text)),
        lasting=frozenset(text for text, lasts in safe_annotations if lasts),
        is_matrix=isinstance(source, MatrixSource),
        channels=len(derivation.rows),
        lacks=tuple(key for key, lacking in lacks.items() if lacking and not getattr(signal, key)),
    )
