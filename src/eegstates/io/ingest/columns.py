"""One column of the user's tables as numbers or categories, and in words."""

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


@dataclass(frozen=True)
class Column:
    """`cells` are text, and the first level of their index names the person."""

    heading: str
    cells: pd.Series

    @cached_property
    def known(self) -> list[str]:
        return [text for text in self.cells if not is_unknown(text)]

    @property
    def is_empty(self) -> bool:
        return (
            len(self.cells) > 0
            and not any(plain(t) == "none" for t in self.cells)
            and not self.known
        )

    @cached_property
    def is_numeric(self) -> bool:
        """Whether most cells are numbers, so that any other is a slip."""
        known = self.known
        numbers = [text for text in known if quantities.is_quantity(text, self.heading)]
        return 2 * sum(not is_day_count(text, self.heading) for text in numbers) > len(known)

    def numbers(self, log: TableLog) -> tuple[np.ndarray, str]:
        """The values, and how they were read. Codes for "missing" become NaN, with a warning."""
        for place, text in enumerate(self.cells):
            if not is_unknown(text) and not quantities.is_quantity(text, self.heading):
                raise EegstatesError(
                    f"The column '{self.heading}', at {self._people([place])}: '{text[:40]}' is "
                    "not a number. Correct or empty it."
                )
        source = f"The column '{self.heading}'"
        values, unit = quantities.parse_quantities(self.cells, self.heading, source)
        codes, doubtful = quantities.implausible(values, self.heading)
        for mask, ending in (
            (codes, "That cannot be true, and was read as missing."),
            (doubtful, "That was used as it is. If it is a slip or means missing, mend the cell."),
        ):
            if mask.any():
                found = listing((f"{value:g}" for value in np.unique(values[mask])), 4)
                sentence = f"'{self.heading}' is {found} for {self._people(mask)}. {ending}"
                log.warn(Code.IMPLAUSIBLE_VALUES, sentence)
        values = np.where(codes, np.nan, values)
        return values, f"numbers{f' ({unit})' if unit else ''}{_span(values)}"

    def categories(self) -> Values:
        """Text, with one spelling for each value."""
        aliases = _SEXES if column_key(self.heading) in ("sex", "gender") else {}
        keys = {text: aliases.get(plain(text), value_key(text)) for text in self.cells if text}
        spellings: dict[str, str] = {}
        for text, _ in Counter(filter(None, self.cells)).most_common():
            spellings.setdefault(keys[text], text)
        return pd.array([spellings[keys[t]] if t else None for t in self.cells], dtype="str")

    def untyped(self) -> Values:
        """Numbers or dates, as 2024-03-31, where every cell allows it; otherwise categories."""
        with suppress(EegstatesError):
            if self.is_numeric or not any(self.cells):
                return self.numbers(TableLog())[0]
            if self.years() is not None:
                days = parse_dates(self.cells, self.heading)
                return pd.array([None if pd.isna(day) else str(day) for day in days], dtype="str")
        return self.categories()

    def years(self) -> np.ndarray | None:
        """A column of dates, as years such as 1965.2."""
        dated = sum(is_date(text) or is_day_count(text, self.heading) for text in self.known)
        if 2 * dated <= len(self.known):
            return None
        days = parse_dates(self.cells, f"The column '{self.heading}'")
        return np.where(pd.isna(days), np.nan, 1970 + days.astype(float) / quantities.DAYS["years"])

    def as_covariate(self, log: TableLog) -> tuple[Values, str]:
        """Of a column that is not numeric."""
        if (years := self.years()) is not None:
            return years, self._dates()
        values = self.untyped()
        sizes = pd.Series(values, self.cells.index.get_level_values(0)).groupby(level=0).first()
        if sizes.nunique() > max(_MANY_CATEGORIES, sizes.count() / 2):
            sentence = (
                f"'{self.heading}' was read as {sizes.nunique()} categories, such as "
                f"'{self.known[0][:40]}': too many to show a difference between people. If it "
                "holds amounts, write them as plain numbers."
            )
            log.warn(Code.COLUMN_AS_CATEGORIES, sentence)
        return values, f"categories: {self.tally()}" if any(self.cells) else "empty"

    def as_time(self) -> str:
        if quantities.holds_dates(self.cells):
            return self._dates()
        months = quantities.parse_months(self.cells, self.heading, self.heading)
        unit = quantities.heading_unit(self.heading) or "months"
        return f"{unit}, as months{_span(months)}".replace("months, as ", "")

    def summary(self, are_codes: bool) -> str:
        """How `untyped` reads it."""
        with suppress(EegstatesError):
            if self.years() is not None:
                return self._dates()
            if self.is_numeric and not are_codes:
                return self.numbers(TableLog())[1]
        return f"categories: {self.tally()}"

    def tally(self) -> str:
        counts = pd.Series(self.categories()).value_counts()
        return listing((f"{str(value)[:40]} ({count})" for value, count in counts.items()), 6)

    def gaps(self, values: Values) -> str:
        missing = int(pd.isna(values).sum())
        return f"; {missing} of {len(values)} missing" if missing else ""

    def _dates(self) -> str:
        days = np.sort(parse_dates(self.known, f"The column '{self.heading}'"))
        first, last = days[[0, -1]].astype("datetime64[Y]")
        return f"dates from {first} to {last}"

    def _people(self, rows: np.ndarray | list[int]) -> str:
        return listing(dict.fromkeys(self.cells.index.get_level_values(0)[rows]), 5)


def _span(values: np.ndarray) -> str:
    known = values[np.isfinite(values)]
    return f" from {known.min():.4g} to {known.max():.4g}" if len(known) else ""
