"""Logging a run to MLflow, in `mlflow.db` in the working folder."""

import logging
import re
import sqlite3
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from pathlib import Path
from typing import Any
from urllib.parse import quote

from filelock import FileLock

from eegstates import __version__
from eegstates.core.results import SUMMARY, Results, flattened

EXPERIMENT = "eegstates"
_DATABASE = "mlflow.db"
_ARTIFACTS = ("report.html", SUMMARY, "metrics.csv", "importances.csv")


class TrackedRun:
    """One MLflow run. It opens in the background, because MLflow takes seconds to start.

    A fault of the store is reported, and never costs the study its results.
    """

    def __init__(self, name: str, parameters: dict[str, Any], output: Path) -> None:
        self._folder = Path.cwd()
        # Or each of the study's file operations would wait 5 ms for MLflow's imports.
        self._switch_interval = sys.getswitchinterval()
        sys.setswitchinterval(2e-4)
        self._thread = ThreadPoolExecutor(1)
        self._steps = [self._thread.submit(self._open, name, parameters, output)]

    def log(self, results: Results, folder: Path, prefix: str = "") -> None:
        """`prefix` keeps several methods apart in one run."""
        self._steps.append(self._thread.submit(self._log, results, folder, prefix))

    def end(self, status: str) -> None:
        self._steps.append(
            self._thread.submit(lambda: self._client.set_terminated(self._run_id, status))
        )
        self._thread.shutdown()
        sys.setswitchinterval(self._switch_interval)
        if error := next(filter(None, (step.exception() for step in self._steps)), None):
            reason = str(error).strip().partition("\n")[0]
            print(f"Not logged in full to {self._folder / _DATABASE}: {reason}", file=sys.stderr)

    def _open(self, name: str, parameters: dict[str, Any], output: Path) -> None:
        from mlflow import MlflowClient
        from mlflow.entities import Param

        logging.getLogger("mlflow").setLevel(logging.ERROR)
        address = store_address(self._folder)
        artifacts = self._folder / "mlruns"
        artifacts.mkdir(exist_ok=True)
        # Two runs must not both create the database.
        with FileLock(artifacts / ".lock"):
            self._client = client = MlflowClient(address, address)
            found = client.get_experiment_by_name(EXPERIMENT)
            if found and found.lifecycle_stage == "deleted":
                client.restore_experiment(found.experiment_id)
            experiment = (
                found.experiment_id
                if found
                else client.create_experiment(EXPERIMENT, artifacts.as_uri())
            )
        # This run holds the output folder, so any other that claims to use it was killed.
        for run in client.search_runs([experiment], "attributes.status = 'RUNNING'"):
            if run.data.tags.get("output") == str(output):
                client.set_terminated(run.info.run_id, "KILLED")
        tags = {"output": str(output), "eegstates": __version__}
        self._run_id = client.create_run(experiment, tags=tags, run_name=name).info.run_id
        logged = {_key(key): str(value)[:500] for key, value in flattened(parameters)}
        client.log_batch(self._run_id, params=[Param(*pair) for pair in logged.items()])

    def _log(self, results: Results, folder: Path, prefix: str) -> None:
        from mlflow.entities import Metric

        now = int(time.time() * 1000)
        metrics = [Metric(_key(prefix + k), v, now, step) for k, v, step in _metrics(results)]
        self._client.log_batch(self._run_id, metrics=metrics)
        for name in results.files:
            if name in _ARTIFACTS or name.endswith((".png", ".svg")):
                place = "/".join([*filter(None, prefix.split(".")), *Path(name).parent.parts])
                self._client.log_artifact(self._run_id, str(folder / name), place or None)
        if any(name.startswith("model/") for name in results.files):
            from eegstates.project.hooks.mlflow_model import log_model

            log_model(self._client, self._run_id, folder / "model")


def store_address(folder: Path) -> str:
    return "sqlite:///" + quote((folder / _DATABASE).as_posix(), safe="/: ")


def runs_page(folder: Path) -> str:
    """Where MLflow's interface lists our runs. Asking MLflow itself would take seconds."""
    query = "SELECT experiment_id FROM experiments WHERE name = ?"
    with suppress(sqlite3.Error), closing(sqlite3.connect(folder / _DATABASE)) as database:
        if found := database.execute(query, [EXPERIMENT]).fetchone():
            return f"#/experiments/{found[0]}/runs"
    return ""


def _metrics(results: Results) -> list[tuple[str, float, int]]:
    """The summary's numbers, and each split's scores with the split as the step."""
    metrics = [(name, float(value), 0) for name, value in results.numbers.items()]
    if "metrics.csv" in results.files:
        table = results.table("metrics")
        scores = table.drop(columns="split").select_dtypes("number")
        for column, values in scores.items():
            rows = zip(table["model"], values, table["split"], strict=True)
            metrics += [(f"splits.{model}.{column}", float(v), int(i)) for model, v, i in rows]
    return metrics


def _key(name: str) -> str:
    return re.sub(r"[^\w.\- ]|\.(?=\.)", "_", name)[:240]
