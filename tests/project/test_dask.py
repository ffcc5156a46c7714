"""A real scheduler and workers, on this machine."""

import os
import signal
import sys
from contextlib import ExitStack

import pytest

from eegstates.core.errors import EegstatesError
from eegstates.project.running import study_session
from eegstates.runtime.device import resolve_device
from eegstates.runtime.parallel import devices_in_use, parallel_map, working
from tests.project.commands import QUIET, free_port, listens, small_study, started, wait_until
from tests.segments.test_selection import CLOSED, OPEN, write

DASK = [sys.executable, "-m", "dask"]
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster(ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.folder, port = folder, free_port()
        self.address = f"tcp://127.0.0.1:{port}"
        self.enter_context(started([*DASK, "scheduler", "--port", str(port), *LOOPBACK], folder))
        wait_until(lambda: listens(port))
        self.add_worker()

    def add_worker(self):
        worker = [*DASK, "worker", self.address, "--nthreads", "1", "--no-nanny", *LOOPBACK]
        self.worker = self.enter_context(started([*worker, "--memory-limit", "0"], self.folder))


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("cluster")) as cluster:
        yield cluster


def test_a_cluster_gives_the_local_results_even_if_a_worker_is_killed(finished, fresh, cluster):
    min(fresh.results.glob(".eegstates/cache/*/figure_files/*")).unlink()  # for a worker to draw
    settings = f"execution.scheduler={cluster.address},execution.mlflow=false"
    with fresh.start("--params", settings) as study:
        # Alone until now, this worker holds all the work when it dies.
        wait_until(lambda: fresh.cached("recording_spectra"))
        os.kill(cluster.worker.pid, signal.SIGKILL)
        cluster.add_worker()
        assert study.wait() == 0
    assert fresh.published() == finished.published()


def test_a_client_with_a_gpu_gets_the_local_scores_of_a_cleaned_study_from_workers_without(
    cluster, tmp_path, monkeypatch
):
    study = small_study(tmp_path, kind="event", subjects=30, seconds=12)
    settings = QUIET | {"cleaning.method": "standard", "hidden_states.rounds": 2}
    settings |= {"splits.n_splits": 2}

    def scores(output, **execution):
        with study_session(study, settings | execution, output=tmp_path / output) as session:
            session.run(to_outputs=[f"evaluated_{m}" for m in ("hidden_states", "bands", "full")])
        files = (tmp_path / output).glob("06_models/*/*.parquet")
        return {path.relative_to(tmp_path / output): path.read_bytes() for path in files}

    local = scores("local", device="cpu")
    monkeypatch.setattr("eegstates.runtime.device._gpu_problem", lambda: None)
    assert scores("shared", **{"execution.scheduler": cluster.address}) == local
    assert len({path.parent for path in local}) == 3


def test_segments_cleaning_and_subtypes_are_the_local_ones(cluster, tmp_path):
    study = small_study(tmp_path, kind="subtypes", subjects=48, seconds=20)
    (tmp_path / "routine").mkdir()
    write(tmp_path / "routine", [(CLOSED, 60), (OPEN, 50)])  # unmarked, so the signal decides
    min((tmp_path / "routine/eeg").glob("*.edf")).replace(min(tmp_path.glob("eeg/*.edf")))

    def tables(output, **execution):
        with study_session(study, QUIET | execution, output=tmp_path / output) as session:
            session.run(pipeline_names=["subtypes"], to_outputs=["subtypes_search"])
        files = (tmp_path / output).rglob("*.*")
        paths = (path for path in files if path.suffix in (".csv", ".parquet", ".nc"))
        return {path.relative_to(tmp_path / output).as_posix(): path.read_bytes() for path in paths}

    local = tables("local")
    assert tables("shared", **{"execution.scheduler": cluster.address}) == local
    assert b"eyes_open" in local["segments.csv"]
    assert b"cleaned_loud_share" in local["recordings.csv"]
    assert any("subtypes" in name for name in local)


@pytest.mark.skipif(resolve_device("auto") == "cuda", reason="needs workers without a GPU")
def test_each_worker_chooses_its_device_and_says_why(cluster, monkeypatch):
    monkeypatch.setattr("eegstates.runtime.device._gpu_problem", lambda: None)
    with working(scheduler=cluster.address):
        assert parallel_map(resolve_device, [("auto",)], "") == ["cpu"]
        assert devices_in_use("auto").startswith("cpu, as CuPy")
        with pytest.raises(EegstatesError, match="On a Dask worker, 'device' is cuda, but"):
            devices_in_use("cuda")
