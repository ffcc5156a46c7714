"""The saved model as an MLflow model, which `mlflow.pyfunc.load_model` loads without pickle.

Logged models name this module as their loader, so its path must stay.
"""

from collections.abc import Mapping
from importlib import metadata
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

import pandas as pd
from mlflow import pyfunc
from mlflow.models import Model

from eegstates import __version__
from eegstates.core.errors import EegstatesError
from eegstates.core.parameters import conf_folder
from eegstates.core.results import Results

FOLDER = "model"
_WHEEL = f"wheels/eegstates-{__version__}-py3-none-any.whl"


def saved_files(results: Results) -> dict[str, bytes]:
    """The files of the saved model among a method's results, if it has one."""
    return {
        name.removeprefix(f"{FOLDER}/"): content
        for name, content in results.files.items()
        if name.startswith(f"{FOLDER}/")
    }


def save_pyfunc(
    folder: Path, files: Mapping[str, bytes], run_id: str, model_id: str, *, with_code: bool
) -> None:
    """Write a saved model's files into an empty folder, in MLflow's `python_function` flavour.

    The requirements never ask an index for eegstates, where the name could be a stranger's. They
    list its dependencies, and `with_code` a wheel of the running code that lies beside the model.
    """
    dependencies = metadata.requires("eegstates") or []
    requirements = [dependency for dependency in dependencies if "extra ==" not in dependency]
    pyfunc.save_model(
        folder,
        loader_module=__name__,
        pip_requirements=[*requirements, _WHEEL] if with_code else requirements,
        mlflow_model=Model(artifact_path=FOLDER, run_id=run_id, model_id=model_id),
    )
    write_files(folder, files)
    if with_code:
        _write_wheel(folder / _WHEEL)


def write_files(folder: Path, files: Mapping[str, bytes]) -> None:
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


def _write_wheel(path: Path) -> None:
    """Pack the running package and its default settings as a wheel (PEP 427)."""
    package, conf = Path(__file__).parents[2], conf_folder()
    sources = {
        f"eegstates/{source.relative_to(package).as_posix()}": source
        for source in package.rglob("*.*")
        if "__pycache__" not in source.parts and not source.is_relative_to(conf)
    }
    for source in (conf / "logging.yml", *conf.glob("base/*.yml")):
        sources[f"eegstates/conf/{source.relative_to(conf).as_posix()}"] = source
    files = {name: source.read_bytes() for name, source in sources.items() if source.is_file()}
    info = f"eegstates-{__version__}.dist-info"
    description = f"Metadata-Version: 2.1\nName: eegstates\nVersion: {__version__}\n"
    files[f"{info}/METADATA"] = description.encode()
    files[f"{info}/WHEEL"] = b"Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
    record = f"{info}/RECORD"
    files[record] = "".join(f"{name},,\n" for name in [*files, record]).encode()
    path.parent.mkdir()
    with ZipFile(path, "w", ZIP_DEFLATED) as wheel:
        for name, content in files.items():
            wheel.writestr(name, content)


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
    """MLflow calls this by its name, in the module that the logged model names."""
    return _StudyScorer(folder)
