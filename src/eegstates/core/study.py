"""The study file: where a cohort's files are, and what to ask of them."""

from pathlib import Path
from typing import Annotated, Any, Literal

import yaml
from pydantic import BeforeValidator, Field

from eegstates.core.errors import EegstatesError
from eegstates.core.validation import Settings, validated

Names = Annotated[
    tuple[str, ...], BeforeValidator(lambda v: v if isinstance(v, list | tuple) else (v,))
]


class Target(Settings):
    column: str
    control: Names
    case: Names = ()


class Range(Settings):
    min: float | None = None
    max: float | None = None


class Exclusion(Settings):
    start: Names = Field(alias="from")
    to: Names = ()
    after: float = Field(0, ge=0)


class Scores(Settings):
    file: Path
    date: str = "date"
    value: str = "edss"


class Muscles(Settings):
    hand: Names = ("APB",)
    foot: Names = ("AH",)


class Signal(Settings):
    """What files cannot say themselves."""

    sfreq: float | None = Field(None, gt=0)
    channels: Names | None = None
    unit: str | None = None
    layout: Literal["samples_by_channels", "channels_by_samples", "channel_blocks"] | None = None
    start_ms: float | None = None


class Study(Settings):
    """A study file. After `load_study`, its paths are absolute."""

    format_version: Literal[1] = 1
    recordings: Path
    pattern: str | None = None
    participants: Path | None = None
    target: Target | None = None
    include: dict[str, Range | Names] = Field(default_factory=dict)
    covariates: Names = ()
    clinical: Names = ()
    hold_out: str | None = None
    time: str | None = None
    conditions: dict[str, Names] = Field(default_factory=dict)
    exclude: tuple[Exclusion, ...] = ()
    events: dict[str, Names] = Field(default_factory=dict)
    scores: Scores | None = None
    muscles: Muscles = Muscles()
    signal: Signal = Signal()
    simulated: bool = False
    output: Path = Path("results")
    parameters: dict[str, Any] = Field(default_factory=dict)


def load_study(path: str | Path) -> Study:
    """Read and check a study file."""
    path = Path(path)
    try:
        given = yaml.safe_load(path.read_bytes())
    except OSError as error:
        raise EegstatesError(f"Cannot read the study file {path}: {error.strerror}.") from None
    except yaml.YAMLError as error:
        raise EegstatesError(f"{path} is not valid YAML: {error}") from None
    study = validated(Study, given, str(path))
    folder = path.resolve().parent
    paths: dict[str, Any] = {
        key: folder / value
        for key in ("recordings", "participants", "output")
        if (value := getattr(study, key))
    }
    if study.scores:
        paths["scores"] = study.scores.model_copy(update={"file": folder / study.scores.file})
    return study.model_copy(update=paths)
