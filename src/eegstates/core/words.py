"""The formatting of numbers and lists in messages and reports."""

import math
from collections.abc import Iterable, Sequence

NO_VALUE = "–"


def with_minus(text: str) -> str:
    """A formatted number, with a true minus sign."""
    return text.replace("-", "−")


def number(value: float) -> str:
    """A number with two decimals and a true minus sign."""
    return with_minus(f"{round(value, 2) + 0:.2f}")


def with_interval(mean: float, low: float, high: float) -> str:
    """An estimate with its confidence interval, as in `0.80 (0.70 to 0.90)`."""
    return f"{number(mean)} ({number(low)} to {number(high)})"


def percent(share: float) -> str:
    return f"{100 * share:g}%"


def p_text(p: float) -> str:
    """A p-value as it stands in a table."""
    if math.isnan(p):
        return NO_VALUE
    return "< 0.001" if p < 0.001 else f"{p:.3f}" if p < 0.1 else f"{p:.2f}"


def p_phrase(p: float) -> str:
    """A p-value as it stands in a sentence, as in `p = 0.03`."""
    return f"p {p_text(p)}" if p < 0.001 else f"p = {p_text(p)}"


def counted(count: int, one: str, many: str = "") -> str:
    """A count with its noun in the singular or the plural, as in `2 people`."""
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def joined(names: Sequence[str]) -> str:
    """All the names as in a sentence: `a, b and c`."""
    return f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else "".join(names)


def listing(names: Iterable[object], most: int = 8) -> str:
    """Names joined by commas, cut short where there are many."""
    texts = [str(name) for name in names]
    omitted = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + omitted


def shortened(text: str, most: int) -> str:
    """The text, cut to at most `most` characters with an ellipsis."""
    return text if len(text) <= most else text[: most - 1] + "…"
