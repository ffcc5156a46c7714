"""From raw EEG to a validated model of a clinical outcome.

The names in `__all__` are the public API. Every submodule is private, and may change.
"""

from typing import TYPE_CHECKING, Any

from eegstates import compatibility
from eegstates.core.version import __version__ as __version__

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

compatibility.install_import_hook()


def __getattr__(name: str) -> Any:
    """A public name is imported on first use, so that the command line starts at once."""
    module: Any
    match name:
        case "AntColonySelector":
            import eegstates.methods.descriptors.ant_colony as module
        case "BorutaSelector":
            import eegstates.methods.evoked_potentials.boruta as module
        case "BrainStates":
            import eegstates.methods.brain_states.estimator as module
        case "EegstatesError":
            import eegstates.core.errors as module
        case "FullClassifier" | "FullRegressor" | "FullSurvival":
            import eegstates.methods.cross_spectral.estimator as module
        case "GrasshopperSVC":
            import eegstates.methods.descriptors.grasshopper as module
        case "Microstates":
            import eegstates.methods.microstates.estimator as module
        case "open_catalog" | "run":
            import eegstates.project.running as module
        case "predict":
            import eegstates.project.predicting as module
        case _:
            raise AttributeError(f"module 'eegstates' has no attribute '{name}'")
    return getattr(module, name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
