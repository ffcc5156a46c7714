"""MLflow's store in the working folder: `mlflow.db`, and `mlruns` for the artifacts.

MLflow creates the store and shows it. Runs are written straight to its tables, because it takes
longer to import and open than a whole rerun may. The tests read them back through MLflow.
"""

import logging
import os
import re
import sqlite3
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from importlib import metadata
from pathlib import Path
from urllib.parse import quote

from filelock import FileLock
from platformdirs import user_cache_path

from eegstates.core.errors import EegstatesError
from eegstates.runtime.files import write_atomic

EXPERIMENT = "eegstates"
DATABASE = "mlflow.db"
ARTIFACTS = "mlruns"
_LOCATIONS = {
    "experiments": "artifact_location",
    "runs": "artifact_uri",
    "logged_models": "artifact_location",
}


def store_address(folder: Path) -> str:
    """SQLAlchemy 2.1 decodes escapes in a path, and 2.0 takes them as they stand."""
    from sqlalchemy import make_url

    path = (folder / DATABASE).as_posix()
    if make_url(f"sqlite:///{path}").database == path:
        return f"sqlite:///{path}"
    return "sqlite:///" + re.sub(r"[%?]", lambda found: quote(found[0]), path)


def follow_move(folder: Path) -> None:
    """MLflow records absolute paths. Point them here, if the folder was renamed or copied."""
    here = (folder / ARTIFACTS).as_uri()
    query = "SELECT artifact_location FROM experiments WHERE name = ?"
    with transaction(folder) as database:
        [(before,)] = database.execute(query, [EXPERIMENT]).fetchall() or [(here,)]
        if before != here and re.fullmatch(f"file:.*/{ARTIFACTS}", before):
            for table, column in _LOCATIONS.items():
                database.execute(
                    f"UPDATE {table} SET {column} = :here || substr({column}, length(:before) + 1) "
                    f"WHERE substr({column} || '/', 1, length(:before) + 1) = :before || '/'",
                    {"here": here, "before": before},
                )


def find_experiment(folder: Path) -> int | None:
    """Ours, if the store is there and holds it undeleted."""
    query = "SELECT experiment_id FROM experiments WHERE name = ? AND lifecycle_stage = 'active'"
    if not (folder / DATABASE).exists():
        return None
    with suppress(sqlite3.Error, ValueError), transaction(folder) as database:
        [(experiment,)] = database.execute(query, [EXPERIMENT])
        return experiment
    return None


def create_experiment(folder: Path) -> int:
    """And the store, if need be.

    MLflow takes seconds to make one, so a copy of the first, still empty, serves later folders.
    """
    artifacts, database = folder / ARTIFACTS, folder / DATABASE
    empty = user_cache_path("eegstates") / f"mlflow-{metadata.version('mlflow')}"
    artifacts.mkdir(exist_ok=True)
    # Two runs must not both create the database.
    with FileLock(artifacts / ".lock"):
        if database.exists():
            return _through_mlflow(folder)
        with suppress(OSError, sqlite3.Error):
            _copy_store(empty, folder, artifacts.as_uri())
        if experiment := find_experiment(folder):
            return experiment
        try:
            experiment = _through_mlflow(folder)
        except Exception:
            with suppress(OSError):  # half made, as on a full disk, it would never open
                database.unlink()
            raise
        with suppress(OSError, sqlite3.Error):
            _copy_store(folder, empty, "")
        return experiment


def _through_mlflow(folder: Path) -> int:
    from mlflow import MlflowClient

    for library in ("mlflow", "alembic", "sqlalchemy"):  # they log tracebacks, and then raise
        logging.getLogger(library).setLevel(logging.CRITICAL)
    client = MlflowClient(address := store_address(folder), address)
    if not (found := client.get_experiment_by_name(EXPERIMENT)):
        return int(client.create_experiment(EXPERIMENT, (folder / ARTIFACTS).as_uri()))
    if found.lifecycle_stage == "deleted":
        client.restore_experiment(found.experiment_id)
    return int(found.experiment_id)


def _copy_store(source: Path, target: Path, artifacts: str) -> None:
    """A store without runs, with its experiments made anew under `artifacts`."""
    with closing(sqlite3.connect(":memory:")) as copy:
        copy.deserialize((source / DATABASE).read_bytes())
        with copy:
            copy.execute(
                "UPDATE experiments SET creation_time = :now, last_update_time = :now, "
                "artifact_location = :at || "
                "CASE name WHEN :ours THEN '' ELSE '/' || experiment_id END",
                {"at": artifacts, "ours": EXPERIMENT, "now": time.time_ns() // 10**6},
            )
        copy.execute("VACUUM")  # or the old paths would stay in unused pages
        if not copy.execute("SELECT count(*) FROM runs").fetchone()[0]:
            write_atomic(target / DATABASE, copy.serialize())


def serve(folder: Path, port: int) -> None:
    """MLflow's interface, on this machine only and without telemetry."""
    if not (folder / DATABASE).exists():
        raise EegstatesError("There is no mlflow.db here. Go to the folder where you ran a study.")
    page = ""
    if experiment := find_experiment(folder):
        page = f"#/experiments/{experiment}/runs"
        with suppress(sqlite3.Error):
            follow_move(folder)
    print(f"Open http://127.0.0.1:{port}/{page}", flush=True)
    quiet = {"MLFLOW_DISABLE_TELEMETRY": "true", "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    server = [sys.executable, "-m", "mlflow", "ui", "--host", "127.0.0.1", "--port", str(port)]
    server += ["--workers", "1", "--backend-store-uri", store_address(folder)]
    server += ["--uvicorn-opts", "--log-level warning"]
    if sys.platform == "win32":  # where `execve` neither quotes the arguments nor waits
        raise SystemExit(subprocess.run(server, env=os.environ | quiet).returncode)
    os.execve(sys.executable, server, os.environ | quiet)


@contextmanager
def transaction(folder: Path) -> Iterator[sqlite3.Connection]:
    with closing(sqlite3.connect(folder / DATABASE, timeout=30)) as database, database:
        yield database
