"""Identifiers, numbers and dates as people type them."""

import re
from collections.abc import Iterable
from datetime import date, timedelta

import numpy as np
import pandas as pd

from eegstates.core.errors import EegstatesError
from eegstates.io.text import plain

DAYS_PER_MONTH = 365.25 / 12

_UNKNOWN = {"", "none", "unknown", "missing", "nd", "n.d.", "n/d", "not done", "not available"}
_NUMBER = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)(e[+-]?[0-9]{1,2})?")
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9][0-9]{{0,2}}([{others} '’][0-9]{{3}})+([{mark}][0-9]*)?")
    for mark, others in (".,", ",.")
}
_CLOCK = re.compile(r"[t ,]+\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)? ?(z|utc|[+-]\d\d:?\d\d)?$")
# How months begin in English, French, German, Spanish, Italian, Dutch and Portuguese.
_MONTHS = (
    *("jan ene gen", "feb fev", "mar maa mrt mrz", "apr avr abr", "may mai mag mei"),
    *("jun juin giu", "jul juil lug", "aug aou ago", "sep set", "oct okt ott out", "nov"),
    "dec dez dic",
)


def subject_key(text: str) -> str:
    """Equal for `007`, `7`, `7.0` and `sub-007`, and for `P01` and `p-1`. Serves sessions too."""
    text = re.sub(r"^(\d+)[.,]0$", r"\1", plain(text))
    parts = re.findall(r"\d+|[^\W\d_]+", text)
    if len(parts) > 1 and parts[0] in ("sub", "subj", "subject", "ses", "session"):
        parts = parts[1:]
    return "-".join(part.lstrip("0") or "0" for part in parts) or text


def value_key(text: str) -> str:
    """Equal for values that differ in case, accents or spacing, and for `1` and `1.0`."""
    text = plain(text)
    number = text.replace(",", ".")
    return f"{float(number):.15g}" if _NUMBER.fullmatch(number) and "e" not in text else text


def natural_order(text: str) -> list[tuple[int, str]]:
    """A sort key that puts `2` before `10`."""
    parts = re.findall(r"[0-9]+|[^0-9]+", plain(text))
    return [(len(p.lstrip("0")), p.lstrip("0")) if p.isdigit() else (10**6, p) for p in parts]


def is_number(text: str) -> bool:
    return any(_number(text, mark) is not None for mark in ".,")


def is_unknown(text: str) -> bool:
    """Whether a cell in a column of numbers or dates says that the value is missing."""
    return plain(text) in _UNKNOWN


def parse_numbers(cells: Iterable[str], source: str) -> np.ndarray:
    """A column as floats, NaN where missing. Errors name `source`, as in "people.csv, 'age'"."""
    texts = ["" if is_unknown(cell) else cell for cell in cells]
    readings = {text: (_number(text, "."), _number(text, ",")) for text in texts if text}
    if bad := [text for text, reading in readings.items() if reading == (None, None)]:
        raise EegstatesError(f"{source}: '{bad[0][:40]}' is not a number. Correct or empty it.")
    points = any(comma is None for _, comma in readings.values())
    commas = any(point is None for point, _ in readings.values())
    numbers = {"": np.nan}
    for text, (point, comma) in readings.items():
        if point is None or comma is None or point == comma:
            numbers[text] = comma or point or 0.0
        elif points == commas and "," in text:
            raise EegstatesError(
                f"{source}: '{text}' could be {comma:g} or {point:g}. "
                "Write it with a decimal point and no thousands separator."
            )
        else:
            numbers[text] = comma if commas and not points else point
    return np.array([numbers[text] for text in texts], float)


def _number(text: str, mark: str) -> float | None:
    text = re.sub("^[−–]", "-", plain(text).lstrip("'"))
    if len(text) > 40:
        return None
    if _GROUPED[mark].fullmatch(text):
        text = re.sub(rf"[^0-9+\-{mark}]", "", text)
    elif mark == "," and "." in text:
        return None
    text = text.replace(mark, ".")
    return float(text) if _NUMBER.fullmatch(text) else None


def parse_dates(cells: Iterable[str], source: str) -> np.ndarray:
    """A column as `datetime64[D]`, NaT where missing.

    The column as a whole must show whether the day or the month comes first.
    """
    texts = ["" if is_unknown(cell) else cell for cell in cells]
    readings = {text: _date_readings(text) for text in texts if text}
    if bad := [text for text, reading in readings.items() if reading == (None, None)]:
        raise EegstatesError(f"{source}: '{bad[0][:40]}' is not a date. Write it as 2024-03-31.")
    day_first = [text for text, (_, other) in readings.items() if other is None]
    month_first = [text for text, (other, _) in readings.items() if other is None]
    unclear = [text for text, (one, other) in readings.items() if one != other]
    if day_first and month_first:
        raise EegstatesError(
            f"{source}: '{day_first[0]}' has the day first and '{month_first[0]}' the month. "
            "Write dates as 2024-03-31."
        )
    if unclear and not day_first and not month_first:
        raise EegstatesError(
            f"{source}: '{unclear[0]}' is ambiguous, as either the day or the month could come "
            "first. Write dates as 2024-03-31."
        )
    chosen = {text: reading[bool(month_first)] for text, reading in readings.items()}
    return np.array([chosen.get(text) for text in texts], "datetime64[D]")


def _date_readings(text: str) -> tuple[date | None, date | None]:
    """The date with the day first and with the month first; the same twice where it is clear."""
    if len(text) > 60:
        return None, None
    text = _CLOCK.sub("", plain(text))
    if re.fullmatch(r"[2-6][0-9]{4}([.,][0-9]+)?", text):  # Excel's count of days
        return (date(1899, 12, 30) + timedelta(int(text[:5])),) * 2
    if packed := re.fullmatch(r"([0-9]{4})([0-9]{2})([0-9]{2})", text):
        text = "-".join(packed.groups())
    numbers = re.findall(r"[0-9]+", text)
    months = [
        str(month)
        for word in re.findall(r"[a-z]{3,}", text)
        for month, starts in enumerate(_MONTHS, 1)
        if word.startswith(tuple(starts.split()))
    ]
    if months and len(numbers) == 2:
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        return (_date(year, months[-1], day),) * 2
    if len(numbers) != 3 or re.search("[a-z:]", text):
        return None, None
    if len(numbers[0]) == 4:
        return (_date(*numbers),) * 2
    return _date(numbers[2], numbers[1], numbers[0]), _date(numbers[2], numbers[0], numbers[1])


def _date(year: str, month: str, day: str) -> date | None:
    full = int(year) + (0 if len(year) != 2 else 2000 if int(year) < 69 else 1900)
    try:
        return date(full, int(month), int(day)) if 1850 < full < 2200 else None
    except (ValueError, OverflowError):
        return None


def parse_months(cells: Iterable[str], source: str) -> np.ndarray:
    """A column of months, or of dates turned into months since 1970."""
    texts = list(cells)
    known = [text for text in texts if not is_unknown(text)]
    months = [text for text in known if is_number(text) and not re.match(r"\d{5}", text)]
    if 2 * len(months) >= len(known):
        return parse_numbers(texts, source)
    days = parse_dates(texts, source)
    return np.where(pd.isna(days), np.nan, days.astype(float) / DAYS_PER_MONTH)


def match_subjects(names: Iterable[str], among: Iterable[str]) -> dict[str, str]:
    """For each of `names` that stands `among` the others, their spelling of it.

    Bare numbers also match `P01`, `P02`… where every name on that side has the same prefix.
    """
    ours = {name: subject_key(name) for name in names if name}
    theirs = {subject_key(name): name for name in reversed(list(among)) if name}
    if not theirs.keys() & ours.values():
        prefixes = [{key.rstrip("0123456789") for key in side} for side in (ours.values(), theirs)]
        if all(len(side) == 1 for side in prefixes) and {""} in prefixes:
            prefix = max(prefixes[0] | prefixes[1])
            ours = {name: key.removeprefix(prefix) for name, key in ours.items()}
            theirs = {key.removeprefix(prefix): name for key, name in theirs.items()}
    return {name: theirs[key] for name, key in ours.items() if key in theirs}
