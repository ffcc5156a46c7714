"""Driving the product as a user does: commands in a folder."""

import os
import random
import re
import shutil
import signal
import socket
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import yaml

from eegstates.simulate.resting import simulate

CHECKOUT = Path(__file__).parents[2]
EEGSTATES = [sys.executable, "-m", "eegstates"]
QUICK = {"splits": {"n_splits": 4}, "audit": {"permutations": 50, "confound_permutations": 500}}
NO_MLFLOW = ("--params", "execution.mlflow=false,execution.workers=1")
QUIET = {"execution.mlflow": False, "execution.workers": 1}


def small_study(folder, **options):
    study = simulate(folder, **{"subjects": 20, "seconds": 20, "effect": 3} | options)
    edit_study(study, parameters=QUICK)
    return study


def edit_study(study, **keys):
    study.write_text(yaml.safe_dump(yaml.safe_load(study.read_text()) | keys))


def wait_until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.03)


def free_port():
    """Below the range that outgoing connections draw on, so that none takes it meanwhile."""
    while True:
        port = random.SystemRandom().randrange(20_000, 30_000)
        with socket.socket() as probe, suppress(OSError):
            probe.bind(("127.0.0.1", port))
            return port


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def started(command, cwd, **options):
    """A process in a group of its own, all of which ends with the block."""
    with subprocess.Popen(command, cwd=cwd, start_new_session=True, text=True, **options) as child:
        try:
            yield child
        finally:
            with suppress(ProcessLookupError):
                os.killpg(child.pid, signal.SIGKILL)


class Folder:
    def __init__(self, path):
        self.path = path
        self.study = path / "study.yml"
        self.results = path / "results"

    def command(self, *arguments, fails=False):
        done = subprocess.run(
            [*EEGSTATES, *map(str, arguments)], cwd=self.path, capture_output=True, text=True
        )
        assert bool(done.returncode) == fails, done.stderr
        assert "Traceback" not in done.stderr
        return done

    def run(self, *arguments, fails=False):
        return self.command("run", "study.yml", *arguments, fails=fails)

    def start(self, *arguments, **options):
        return started([*EEGSTATES, "run", "study.yml", *arguments], self.path, **options)

    def cached(self, function):
        """When each of a function's cache entries was written."""
        entries = self.results.glob(f".eegstates/cache/*/{function}/[!.]*")
        return {entry.name: entry.stat().st_mtime_ns for entry in entries}

    def lend_figures(self, output):
        """Spare a run the drawing. A figure is taken only where all its data are the same."""
        for drawn in self.results.glob(".eegstates/cache/*/figure_files"):
            shutil.copytree(drawn, output / drawn.relative_to(self.results))

    def published(self):
        files = self.contents(self.results)
        working = re.compile(r"(^|/)(\.eegstates[\w-]*|0\d_\w+)/")
        return {name: content for name, content in files.items() if not working.search(name)}

    def mlflow(self, query):
        with closing(sqlite3.connect(self.path / "mlflow.db")) as database:
            return database.execute(query).fetchall()

    @staticmethod
    def contents(folder):
        files = (path for path in folder.rglob("*") if path.is_file())
        return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}
