"""One run's rows and artifacts in MLflow's store."""

import math
import sqlite3
import sys
import time
import uuid
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from eegstates.project.mlflow_store import ARTIFACTS, transaction

Metric = tuple[str, float, int]  # key, value and step
_READY = 2  # of a logged model


class StoredRun:
    """Each method does what the like-named one of `MlflowClient` does."""

    def __init__(self, folder: Path) -> None:
        self.id = uuid.uuid4().hex
        self._folder, self._started = folder, _now()
        self._artifacts = folder / ARTIFACTS / self.id / "artifacts"

    def create(
        self, experiment: int, name: str, tags: Mapping[str, str], parameters: Mapping[str, str]
    ) -> None:
        self._experiment = experiment
        run = {
            "run_uuid": self.id,
            "experiment_id": experiment,
            "name": name,
            "status": "RUNNING",
            "start_time": self._started,
            "artifact_uri": self._artifacts.as_uri(),
            "lifecycle_stage": "active",
            "source_type": "UNKNOWN",
            "user_id": "unknown",
            **dict.fromkeys(["source_name", "entry_point_name", "source_version"], ""),
        }
        tags = {**tags, "mlflow.runName": name}
        with transaction(self._folder) as database:
            _insert(database, "runs", [run])
            for table, values in (("tags", tags), ("params", parameters)):
                rows = [{"run_uuid": self.id, "key": k, "value": v} for k, v in values.items()]
                _insert(database, table, rows)

    def log_metrics(self, metrics: Iterable[Metric]) -> None:
        shared = {"run_uuid": self.id, "timestamp": _now()}
        rows = [
            {"key": key, "step": step, **_number(value), **shared}
            for key, value, step in sorted(metrics, key=lambda metric: metric[2])
        ]
        with transaction(self._folder) as database:
            for table in ("metrics", "latest_metrics"):  # the latter keeps the last step
                _insert(database, table, rows)

    def log_artifacts(self, files: Mapping[str, bytes]) -> None:
        _write(self._artifacts, files)

    def log_model(self, model_id: str, name: str, files: Mapping[str, bytes]) -> None:
        """As `runs:/RUN/NAME`, and among the experiment's models."""
        place = self._folder / ARTIFACTS / "models" / model_id / "artifacts"
        for folder in (place, self._artifacts / name):
            _write(folder, files)
        model = {
            "model_id": model_id,
            "experiment_id": self._experiment,
            "name": name,
            "artifact_location": place.as_uri(),
            "status": _READY,
            "lifecycle_stage": "active",
            "source_run_id": self.id,
            **dict.fromkeys(["creation_timestamp_ms", "last_updated_timestamp_ms"], _now()),
        }
        link = {
            "input_uuid": uuid.uuid4().hex,
            "source_type": "RUN_OUTPUT",
            "source_id": self.id,
            "destination_type": "MODEL_OUTPUT",
            "destination_id": model_id,
        }
        with transaction(self._folder) as database:
            _insert(database, "logged_models", [model])
            _insert(database, "inputs", [link])

    def set_terminated(self, status: str) -> None:
        with transaction(self._folder) as database:
            change = "UPDATE runs SET status = ?, end_time = ? WHERE run_uuid = ?"
            database.execute(change, [status, _now(), self.id])


def mark_killed(folder: Path, tag: str, value: str) -> None:
    """Every run with this tag that claims to be running."""
    with transaction(folder) as database:
        database.execute(
            "UPDATE runs SET status = 'KILLED', end_time = ? WHERE status = 'RUNNING' AND run_uuid "
            "IN (SELECT run_uuid FROM tags WHERE key = ? AND value = ?)",
            [_now(), tag, value],
        )


def first_parameters(folder: Path, tag: str, value: str) -> dict[str, str]:
    """Those of the earliest undeleted run with this tag."""
    query = (
        "SELECT key, value FROM params WHERE run_uuid = (SELECT run_uuid FROM runs JOIN tags USING "
        "(run_uuid) WHERE key = ? AND value = ? AND lifecycle_stage = 'active' ORDER BY start_time)"
    )
    with transaction(folder) as database:
        return dict(database.execute(query, [tag, value]))


def _insert(database: sqlite3.Connection, table: str, rows: list[dict[str, Any]]) -> None:
    if rows:
        columns, values = ", ".join(rows[0]), ", ".join(f":{column}" for column in rows[0])
        database.executemany(f"INSERT OR REPLACE INTO {table} ({columns}) VALUES ({values})", rows)


def _number(value: float) -> dict[str, Any]:
    """SQL has neither NaN nor infinity."""
    if math.isnan(value):
        return {"value": 0, "is_nan": True}
    return {"value": max(-sys.float_info.max, min(value, sys.float_info.max)), "is_nan": False}


def _write(folder: Path, files: Mapping[str, bytes]) -> None:
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


def _now() -> int:
    return int(time.time() * 1000)
