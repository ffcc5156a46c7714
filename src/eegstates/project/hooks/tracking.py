"""Logging a run to MLflow, in `mlflow.db` in the working folder."""

import logging
import re
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

from filelock import FileLock

from eegstates import __version__
from eegstates.core.results import SUMMARY, Results
from eegstates.project.mlflow_store import (
    ARTIFACTS,
    DATABASE,
    EXPERIMENT,
    follow_move,
    store_address,
)
from eegstates.runtime.store import fingerprint

_LONGEST_NAME = 200
_UNSET = ("None", "[]")
_LOGGED = ("report.html", SUMMARY, "metrics.csv", "importances.csv")


class TrackedRun:
    """One MLflow run. It opens in the background, because MLflow takes seconds to start.

    A fault of the store is reported, and never costs the study its results.

    Args:
        name: The user's, or else the run is called by its `title` and by what sets it apart.
        overridden: The keys given with `--params`.
        parameters: By dotted key.
    """

    def __init__(
        self, name: str, title: str, overridden: list[str], parameters: dict[str, Any], output: Path
    ) -> None:
        self._folder = Path.cwd()
        # Or each of the study's file operations would wait 5 ms for MLflow's imports.
        self._switch_interval = sys.getswitchinterval()
        sys.setswitchinterval(2e-4)
        self._thread = ThreadPoolExecutor(1)
        logged = {_key(key): str(value)[:500] for key, value in parameters.items()}
        self._steps = [self._thread.submit(self._begin, name, title, overridden, logged, output)]

    def log(self, results: Results, folder: Path, prefix: str = "") -> None:
        """`prefix` keeps several methods apart in one run."""
        self._steps.append(self._thread.submit(self._log, results, folder, prefix))

    def tag(self, key: str, value: str) -> None:
        self._steps.append(
            self._thread.submit(lambda: self._client.set_tag(self._run_id, key, value))
        )

    def end(self, status: str) -> None:
        self._steps.append(
            self._thread.submit(lambda: self._client.set_terminated(self._run_id, status))
        )
        self._thread.shutdown()
        sys.setswitchinterval(self._switch_interval)
        error = next(filter(None, (step.exception() for step in self._steps)), None)
        if error and status == "FINISHED":  # or else the run's own error says more
            reason = str(error).strip().partition("\n")[0]
            print(f"Not logged in full to {self._folder / DATABASE}: {reason}", file=sys.stderr)

    def _open(self) -> str:
        """Gives the experiment."""
        from mlflow import MlflowClient

        for library in ("mlflow", "alembic", "sqlalchemy"):  # they log tracebacks, and then raise
            logging.getLogger(library).setLevel(logging.CRITICAL)
        address = store_address(self._folder)
        artifacts = self._folder / ARTIFACTS
        artifacts.mkdir(exist_ok=True)
        # Two runs must not both create the database.
        with FileLock(artifacts / ".lock"):
            is_new = not (self._folder / DATABASE).exists()
            try:
                self._client = client = MlflowClient(address, address)
            except Exception:
                if is_new:  # half made, as on a full disk, it would never open
                    with suppress(OSError):
                        (self._folder / DATABASE).unlink()
                raise
            follow_move(self._folder)
            found = client.get_experiment_by_name(EXPERIMENT)
            if found and found.lifecycle_stage == "deleted":
                client.restore_experiment(found.experiment_id)
            return (
                found.experiment_id
                if found
                else client.create_experiment(EXPERIMENT, artifacts.as_uri())
            )

    def _begin(
        self, name: str, title: str, overridden: list[str], logged: dict[str, str], output: Path
    ) -> None:
        from mlflow.entities import Param

        experiment = self._open()
        client = self._client
        # This run holds the output folder, so any other that claims to use it was killed.
        for run in client.search_runs([experiment], "attributes.status = 'RUNNING'"):
            if run.data.tags.get("output") == str(output):
                client.set_terminated(run.info.run_id, "KILLED")
        series = fingerprint(title)[:8]
        alike = f"tags.series = '{series}'"
        first = client.search_runs([experiment], alike, max_results=1, order_by=["start_time ASC"])
        name = name or _described(title, logged, first[0].data.params if first else {}, overridden)
        tags = {"output": str(output), "eegstates": __version__, "series": series}
        self._run_id = client.create_run(experiment, tags=tags, run_name=name).info.run_id
        client.log_batch(self._run_id, params=[Param(*pair) for pair in logged.items()])

    def _log(self, results: Results, folder: Path, prefix: str) -> None:
        from mlflow.entities import Metric

        now = int(time.time() * 1000)
        metrics = [Metric(_key(prefix + k), v, now, step) for k, v, step in _metrics(results)]
        self._client.log_batch(self._run_id, metrics=metrics)
        for name in results.files:
            if name in _LOGGED or name.endswith((".png", ".svg")):
                place = "/".join([*filter(None, prefix.split(".")), *Path(name).parent.parts])
                self._client.log_artifact(self._run_id, str(folder / name), place or None)
        if any(name.startswith("model/") for name in results.files):
            from eegstates.project.hooks.mlflow_model import log_model

            log_model(self._client, self._run_id, folder / "model")


def _described(title: str, now: dict[str, str], first: dict[str, str], given: list[str]) -> str:
    """The title, what differs from the first run of that title, and what else was overridden."""
    differing = [key for key in now if first.get(key, now[key]) != now[key]]
    differing += [key for key in now if first and key not in first and now[key] not in _UNSET]
    keys = [
        key
        for key in dict.fromkeys([*differing, *(key for key in map(_key, given) if key in now)])
        if not key.startswith(("execution.", "study.output"))
    ]
    shown = (f"{k}={Path(now[k]).name if Path(now[k]).is_absolute() else now[k]}" for k in keys)
    return ", ".join([title, *shown])[:_LONGEST_NAME]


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
