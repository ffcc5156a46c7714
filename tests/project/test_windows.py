"""What differs on Windows, with the platform faked."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from eegstates.core.errors import users_message
from eegstates.project.tracking import store, ui
from eegstates.runtime import files, terminal
from tests.project.commands import started, wait_until


@pytest.fixture
def windows(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    return monkeypatch


def test_printed_commands_suit_cmd(windows):
    words = [r"C:\data\study.yml", r"my data\study.yml", "R&D.yml"]
    assert list(map(terminal.shell_word, words)) == [words[0], f'"{words[1]}"', '"R&D.yml"']


def test_the_interface_starts_as_a_child_with_its_arguments_whole(windows, tmp_path):
    calls = []

    def record(command):
        calls.append(command)
        return subprocess.CompletedProcess(command, 0)

    windows.setattr(os, "environ", {"MLFLOW_TRACKING_URI": f"sqlite:///{tmp_path}/mlflow.db"})
    windows.setattr(store, "open_experiment", lambda _: (None, "1"))
    windows.setattr(subprocess, "run", record)
    windows.delattr(os, "execv")
    with pytest.raises(SystemExit, match="0"):
        ui.serve(tmp_path / "elsewhere", 1234)
    assert calls[0][-1] == "--log-level warning"


def test_a_file_held_for_a_moment_is_replaced_and_one_held_for_good_is_named(windows, tmp_path):
    refusals, replace = [1, 1], Path.replace

    def held(new, path):
        if refusals and refusals.pop():
            raise PermissionError(13, "Access is denied")
        replace(new, path)

    windows.setattr(Path, "replace", held)
    windows.setattr(files.time, "sleep", lambda seconds: None)
    files.write_atomic(tmp_path / "metrics.csv", b"new")
    refusals += [1] * 9
    with pytest.raises(PermissionError) as refused:
        files.write_atomic(tmp_path / "metrics.csv", b"newer")
    assert "metrics.csv: Access is denied. Close any program" in users_message(refused.value)
    assert (tmp_path / "metrics.csv").read_bytes() == b"new"


def test_a_worker_ends_with_its_run_although_getppid_never_changes(tmp_path):
    with started([sys.executable, "-c", "input()"], tmp_path, stdin=subprocess.PIPE) as run:
        script = (
            f"import os; os.getppid = lambda: {run.pid}\n"
            f"from eegstates.runtime.workers import _initialise_worker\n"
            f"_initialise_worker({run.pid})\n"
            "print(flush=True); input()"
        )
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with started([sys.executable, "-c", script], tmp_path, **pipes) as worker:
            worker.stdout.readline()
            assert worker.poll() is None
            run.kill()
            wait_until(lambda: worker.poll() is not None)
