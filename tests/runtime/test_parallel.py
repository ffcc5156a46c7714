import os

import numpy as np
import pytest

from eegstates.core.errors import EegstatesError
from eegstates.runtime import workers
from eegstates.runtime.cache import caching_in
from eegstates.runtime.parallel import parallel_map, working
from eegstates.runtime.sharing import LARGE_BYTES


def test_a_job_that_kills_its_process_costs_only_its_own_result():
    def die_at_three(value):
        return os._exit(1) if value == 3 else value

    jobs = [(value,) for value in range(6)]
    with working(2):
        assert parallel_map(die_at_three, jobs, "", lambda v: -v) == [0, 1, 2, -3, 4, 5]
        with pytest.raises(EegstatesError, match="died twice during 'Counting'"):
            parallel_map(die_at_three, [(3,)], "Counting")


def test_a_crash_among_many_small_jobs_costs_none_of_those_that_travelled_with_it():
    jobs = [(value,) for value in range(100)]
    with working(2):
        found = parallel_map(lambda v: os._exit(1) if v == 41 else v, jobs, "", lambda v: -v)
    assert found == [-41 if value == 41 else value for value in range(100)]


def test_jobs_share_a_large_array_as_it_is_at_the_time_and_leave_no_file(tmp_path):
    def spoil(array):
        array += 1
        return array[-1], isinstance(array.base, np.memmap)

    large = np.zeros(LARGE_BYTES // 8)
    with caching_in(tmp_path), working(2):
        assert parallel_map(spoil, [(large,)] * 3, "") == [(1, True)] * 3
        large += 5
        assert parallel_map(spoil, [(large,)], "") == [(6, True)]
        assert not list(tmp_path.iterdir())


def test_a_map_of_few_jobs_starts_no_worker():
    with working(2, fewest_jobs=3):
        assert parallel_map(os.getpid, [()] * 2, "") == [os.getpid()] * 2
        assert os.getpid() not in parallel_map(os.getpid, [()] * 3, "")


def test_a_large_study_replaces_workers_that_have_grown(monkeypatch):
    def grow():
        os.held = np.ones(5 * 10**7)
        return os.getpid()

    monkeypatch.setattr(workers, "_LARGE_STUDY_BYTES", 0)
    monkeypatch.setattr(workers, "_GROWN_WORKER_BYTES", 4 * 10**8)
    with working(1):
        [small], [grown] = parallel_map(os.getpid, [()], ""), parallel_map(grow, [()], "")
        assert small == grown != parallel_map(os.getpid, [()], "")[0]
