"""The saved model as an MLflow model, which `mlflow.pyfunc.load_model` loads without pickle."""

import platform
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd
import yaml

from eegstates import __version__
from eegstates.core.errors import EegstatesError
from eegstates.model.files import FILES, FOLDER
from eegstates.project.predicting import load_model, predict

# Logged models record this name for ever. `compatibility` leads it here.
LOADER = "eegstates.hooks.mlflow_model"


def log_model(client: Any, run_id: str, folder: Path) -> None:
    """Log a model folder as `runs:/RUN/model`, and list it among the experiment's models.

    MLflow's own `log_model` would spend seconds inferring requirements in another process.
    """
    from mlflow.entities import LoggedModelOutput

    experiment = client.get_run(run_id).info.experiment_id
    model_id = client.create_logged_model(experiment, FOLDER, source_run_id=run_id).model_id
    with TemporaryDirectory() as staged:
        for name in FILES:
            shutil.copyfile(folder / name, Path(staged, name))
        for name, text in _descriptions(run_id, model_id).items():
            Path(staged, name).write_text(text, "utf-8")
        client.log_model_artifacts(model_id, staged)
        client.log_artifacts(run_id, staged, FOLDER)
    client.finalize_logged_model(model_id, "READY")
    client.log_outputs(run_id, [LoggedModelOutput(model_id, 0)])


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
        self._model = load_model(folder)

    def predict(self, model_input: Any, params: Any = None) -> pd.DataFrame:
        """The table of `eegstates predict`, for a study file, or a list or column of them."""
        single = isinstance(model_input, str | Path)
        paths = pd.DataFrame([model_input] if single else model_input).to_numpy().ravel()
        if not len(paths) or not all(isinstance(path, str | Path) for path in paths):
            raise EegstatesError("This model scores recordings. Give it the path of a study file.")
        return pd.concat([predict(self._model, path).table for path in paths], ignore_index=True)


def _load_pyfunc(folder: str) -> _StudyScorer:
    """MLflow calls this by its name, in the module `LOADER`."""
    return _StudyScorer(folder)
