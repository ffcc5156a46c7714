"""Annotations, reduced to the words that the study asks for. Their own text is never kept."""

import re
from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase
from statistics import median

from eegstates.core.study import Signal, Study
from eegstates.io.digests import attempt_unchanged
from eegstates.io.formats.source import Annotation, Source
from eegstates.io.text import plain

# What the programs of each maker write where the signal is discontinuous.
_BREAKS = (
    "(edge|bad)?[ _]?boundary|edge\\b|bad_acq_skip",  # EEGLAB, MNE
    "\\(\\w+\\)/(boundary|discontinu)",  # in any column of BIDS events
    "new segment|dc correction|lost ?samples|buffer overflow",  # BrainVision
    "(segment: *)?rec st(art|op)",  # Nihon Kohden
    "(amp(lifier)?|headbox|breakout box) (dis|re)?connected",  # ANT, Natus
    "(record(ing)?|acq(uisition|\\.)?)[ _](was )?"
    "(gap|break|paused?|resumed?|(re)?start(s|ed)?|stop(s|ped)?|interrupt(ed|ion))\\b",
    "(pause|resume|(re)?start|stop|gap in|break in)[ _](recording|acquisition|data)\\b",
    "(data|signal|packets?|samples?|connection)[ _](los[st]|dropped|gap|break)\\b",
    "(dropped|lost|missing)[ _](data|packets?|samples?)\\b",
    "(32766|0x7ffe|start of a new segment.*|epoc|break cnt)$",  # GDF, EGI
    "(signal |data )?discontinu|(time[ _])?gap\\W*$|paused$|resumed$",
)
_BOUNDARY = re.compile(rf"(?i)(\w+/)?[ *<\[-]*({'|'.join(_BREAKS)})")
_BAD = re.compile(r"(?i)(\w+/)?bad(?![a-z])")


def is_boundary(text: str) -> bool:
    return bool(_BOUNDARY.match(text))


def is_bad(text: str) -> bool:
    return bool(_BAD.match(text))


def annotation_key(text: str) -> str:
    """An annotation's text in a form that ignores case, spacing and final punctuation.

    It is equal for `Eyes Closed`, `eyes_closed` and `EYES-CLOSED.`, and for `S  1` and `S1`.
    """
    return re.sub(r"[\s_]+|(?<=[a-z])-|[.:!]$|(?<=\d)\.0$", "", plain(text[:200]))


def wanted_words(study: Study) -> tuple[str, ...]:
    """The annotations that the study names under `conditions`, `events` and `exclude`."""
    groups: list[Iterable[str]] = [*study.conditions.values(), *study.events.values()]
    groups += [(*rule.start, *rule.to) for rule in study.exclude]
    return tuple(sorted({word for group in groups for word in group}))


def find_annotations(
    path: str, digest: str, signal: Signal, words: Sequence[str]
) -> list[Annotation] | str:
    """The annotations that match one of `words`, in time order, with that word as their text."""
    return attempt_unchanged(lambda source: _matching(source, words), path, digest, signal)


def _matching(source: Source, words: Sequence[str]) -> list[Annotation]:
    annotations = source.annotations() + source.triggers()
    texts = {(annotation.text, annotation.alias) for annotation in annotations}
    matches = {pair: [word for word in words if matches_word(word, *pair)] for pair in texts}
    matched = sorted(
        (annotation.onset, word, -annotation.duration)
        for annotation in annotations
        for word in matches[annotation.text, annotation.alias]
    )
    # One event often stands twice: in the file and in an events table or trigger channel.
    tolerance = 1.5 / median(channel.sfreq for channel in source.channels)
    kept: list[Annotation] = []
    latest: dict[str, int] = {}
    for onset, word, minus_duration in matched:
        duration = -minus_duration if -minus_duration > tolerance else 0.0
        if word in latest and onset - kept[latest[word]].onset < tolerance:
            earlier = kept[latest[word]]
            kept[latest[word]] = Annotation(earlier.onset, max(earlier.duration, duration), word)
        else:
            latest[word] = len(kept)
            kept.append(Annotation(onset, duration, word))
    return kept


def matches_word(word: str, text: str, alias: str = "") -> bool:
    """Whether an annotation matches a word of the study, in which `*` stands for any text.

    BrainVision's `Stimulus/S  1` also matches `S1` and `1`.
    """
    pattern = re.sub(r"([?\[])", r"[\1]", annotation_key(word))
    short = annotation_key(text.rpartition("/")[2])
    forms = {annotation_key(text), short, annotation_key(alias)}
    if text.startswith("Stimulus/"):
        forms.add(short.removeprefix("s"))
    return any(fnmatchcase(form, pattern) for form in forms if form)
