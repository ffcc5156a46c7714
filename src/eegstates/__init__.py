"""From raw EEG to a validated model of a clinical outcome.

The names in `__all__` are the public API. Every submodule is private, and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from eegstates import compatibility

if TYPE_CHECKING:
    from eegstates.core.errors import EegstatesError
    from eegstates.methods.brain_states.estimator import BrainStates
    from eegstates.methods.cross_spectral.estimator import (
        FullClassifier,
        FullRegressor,
        FullSurvival,
    )
    from eegstates.methods.descriptors.ant_colony import AntColonySelector
    from eegstates.methods.descriptors.grasshopper import GrasshopperSVC
    from eegstates.methods.evoked_potentials.boruta import BorutaSelector
    from eegstates.methods.microstates.estimator import Microstates
    from eegstates.project.predicting import predict
    from eegstates.project.running import open_catalog, run

__version__ = "1.1.0"
__all__ = [
    "AntColonySelector",
    "BorutaSelector",
    "BrainStates",
    "EegstatesError",
    "FullClassifier",
    "FullRegressor",
    "FullSurvival",
    "GrasshopperSVC",
    "Microstates",
    "open_catalog",
    "predict",
    "run",
]

# Imported on first use, so that the command line starts at once.
_HOMES = {
    "AntColonySelector": "methods.descriptors.ant_colony",
    "BorutaSelector": "methods.evoked_potentials.boruta",
    "BrainStates": "methods.brain_states.estimator",
    "EegstatesError": "core.errors",
    "FullClassifier": "methods.cross_spectral.estimator",
    "FullRegressor": "methods.cross_spectral.estimator",
    "FullSurvival": "methods.cross_spectral.estimator",
    "GrasshopperSVC": "methods.descriptors.grasshopper",
    "Microstates": "methods.microstates.estimator",
    "open_catalog": "project.running",
    "predict": "project.predicting",
    "run": "project.running",
}

compatibility.answer_to_old_paths()


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'eegstates' has no attribute '{name}'")
    return getattr(import_module(f"eegstates.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
