"""Digests of recordings, and reading that is checked against them.

A cached result is keyed by a digest that was taken earlier. If the file were replaced in between,
the result would describe another file than its key does, for as long as the cache lasts.
"""

import json
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import xxhash

from eegstates.core.errors import EegstatesError
from eegstates.core.study import Signal
from eegstates.io.formats import attempt
from eegstates.io.formats.companions import ANT_SUFFIXES, companions
from eegstates.io.formats.source import Source
from eegstates.runtime.cache import FileStatus, changed_error, file_digest, file_status

T = TypeVar("T")
Version = tuple[FileStatus, ...]  # of a recording's files: it changes whenever one is touched
_ATTEMPTS = 3


def recording_digest(path: Path) -> str:
    """A hash of the content of a recording's file and of its companions."""
    return _digest(_files(path))


def digest_or_blank(path: Path) -> str:
    """`recording_digest`, or "" where the file cannot be opened, which reading it will report."""
    return _current(path)[1]


def read_unchanged(path: str, digest: str, read: Callable[[Version], T]) -> T:
    """The result of `read`, during which the recording at `path` had this `digest` throughout.

    A recording that was touched meanwhile is read again, and one with other content is an error.
    """
    for _ in range(_ATTEMPTS):
        version, digest_before = _current(Path(path))
        if digest_before != digest:
            break
        result = read(version)
        if _current(Path(path)) == (version, digest):
            return result
    raise changed_error(path)


def attempt_unchanged(
    action: Callable[[Source], T], path: str, digest: str, signal: Signal
) -> T | str:
    """`action` on the opened recording that has this `digest`, or why it cannot be used."""
    return read_unchanged(path, digest, lambda _: attempt(action, Path(path), signal))


def _current(path: Path) -> tuple[Version, str]:
    try:
        files = _files(path)
        return tuple(map(file_status, files)), _digest(files)
    except (OSError, ValueError, EegstatesError):
        return (), ""


def _files(path: Path) -> list[Path]:
    return [file for file in (path, *companions(path)) if file.is_file()]


def _digest(files: list[Path]) -> str:
    digests = [file_digest(file) for file in files]
    # ANT's event files are read according to their extension, so renaming one is a change too.
    digests += [file.suffix for file in files[1:] if file.suffix.lower() in ANT_SUFFIXES]
    return _joint_digest(digests) if len(digests) > 1 else "".join(digests)


def _joint_digest(digests: list[str]) -> str:
    """One hash for several files. It seeds random choices, so every release must give the same."""
    text = json.dumps(["list", *digests], separators=(",", ":")).encode()
    return xxhash.xxh3_128_hexdigest(len(text).to_bytes(8, "little") + text)
