"""What a technician's or a machine's mark means, by the words in `vocabulary.yml`."""

import re
from collections.abc import Iterable, Mapping
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any

import yaml

from eegstates.io.formats.source import Annotation
from eegstates.io.text import plain
from eegstates.segments.marks import Mark, Marked, Meaning, marked_spans, state_of
from eegstates.segments.states import State

NOT_UNDERSTOOD = "not understood"
_KIND_WORDS = {
    **dict.fromkeys(("flash", "flash_train", "photic"), "photic stimulation"),
    "calibration_mode": "calibration",
    "recording_mode": "end of calibration",
    "eye_movement": "artefact",
    "blink": "blink, left to cleaning",
}
_LONGEST_MARK = 120  # characters; a longer text is a remark
_SHORTEST_SPAN_SECONDS = 1.01
_CODE = r"(stimulus |response )?([a-z] )?\d{1,3}|rest|left|right"
_ACTIVATIONS = ("hyperventilation", "photic", "flash_train")


def understood_marks(annotations: Iterable[Annotation], end: float) -> Marked:
    """What the annotations of a recording of `end` seconds say, without their text."""
    marks = (
        # Some programs give a mark without a length that of one sample, or of one second.
        Mark(mark.onset, mark.duration if mark.duration >= _SHORTEST_SPAN_SECONDS else 0, meaning)
        for mark in annotations
        if (meaning := understand(mark.text) or understand(mark.alias))
    )
    return marked_spans(marks, end)


def named_state(words: Iterable[str]) -> State:
    """The state that the first telling one of a condition's or a rule's words stands for."""
    states = (state_of(understand(word)) for word in words)
    return next(filter(None, states), State.UNKNOWN)


def mark_in_words(text: str) -> str:
    """How a mark is understood, as in "end of hyperventilation"."""
    if (meaning := understand(text)) is None:
        return NOT_UNDERSTOOD
    kind = _KIND_WORDS.get(meaning.kind, meaning.kind.replace("_", " "))
    return kind if meaning.phase == "mention" else f"{meaning.phase} of {kind}"


def is_standard(text: str) -> bool:
    """Whether a mark is only a short code or words of the vocabulary, and so no name or date."""
    words = _spelling(text)[1]
    if re.fullmatch(_CODE, words):
        return True
    left = set.intersection(*(set(pattern.sub(" ", words).split()) for pattern in _whole_words()))
    is_plain = all(map(str.isdigit, left)) and len(re.findall(r"\d", words)) <= 3
    return is_plain and understand(text) is not None


def stated_states(
    conditions: Iterable[str], marks: Mapping[str, Iterable[str]]
) -> dict[str, State]:
    """The state that each condition stands for, where its name or its marks tell."""
    words = {name.lower(): texts for name, texts in marks.items()}
    states = {name: named_state([name, *words.get(name, ())]) for name in sorted(conditions)}
    return {name: state for name, state in states.items() if state != State.UNKNOWN}


@lru_cache(4096)
def understand(text: str) -> Meaning | None:
    """The meaning of a mark, or None if it has none in the vocabulary."""
    if len(text) > _LONGEST_MARK:
        return None
    if len(clauses := re.split(r"[,;] ", text)) > 1:  # as in "eyes closed, not moving"
        meanings = (meaning for clause in clauses if (meaning := understand(clause)))
        if (first := next(meanings, None)) and first.kind.startswith("eyes_"):
            return next(meanings, first)
    spelling, words = _spelling(text)
    kind = _kind(words)
    if kind is None or _has("denials", words):
        return None
    if kind in _ACTIVATIONS and _has("preludes", words):
        return None
    elapsed = _elapsed(spelling) if kind == "hyperventilation" else None
    if _has("sequels", words) and kind in _ACTIVATIONS:
        return Meaning(kind, "end", elapsed or 0.0)
    if _has("endings", words):
        return Meaning(kind, "end")  # a time beside it is the length
    is_start = _has("beginnings", words) or elapsed is not None
    return Meaning(kind, "start" if is_start else "mention", elapsed or 0.0)


def _spelling(text: str) -> tuple[str, str]:
    """A mark in plain lower case, and as words and numbers with a space between them."""
    # BrainVision puts a marker's type before its text.
    spelling = plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text.removeprefix("Comment/")))
    return spelling, " ".join(re.findall(r"[^\W\d_]+|\d+", spelling))


def _kind(words: str) -> str | None:
    phases = (*_vocabulary()["beginnings"], *_vocabulary()["endings"], r"\d+")
    bare = " ".join(_pattern(*phases).sub("", words).split())
    for kind, wording in _vocabulary()["kinds"].items():
        parts = [wording[key] for key in ("words", "and") if key in wording]
        if all(_pattern(*part).search(words) for part in parts):
            return kind
        if "alone" in wording and any(map(_pattern(*wording["alone"]).fullmatch, (words, bare))):
            return kind
    return None


def _elapsed(spelling: str) -> float | None:
    if clock := re.search(r"(?<![\d:])(\d{1,2})[:'](\d\d)(?![\d:])", spelling):
        return 60.0 * int(clock[1]) + int(clock[2])
    counts = [
        factor * float(number.replace(",", "."))
        for unit, sign, factor in (("minutes", "'(?!')", 60), ("seconds", "''|\"", 1))
        for number in re.findall(
            rf"(\d+(?:[.,]\d+)?)\W?(?:(?:{'|'.join(_vocabulary()[unit])})\b|{sign})", spelling
        )
    ]
    return sum(counts) if counts else None


def _has(key: str, words: str) -> bool:
    return bool(_pattern(*_vocabulary()[key]).search(words))


@cache
def _pattern(*alternatives: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{'|'.join(alternatives)})\b")


@cache
def _whole_words() -> list[re.Pattern[str]]:
    """The vocabulary's lists without wildcards: a stem with any ending could match a name."""
    lists = [words for key, words in _vocabulary().items() if key != "kinds"]
    lists += [words for wording in _vocabulary()["kinds"].values() for words in wording.values()]
    endings = "(?:e|s|y|ed|en|es|ing|ation)?"
    return [
        _pattern(*(word.replace(r"\w*", endings).replace(".*", r"\d* ?") for word in words))
        for words in lists
    ]


@cache
def _vocabulary() -> dict[str, Any]:
    return yaml.safe_load(files(__package__).joinpath("vocabulary.yml").read_text("utf-8"))
