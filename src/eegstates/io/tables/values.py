"""Parsing of identifiers, numbers and dates as people type them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from datetime import date, timedelta
from functools import lru_cache

import numpy as np
import pandas as pd

from eegstates.core.errors import EegstatesError
from eegstates.io.text import plain, tidy

DAYS_PER_MONTH = 365.25 / 12

_UNKNOWN = {"", "none", "unknown", "missing", "nd", "n.d.", "n/d", "not done", "not available"}
_NUMBER = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)(e[+-]?0?[0-9]{1,2}|e-[0-9]{3})?")
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9][0-9]{{0,2}}([{others} '’][0-9]{{3}})+([{mark}][0-9]*)?")
    for mark, others in (".,", ",.")
}
# Digits, or anything else but what only separates; a minus counts before a number and at the end.
_NAME_PART = re.compile(r"\d+|^-(?=\d)|-+$|[^\d\s_.,:;/\\#()\[\]\"-]+")
_BIRTH = re.compile(r"(?i)birth|born|\bdob\b|\bgeb|naiss|nacim|nasc")
_OLDEST_YEARS = 105
_DAY_COUNT = re.compile(r"[1-6][0-9]{4}([.,][0-9]+)?")  # Excel's, from 1927 on
_DATED = re.compile(r"(?<!up)date|datum|fecha|^(dob|born|birth.?(day)?|geboren|geburtstag)$")
_CLOCK = re.compile(r"[t ,]+\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)? ?(z|utc|[+-]\d\d:?\d\d)?$")
# How months begin in English, French, German, Spanish, Italian, Dutch and Portuguese.
_MONTHS = (
    *("jan ene gen", "feb fev", "mar maa mrt mrz", "apr avr abr", "may mai mag mei"),
    *("jun juin giu", "jul juil lug", "aug aou ago", "sep set", "oct okt ott out", "nov"),
    "dec dez dic",
)


@lru_cache(2**16)
def subject_key(text: str) -> str:
    """The key by which names of subjects and sessions are compared. It is equal for `007`, `7`,
    `7.0` and `sub-007`, and for `P01` and `p-1`.

    Accents, vowel signs and marks such as those of `12+` and `12-` tell names apart.
    """
    text = tidy(text).lower()
    if not text.isascii():
        text = re.sub("[‐-―−]", "-", unicodedata.normalize("NFKC", text)).replace("’", "'")
    text = re.sub(r"^(\d+)[.,]0$", r"\1", text.lstrip("'"))
    return _joined_parts(_NAME_PART.findall(text)) or text


def loose_key(text: str) -> str:
    """As `subject_key`, but also equal for `Müller` and `Muller`, and for `12+` and `12`."""
    key = plain(subject_key(text))
    return _joined_parts(re.findall(r"\d+|[^\x00-`{-\x7f\d]+|[a-z]+", key)) or key


def _joined_parts(parts: list[str]) -> str:
    if len(parts) > 1 and parts[0] in ("sub", "subj", "subject", "ses", "session"):
        parts = parts[1:]
    return "-".join(part.lstrip("0") or "0" for part in parts)


def value_key(text: str) -> str:
    """The key by which cells are compared: equal for values that differ in case or spacing,
    and for `1` and `1.0`. Accents count: under a wrong encoding, `А` and `Б` are `À` and `Á`.
    """
    text = tidy(text).lower()
    number = text.replace(",", ".")
    return f"{float(number):.15g}" if _NUMBER.fullmatch(number) and "e" not in text else text


def natural_order(text: str) -> list[tuple[int, str]]:
    """A sort key that puts `2` before `10`."""
    parts = re.findall(r"[0-9]+|[^0-9]+", plain(text))
    return [(len(p.lstrip("0")), p.lstrip("0")) if p.isdigit() else (10**6, p) for p in parts]


def is_number(text: str) -> bool:
    is_plain = len(text) <= 40 and _NUMBER.fullmatch(text) is not None
    return is_plain or any(_number(text, mark) is not None for mark in ".,")


def is_unknown(text: str) -> bool:
    """Whether a cell in a column of numbers or dates says that the value is missing."""
    return not text[-1:].isdigit() and plain(text) in _UNKNOWN


def parse_numbers(cells: Iterable[str], source: str) -> np.ndarray:
    """A column as floats, NaN where missing. Errors name `source`, as in "people.csv, 'age'"."""
    texts = ["" if is_unknown(cell) else cell for cell in cells]
    if all(len(text) <= 40 and _NUMBER.fullmatch(text) for text in texts if text):
        return np.array([float(text or "nan") for text in texts])
    readings = {text: (_number(text, "."), _number(text, ",")) for text in texts if text}
    if bad := [text for text, reading in readings.items() if reading == (None, None)]:
        raise EegstatesError(f"{source}: '{bad[0][:40]}' is not a number. Correct or empty it.")
    needs_point = any(comma is None for _, comma in readings.values())
    needs_comma = any(point is None for point, _ in readings.values())
    numbers = {"": np.nan}
    for text, (point, comma) in readings.items():
        if point is None or comma is None or point == comma:
            numbers[text] = comma or point or 0.0
        elif needs_point == needs_comma and "," in text:
            raise EegstatesError(
                f"{source}: '{text}' could be {comma:g} or {point:g}. "
                "Write it with a decimal point and no thousands separator."
            )
        else:
            numbers[text] = comma if needs_comma and not needs_point else point
    return np.array([numbers[text] for text in texts], float)


def _number(text: str, mark: str) -> float | None:
    """The value of a text whose decimal mark is `mark`, or None if it is no such number."""
    text = re.sub("^[−–]", "-", plain(text).lstrip("'"))
    if len(text) > 40:
        return None
    text = re.sub(r"^\(([0-9.,]+)\)$|^([0-9.,]+)[-−]$", r"-\1\2", text)  # as in accounts
    if _GROUPED[mark].fullmatch(text):
        text = re.sub(rf"[^0-9+\-{mark}]", "", text)
    elif mark == "," and "." in text:
        return None
    text = text.replace(mark, ".")
    return float(text) if _NUMBER.fullmatch(text) else None


def is_date(text: str) -> bool:
    return not is_number(text) and _date_readings(text) != (None, None)


def is_day_count(text: str, heading: str) -> bool:
    """Whether a number is a date, as Excel saves one whose cell has lost its format."""
    return bool(_DAY_COUNT.fullmatch(text) and _DATED.search(plain(heading)))


def parse_dates(cells: Iterable[str], source: str) -> np.ndarray:
    """A column as `datetime64[D]`, NaT where missing.

    The dates that share a separator must show whether the day or the month comes first.
    """
    texts = ["" if is_unknown(cell) else cell for cell in cells]
    readings = {text: _date_readings(text) for text in texts if text}
    if bad := [text for text, reading in readings.items() if reading == (None, None)]:
        raise EegstatesError(f"{source}: '{bad[0][:40]}' is not a date. Write it as 2024-03-31.")
    styles: dict[str, dict[str, tuple[date | None, date | None]]] = {}
    for text, reading in readings.items():
        styles.setdefault("".join(re.findall("[./-]", text)[:1]), {})[text] = reading
    chosen = {
        text: day
        for style in styles.values()
        for text, day in _resolve_day_and_month(style, source).items()
    }
    chosen = _resolve_centuries(chosen, births=bool(_BIRTH.search(source)))
    return np.array([chosen.get(text) for text in texts], "datetime64[D]")


def _resolve_day_and_month(
    readings: dict[str, tuple[date | None, date | None]], source: str
) -> dict[str, date]:
    """Each text's date, once the column has shown whether the day or the month comes first."""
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
            "first. Which is meant? Write dates as 2024-03-31."
        )
    return {text: day for text, pair in readings.items() if (day := pair[bool(month_first)])}


