"""The parameters of every method together."""

from collections.abc import Mapping
from typing import Any

from eegstates.core.parameters import load_parameters
from eegstates.methods.brain_states.settings import BrainStatesParameters
from eegstates.methods.cross_spectral.settings import FullParameters
from eegstates.methods.descriptors.settings import DescriptorParameters
from eegstates.methods.evoked_potentials.settings import EvokedPotentialParameters
from eegstates.methods.microstates.settings import MicrostateParameters
from eegstates.methods.motor_imagery.settings import MotorImageryParameters


class AllParameters(
    EvokedPotentialParameters,
    MotorImageryParameters,
    DescriptorParameters,
    MicrostateParameters,
    FullParameters,
    BrainStatesParameters,
):
    pass


def all_parameters(*overrides: Mapping[str, Any]) -> AllParameters:
    return load_parameters(AllParameters, *overrides)
