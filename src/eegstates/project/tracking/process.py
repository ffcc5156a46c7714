"""The study's side of logging: it starts the process of `client`, and never imports MLflow."""

import json
import os
import pickle
import subprocess
import sys
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from eegstates.core.results import Results
from eegstates.project.tracking.content import RunDescription
from eegstates.project.tracking.places import ARTIFACTS, DATABASE, SPARE_FOLDER, TRACKING_URI
from eegstates.runtime.files import write_atomic
from eegstates.runtime.publishing import PRIVATE
from eegstates.runtime.store import fingerprint

# By default, MLflow would try a server that is down for four minutes. The user's values win.
_PATIENCE = {"MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0", "MLFLOW_HTTP_REQUEST_TIMEOUT": "10"}
# The last two would copy the working folder's lock file and the names of variables into the model.
_PRIVACY = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_UV_AUTO_DETECT": "false",
    "MLFLOW_RECORD_ENV_VARS_IN_MODEL_LOGGING": "false",
}


@dataclass(frozen=True)
class RunEnding:
    """MLflow's status of a run, and for a finished one each method's results and their hash."""

    status: str
    results: dict[str, Results] = field(default_factory=dict)
    fingerprint: str = ""


class TrackedRun:
    """One MLflow run. A fault of the store costs one line, and never the study's results."""

    def __init__(self, description: RunDescription) -> None:
        self._description = description
        self._process: subprocess.Popen[bytes] | None = None
        self._receipt = Path(description.output, PRIVATE, "mlflow.json")

    def start(self, ending: RunEnding | None = None) -> None:
        """Open the run in the store while the study goes on."""
        if self._process:
            return
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "eegstates.project.tracking.client"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=_PATIENCE | dict(os.environ) | _PRIVACY,
            start_new_session=True,  # so that it outlives a kill, and marks the run as killed
        )
        assert self._process.stdin
        with suppress(OSError):  # `finish` reports a process that has died
            pickle.dump((self._description, ending), self._process.stdin)
            self._process.stdin.flush()

    def abandon(self, status: str) -> None:
        """End a run that has no results. Its own error says all that is needed."""
        if self._process:
            self._process.communicate(pickle.dumps(RunEnding(status)))

    def finish(self, results: dict[str, Results]) -> None:
        """Log the results, unless nothing was computed and the store has them. Say where."""
        files = {method: method_results.files for method, method_results in results.items()}
        description = self._description
        identity = [files, description.name, description.settings, description.output]
        ending = RunEnding("FINISHED", results, fingerprint(identity))
        reply = self._recall(ending) or self._send(ending)
        if "failed" in reply:
            print(f"Not logged in full to {reply['failed']}", file=sys.stderr)
            return
        place = reply.get("logged") or reply["unchanged"]
        print(f"MLflow: {'logged' if 'logged' in reply else 'already logged'} as {place}")
        with suppress(OSError):
            write_atomic(self._receipt, json.dumps([_store_state(ending), place]).encode())

    def _recall(self, ending: RunEnding) -> dict[str, str] | None:
        """The earlier run's place, if our store has not been written to since it was logged."""
        if not (self._process or os.environ.get(TRACKING_URI)):
            with suppress(OSError, ValueError):
                state, place = json.loads(self._receipt.read_bytes())
                return {"unchanged": place} if state == _store_state(ending) else None
        return None

    def _send(self, ending: RunEnding) -> dict[str, str]:
        message = pickle.dumps(ending) if self._process else None
        self.start(ending)
        assert self._process
        reply, _ = self._process.communicate(message)
        try:
            return json.loads(reply)
        except ValueError:
            return {"failed": f"MLflow: its process ended with status {self._process.returncode}."}


def _store_state(ending: RunEnding) -> str:
    """A hash of a run, of the store chosen for it, and of when that store's files last changed."""
    folders = (Path.cwd(), Path.cwd() / SPARE_FOLDER)
    paths = (folder / name for folder in folders for name in (DATABASE, ARTIFACTS))
    times = [(str(path), path.stat().st_mtime_ns) for path in paths if path.exists()]
    return fingerprint([ending.fingerprint, os.environ.get(TRACKING_URI), times])
