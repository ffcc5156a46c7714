"""MLflow's store in the working folder: `mlflow.db`, and `mlruns` for the artifacts.

What is read or mended here goes straight to SQLite, because MLflow takes seconds to import.
"""

import os
import re
import shutil
import sqlite3
import subprocess
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from urllib.parse import quote

from eegstates.core.errors import EegstatesError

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
    with _database(folder) as database:
        [(before,)] = database.execute(query, [EXPERIMENT]).fetchall() or [(here,)]
        if before != here and re.fullmatch(f"file:.*/{ARTIFACTS}", before):
            for table, column in _LOCATIONS.items():
                database.execute(
                    f"UPDATE {table} SET {column} = :here || substr({column}, length(:before) + 1) "
                    f"WHERE substr({column} || '/', 1, length(:before) + 1) = :before || '/'",
                    {"here": here, "before": before},
                )


def repeat_run(folder: Path, outcome: str) -> bool:
    """Log a run as a copy of the last that was tagged with this `outcome`, if there is one."""
    if not (folder / DATABASE).exists():
        return False
    query = (
        "SELECT run_uuid FROM runs JOIN tags USING (run_uuid) WHERE key = 'outcome' AND value = ? "
        "AND status = 'FINISHED' AND lifecycle_stage = 'active' AND artifact_uri = ? || run_uuid "
        "|| '/artifacts' ORDER BY start_time DESC LIMIT 1"
    )
    artifacts, run, now = folder / ARTIFACTS, uuid.uuid4().hex, int(time.time() * 1000)
    place = f"{artifacts.as_uri()}/"
    changed = {"run_uuid": run, "start_time": now, "end_time": now}
    changed["artifact_uri"] = f"{place}{run}/artifacts"
    try:
        with _database(folder) as database:
            [(earlier,)] = database.execute(query, [outcome, place]).fetchall()
            for table in ("runs", "params", "tags", "metrics", "latest_metrics"):
                columns = [row[1] for row in database.execute(f"PRAGMA table_info({table})")]
                values = ", ".join(f":{c}" if c in changed else f'"{c}"' for c in columns)
                copy = f"INSERT INTO {table} SELECT {values} FROM {table} WHERE run_uuid = :earlier"
                database.execute(copy, changed | {"earlier": earlier})
            shutil.copytree(artifacts / earlier, artifacts / run)
    except (OSError, ValueError, sqlite3.Error):
        shutil.rmtree(artifacts / run, ignore_errors=True)
        return False
    return True


def serve(folder: Path, port: int) -> None:
    """MLflow's interface, on this machine only and without telemetry."""
    if not (folder / DATABASE).exists():
        raise EegstatesError("There is no mlflow.db here. Go to the folder where you ran a study.")
    page = ""
    with suppress(sqlite3.Error), _database(folder) as database:
        follow_move(folder)
        query = "SELECT experiment_id FROM experiments WHERE name = ?"
        page = "".join(f"#/experiments/{n}/runs" for (n,) in database.execute(query, [EXPERIMENT]))
    print(f"Open http://127.0.0.1:{port}/{page}", flush=True)
    quiet = {"MLFLOW_DISABLE_TELEMETRY": "true", "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    server = [sys.executable, "-m", "mlflow", "ui", "--host", "127.0.0.1", "--port", str(port)]
    server += ["--workers", "1", "--backend-store-uri", store_address(folder)]
    server += ["--uvicorn-opts", "--log-level warning"]
    if sys.platform == "win32":  # where `execve` neither quotes the arguments nor waits
        raise SystemExit(subprocess.run(server, env=os.environ | quiet).returncode)
    os.execve(sys.executable, server, os.environ | quiet)


@contextmanager
def _database(folder: Path) -> Iterator[sqlite3.Connection]:
    with closing(sqlite3.connect(folder / DATABASE)) as database, database:
        yield database
