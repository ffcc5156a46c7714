"""Parsing of numbers with units and of spans of time, and detection of implausible values."""

import re
from collections import Counter
from collections.abc import Iterable
from functools import lru_cache

import numpy as np
import pandas as pd

from eegstates.core.errors import EegstatesError
from eegstates.io.tables.values import (
    DAYS_PER_MONTH,
    is_number,
    is_unknown,
    parse_dates,
    parse_numbers,
)
from eegstates.io.text import plain

DAYS = {"years": 365.25, "months": DAYS_PER_MONTH, "weeks": 7.0, "days": 1.0}
_TIME_WORDS = {
    "years": r"y|yrs?|years?|y/o|y\.?o|(?:years?|yrs?) old|ans?|anos?|anni|j|jahren?|jahr|jaar",
    "months": r"m|mo|mos|mths?|months?|mois|monate?n?|mes(?:es|i)?|maanden",
    "weeks": r"w|wks?|weeks?|wochen?|semaines?|semanas?",
    "days": r"d|days?|tage?n?|jours?|dias?|giorni|dagen",
}
_OTHER_UNITS = r"%|pts?|points?|punkte|kg|g|mg|cm|mm|mmhg|ml|ms|s|sec|min|h|hz|[uμm]v|db"
_AMOUNT = r"[-+−–]?[\d.,]*\d"
_WITH_UNIT = re.compile(rf"({_AMOUNT}) ?({'|'.join(_TIME_WORDS.values())}|{_OTHER_UNITS})\.?")
_YEARS_AND_MONTHS = re.compile(
    rf"(\d+) ?(?:{_TIME_WORDS['years']})[ ,]*(\d+) ?(?:{_TIME_WORDS['months']})"
)
_OUT_OF = re.compile(rf"({_AMOUNT}) ?/ ?([0-9]+)")
# BIDS caps ages as `89+`, so that nobody is known by their age.
_CAPPED_AGE = re.compile(r"(?:>=?|≥) ?(\d+)|(\d+) ?\+")
_AGE = re.compile(r"(^|[^a-z])(age|alter|edad|eta|idade|leeftijd)($|[^a-z])")
# The highest score of any version. All begin at 0, which holds for their subscales too.
_SCALES = {
    **{"edss": 10, "mmse": 30, "moca": 30, "sdmt": 110, "bdi": 63, "madrs": 60, "phq": 30},
    **{"hamd": 90, "hdrs": 90, "nihss": 42, "alsfrs": 48, "updrs": 260, "panss": 210},
}
# Words of a heading that make a scale's name stand for something derived from its scores.
_DERIVED = re.compile(
    r"change|delta|diff.*|z|zscore|t|slope|gap|perc.*|pct|rate|decline|loss|gain|drop|improv.*"
    r"|resid.*|norm.*|adj.*|correct.*|pred.*|scaled|log|sum|auc|ratio|minus|vs|days?|since"
)
_MOST_MISTYPED = 0.05  # of a column
_AGES = (0, 120)
_MISSING_CODE = re.compile(r"-[1-9]|-?(9{2,}[789]?|98|8{2,}|7{2,}|666)(\.9+)?")


def words_of(name: str) -> list[str]:
    """The lower-case words of a heading, which may be in camel case."""
    return re.findall(r"[a-z]+", plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)))


@lru_cache(1024)
def is_age(name: str) -> bool:
    return bool(_AGE.search(" ".join(words_of(name))))


def heading_unit(name: str) -> str | None:
    """The unit of time in a heading such as `follow-up (weeks)`."""
    words = [word for word in words_of(name) if len(word) > 1 and word not in ("an", "mo")]
    return next(filter(None, map(_time_unit, reversed(words))), None)


def is_quantity(text: str, name: str) -> bool:
    """Whether a cell of the column `name` is a number, with or without a unit."""
    return is_number(text) or is_number(_amount_and_unit(text, name)[0])


def parse_quantities(
    cells: Iterable[str], name: str, source: str, unit: str | None = None
) -> tuple[np.ndarray, str]:
    """A column such as `45 y`, `045Y`, `45` as floats, and their unit ("" if no cell gives one).

    Spans of time are converted to `unit`, else to the heading's, or years for an age.
    """
    pairs = [(text, "") if is_number(text) else _amount_and_unit(text, name) for text in cells]
    values = parse_numbers([amount for amount, _ in pairs], source)
    units = Counter(cell_unit for _, cell_unit in pairs if cell_unit)
    if not units:
        return values, ""
    unit = unit or heading_unit(name) or ("years" if is_age(name) else None)
    has_bare = any(not cell_unit and not is_unknown(amount) for amount, cell_unit in pairs)
    if units.keys() <= DAYS.keys() and (unit or (len(units) > 1 and not has_bare)):
        unit = unit or units.most_common(1)[0][0]
        return values * [DAYS[cell_unit or unit] / DAYS[unit] for _, cell_unit in pairs], unit
    if len(units) > 1:
        one, other = list(units)[:2]
        raise EegstatesError(f"{source} mixes the units '{one}' and '{other}'. Use one for all.")
    # A lone `m` may as well be metres.
    return values, next(iter(units)) if next(iter(units)) != "months" else ""


