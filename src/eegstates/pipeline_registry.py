"""The project's pipelines."""

from kedro.framework.project import find_pipelines
from kedro.pipeline import Pipeline

MAIN = "brain_states"  # in --pipelines, all of DEFAULT
DEFAULT = ("ingestion", "spectral", "state_detection", "features", "modelling")
FURTHER = ("microstates", "descriptors", "motor_imagery", "evoked_potentials")
NAMES = DEFAULT + FURTHER


def register_pipelines() -> dict[str, Pipeline]:
    found = find_pipelines(raise_errors=True)
    found["__default__"] = Pipeline([found[name] for name in DEFAULT if name in found])
    return found
