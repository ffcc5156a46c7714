"""Putting a finished set of results in place, and touching nothing of the user's.

All new files are staged first. Only then does the old summary go, the files are swapped, and the
new summary comes last: a folder with a summary always holds one whole run.
"""

import json
import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path

from eegstates.core.errors import EegstatesError
from eegstates.core.results import SUMMARY
from eegstates.core.words import listing
from eegstates.runtime.files import json_bytes, replace, write_atomic

PRIVATE = ".eegstates"


def publish(folder: Path, files: Mapping[str, bytes]) -> None:
    """Replace the results in `folder` with `files`, which include the summary."""
    finish_publishing(folder)
    require_ours(folder, files)
    staging = folder / PRIVATE / "staging"
    shutil.rmtree(staging, ignore_errors=True)
    try:
        for name, content in files.items():
            if name == SUMMARY or not _holds(folder / name, content):
                write_atomic(staging / name, content, durable=True)
        _record(folder, _ours(folder) | set(files))
        replace(staging, staging.with_name("ready"))
    finally:
        shutil.rmtree(staging, ignore_errors=True)
    try:
        finish_publishing(folder)
    except KeyboardInterrupt:
        finish_publishing(folder)
        raise


def finish_publishing(folder: Path) -> None:
    """Swap in a staged run, also one whose swap was cut short."""
    ready = folder / PRIVATE / "ready"
    if names := _listed(ready / SUMMARY):
        (folder / SUMMARY).unlink(missing_ok=True)
        for name in _ours(folder) - names:
            (folder / name).unlink(missing_ok=True)
        for name in sorted(names, key=lambda name: name == SUMMARY):
            if (ready / name).exists():
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                replace(ready / name, folder / name)
        _record(folder, names)
    shutil.rmtree(ready, ignore_errors=True)


def publish_one(folder: Path, name: str, content: bytes) -> None:
    """Write a single file beside whatever results are there."""
    require_ours(folder, [name])
    _record(folder, _ours(folder) | {name})
    write_atomic(folder / name, content)


def require_ours(folder: Path, names: Iterable[str]) -> None:
    """Refuse to go on where one of `names` is taken by a file that eegstates did not write."""
    ours = _ours(folder)
    taken = [name for name in names if name not in ours and (folder / name).exists()]
    if taken:
        raise EegstatesError(
            f"{folder} already holds {listing(taken)}, which eegstates did not write. "
            "Move that away, or choose another 'output' in the study file."
        )


def _holds(path: Path, content: bytes) -> bool:
    try:
        return path.read_bytes() == content
    except OSError:
        return False


def _ours(folder: Path) -> set[str]:
    return _listed(folder / PRIVATE / "written.json") | _listed(folder / SUMMARY)


def _record(folder: Path, names: set[str]) -> None:
    record = json_bytes({"written_files": sorted(names)})
    write_atomic(folder / PRIVATE / "written.json", record, durable=True)


def _listed(path: Path) -> set[str]:
    """The files that a summary or our own record lists, and that lie inside its folder."""
    try:
        names = json.loads(path.read_bytes())["written_files"]
        # On Windows, `/x` and `C:x` lead elsewhere although they are not absolute.
        return {n for n in names if not Path(n).anchor and ".." not in Path(n).parts}
    except (OSError, ValueError, KeyError, TypeError):
        return set()
