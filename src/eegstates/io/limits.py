"""Limits on the size of input. Each is far above real use, and is checked before any work."""

from eegstates.core.errors import EegstatesError

FILES = 200_000
CHANNELS = 2_048
SAMPLING_RATE = 100_000
HOURS = 24 * 14
ANNOTATIONS = 1_000_000
TABLE_BYTES = 100 * 2**20
TABLE_ROWS = 1_000_000
TABLE_COLUMNS = 5_000
TABLE_CELLS = 20_000_000
TEXT_MATRIX_BYTES = 2**30
MATRIX_BYTES = 2 * 2**30
RECORD_BYTES = 256 * 2**20
PATTERN_CHARACTERS = 300


def check_limit(amount: float, limit: int, what: str, source: str = "The file") -> None:
    if amount > limit:
        raise EegstatesError(f"{source} has {amount:,.0f} {what}; the limit is {limit:,}.")
