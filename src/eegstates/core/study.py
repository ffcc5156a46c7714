"""The study file: where a cohort's files are, and what to ask of them."""

import re
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import yaml
from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from eegstates.core.errors import EegstatesError
from eegstates.core.validation import Settings, validated

FILL_IN = "FILL_IN"  # what `eegstates init` writes where it cannot guess
_MOST_BYTES = 2**20
_MOST_VALUES = 100_000
_TYPED_BY_YAML = {"timestamp": None, "bool": "true|false", "int": "-?(0|[1-9][0-9]{0,17})"}


def _as_names(given: Any) -> Any:
    values = given if isinstance(given, list | tuple) else (given,)
    return [str(value).lower() if isinstance(value, bool) else value for value in values]


Names = Annotated[tuple[str, ...], BeforeValidator(_as_names)]


class Target(Settings):
    column: str
    control: Names = Field(min_length=1)
    case: Names = ()

    @model_validator(mode="after")
    def _groups_differ(self) -> Self:
        if both := {name.lower() for name in self.control} & {name.lower() for name in self.case}:
            raise ValueError(f"'{min(both)}' is both a control and a case. Keep it in one.")
        return self


class Range(Settings):
    """Bounds, both included: numbers or dates."""

    min: float | date | None = None
    max: float | date | None = None


Rule = Annotated[
    Annotated[Range, Tag("range")] | Annotated[Names, Tag("values")],
    Discriminator(lambda given: "range" if isinstance(given, dict | Range) else "values"),
]


class Exclusion(Settings):
    start: Names = Field(alias="from", min_length=1)
    to: Names = ()
    after: float = Field(default=0, ge=0)


class Scores(Settings):
    file: Path
    date: str = "date"
    value: str = "edss"


class Muscles(Settings):
    hand: Names = ("APB",)
    foot: Names = ("AH",)


class Signal(Settings):
    """What files cannot say themselves."""

    sfreq: float | None = Field(default=None, gt=0)
    channels: Names | None = None
    unit: str | None = None
    layout: Literal["samples_by_channels", "channels_by_samples", "channel_blocks"] | None = None
    start_ms: float | None = None
    variable: str | None = None


class Study(Settings):
    """A study file. After `load_study`, its paths are absolute."""

    format_version: Literal[1] = 1
    recordings: Path
    pattern: str | None = None
    participants: Path | None = None
    target: Target | None = None
    include: dict[str, Rule] = Field(default_factory=dict)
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

    @property
    def columns(self) -> dict[str, str]:
        """Each column that the study names, with the key that names it."""
        keys = {
            "include": self.include,
            "time": [self.time],
            "hold_out": [self.hold_out],
            "clinical": self.clinical,
            "covariates": self.covariates,
            "target": [self.target.column] if self.target else [],
        }
        return {name: key for key, names in keys.items() for name in names if name}

    @model_validator(mode="after")
    def _marks_have_one_meaning(self) -> Self:
        for key, meanings in (("conditions", self.conditions), ("events", self.events)):
            words = [word for group in meanings.values() for word in {w.lower() for w in group}]
            if twice := [word for word in words if words.count(word) > 1]:
                raise ValueError(f"'{twice[0]}' stands twice under {key}. Keep it in one place.")
        return self


class _Loader(yaml.SafeLoader):
    """YAML as people mean it: `007` and `no` stay text, and a repeated key is an error."""

    def resolve(self, kind: Any, value: Any, implicit: Any) -> str:
        tag = super().resolve(kind, value, implicit)
        prefix, _, name = tag.rpartition(":")
        if name in _TYPED_BY_YAML and not re.fullmatch(_TYPED_BY_YAML[name] or "", value.lower()):
            return f"{prefix}:str"
        return tag

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    problem = f"the key '{key.value}' stands twice"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)


def _read_yaml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            raw = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise EegstatesError(f"Cannot read the study file {path}: {error.strerror}.") from None
    if len(raw) > _MOST_BYTES:
        raise EegstatesError(f"{path} is over 1 MB, too large for a study file.")
    try:
        text = raw.decode("utf-16" if raw.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig")
    except UnicodeDecodeError:
        text = raw.decode("cp1252", "replace")
    try:
        given = yaml.load(text.replace("\u00a0", " "), _Loader)
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise EegstatesError(f"{path} is not valid YAML{_yaml_problem(error, text)}") from None
    if not isinstance(given, dict):
        raise EegstatesError(f"{path} is not a study file. It needs at least `recordings: FOLDER`.")
    _check_values(given, path)
    return {key: value for key, value in given.items() if value is not None}


def _yaml_problem(error: Exception, text: str) -> str:
    if not isinstance(error, yaml.MarkedYAMLError) or not error.problem_mark:
        return "."
    line = "".join(text.split("\n")[error.problem_mark.line :][:1])
    hint = ""
    if re.match(r"\s*pattern:\s*[{*]", line) or "\\" in line:
        hint = " Put single quotation marks around the value."
    return f", line {error.problem_mark.line + 1}: {error.problem}.{hint}"


def _check_values(given: dict[str, Any], path: Path) -> None:
    """Refuse what is still to be filled in, and aliases that multiply into a vast tree."""
    pending = list(given.items())
    for count, (key, value) in enumerate(pending):
        if count > _MOST_VALUES or len(pending) > _MOST_VALUES:
            raise EegstatesError(f"{path} has more than {_MOST_VALUES:,} values.")
        if value == FILL_IN:
            raise EegstatesError(
                f"{path}: replace {FILL_IN} at '{key}'; the comment there says how."
            )
        if isinstance(value, dict):
            pending += [(f"{key}.{name}"[:100], item) for name, item in value.items()]
        elif isinstance(value, list):
            pending += [(key, item) for item in value]


def load_study(path: str | Path) -> Study:
    """Read and check a study file."""
    path = Path(path)
    given = _read_yaml(path)
    study = validated(Study, given, str(path))
    folder = path.resolve().parent
    paths: dict[str, Any] = {
        key: _located(folder, value)
        for key in ("recordings", "participants", "output")
        if (value := getattr(study, key))
    }
    paths["output"] = paths["output"].resolve()
    if study.scores:
        paths["scores"] = study.scores.model_copy(
            update={"file": _located(folder, study.scores.file)}
        )
    return study.model_copy(update=paths)


def _located(folder: Path, path: Path) -> Path:
    """A study written on Windows works elsewhere, and `~` is the home folder."""
    text = str(path).replace("\\", "/")
    return Path.home() / text[2:] if text.startswith("~/") else folder / text
