"""Running a study without workers, each of which would import every library again."""

from contextlib import nullcontext
from unittest.mock import patch

from eegstates.project.running import run


def run_here(study, pipelines, parameters=None):
    with patch("eegstates.runtime.workspace.working", lambda *_: nullcontext()):
        return run(study, pipelines, {"execution.mlflow": False, **(parameters or {})})
