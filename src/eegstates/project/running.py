"""Running a study from any folder, with no checkout."""

import logging
import os
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from eegstates.core.errors import EegstatesError
from eegstates.core.parameters import conf_folder
from eegstates.project.methods import DEFAULT_METHOD

_configuring = threading.Lock()


@contextmanager
def study_session(
    study: str | Path, parameters: Mapping[str, Any] | None = None, **keys: str | Path | bool | None
) -> Iterator[Any]:
    """The same Kedro session as `kedro run --params study=STUDY`, with `keys` such as `output`."""
    # Kedro sets logging up when it is imported, and would take over the terminal.
    os.environ.setdefault("KEDRO_LOGGING_CONFIG", str(conf_folder() / "logging.yml"))
    from kedro.framework import project

    from eegstates.project.session import StudySession

    with _configuring:  # once only, or another thread's run would lose its pipelines
        if project.PACKAGE_NAME != "eegstates":
            project.configure_project("eegstates")
    logging.getLogger("kedro").setLevel(logging.CRITICAL)
    run_keys = {key: str(value) for key, value in keys.items() if value} | {"study": str(study)}
    with StudySession.create(
        conf_folder().parent,
        save_on_close=False,
        runtime_params={**(parameters or {}), **run_keys},
        conf_source=str(conf_folder()),
    ) as session:
        yield session


def run(
    study: str | Path,
    pipelines: Sequence[str] = (),
    parameters: Mapping[str, Any] | None = None,
    *,
    models: Mapping[str, Any] | None = None,
    output: str | Path | None = None,
    name: str | None = None,
    overwrite: bool = False,
) -> None:
    """Run a study's pipelines, by default the brain-states method, into its output folder.

    Args:
        parameters: Overrides the study file's, by the same keys.
        models: scikit-learn estimators or pipelines, by name, to judge beside ours. Each split
            fits a clone on a data frame of that split's features and the study's own.
        output: Another folder than the study's.
        name: The run's name in MLflow.
        overwrite: Also replace another study's results, and files that someone has edited.
    """
    names = [pipelines] if isinstance(pipelines, str) else list(pipelines)
    if models is not None:
        from eegstates.methods.own.estimators import require_estimators
        from eegstates.project.models import MODELS

        require_estimators(models, [model.name for model in MODELS])
    if models and names and not {DEFAULT_METHOD.name, "modelling", "__default__"} & set(names):
        raise EegstatesError("Only the default pipeline takes models. Leave one of the two out.")
    keys = {"output": output, "run_name": name, "given_models": ", ".join(models or ())}
    with study_session(study, parameters, overwrite=overwrite, **keys) as session:
        session.run(pipeline_names=names or None, values={"given_models": dict(models or {})})


def open_catalog(study: str | Path, *, output: str | Path | None = None) -> Any:
    """The Kedro data catalog of a study, from which its stored results load.

    Loading warns if the files, the study or the code have changed since a result was made. The
    overrides of the folder's last run count as part of the study.
    """
    with study_session(study, output=output) as session:
        folder = session.load_context().config_loader.study.output
    from eegstates.project.origin import OF_LAST_RUN, Origin
    from eegstates.project.staleness import warn_when_stale

    last_run = Origin.read(folder, OF_LAST_RUN)
    with study_session(study, last_run.overrides if last_run else None, output=output) as session:
        catalog = session.load_context().catalog
    warn_when_stale(catalog, folder)
    return catalog
