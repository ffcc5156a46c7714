"""Tables on a page: the formatting and alignment of their cells."""

import math
import numbers
import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from eegstates.core.words import NO_VALUE, p_text, with_interval, with_minus

_P_VALUE = re.compile(r"[pq](_value|_family)?|\w+_p")
_FIGURE = re.compile(rf"(< )?−?\d[\d\s.,%±−()e]*( to .*|, n = \d+)?|{NO_VALUE}|")
_MOST_ROWS = 500  # with a row for each of thousands of people, a browser would crawl
_SCREEN_ROWS = 55
_SHORT = 22  # characters; a column of such cells is never wrapped


@dataclass(frozen=True)
class Table:
    """A table, shown without its index. A tall one scrolls, and a very tall one is cut."""

    caption: str
    frame: pd.DataFrame

    @cached_property
    def rows(self) -> list[list[str]]:
        return [list(map(_cell, row)) for row in self.frame[:_MOST_ROWS].itertuples(index=False)]

    @property
    def is_tall(self) -> bool:
        return len(self.frame) > _SCREEN_ROWS

    @property
    def extent(self) -> str:
        """The number of rows in words, and how many of them are shown."""
        cut = f"the first {_MOST_ROWS} of " if len(self.frame) > _MOST_ROWS else ""
        return f"{cut}{len(self.frame):,} rows"

    @property
    def styles(self) -> list[str]:
        """Each column's CSS classes. The first column labels the rows, so is never numeric."""
        columns = list(zip(*self.rows, strict=True)) or [()] * self.frame.shape[1]
        return [
            ("number " if place and all(map(_FIGURE.fullmatch, cells)) else "")
            + ("short" if all(len(cell) <= _SHORT for cell in cells) else "long")
            for place, cells in enumerate(columns)
        ]


def with_p_texts(frame: pd.DataFrame) -> pd.DataFrame:
    """The table with columns such as `p`, `q` and `normality_p` formatted as p-values."""
    return frame.assign(**{c: frame[c].map(p_text) for c in frame if _P_VALUE.fullmatch(c)})


def effect_columns(effects: pd.DataFrame, heading: str) -> dict[str, Any]:
    """The columns of people, effect size under `heading`, p and q, for a table of effects."""
    sizes = map(interval_cell, effects["effect_size"], effects["low"], effects["high"])
    return {"People": effects["n"], heading: list(sizes), **with_p_texts(effects[["p", "q"]])}


def interval_cell(*estimate: float) -> str:
    """A value with its lower and upper limit, or a dash unless all three are known."""
    return with_interval(*estimate) if all(map(math.isfinite, estimate)) else NO_VALUE


def _cell(value: Any) -> str:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return NO_VALUE
    if pd.api.types.is_bool(value):
        return "yes" if value else "no"
    if not isinstance(value, numbers.Real) or not math.isfinite(value):
        return str(value)
    size = abs(float(value))
    text = f"{value:.0f}" if size >= 100 or size == int(size) > 1 else f"{value:.2f}"
    if isinstance(value, numbers.Integral):
        text = str(value)
    elif 0 < size < 0.1:
        text = f"{value:.2g}"
    return with_minus(text)
