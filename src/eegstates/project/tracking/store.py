"""Choosing and opening the MLflow store.

MLflow's client migrates an older database as it opens it, after which its owner's MLflow no longer
can. So a database is inspected, without writing to it, before the client sees it.
"""

import os
import re
import sqlite3
import subprocess
import sys
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import quote

import sqlalchemy
from filelock import FileLock
from mlflow import MlflowClient
from mlflow.exceptions import MlflowException

from eegstates.project.tracking.places import ARTIFACTS, DATABASE, SPARE_FOLDER, TRACKING_URI
from eegstates.runtime.files import write_atomic

EXPERIMENT = "eegstates"
_DATABASE_URI = r"(sqlite|postgresql|mysql|mssql)(\+\w+)?://"
# Every release has given its experiment the folder `mlruns` itself; MLflow adds a subfolder.
_OUR_EXPERIMENT = (
    "SELECT artifact_location FROM experiments "
    f"WHERE name = '{EXPERIMENT}' AND artifact_location LIKE 'file:%/{ARTIFACTS}'"
)
_OTHERS_WORK = (
    f"SELECT name FROM experiments WHERE name NOT IN ('Default', '{EXPERIMENT}') UNION ALL SELECT "
    f"run_uuid FROM runs WHERE run_uuid NOT IN (SELECT run_uuid FROM tags WHERE key = 'eegstates')"
)
_LOCATION_COLUMNS = {
    "experiments": "artifact_location",
    "runs": "artifact_uri",
    "logged_models": "artifact_location",
}


@dataclass(frozen=True)
class Store:
    """An MLflow tracking store.

    Attributes:
        folder: Holds the database and artifacts of a store of our own. None for the store that
            `MLFLOW_TRACKING_URI` names, which others may read.
        remark: Why runs go here, and not where the user would expect them.
    """

    uri: str
    folder: Path | None = None
    remark: str = ""

    @property
    def is_shared(self) -> bool:
        return self.folder is None

    @property
    def is_server(self) -> bool:
        return self.uri.startswith(("http://", "https://"))

    def __str__(self) -> str:
        return str(self.folder / DATABASE) if self.folder else without_password(self.uri)


def choose_store(folder: Path) -> Store:
    """The store for runs started in `folder`. Choosing it writes nothing."""
    uri, remark = os.environ.get(TRACKING_URI), ""
    spare = folder / SPARE_FOLDER
    if uri:
        for home in (folder, spare):
            if _sqlite_file(uri) == home / DATABASE and _is_ours_to_use(home):
                return Store(sqlite_uri(home), home)
        if not re.match(_DATABASE_URI, uri) or _opens_without_migration(uri):
            return Store(uri)
        remark = f"{without_password(uri)} is of another version of MLflow, and was left untouched."
    if not (spare / DATABASE).exists() and _is_ours_to_use(folder):
        return Store(sqlite_uri(folder), folder, remark)
    remark = remark or "The MLflow store in this folder is another's, and was left untouched."
    return Store(sqlite_uri(spare), spare, remark)


def open_experiment(store: Store) -> tuple[MlflowClient, str]:
    """A client, and the ID of our experiment. What is missing is created."""
    if store.folder is None:
        # By default, MLflow would put the files of a shared database in the working folder.
        database = _sqlite_file(store.uri)
        artifacts = (database.parent / "mlartifacts").as_uri() if database else None
        client = MlflowClient(store.uri, store.uri)
        return client, _experiment_id(client, artifacts)
    (store.folder / ARTIFACTS).mkdir(parents=True, exist_ok=True)
    with FileLock(store.folder / ARTIFACTS / ".lock"):  # two runs may start together
        if not (store.folder / DATABASE).exists():
            _create(store.folder)
        try:
            client = MlflowClient(store.uri, store.uri)
        except MlflowException:  # we made it with an earlier MLflow
            upgrade = [sys.executable, "-P", "-m", "mlflow", "db", "upgrade", store.uri]
            subprocess.run(upgrade, capture_output=True)
            client = MlflowClient(store.uri, store.uri)
        _follow_move(store.folder)
        return client, _experiment_id(client, (store.folder / ARTIFACTS).as_uri())


