"""The entities in BIDS file names, and the sidecar files that apply to a recording."""

import re
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path

_NAME = re.compile(r"sub-[^/]+/(ses-[^/]+/)?eeg/(sub-[^/]+)_eeg\.[\w.]+")


def is_bids_root(folder: Path) -> bool:
    return any(
        any(folder.glob(pattern)) for pattern in ("sub-*/eeg/*_eeg.*", "sub-*/*/eeg/*_eeg.*")
    )


def entities(stem: str) -> dict[str, str]:
    return dict(re.findall(r"([a-z]+)-([^_]+)", stem))


def bids_fields(names: Iterable[str]) -> dict[str, dict[str, str]]:
    """The subject, session, condition and other entities of each raw recording.

    The condition is the task, with `acq` where that varies.
    """
    by_file = {name: entities(match[2]) for name in names if (match := _NAME.fullmatch(name))}
    kinds = {(keys.get("task"), keys.get("acq")) for keys in by_file.values()}
    by_acq = len(kinds) > len({task for task, _ in kinds})
    for keys in by_file.values():
        parts = [keys.get("task"), keys.get("acq") if by_acq else None]
        keys["subject"], keys["session"] = keys.pop("sub"), keys.pop("ses", "")
        keys["condition"] = "_".join(filter(None, parts))
    return by_file


def applicable_files(path: Path, ending: str) -> list[Path]:
    """The sidecars that a recording inherits, such as `*_eeg.json`, from the root down."""
    stem = path.name.partition(".")[0]
    if not (stem.startswith("sub-") and stem.endswith("_eeg")):
        return []
    of_recording = entities(stem).items()
    applicable = []
    for folder in reversed(list(path.parents)[: 4 if "ses" in dict(of_recording) else 3]):
        files = _ending_in(folder, ending, folder.stat().st_mtime_ns)
        fitting = [file for file in files if entities(file.stem).items() <= of_recording]
        applicable += sorted(fitting, key=lambda file: len(entities(file.stem)))
    return applicable


@lru_cache(64)
def _ending_in(folder: Path, ending: str, _changed: int) -> list[Path]:
    """A folder's files with this ending. Cached, as the root is searched for every recording."""
    return sorted(
        file
        for file in folder.glob(f"*{ending}")
        if re.fullmatch(rf"([a-z]+-[^_]+_)*{ending}", file.name)
    )
