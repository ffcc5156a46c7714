"""A disk cache of function results, keyed by the function, its arguments' content and the code."""

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import xxhash

from eegstates.core.errors import EegstatesError
from eegstates.runtime import store
from eegstates.runtime.code import code_version
from eegstates.runtime.files import checksum, write_atomic

T = TypeVar("T")
MISSING: Any = object()
_SAMPLES, _SAMPLE_BYTES = 16, 8192
_folder: ContextVar[Path | None] = ContextVar("cache folder", default=None)


class Transient(str):
    """The reason for a failure that may pass, such as a failed read. It is never cached."""


@contextmanager
def caching_in(folder: Path | None) -> Iterator[None]:
    """Keep results in `folder` meanwhile. Without a folder, everything is computed afresh."""
    token = _folder.set(folder)
    try:
        yield
    finally:
        _folder.reset(token)


def cache_folder() -> Path | None:
    return _folder.get()


def key_of(value: Any) -> str:
    """A hash of the content, and of the code behind each function and record in it."""
    return store.fingerprint(value, code_version)


def cached(function: Callable[..., T], *arguments: Any) -> T:
    """`function(*arguments)`, from the cache where it is there and whole."""
    [path] = entry_paths(function, [arguments])
    result = load_entry(path)
    return compute_entry(path, function, *arguments) if result is MISSING else result


def entry_paths(function: Callable[..., Any], jobs: Sequence[Sequence[Any]]) -> list[Path | None]:
    """The cache file of each job. An argument that jobs share is hashed once."""
    if (folder := _function_folder(function)) is None:
        return [None] * len(jobs)
    arguments = {id(argument): argument for job in jobs for argument in job}
    hashes = {key: key_of(argument) for key, argument in arguments.items()}
    key = key_of(function)
    return [folder / store.fingerprint([key, *(hashes[id(a)] for a in job)]) for job in jobs]


def _function_folder(function: Callable[..., Any]) -> Path | None:
    plain, cache = getattr(function, "func", function), cache_folder()
    return cache / code_version(plain.__module__) / plain.__name__ if cache else None


def load_entry(path: Path | None) -> Any:
    """The kept result, or `MISSING` where it is absent or damaged."""
    try:
        return store.loads(path.read_bytes()) if path else MISSING
    except (OSError, store.DamagedError):
        return MISSING


def compute_entry(path: Path | None, function: Callable[..., T], *arguments: Any) -> T:
    result = function(*arguments)
    if path is None or isinstance(result, Transient):
        return result
    content = store.dumps(result)
    write_atomic(path, content)
    # A fresh result must equal a kept one in types and memory layout too.
    return store.loads(content)


def store_result(function: Callable[..., T], arguments: Sequence[Any], result: T) -> None:
    """Keep a result of `function(*arguments)` that came about as part of other work."""
    if path := entry_paths(function, [arguments])[0]:
        write_atomic(path, store.dumps(result))


def keep_only(function: Callable[..., Any], jobs: Sequence[Sequence[Any]]) -> None:
    """Delete the cached results of `function`, except those of these jobs."""
    if (folder := _function_folder(function)) is None:
        return
    wanted = set(entry_paths(function, jobs))
    for path in folder.glob("[0-9a-f]*"):  # not a file that is being written
        if path not in wanted:
            path.unlink(missing_ok=True)


class FileChangedError(EegstatesError):
    """A file is no longer the one that the run began with."""


def changed_error(path: str) -> FileChangedError:
    return FileChangedError(
        f"{path}, or a file that belongs to it, was changed or removed while the run was reading "
        "it. Run again once the files are in place; finished work is kept."
    )


class FileStatus(NamedTuple):
    """What the file system says of a file. A file that is written to or replaced gets another."""

    size: int
    inode: int
    modified_ns: int
    changed_ns: int


def file_status(path: str | Path) -> FileStatus:
    """The status of a file, or of the file to which a link leads."""
    status = Path(path).stat()
    return FileStatus(status.st_size, status.st_ino, status.st_mtime_ns, status.st_ctime_ns)


def file_digest(path: str | Path) -> str:
    """A hash of the file's content, remembered until the file is touched."""
    status = file_status(path)
    # A second change within one tick of the file system's clock would leave the times alone.
    times = (status.modified_ns, status.changed_ns)
    if any(abs(time.time_ns() - ns) < (2e9 if _is_coarse(ns) else 2e7) for ns in times):
        return _hash_file(str(path), status, "")
    # Windows, FAT and some network drives keep no time of change, and copying can preserve the
    # time of modification. There, a few samples of the content vouch for it too.
    has_change_time = sys.platform != "win32" and not _is_coarse(status.changed_ns)
    samples = "" if has_change_time else _hash_samples(Path(path), status.size)
    return _remembered_digest(str(path), status, samples)


def _is_coarse(time_ns: int) -> bool:
    return time_ns % 10**7 == 0


@lru_cache(256)
def _remembered_digest(path: str, status: FileStatus, samples: str) -> str:
    return cached(_hash_file, path, status, samples)


def _hash_file(path: str, status: FileStatus, _samples: str) -> str:
    digest = checksum(Path(path))
    if file_status(path) != status:
        raise changed_error(path)
    return digest


def _hash_samples(path: Path, size: int) -> str:
    digest = xxhash.xxh3_128()
    with path.open("rb") as file:
        for offset in range(0, size, max(size // _SAMPLES, _SAMPLE_BYTES)):
            file.seek(offset)
            digest.update(file.read(_SAMPLE_BYTES))
    return digest.hexdigest()
