"""What a reader must know before trusting a result."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Finding:
    """A plain sentence with a stable code. Warnings stand next to the report's headline."""

    code: str
    sentence: str
    level: Literal["warning", "note"] = "warning"
