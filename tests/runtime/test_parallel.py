import os

import pytest

from eegstates.core.errors import EegstatesError
from eegstates.runtime.parallel import parallel_map, working


def test_a_job_that_kills_its_process_costs_only_its_own_result():
    def die_at_three(value):
        return os._exit(1) if value == 3 else value

    jobs = [(value,) for value in range(6)]
    with working(2):
        assert parallel_map(die_at_three, jobs, "", lambda v: -v) == [0, 1, 2, -3, 4, 5]
        with pytest.raises(EegstatesError, match="died twice during 'Counting'"):
            parallel_map(die_at_three, [(3,)], "Counting")
