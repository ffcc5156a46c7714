import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from eegstates.runtime import cache
from eegstates.runtime.parallel import cached_map

calls = []


def double(value):
    calls.append(value)
    return 2 * value


@pytest.fixture(autouse=True)
def folder(tmp_path):
    calls.clear()
    with cache.caching_in(tmp_path / "cache"):
        yield tmp_path / "cache"


def test_only_new_jobs_are_computed():
    cached_map(double, [(1,), (2,)], "")
    assert cached_map(double, [(2,), (3,), (1,)], "") == [4, 6, 2]
    assert calls == [1, 2, 3]


def test_a_damaged_entry_is_computed_again(folder):
    cache.cached(double, 1)
    [entry] = (path for path in folder.rglob("*") if path.is_file())
    entry.write_bytes(entry.read_bytes().replace(b"2", b"3"))
    assert cache.cached(double, 1) == 2
    assert calls == [1, 1]


def test_other_code_starts_afresh(monkeypatch):
    cache.cached(double, 1)
    monkeypatch.setattr(cache, "code_version", lambda module: "0" * 16)
    cache.cached(double, 1)
    assert calls == [1, 1]


def test_a_digest_sees_a_change_that_keeps_size_and_modification_time(tmp_path, monkeypatch):
    path = tmp_path / "a.edf"
    path.write_bytes(b"one")
    status = path.stat()
    monkeypatch.setattr(cache.time, "time_ns", lambda: status.st_ctime_ns + 10**11)
    before = cache.file_digest(path)
    while path.stat().st_ctime_ns == status.st_ctime_ns:
        path.write_bytes(b"two")
        os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert cache.file_digest(path) != before


def test_another_thread_does_not_write_into_this_threads_cache(tmp_path):
    with cache.caching_in(tmp_path), ThreadPoolExecutor(1) as other:
        assert other.submit(cache.cache_folder).result() is None
        assert cache.cache_folder() == tmp_path
