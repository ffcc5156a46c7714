"""The parameters of every method together."""

from collections.abc import Mapping
from typing import Any

from pydantic import create_model

from eegstates.core.parameters import load_parameters
from eegstates.project.methods import records

_PARTS = tuple(method.load(method.parameters) for method in reversed(records().values()))
AllParameters = create_model("AllParameters", __base__=_PARTS, __module__=__name__)


def all_parameters(*overrides: Mapping[str, Any]) -> Any:
    return load_parameters(AllParameters, *overrides)
