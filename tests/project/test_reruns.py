import os
import resource
import shutil
import signal
import subprocess
from functools import partial
from pathlib import Path

import pandas as pd
import pytest

from eegstates.core.errors import EegstatesError
from eegstates.project.running import open_catalog, run
from tests.project.commands import NO_MLFLOW, QUICK, QUIET, edit_study, wait_until

EARLY = ["ingestion", "spectral", "state_detection"]
READERS = ("scan_file", "recording_spectra")


def test_partial_runs_refuse_stale_inputs_and_add_up_to_a_whole_run(finished, fresh, capsys):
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

    before = {name: fresh.cached(name) for name in (*READERS, "fit_states", "_fit_batch")}
    assert all(before.values())
    capsys.readouterr()
    run(fresh.study, (), QUIET | {"audit.threshold": 0.9})
    assert {name: fresh.cached(name) for name in before} == before
    stricter, default = (
        pd.read_csv(folder.results / "predictions.csv", dtype=str) for folder in (fresh, finished)
    )
    assert stricter.equals(default.assign(threshold="0.9"))
    assert fresh.published()["metrics.csv"] != finished.published()["metrics.csv"]
    printed = capsys.readouterr().out
    assert "audit.threshold=0.9, will replace the results of study.yml in" in printed
    assert "audit_models: recomputing, as audit.threshold changed" in printed

    open_catalog(fresh.study).load("audit")  # a warning would fail the test
    recording.write_bytes(original[:-1000] + original[-1000:][::-1])
    catalog = open_catalog(fresh.study)
    with pytest.warns(UserWarning, match="'audit' is stale: the recordings or tables changed"):
        catalog.load("audit")
    recording.write_bytes(original)
    edit_study(fresh.study, parameters=QUICK | {"states": {"n_states": 5}})
    catalog = open_catalog(fresh.study)
    catalog.load("spectra")
    with pytest.warns(UserWarning, match="stale: states.n_states changed"):
        catalog.load("brain_states_metrics")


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


def test_two_runs_at_once_make_good_ctrl_c_a_full_disk_a_kill_and_damage(finished, fresh):
    # A test run in the background would hand down its deafness to Ctrl-C.
    hearing = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    shutil.copy(finished.path / "mlflow.db", fresh.path)
    with fresh.start(stderr=subprocess.PIPE, preexec_fn=hearing) as child:
        wait_until(lambda: fresh.cached("recording_spectra"))
        os.killpg(child.pid, signal.SIGINT)
        assert "Traceback" not in child.communicate()[1]
        assert child.returncode == 130
    assert fresh.mlflow("select status from runs order by start_time") == [
        ("FINISHED",),
        ("KILLED",),
    ]

    limit = (20_000, 20_000)  # bytes to a file: as on a full disk, neither layers nor MLflow fit
    crowded = partial(resource.setrlimit, resource.RLIMIT_FSIZE, limit)
    with fresh.start(stderr=subprocess.PIPE, preexec_fn=crowded) as child:
        [message] = child.communicate()[1].splitlines()
        assert message.startswith("Error: ") and "File too large" in message

    with fresh.start(*NO_MLFLOW):
        wait_until(lambda: fresh.cached("fit_states"))
    assert not (fresh.results / "summary.json").exists()

    stored = sorted(fresh.results.glob(".eegstates/cache/*/*/*"))[::3]
    for path in filter(Path.is_file, [*stored, *fresh.results.glob("0*/*/*")]):
        path.write_bytes(path.read_bytes()[:40])
    shutil.rmtree(next(fresh.results.glob(".eegstates/cache/*/fit_states")))
    with fresh.start(*NO_MLFLOW) as first, fresh.start(*NO_MLFLOW) as second:
        assert (first.wait(), second.wait()) == (0, 0)
    assert fresh.published() == finished.published()


def test_an_unchanged_study_computes_nothing_and_still_gives_its_answer(finished, capsys):
    written = (finished.results / "report.html").stat().st_mtime_ns
    run(finished.study, (), QUIET)
    printed = capsys.readouterr().out
    assert "computing" not in printed
    assert printed.split("\n\n", 1)[1].split() == finished.output.split("\n\n", 1)[1].split()
    assert (finished.results / "report.html").stat().st_mtime_ns == written


def test_another_output_folder_leaves_the_studys_own_alone(tmp_path):
    (tmp_path / "one.edf").touch()
    (tmp_path / "study.yml").write_text("recordings: one.edf")
    output = tmp_path / "a {b} [c] #ü"
    run(tmp_path / "study.yml", ["ingestion"], QUIET, output=output)
    catalog = open_catalog(tmp_path / "study.yml", output=output)
    assert catalog["cohort"].tables()["account"]["file"].tolist() == ["one.edf"]
    assert catalog["anything"].filepath == output / "08_other" / "anything"
    assert not (tmp_path / "results").exists()
