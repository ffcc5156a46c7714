"""Settings under `full`."""

from typing import Annotated

from pydantic import Field

from eegstates.core.parameters import Parameters
from eegstates.core.validation import Settings


class FullSettings(Settings):
    """Settings of `full`, the default model from the EEG alone."""

    shrinkage: float = Field(ge=1e-5, le=0.9)
    clip: float = Field(ge=1, le=100)
    penalties: tuple[Annotated[float, Field(ge=1e-3, le=1e6)], ...] = Field(min_length=1)
    ignore_equipment: bool
    unusual_spreads: float = Field(gt=0)


class FullParameters(Parameters):
    full: FullSettings
