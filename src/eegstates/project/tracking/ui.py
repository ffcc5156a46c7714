"""`eegstates ui`: MLflow's web interface, on this machine only and without telemetry."""

import logging
import os
import subprocess
import sys
from pathlib import Path

from eegstates.core.errors import EegstatesError
from eegstates.project.tracking.places import DATABASE, TRACKING_URI


def serve(folder: Path, port: int) -> None:
    """Serve the store that runs in `folder` log to. If that is a server, only give its address."""
    os.environ.update(MLFLOW_DISABLE_TELEMETRY="true", MLFLOW_SERVER_ENABLE_JOB_EXECUTION="false")
    from eegstates.project.tracking.store import choose_store, open_experiment  # imports MLflow

    logging.getLogger("mlflow").setLevel(logging.ERROR)
    store = choose_store(folder)
    if store.is_server:
        print(f"{TRACKING_URI} names a server, which has its own interface. Open {store}")
        return
    if store.folder and not (store.folder / DATABASE).exists():
        raise EegstatesError(
            f"There is no {DATABASE} of eegstates here. Go to the folder where you ran a study."
        )
    try:
        _, experiment = open_experiment(store)
    except Exception as error:  # of MLflow, SQLAlchemy or the database's driver
        reason = str(error).strip().partition("\n")[0]
        raise EegstatesError(f"MLflow cannot open {store}: {reason}") from error
    page = f"#/experiments/{experiment}/runs?compareRunsMode=CHART"  # each run's mean comes first
    print(f"Open http://127.0.0.1:{port}/{page}", flush=True)
    command = [sys.executable, "-P", "-m", "mlflow", "ui", "--host", "127.0.0.1"]
    command += ["--port", str(port), "--workers", "1", "--backend-store-uri", store.uri]
    command += ["--uvicorn-opts", "--log-level warning"]
    if sys.platform == "win32":  # where `execv` neither quotes the arguments nor waits
        raise SystemExit(subprocess.run(command).returncode)
    os.execv(sys.executable, command)