def _amount_and_unit(text: str, name: str) -> tuple[str, str]:
    """A cell's amount and unit, or else the unchanged text and ""."""
    if len(text) >= 40 or not re.search(r"\d", text):
        return text, ""
    cell, age, out_of = plain(text), is_age(name), _OUT_OF.fullmatch(text)
    # Elsewhere `3/4` is a genotype, and `120/80` a blood pressure.
    if out_of and (scale := valid_range(name)) and int(out_of[2]) == scale[1]:
        return out_of[1], ""
    if age and (capped := _CAPPED_AGE.fullmatch(cell)):
        return capped[1] or capped[2], ""
    if years_and_months := _YEARS_AND_MONTHS.fullmatch(cell):
        return str(12 * int(years_and_months[1]) + int(years_and_months[2])), "months"
    if age and re.fullmatch(rf"{_AMOUNT} ?a", cell):
        return cell[:-1].strip(), "years"
    with_unit = _WITH_UNIT.fullmatch(cell)
    # Without a space, `1d` and `2h` are more often a stage or a ward.
    if not with_unit or (not age and re.fullmatch(r"\d[dghjs]", cell)):
        return text, ""
    return with_unit[1], _time_unit(with_unit[2]) or with_unit[2]


def _time_unit(word: str) -> str | None:
    return next((unit for unit, words in _TIME_WORDS.items() if re.fullmatch(words, word)), None)


def parse_months(cells: Iterable[str], source: str, name: str = "") -> np.ndarray:
    """A column of dates as months since 1970, or of numbers as months.

    Numbers are months, unless they or the heading `name` give another unit.
    """
    texts = list(cells)
    if not holds_dates(texts):
        unit = heading_unit(name) or "months"
        values, cell_unit = parse_quantities(texts, name, source, unit)
        if cell_unit and cell_unit not in DAYS:
            raise EegstatesError(f"{source} is in '{cell_unit}'. Give dates, or months.")
        return values * (DAYS[unit] / DAYS["months"])
    days = parse_dates(texts, source)
    return np.where(pd.isna(days), np.nan, days.astype(float) / DAYS["months"])


def holds_dates(cells: Iterable[str]) -> bool:
    """Whether a column of times holds dates, Excel's day counts included, rather than spans."""
    filled = [text for text in cells if not is_unknown(text)]
    spans = [text for text in filled if is_quantity(text, "") and not re.match(r"\d{5}", text)]
    return 2 * len(spans) < len(filled)


def scale_of(values: np.ndarray, name: str) -> tuple[int, int] | None:
    """The range of the age or clinical scale that a heading names, if the values are of it."""
    ordinary = values[np.isfinite(values) & ~_are_codes(values)]
    scale = valid_range(name)
    return scale if scale and len(ordinary) and np.mean(_within(ordinary, *scale)) >= 0.8 else None


def without_far_values(values: np.ndarray) -> np.ndarray:
    """The values, with any that lie far from all others moved to the nearest of those.

    Far means across a gap that is wider than the whole range of the others, or three times as
    wide where they have a long tail on that side. A few values at most can be so.
    """
    limits = []
    for sign in (-1, 1):
        ordered = np.sort(sign * values[np.isfinite(values)])
        limits.append(sign * np.inf)
        for count in range(1, 2 + int(_MOST_MISTYPED * len(ordered))):
            others = ordered[:-count]
            if len(others) >= 10 and len(np.unique(others)) >= 5:
                is_tailed = others[-1] - np.median(others) > 4 * (np.median(others) - others[0])
                if ordered[-count] - others[-1] > np.ptp(others) * (3 if is_tailed else 1):
                    limits[-1] = sign * others[-1]
    return np.clip(values, limits[0], limits[1])


def implausible(values: np.ndarray, name: str) -> tuple[np.ndarray, np.ndarray]:
    """Two masks: values that can only be a code for "missing", and others that are doubtful.

    A code is a number such as 999 or −9 that lies outside a known scale. Doubtful are other
    values outside that scale, and such numbers far from all the rest of any column.
    """
    is_finite, is_code = np.isfinite(values), _are_codes(values)
    ordinary = values[is_finite & ~is_code]
    if scale := scale_of(values, name):
        outside = is_finite & ~_within(values, *scale)
        return outside & is_code, outside & ~is_code
    if len(ordinary) < 3:
        return np.zeros_like(is_finite), np.zeros_like(is_finite)
    margin = max(np.ptp(ordinary), 2)
    far = ~_within(values, ordinary.min() - margin, ordinary.max() + 2 * margin)
    lone_negative = (values <= -9) & (ordinary.min() >= 0)
    return np.zeros_like(is_finite), is_code & (far | lone_negative) & (
        (values <= -9) | (values > 9)
    )


def _are_codes(values: np.ndarray) -> np.ndarray:
    return np.array([bool(_MISSING_CODE.fullmatch(f"{value:g}")) for value in values], bool)


def _within(values: np.ndarray, low: float, high: float) -> np.ndarray:
    return (values >= low) & (values <= high)


def valid_range(name: str) -> tuple[int, int] | None:
    """The valid range of the age or clinical scale that a heading names, if it names one."""
    words = set(words_of(name))
    if any(map(_DERIVED.fullmatch, words)):
        return None
    if is_age(name):
        return _AGES if heading_unit(name) in (None, "years") else None
    if heading_unit(name) or words & {"time", "date"}:
        return None
    return next(((0, top) for word, top in _SCALES.items() if word in words), None)
