"""Headers of two rows, in which one heading spans the columns of its parts."""

import re
from collections import Counter
from itertools import pairwise

from eegstates.io.tables.values import is_number
from eegstates.io.text import plain

# Headings that mean nothing without the one above them.
_PART = re.compile(
    r"total|sum|score|(part )?([ivx]+|\d+)|left|right|base(line)?|bl|pre|post|follow.?up"
    r"|(v|t|visit|[mwy]|month|week|year) ?\d+|\d+ ?([mwy]|months?|weeks?|years?)"
)


def has_lower_row(header: list[str], below: list[str], key: int) -> bool:
    """Whether the row below a header holds headings or units. `key` is the identifiers' column."""
    pairs = list(zip(header, below, strict=False))
    if header == below or key >= len(pairs) or below[key] not in ("", header[key]):
        return False
    heads_parts = any(lower and not upper for upper, lower in pairs) or len(below) > len(header)
    is_spanned = any(one == other != "" for one, other in pairwise(header))
    has_data = any(is_number(cell) for n, cell in enumerate(below) if not _is_spanned(header, n))
    return not has_data and (heads_parts or is_spanned or not any(map(is_number, below)))


def with_lower_row(header: list[str], below: list[str]) -> list[str]:
    """`UPDRS` over `I` and `Total` gives `UPDRS I` and `UPDRS Total`; `Age` over `years` gives
    `Age (years)`.
    """
    width = max(len(header), len(below))
    header, below = _padded(header, width), _padded(below, width)
    spans = _spread(header)
    counts = Counter(span for span, lower in zip(spans, below, strict=True) if lower)
    headings = []
    for upper, span, lower in zip(header, spans, below, strict=True):
        if lower in ("", upper):
            headings.append(upper)
        else:
            headings.append(f"{span} {lower}".strip() if counts[span] > 1 else f"{span} ({lower})")
    return headings


def with_upper_row(header: list[str], above: list[str]) -> list[str]:
    """The header, in which repeated headings and those such as `Total` gain the one above them."""
    if not any(above[1:]):  # a title
        return header
    counts, spans = Counter(header), _spread(_padded(above, len(header)))
    return [
        f"{name} ({span})"
        if name and span not in ("", name) and (counts[name] > 1 or _PART.fullmatch(plain(name)))
        else name
        for name, span in zip(header, spans, strict=False)
    ]


def _is_spanned(header: list[str], column: int) -> bool:
    """Whether a column shares its heading with a neighbour."""
    before, name, after = _padded(["", *header], column + 3)[column : column + 3]
    return not name or name in (before, after) or not after


def _padded(cells: list[str], width: int) -> list[str]:
    return cells + [""] * (width - len(cells))


def _spread(cells: list[str]) -> list[str]:
    """The cells with each heading repeated over the empty cells to its right."""
    spread: list[str] = []
    for cell in cells:
        spread.append(cell or "".join(spread[-1:]))
    return spread
