"""The project's pipelines: one for each package in `pipelines`."""

from pathlib import Path

from kedro.framework.project import find_pipelines
from kedro.pipeline import Pipeline

from eegstates.project.methods import records

MAIN = "brain_states"
DEFAULT = records()[MAIN].steps or ()
_FOUND = sorted(path.parent.name for path in Path(__file__).parent.glob("pipelines/*/pipeline.py"))
NAMES = tuple(dict.fromkeys([*DEFAULT, *_FOUND]))


def register_pipelines() -> dict[str, Pipeline]:
    found = find_pipelines(raise_errors=True)
    found["__default__"] = Pipeline([found[name] for name in DEFAULT if name in found])
    return found