def sqlite_uri(folder: Path) -> str:
    """The URI of a folder's database. SQLAlchemy 2.1 decodes escapes in a path; 2.0 does not."""
    path = (folder / DATABASE).as_posix()
    if sqlalchemy.make_url(f"sqlite:///{path}").database == path:
        return f"sqlite:///{path}"
    return "sqlite:///" + re.sub(r"[%?]", lambda match: quote(match[0]), path)


def without_password(text: str) -> str:
    """The text, without the user and password of any URI in it."""
    return re.sub(r"(?<=://)[^/\s]*@", "", text)


def _sqlite_file(uri: str) -> Path | None:
    path = sqlalchemy.make_url(uri).database if uri.startswith("sqlite://") else None
    return Path(path).resolve() if path else None


def _is_ours_to_use(folder: Path) -> bool:
    """Whether the folder has no store yet, or one that we made.

    If the user has since logged work of their own to it, we use it but never migrate it.
    """
    database = folder / DATABASE
    if not database.exists():
        return not any((folder / ARTIFACTS).glob("*/meta.yaml"))  # MLflow's older file store
    # After a power cut, a reader would first have to roll the journal back, which is a write.
    mode = "immutable=1" if (folder / f"{DATABASE}-journal").exists() else "mode=ro"
    try:
        with closing(sqlite3.connect(f"{database.as_uri()}?{mode}", 30, uri=True)) as connection:
            is_ours = connection.execute(_OUR_EXPERIMENT).fetchone()
            others_work = connection.execute(_OTHERS_WORK).fetchone()
    except sqlite3.Error:
        return False
    return bool(is_ours) and (not others_work or _opens_without_migration(sqlite_uri(folder)))


def _opens_without_migration(uri: str) -> bool:
    """Whether a database is new, or has the schema of the installed MLflow."""
    if (database := _sqlite_file(uri)) and not database.exists():
        return True
    if (revision := _schema_revision(uri)) is None:
        return True
    with TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        MlflowClient(sqlite_uri(Path(scratch)))
        return revision == _schema_revision(sqlite_uri(Path(scratch)))


def _schema_revision(uri: str) -> str | None:
    """Alembic's revision of a database: None if it is empty, and "" if it is not MLflow's."""
    with sqlalchemy.create_engine(uri, poolclass=sqlalchemy.NullPool).connect() as connection:
        tables = sqlalchemy.inspect(connection).get_table_names()
        if "alembic_version" not in tables:
            return "" if tables else None
        return connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar() or ""


def _create(folder: Path) -> None:
    """Make the database elsewhere first: a kill or a full disk must not leave half of one."""
    with TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        _experiment_id(MlflowClient(sqlite_uri(Path(scratch))), (folder / ARTIFACTS).as_uri())
        write_atomic(folder / DATABASE, Path(scratch, DATABASE).read_bytes())


def _experiment_id(client: MlflowClient, artifacts: str | None) -> str:
    experiment = client.get_experiment_by_name(EXPERIMENT)
    if experiment is None:
        return client.create_experiment(EXPERIMENT, artifacts)
    if experiment.lifecycle_stage == "deleted":
        client.restore_experiment(experiment.experiment_id)
    return experiment.experiment_id


def _follow_move(folder: Path) -> None:
    """Point our store's absolute paths at its folder, if that was renamed or copied.

    MLflow's client cannot change them. Earlier runs would lose their files, and new ones would
    write theirs to the old folder.
    """
    new = (folder / ARTIFACTS).as_uri()
    with closing(sqlite3.connect(folder / DATABASE, 30)) as connection, connection:
        [old] = connection.execute(_OUR_EXPERIMENT).fetchone() or [new]
        if old == new:
            return
        for table, column in _LOCATION_COLUMNS.items():
            connection.execute(
                f"UPDATE {table} SET {column} = :new || substr({column}, length(:old) + 1) "
                f"WHERE substr({column} || '/', 1, length(:old) + 1) = :old || '/'",
                {"new": new, "old": old},
            )
