"""Running a study from any folder, with no checkout."""

import logging
import os
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from eegstates.core.parameters import conf_folder

_configuring = threading.Lock()


@contextmanager
def study_session(study: str | Path, parameters: Mapping[str, Any] | None = None) -> Iterator[Any]:
    """The same Kedro session as `kedro run --params study=STUDY`."""
    # Kedro sets logging up when it is imported, and would take over the terminal.
    os.environ.setdefault("KEDRO_LOGGING_CONFIG", str(conf_folder() / "logging.yml"))
    from kedro.framework import project

    from eegstates.project.session import StudySession

    logging.getLogger("kedro").setLevel(logging.CRITICAL)
    with _configuring:  # once only, or another thread's run would lose its pipelines
        if project.PACKAGE_NAME != "eegstates":
            project.configure_project("eegstates")
    with StudySession.create(
        conf_folder().parent,
        save_on_close=False,
        runtime_params={**(parameters or {}), "study": str(Path(study))},
        conf_source=str(conf_folder()),
    ) as session:
        yield session


def run(
    study: str | Path, pipelines: Sequence[str] = (), parameters: Mapping[str, Any] | None = None
) -> None:
    """Run a study's pipelines, by default the brain-states method, into its output folder.

    `parameters` overrides the study file's, by the same keys.
    """
    names = [pipelines] if isinstance(pipelines, str) else list(pipelines)
    with study_session(study, parameters) as session:
        session.run(pipeline_names=names or None)


def open_catalog(study: str | Path) -> Any:
    """The Kedro data catalog of a study, from which its stored results load."""
    with study_session(study) as session:
        return session.load_context().catalog
