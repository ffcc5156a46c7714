"""What a BIDS dataset says in its file names and tables."""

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
    """Each raw recording's fields. The condition is the task, with `acq` where that varies."""
    found = {name: entities(match[2]) for name in names if (match := _NAME.fullmatch(name))}
    kinds = {(keys.get("task"), keys.get("acq")) for keys in found.values()}
    by_acq = len(kinds) > len({task for task, _ in kinds})
    for keys in found.values():
        parts = [keys.get("task"), keys.get("acq") if by_acq else None]
        keys["subject"], keys["session"] = keys.pop("sub"), keys.pop("ses", "")
        keys["condition"] = "_".join(filter(None, parts))
    return found


def applicable_files(path: Path, ending: str) -> list[Path]:
    """The files such as `*_eeg.json` that apply to a recording, from the root down to its own."""
    stem = path.name.partition(".")[0]
    if not (stem.startswith("sub-") and stem.endswith("_eeg")):
        return []
    own = entities(stem).items()
    found = []
    for folder in reversed(list(path.parents)[: 4 if "ses" in dict(own) else 3]):
        files = _ending_in(folder, ending, folder.stat().st_mtime_ns)
        fitting = [file for file in files if entities(file.stem).items() <= own]
        found += sorted(fitting, key=lambda file: len(entities(file.stem)))
    return found


@lru_cache(64)
def _ending_in(folder: Path, ending: str, _changed: int) -> list[Path]:
    """Remembered, as the root of a large dataset is searched for every recording."""
    return sorted(
        file
        for file in folder.glob(f"*{ending}")
        if re.fullmatch(rf"([a-z]+-[^_]+_)*{ending}", file.name)
    )
