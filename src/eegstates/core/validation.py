"""Strict settings models, and their errors in plain words."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PositiveFloat,
    ValidationError,
    model_validator,
)

from eegstates.core.errors import EegstatesError, suggestion

# Mains frequencies: one, several or none.
Frequencies = Annotated[
    tuple[Annotated[float, Field(ge=10)], ...],
    BeforeValidator(lambda v: v if isinstance(v, list | tuple) else () if v is None else (v,)),
]


def rising(values: tuple[float, ...]) -> tuple[float, ...]:
    if any(first >= second for first, second in pairwise(values)):
        raise ValueError(f"{list(values)} does not ascend. Give the lowest number first.")
    return values


# A lower and an upper limit.
Span = Annotated[tuple[float, float], AfterValidator(rising)]
PositiveSpan = Annotated[tuple[PositiveFloat, PositiveFloat], AfterValidator(rising)]


class Settings(BaseModel):
    """A frozen group of settings that refuses unknown keys."""

    model_config = ConfigDict(
        frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True, populate_by_name=True
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, values: Any) -> Any:
        if isinstance(values, Mapping):
            valid_keys = [field.alias or name for name, field in cls.model_fields.items()]
            for key in values:
                if key not in valid_keys and key not in cls.model_fields:
                    raise ValueError(f"unknown key '{key}'. {suggestion(str(key), valid_keys)}")
        return values


S = TypeVar("S", bound=Settings)


def validated(model: type[S], values: Any, source: str) -> S:
    """Build `model`, or raise an error that names `source` and each bad key."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        problems = list(dict.fromkeys(_problems(error)))
        raise EegstatesError(f"{source}: " + "\n  ".join(problems[:5])) from None


def _problems(error: ValidationError) -> Iterator[str]:
    """A sentence for each of pydantic's complaints."""
    for problem in error.errors():
        key = ".".join(str(part) for part in problem["loc"])
        message = problem["msg"].removeprefix("Value error, ")
        if problem["type"] == "missing":
            yield f"the key '{key}' is missing. Add it."
        elif problem["type"] == "value_error":
            yield f"in '{key}', {message}" if key else message
        else:
            wanted = "Input should be keys with values" if "instance of" in message else message
            yield f"'{key}' is {str(problem['input'])[:60]!r}. {wanted}."
