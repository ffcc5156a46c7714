"""Former module paths that users' stored files name: logged MLflow models, and estimators stored
with joblib. Importing one gives the code from its present module.
"""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_MODULES = {
    "core.parameters.brain_states": "methods.brain_states.settings",
    "core.parameters.descriptors": "methods.descriptors.settings",
    "core.parameters.evoked_potentials": "methods.evoked_potentials.settings",
    "core.parameters.full": "methods.cross_spectral.settings",
    "core.parameters.microstates": "methods.microstates.settings",
    "core.parameters.motor_imagery": "methods.motor_imagery.settings",
    "hooks": "project.hooks",
    "hooks.mlflow_model": "project.tracking.model",
    "learn.ant_colony": "methods.descriptors.ant_colony",
    "learn.boruta": "methods.evoked_potentials.boruta",
    "learn.grasshopper": "methods.descriptors.grasshopper",
    "learn.link": "learn.calibration",
    "model.full_estimator": "methods.cross_spectral.estimator",
    "model.microstates_estimator": "methods.microstates.estimator",
    "model.states_estimator": "methods.brain_states.estimator",
    "states": "sequences",
    "states.spectral": "methods.brain_states.states",
}
# Classes that did not go with their module, or took another name.
_CLASSES = {
    "learn.link.Link": "learn.calibration.Calibrator",
    "states.spectral.StateModel": "methods.brain_states.states.KMeansStates",
    "core.parameters.brain_states.SpectralSettings": "core.parameters.spectral.SpectralSettings",
    "core.parameters.descriptors.MeasureSettings": (
        "methods.descriptors.settings.FrameMeasureSettings"
    ),
}


class _OldPaths(MetaPathFinder, Loader):
    """An import hook that makes a module for each former path."""

    def find_spec(self, fullname: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        package, _, old = fullname.partition(".")
        is_moved = package == __package__ and old in _MODULES
        return ModuleSpec(fullname, self, is_package=True) if is_moved else None

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__.partition(".")[2]

        def moved_attribute(name: str) -> Any:
            if name.startswith("__"):
                raise AttributeError(name)
            path = _CLASSES.get(f"{old}.{name}", f"{_MODULES[old]}.{name}")
            module_path, _, name = path.rpartition(".")
            return getattr(import_module(f"{__package__}.{module_path}"), name)

        vars(module)["__getattr__"] = moved_attribute


def install_import_hook() -> None:
    sys.meta_path.append(_OldPaths())
