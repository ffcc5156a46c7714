"""Whether new recordings lie in the folder that trained a model, without keeping any path."""

from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

import numpy as np
import xxhash

_SAMPLE_BYTES = 4096
_MOST_FILES = 20_000


def file_marks(paths: Iterable[str | Path]) -> np.ndarray:
    """Sorted hashes of each readable file's size and middle."""
    marks = set()
    for path in map(Path, paths):
        try:
            if path.is_file() and (size := path.stat().st_size):
                with path.open("rb") as file:
                    file.seek(size // 2)
                    marks.add(xxhash.xxh3_64_intdigest(file.read(_SAMPLE_BYTES), seed=size))
        except OSError:
            continue
    return np.array(sorted(marks), "<u8")


def lie_with_training_files(paths: list[str], root: Path, marks: np.ndarray) -> bool:
    """Whether a file with one of these `marks` is beside `paths`, or in a folder `root`."""
    suffixes = {Path(path).suffix.lower() for path in paths}

    def neighbours() -> Iterator[Path]:
        for folder in {Path(path).parent for path in paths}:
            yield from folder.glob("*")
        if root.is_dir():
            yield from root.rglob("*")

    alike = (path for path in neighbours() if path.suffix.lower() in suffixes)
    return bool(np.isin(file_marks(set(islice(alike, _MOST_FILES))), marks).any())
