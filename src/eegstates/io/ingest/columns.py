"""Reading one column of the user's tables as numbers, dates or categories."""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd

from eegstates.core.errors import EegstatesError
from eegstates.core.findings import Code
from eegstates.core.words import listing
from eegstates.io.ingest.table_log import TableLog
from eegstates.io.tables import quantities
from eegstates.io.tables.reading import column_key
from eegstates.io.tables.values import is_date, is_day_count, is_unknown, parse_dates, value_key
from eegstates.io.text import plain

Values: TypeAlias = np.ndarray | pd.api.extensions.ExtensionArray

_SEXES = {"female": "f", "woman": "f", "male": "m", "man": "m"}
_MANY_CATEGORIES = 8
_IMPOSSIBLE = "That cannot be true, and was read as missing."
_MEND = "If it is a slip or means missing, mend the cell."


@dataclass(frozen=True)
class Column:
    """A column of text. The first level of the index of `cells` names the person."""

    heading: str
    cells: pd.Series

    @cached_property
    def filled(self) -> list[str]:
        return [text for text in self.cells if not is_unknown(text)]

    @property
    def is_empty(self) -> bool:
        return (
            len(self.cells) > 0
            and not any(plain(t) == "none" for t in self.cells)
            and not self.filled
        )

    @cached_property
    def is_numeric(self) -> bool:
        """Whether most cells are numbers, so that any other cell is a typing error."""
        filled = self.filled
        numbers = [text for text in filled if quantities.is_quantity(text, self.heading)]
        return 2 * sum(not is_day_count(text, self.heading) for text in numbers) > len(filled)

    def numbers(self, log: TableLog) -> tuple[np.ndarray, str]:
        """The values as floats, and a phrase on how they were read.

        Codes for "missing", such as 999, become NaN with a warning.
        """
        values, unit = self._quantities()
        codes, doubtful = quantities.implausible(values, self.heading)
        self._warn(log, values, codes, _IMPOSSIBLE)
        self._warn(log, values, doubtful, f"That was used as it is. {_MEND}")
        return _described(np.where(codes, np.nan, values), unit)

    def scores(self, log: TableLog) -> tuple[np.ndarray, str]:
        """`numbers` for a clinical score, which no single cell may wreck.

        A value outside a known scale is an error. One far from all others counts as the nearest
        of them, or as missing if it looks like a code, with a warning.
        """
        values, unit = self._quantities()
        codes, doubtful = quantities.implausible(values, self.heading)
        if (scale := quantities.scale_of(values, self.heading)) and doubtful.any():
            raise EegstatesError(
                f"{self._cells_at(values, doubtful)}, but its scale runs from {scale[0]} to "
                f"{scale[1]}. Correct or empty the cell, or rename a column of another scale."
            )
        self._warn(log, values, codes, _IMPOSSIBLE)
        self._warn(log, values, doubtful, "That looks like a code, and was read as missing.")
        values = np.where(codes | doubtful, np.nan, values)
        limited = values if scale else quantities.without_far_values(values)
        far = np.abs(limited - values) > 0
        nearest = listing(f"{value:g}" for value in np.unique(limited[far]))
        ending = f"That lies far from all other values, and counts as the nearest, {nearest}."
        self._warn(log, values, far, f"{ending} {_MEND}")
        return _described(limited, unit)

    def categories(self) -> Values:
        """The values as text, with one spelling for each category."""
        aliases = _SEXES if column_key(self.heading) in ("sex", "gender") else {}
        keys = {text: aliases.get(plain(text), value_key(text)) for text in self.cells if text}
        spellings: dict[str, str] = {}
        for text, _ in Counter(filter(None, self.cells)).most_common():
            spellings.setdefault(keys[text], text)
        return pd.array([spellings[keys[t]] if t else None for t in self.cells], dtype="str")

    def inferred(self) -> Values:
        """The values as numbers or ISO dates if every cell allows it, or else as categories."""
        with suppress(EegstatesError):
            if self.is_numeric or not any(self.cells):
                return self.numbers(TableLog())[0]
            if self.years() is not None:
                days = parse_dates(self.cells, self.heading)
                return pd.array([None if pd.isna(day) else str(day) for day in days], dtype="str")
        return self.categories()

    def years(self) -> np.ndarray | None:
        """A column of dates as decimal years, such as 1965.2. None if it holds no dates."""
        dated = sum(is_date(text) or is_day_count(text, self.heading) for text in self.filled)
        if 2 * dated <= len(self.filled):
            return None
        days = parse_dates(self.cells, f"The column '{self.heading}'")
        return np.where(pd.isna(days), np.nan, 1970 + days.astype(float) / quantities.DAYS["years"])

    def as_covariate(self, log: TableLog) -> tuple[Values, str]:
        """A text column as decimal years or categories, and a phrase on how it was read."""
        if (years := self.years()) is not None:
            return years, self._date_range_phrase()
        values = self.inferred()
        sizes = pd.Series(values, self.cells.index.get_level_values(0)).groupby(level=0).first()
        if sizes.nunique() > max(_MANY_CATEGORIES, sizes.count() / 2):
            sentence = (
                f"'{self.heading}' was read as {sizes.nunique()} categories, such as "
                f"'{self.filled[0][:40]}': too many to show a difference between people. If it "
                "holds amounts, write them as plain numbers."
            )
            log.warn(Code.COLUMN_AS_CATEGORIES, sentence)
        return values, f"categories: {self.tally()}" if any(self.cells) else "empty"

    def as_time(self) -> str:
        """A phrase on how the column was read as the time of each visit."""
        if quantities.holds_dates(self.cells):
            return self._date_range_phrase()
        months = quantities.parse_months(self.cells, self.heading, self.heading)
        unit = quantities.heading_unit(self.heading) or "months"
        return f"{unit}, as months{_range_phrase(months)}".replace("months, as ", "")

    def summary(self, are_codes: bool) -> str:
        """A phrase on how `inferred` reads the column."""
        with suppress(EegstatesError):
            if self.years() is not None:
                return self._date_range_phrase()
            if self.is_numeric and not are_codes:
                return self.numbers(TableLog())[1]
        return f"categories: {self.tally()}"

    def tally(self) -> str:
        """The commonest categories with their counts, as a phrase."""
        counts = pd.Series(self.categories()).value_counts()
        return listing((f"{str(value)[:40]} ({count})" for value, count in counts.items()), 6)

    def missing_phrase(self, values: Values) -> str:
        missing = int(pd.isna(values).sum())
        return f"; {missing} of {len(values)} missing" if missing else ""

    def _date_range_phrase(self) -> str:
        days = np.sort(parse_dates(self.filled, f"The column '{self.heading}'"))
        first, last = days[[0, -1]].astype("datetime64[Y]")
        return f"dates from {first} to {last}"

    def _quantities(self) -> tuple[np.ndarray, str]:
        for place, text in enumerate(self.cells):
            if not is_unknown(text) and not quantities.is_quantity(text, self.heading):
                raise EegstatesError(
                    f"The column '{self.heading}', at {self._subjects_at([place])}: "
                    f"'{text[:40]}' is not a number. Correct or empty it."
                )
        return quantities.parse_quantities(self.cells, self.heading, f"The column '{self.heading}'")

    def _warn(self, log: TableLog, values: np.ndarray, rows: np.ndarray, ending: str) -> None:
        if rows.any():
            log.warn(Code.IMPLAUSIBLE_VALUES, f"{self._cells_at(values, rows)}. {ending}")

    def _cells_at(self, values: np.ndarray, rows: np.ndarray) -> str:
        distinct = listing((f"{value:g}" for value in np.unique(values[rows])), 4)
        return f"'{self.heading}' is {distinct} for {self._subjects_at(rows)}"

    def _subjects_at(self, rows: np.ndarray | list[int]) -> str:
        return listing(dict.fromkeys(self.cells.index.get_level_values(0)[rows]), 5)


def _described(values: np.ndarray, unit: str) -> tuple[np.ndarray, str]:
    return values, f"numbers{f' ({unit})' if unit else ''}{_range_phrase(values)}"


def _range_phrase(values: np.ndarray) -> str:
    finite = values[np.isfinite(values)]
    return f" from {finite.min():.4g} to {finite.max():.4g}" if len(finite) else ""
