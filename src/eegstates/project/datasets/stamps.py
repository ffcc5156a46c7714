"""What a stored result was made from, and the checksums of its files."""

import json
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from kedro.io import AbstractDataset

from eegstates.runtime.files import checksum, json_bytes, write_atomic


@dataclass(frozen=True)
class Stamp:
    """The provenance of a stored result. It is written last, so that only a whole result has one.

    Attributes:
        content: A hash of the value, by which later steps know that it has changed.
        made_from: The version of the step's code, its settings, and its inputs' `content`.
        files: The checksum of each file.
    """

    content: str
    made_from: dict[str, Any]
    files: dict[str, str]
    format_version: int = 3


class StampedDataset(AbstractDataset):
    """A dataset that keeps a `Stamp` beside its files.

    A run sets `made_from` before it saves, and `open_catalog` sets `before_load`.
    """

    def __init__(self, filepath: Path, stamp: Path, metadata: dict[str, Any] | None) -> None:
        self.filepath = filepath
        self.metadata = metadata
        self.made_from: dict[str, Any] = {}
        self.before_load: Callable[[], None] = lambda: None
        self._stamp_path = stamp

    def stamp(self) -> Stamp | None:
        """The stored stamp, or None where it is missing or damaged."""
        try:
            return Stamp(**json.loads(self._stamp_path.read_bytes()))
        except (OSError, ValueError, TypeError):
            return None

    def is_whole(self) -> bool:
        """Whether every file still has the checksum that the stamp records."""
        try:
            files = stamp.files.items() if (stamp := self.stamp()) else None
            return bool(files) and all(checksum(self.filepath / n) == c for n, c in files or ())
        except OSError:
            return False

    def _seal(self, content: str, files: dict[str, str]) -> None:
        write_atomic(self._stamp_path, json_bytes(asdict(Stamp(content, self.made_from, files))))

    def _describe(self) -> dict[str, Any]:
        return {"filepath": self.filepath}
