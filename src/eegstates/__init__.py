"""From raw EEG to a validated patients-against-controls model.

The names in `__all__` are the public API. Every submodule is private, and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from eegstates.core.errors import EegstatesError
    from eegstates.learn.ant_colony import AntColonySelector
    from eegstates.learn.boruta import BorutaSelector
    from eegstates.learn.grasshopper import GrasshopperSVC
    from eegstates.model.full_estimator import FullClassifier
    from eegstates.model.microstates_estimator import Microstates
    from eegstates.model.predict import predict
    from eegstates.model.states_estimator import BrainStates
    from eegstates.project.running import open_catalog, run

__version__ = "1.0.0"
__all__ = [
    "AntColonySelector",
    "BorutaSelector",
    "BrainStates",
    "EegstatesError",
    "FullClassifier",
    "GrasshopperSVC",
    "Microstates",
    "open_catalog",
    "predict",
    "run",
]

# Imported on first use, so that the command line starts at once.
_HOMES = {
    "AntColonySelector": "learn.ant_colony",
    "BorutaSelector": "learn.boruta",
    "BrainStates": "model.states_estimator",
    "EegstatesError": "core.errors",
    "FullClassifier": "model.full_estimator",
    "GrasshopperSVC": "learn.grasshopper",
    "Microstates": "model.microstates_estimator",
    "open_catalog": "project.running",
    "predict": "model.predict",
    "run": "project.running",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'eegstates' has no attribute '{name}'")
    return getattr(import_module(f"eegstates.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