def _resolve_centuries(dates: dict[str, date], births: bool) -> dict[str, date]:
    """The dates with the century of each two-digit year settled.

    Such years lie in the past, but for visits planned for the next few years.

    A birth that fits both centuries takes the one that is nearer to the column's other dates.
    """
    today = date.today()
    latest = today if births else today + timedelta(3 * 365)
    options = {}
    for text, day in dates.items():
        options[text] = [day]
        if not re.search(r"\d{4}", _CLOCK.sub("", plain(text))):
            early = (pd.Timestamp(day) - pd.DateOffset(years=100)).date()
            fits = births and today.year - early.year <= _OLDEST_YEARS
            options[text] = [early] if day > latest else [day, early] if fits else [day]
    median_year = np.median(
        [candidates[0].year for candidates in options.values() if len(candidates) == 1]
        or [today.year]
    )
    return {
        text: min(candidates, key=lambda day: abs(day.year - median_year))
        for text, candidates in options.items()
    }


def _date_readings(text: str) -> tuple[date | None, date | None]:
    """The date with the day first and with the month first; the same twice where it is clear."""
    if len(text) > 60:
        return None, None
    text = _CLOCK.sub("", plain(text))
    if _DAY_COUNT.fullmatch(text):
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
    full = int(year) + (2000 if len(year) == 2 else 0)
    try:
        return date(full, int(month), int(day)) if 1850 < full < 2200 else None
    except (ValueError, OverflowError):
        return None


def match_subjects(names: Iterable[str], among: Iterable[str]) -> dict[str, str]:
    """Match names of subjects between two sources: each of `names` that stands `among` the others,
    with their spelling of it.

    Bare numbers also match `P01`, `P02`… where every name on that side has the same prefix.
    `Muller` matches `Müller` where neither side has another such name.
    """
    key_by_name = {name: subject_key(name) for name in names if name}
    spelling_by_key = {subject_key(name): name for name in reversed(list(among)) if name}
    if not spelling_by_key.keys() & key_by_name.values():
        prefixes = [
            {key.rstrip("0123456789") for key in side}
            for side in (key_by_name.values(), spelling_by_key)
        ]
        if all(len(side) == 1 for side in prefixes) and {""} in prefixes:
            prefix = max(prefixes[0] | prefixes[1])
            key_by_name = {name: key.removeprefix(prefix) for name, key in key_by_name.items()}
            spelling_by_key = {
                key.removeprefix(prefix): name for key, name in spelling_by_key.items()
            }
    if unmatched := set(key_by_name.values()) - spelling_by_key.keys():
        plain_counts = Counter(
            plain(key) for side in (set(key_by_name.values()), spelling_by_key) for key in side
        )
        unclaimed = {plain(key): key for key in spelling_by_key.keys() - key_by_name.values()}
        for key in unmatched:
            if plain_counts[plain(key)] == 2 and plain(key) in unclaimed:
                spelling_by_key[key] = spelling_by_key[unclaimed[plain(key)]]
    return {
        name: spelling_by_key[key] for name, key in key_by_name.items() if key in spelling_by_key
    }
