"""Settings under `execution`."""

from typing import Literal

from pydantic import Field

from eegstates.core.validation import Settings


class ExecutionSettings(Settings):
    """Where the work runs. None of it changes a result."""

    workers: int | None = Field(ge=1, le=1024)
    scheduler: str | None
    mlflow: bool


Device = Literal["auto", "cpu", "cuda"]
