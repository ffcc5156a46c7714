import os
import shutil
import signal
import subprocess
from functools import partial

import pandas as pd
import pytest

from eegstates.core.errors import EegstatesError
from eegstates.project.running import run
from tests.project.commands import NO_MLFLOW, wait_until

QUIET = {"execution.mlflow": False, "execution.workers": 1}
EARLY = ["ingestion", "spectral", "state_detection"]
READERS = ("scan_file", "recording_spectra")


def test_partial_runs_refuse_stale_inputs_and_add_up_to_a_whole_run(finished, fresh):
    def refused(pipeline, **parameters):
        with pytest.raises(EegstatesError, match=f"'{pipeline}' are missing or stale"):
            run(fresh.study, ["features", "modelling"], QUIET | parameters)

    refused("ingestion")
    run(fresh.study, EARLY, QUIET)
    assert not (fresh.results / "summary.json").exists()
    refused("state_detection", **{"states.n_states": 5})
    refused("spectral", **{"spectral.overlap": 0})
    recording = next(fresh.path.glob("eeg/*.edf"))
    original = recording.read_bytes()
    recording.write_bytes(original[:-1000] + original[-1000:][::-1])
    refused("ingestion")
    recording.unlink()
    refused("ingestion")
    recording.write_bytes(original)

    run(fresh.study, ["features", "modelling"], QUIET)
    assert fresh.published() == finished.published()

    before = {name: fresh.cached(name) for name in (*READERS, "fit_states")}
    assert all(before.values())
    run(fresh.study, (), QUIET | {"modelling.catboost.iterations": 5})
    assert {name: fresh.cached(name) for name in before} == before
    assert fresh.published()["predictions.csv"] != finished.published()["predictions.csv"]


def test_an_added_person_is_the_only_one_read(fresh):
    listing = fresh.path / "recordings.csv"
    files = pd.read_csv(listing)
    files[:-2].to_csv(listing, index=False)
    run(fresh.study, EARLY[:2], QUIET)
    before = {name: fresh.cached(name) for name in READERS}
    files.to_csv(listing, index=False)
    run(fresh.study, EARLY[:2], QUIET)
    for name in READERS:
        assert len(fresh.cached(name).items() - before[name].items()) == 2


def test_after_ctrl_c_a_kill_and_damage_two_runs_at_once_end_with_the_same_files(finished, fresh):
    # A test run in the background would hand down its deafness to Ctrl-C.
    hearing = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with fresh.start(stderr=subprocess.PIPE, preexec_fn=hearing) as child:
        wait_until(lambda: fresh.cached("recording_spectra"))
        os.killpg(child.pid, signal.SIGINT)
        assert "Traceback" not in child.communicate()[1]
        assert child.returncode == 130
    assert fresh.mlflow("select status from runs") == [("KILLED",)]

    with fresh.start(*NO_MLFLOW):
        wait_until(lambda: fresh.cached("_fit_batch"))
    assert not (fresh.results / "summary.json").exists()

    stored = sorted(fresh.results.glob(".eegstates/cache/*/*/*"))[::3]
    for path in [*stored, *fresh.results.glob("0*/*/*")]:
        path.write_bytes(path.read_bytes()[:40])
    shutil.rmtree(next(fresh.results.glob(".eegstates/cache/*/fit_states")))
    with fresh.start(*NO_MLFLOW) as first, fresh.start(*NO_MLFLOW) as second:
        assert (first.wait(), second.wait()) == (0, 0)
    assert fresh.published() == finished.published()
