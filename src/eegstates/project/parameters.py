"""The parameters of every method together."""

from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel, create_model

from eegstates.core.parameters import load_parameters
from eegstates.core.results import flattened
from eegstates.project.methods import records

_PARTS = tuple(method.load(method.parameters) for method in reversed(records().values()))
AllParameters = create_model("AllParameters", __base__=_PARTS, __module__=__name__)


def all_parameters(*overrides: Mapping[str, Any]) -> Any:
    return load_parameters(AllParameters, *overrides)


def plain_values(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Each setting by its dotted key."""
    dumped = {
        name: value.model_dump(mode="json") if isinstance(value, BaseModel) else value
        for name, value in parameters.items()
    }
    return dict(flattened(dumped))
