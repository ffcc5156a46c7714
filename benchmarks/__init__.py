"""Speed, memory and accuracy. Run them all with `python -m benchmarks`."""

from typing import NamedTuple


class Row(NamedTuple):
    """One line of a benchmark's table."""

    measure: str
    value: str
