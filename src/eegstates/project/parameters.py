"""The parameters of every method together."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import BaseModel, model_validator

from eegstates.core.parameters import load_parameters
from eegstates.core.results import flattened
from eegstates.core.words import listing
from eegstates.methods.brain_states.settings import BrainStatesParameters
from eegstates.methods.cross_spectral.settings import FullParameters
from eegstates.methods.descriptors.settings import DescriptorParameters
from eegstates.methods.evoked_potentials.settings import EvokedPotentialParameters
from eegstates.methods.microstates.settings import MicrostateParameters
from eegstates.methods.motor_imagery.settings import MotorImageryParameters
from eegstates.project.models import headline_models


class AllParameters(
    EvokedPotentialParameters,
    MotorImageryParameters,
    DescriptorParameters,
    MicrostateParameters,
    FullParameters,
    BrainStatesParameters,
):
    @classmethod
    def of(cls, parameters: Mapping[str, Any]) -> Self:
        """The settings among Kedro's `parameters`, without the study and the user's keys."""
        return cls(**{key: parameters[key] for key in cls.model_fields})

    @model_validator(mode="after")
    def _check_headline_is_registered(self) -> Self:
        if (name := self.modelling.headline) not in headline_models():
            raise ValueError(
                f"modelling.headline is '{name}'. Choose one of {listing(headline_models())}."
            )
        return self


def all_parameters(*overrides: Mapping[str, Any]) -> AllParameters:
    return load_parameters(AllParameters, *overrides)


def plain_values(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """The settings as JSON values, by dotted key such as `states.n_states`."""
    dumped = {
        name: value.model_dump(mode="json") if isinstance(value, BaseModel) else value
        for name, value in parameters.items()
    }
    return dict(flattened(dumped))
