"""What the name of a visit says about its place in time, such as `screening`, `V2` or `week 12`."""

import math
import re
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache

from eegstates.io.tables.quantities import DAYS, heading_unit
from eegstates.io.text import plain


class Phase(IntEnum):
    """The stages of a study, in their order."""

    SCREENING = 0
    RUN_IN = 1
    BASELINE = 2
    DURING = 3
    AFTER = 4
    FOLLOW_UP = 5
    LAST = 6


# The first entry that one of a name's words matches gives its phase.
_PHASE_WORDS = {
    Phase.SCREENING: r"(pre)?screen\w*|scr?|scrn|enrol\w*|eligibility|consent|intake|prebaseline",
    Phase.RUN_IN: r"runin|leadin",
    Phase.LAST: r"final|last|eos|endofstudy|exit",
    Phase.FOLLOW_UP: r"followup|fup?|retest",
    Phase.AFTER: r"post\w*|after|end\w*|eot|discharge|nach(her)?|apres",
    Phase.BASELINE: r"base(line)?|bs?l|pre(test|op|dose|tx|treat\w*|intervention|stim\w*|train\w*)?"
    r"|before|start|begin\w*|initial|admission|randomi[sz]\w*|vor(her)?|avant",
    Phase.DURING: r"mid\w*|during|interim|test|treat\w*|drug|active|placebo|sham",
}
_COUNTED = re.compile(
    r"|v|vis|visite?|ses|sess|session|s|t|tp|time|timepoint|wave|p|period|eeg|scan|rec|recording"
    r"|exam|run|cycle|night|followup|fup?|pre|post|base(line)?|screen(ing)?"
)
_ORDINALS = (
    ["first", "second", "third", "fourth", "fifth", "sixth"],
    ["i", "ii", "iii", "iv", "v", "vi"],
)
_INITIALS = {"d": "days", "w": "weeks", "m": "months", "mo": "months", "y": "years"}
_PHRASES = re.compile(r"follow up|run in|lead in|end of study|re test|pre baseline|time point")


@dataclass(frozen=True)
class VisitName:
    """A visit's name, taken apart.

    Attributes:
        months: The time that it states, as in `m06`; NaN without one.
        series, number: For a counted visit, such as `v` and 2 for `V2`; else "" and NaN.
    """

    phase: Phase | None
    months: float
    series: str
    number: float

    @property
    def is_understood(self) -> bool:
        return self.phase is not None or not math.isnan(self.months) or self.number >= 0

    @property
    def is_untreated(self) -> bool:
        """Whether the name says that no treatment has begun."""
        if self.phase is not None and self.phase <= Phase.BASELINE:
            return True
        return self.phase is None and (
            self.months <= 0 or (self.number == 0 and not self.months > 0)
        )

    @property
    def is_treated(self) -> bool:
        """Whether the name says that a treatment has begun. Day 1 may be its eve."""
        is_late = self.phase is not None and self.phase >= Phase.AFTER
        return is_late or self.months > 1.5 / DAYS["months"]


@lru_cache(4096)
def read_name(name: str) -> VisitName:
    text = plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))
    text = re.sub(r"^ses-|[\W_]*arm[ _]\d+.*", "", text)  # of BIDS and of REDCap
    # A dash is a minus where it follows a space, as in `day -7`.
    words = " ".join(re.findall(r"(?:(?<![^ _])-)?\d+(?:\.\d+)?|[^\W\d_]+", text))
    tokens = _PHRASES.sub(lambda phrase: phrase[0].replace(" ", ""), words).split()
    phases = (p for p, pattern in _PHASE_WORDS.items() for t in tokens if re.fullmatch(pattern, t))
    months, others = _stated_time(tokens)
    return VisitName(next(phases, None), months, *_count(others))


def compare_names(one: VisitName, other: VisitName) -> float:
    """Negative if `one` is the earlier visit, positive if the later, and 0 if that is open."""
    if one.series == other.series and abs(step := one.number - other.number) > 0:
        return step
    if abs(step := one.months - other.months) > 0:
        return step
    return _precedes(other, one) - _precedes(one, other)


def _precedes(one: VisitName, other: VisitName) -> bool:
    if one.phase is not None and other.phase is not None:
        # With `pre2` and `post1`, there may have been two rounds.
        return one.phase < other.phase and not one.number > other.number
    if other.phase is not None:
        is_start = one.is_untreated or one.number == 1
        is_later = other.phase == Phase.LAST or (other.phase > Phase.BASELINE and is_start)
        return one.is_understood and (
            is_later or (other.phase == Phase.BASELINE and one.months < 0)
        )
    return (
        one.phase is not None and one.is_untreated and other.is_understood and not other.months < 0
    )


def _stated_time(tokens: list[str]) -> tuple[float, list[str]]:
    """The months of a number beside a unit of time, and the remaining words."""
    for place, word in enumerate(tokens):
        if unit := _INITIALS.get(word) or heading_unit(word):
            for beside in (place + 1, place - 1):
                if 0 <= beside < len(tokens) and tokens[beside][-1].isdigit():
                    others = [t for n, t in enumerate(tokens) if n not in (place, beside)]
                    return float(tokens[beside]) * DAYS[unit] / DAYS["months"], others
    return math.nan, tokens


def _count(tokens: list[str]) -> tuple[str, float]:
    """The series and the number of a counted visit."""
    numbers = {t: float(t) for t in tokens if t[-1].isdigit()} or {
        t: words.index(t) + 1.0 for words in _ORDINALS for t in tokens if t in words
    }
    if sum(token in numbers for token in tokens) == 1:
        [(word, number)] = numbers.items()
        series = "".join(tokens[: tokens.index(word)][-1:])
        if _COUNTED.fullmatch(series):
            return ("visit" if series in ("", "v") else series), number
    return "", math.nan
