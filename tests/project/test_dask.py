import os
import signal
import sys
from contextlib import ExitStack

from tests.project.commands import free_port, listens, started, wait_until

DASK = [sys.executable, "-m", "dask"]
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def test_a_cluster_gives_the_local_results_even_if_a_worker_is_killed(finished, fresh, tmp_path):
    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    worker = [*DASK, "worker", address, "--nthreads", "1", "--no-nanny", *LOOPBACK]
    with ExitStack() as cluster:
        cluster.enter_context(
            started([*DASK, "scheduler", "--port", str(port), *LOOPBACK], tmp_path)
        )
        wait_until(lambda: listens(port))
        doomed = cluster.enter_context(started(worker, tmp_path))
        settings = f"execution.scheduler={address},execution.mlflow=false"
        study = cluster.enter_context(fresh.start("--params", settings))
        # Alone until now, this worker holds all the work when it dies.
        wait_until(lambda: fresh.cached("recording_spectra"))
        os.kill(doomed.pid, signal.SIGKILL)
        for _ in range(2):
            cluster.enter_context(started(worker, tmp_path))
        assert study.wait() == 0
    assert fresh.published() == finished.published()
