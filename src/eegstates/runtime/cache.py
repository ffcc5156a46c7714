"""Results kept on disk under a key of the function, its arguments' content and their code."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any, TypeVar

import xxhash

from eegstates.runtime import store
from eegstates.runtime.code import code_version
from eegstates.runtime.files import write_atomic

T = TypeVar("T")
MISSING: Any = object()
_folder: ContextVar[Path | None] = ContextVar("cache folder", default=None)


class Transient(str):
    """Why a job failed this time, as on a failed read. Such a result is never kept."""


@contextmanager
def caching_in(folder: Path | None) -> Iterator[None]:
    """Keep results in `folder` meanwhile. Without a folder, everything is computed afresh."""
    before = _folder.set(folder)
    try:
        yield
    finally:
        _folder.reset(before)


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
    """Where each job's result is kept. An argument that jobs share is hashed once."""
    if (cache := cache_folder()) is None:
        return [None] * len(jobs)
    arguments = {id(argument): argument for job in jobs for argument in job}
    hashes = {key: key_of(argument) for key, argument in arguments.items()}
    plain, key = getattr(function, "func", function), key_of(function)
    folder = cache / code_version(plain.__module__) / plain.__name__
    return [folder / store.fingerprint([key, *(hashes[id(a)] for a in job)]) for job in jobs]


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


def file_digest(path: str | Path) -> str:
    """A hash of the file's content, remembered until the file is touched."""
    status = Path(path).stat()
    times = (status.st_mtime_ns, status.st_ctime_ns)
    # A second change within one tick of the file system's clock would leave the times alone.
    tick_ns = 2e9 if status.st_mtime_ns % 10**7 == 0 else 2e7
    if abs(time.time_ns() - max(times)) < tick_ns:
        return _hash_file(str(path), ())
    return cached(_hash_file, str(path), (status.st_size, status.st_ino, *times))


def _hash_file(path: str, _status: tuple[int, ...]) -> str:
    digest = xxhash.xxh3_128()
    with Path(path).open("rb") as file:
        while piece := file.read(1 << 20):
            digest.update(piece)
    return digest.hexdigest()
