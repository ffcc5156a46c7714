"""The saved model as an MLflow model, which `mlflow.pyfunc.load_model` loads without pickle."""

import platform
import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from eegstates import __version__
from eegstates.core.errors import EegstatesError
from eegstates.project.mlflow_run import StoredRun

# Logged models record this name for ever. `compatibility` leads it here.
LOADER = "eegstates.hooks.mlflow_model"
FOLDER = "model"


def log_model(run: StoredRun, published: Mapping[str, bytes]) -> None:
    """Log the saved model among a run's published files, if there is one."""
    places = ((name.partition("/"), content) for name, content in published.items())
    if files := {name: content for (top, _, name), content in places if top == FOLDER}:
        model_id = f"m-{uuid.uuid4().hex}"
        files |= {name: text.encode() for name, text in _descriptions(run.id, model_id).items()}
        run.log_model(model_id, FOLDER, files)


def _descriptions(run_id: str, model_id: str) -> dict[str, str]:
    python = platform.python_version()
    flavor = {
        "loader_module": LOADER,
        "python_version": python,
        "env": {"virtualenv": "python_env.yaml"},
    }
    model = {
        "artifact_path": FOLDER,
        "run_id": run_id,
        "model_id": model_id,
        "flavors": {"python_function": flavor},
    }
    environment = {"python": python, "dependencies": ["-r requirements.txt"]}
    return {
        "MLmodel": yaml.safe_dump(model),
        "python_env.yaml": yaml.safe_dump(environment),
        "requirements.txt": f"eegstates>={__version__}\n",
    }


class _StudyScorer:
    def __init__(self, folder: str) -> None:
        from eegstates.project.predicting import load_model

        self._model = load_model(folder)

    def predict(self, model_input: Any, params: Any = None) -> pd.DataFrame:
        """The table of `eegstates predict`, for a study file, or a list or column of them."""
        from eegstates.project.predicting import predict

        single = isinstance(model_input, str | Path)
        paths = pd.DataFrame([model_input] if single else model_input).to_numpy().ravel()
        if not len(paths) or not all(isinstance(path, str | Path) for path in paths):
            raise EegstatesError("This model scores recordings. Give it the path of a study file.")
        return pd.concat([predict(self._model, path).table for path in paths], ignore_index=True)


def _load_pyfunc(folder: str) -> _StudyScorer:
    """MLflow calls this by its name, in the module `LOADER`."""
    return _StudyScorer(folder)
