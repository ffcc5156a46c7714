import os
import time
from contextlib import closing

import numpy as np
import pytest

from eegstates.runtime.cache import caching_in
from eegstates.runtime.parallel import parallel_map, working
from eegstates.runtime.sharing import LARGE_BYTES
from eegstates.runtime.turns import Turns


def side_by_side(*steps):
    with working(2), closing(Turns()) as turns:
        for step in steps:
            turns.start(step)
        while turns:
            turns.resume()


def waiting_for(path):
    def wait():
        while not path.exists():
            time.sleep(0.01)

    return wait


def test_a_step_goes_on_while_another_waits_for_its_workers(tmp_path):
    ended = []

    def slow():
        parallel_map(waiting_for(tmp_path / "go"), [()], "")
        ended.append("slow")

    def quick():
        ended.extend(parallel_map(abs, [(-1,)], "") + parallel_map(abs, [(-2,)], ""))
        (tmp_path / "go").touch()

    side_by_side(slow, quick)
    assert ended == [1, 2, "slow"]


def test_an_error_in_one_step_unwinds_the_others(tmp_path):
    log = []

    def endless():
        try:
            parallel_map(waiting_for(tmp_path / "never"), [()], "")
            log.append("went on")
        finally:
            log.append("unwound")

    with pytest.raises(ZeroDivisionError):
        side_by_side(endless, lambda: parallel_map(divmod, [(1, 0)], ""))
    assert log == ["unwound"]


def test_another_steps_crash_costs_a_step_nothing():
    def slowly(value):
        time.sleep(0.02)
        return value

    jobs, found = [(value,) for value in range(8)], {}

    def crashing():
        found["crashing"] = parallel_map(
            lambda v: os._exit(1) if v == 1 else v, jobs, "", lambda v: -v
        )

    def innocent():
        found["innocent"] = parallel_map(slowly, jobs, "", lambda v: -v)

    side_by_side(crashing, innocent)
    assert found == {"crashing": [0, -1, *range(2, 8)], "innocent": list(range(8))}


def test_a_shared_array_outlasts_the_map_of_another_step(tmp_path):
    large, wait, found = np.ones(LARGE_BYTES // 8), waiting_for(tmp_path / "go"), []

    def quick():
        parallel_map(abs, [(1,)], "")
        (tmp_path / "go").touch()

    def sharing():
        found.extend(parallel_map(lambda array: wait() or array[0], [(large,)] * 6, ""))

    with caching_in(tmp_path):
        side_by_side(quick, sharing)
    assert found == [1] * 6
    assert [path.name for path in tmp_path.iterdir()] == ["go"]
