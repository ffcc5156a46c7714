"""The study file: where a cohort's files are, and what to ask of them."""

from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    ValidationInfo,
    field_validator,
    model_validator,
)

from eegstates.core.study_yaml import read_yaml
from eegstates.core.validation import Settings, validated


def _as_names(written: Any) -> Any:
    """One value or a list as a list, with YAML's `true` and `false` as text."""
    values = written if isinstance(written, list | tuple) else (written,)
    return [str(value).lower() if isinstance(value, bool) else value for value in values]


Names = Annotated[tuple[str, ...], BeforeValidator(_as_names)]


def _same_name(one: str, other: str) -> bool:
    return one.casefold() == other.casefold()


def _require_distinct(names: tuple[str, ...], key: str) -> None:
    for index, name in enumerate(names):
        if any(_same_name(name, earlier) for earlier in names[:index]):
            raise ValueError(f"'{name}' stands twice under {key}. Keep it once.")


class Target(Settings):
    """What is predicted. The keys that are given settle its `kind`."""

    column: str
    control: Names = ()
    case: Names = ()
    classes: Names = ()
    ordered: bool = False
    change: bool = False
    event: Names = ()
    time: str | None = None

    @property
    def kind(self) -> Literal["two_groups", "several_groups", "number", "change", "event"]:
        if self.control or self.classes:
            return "several_groups" if len(self.classes) > 2 else "two_groups"
        return "event" if self.event else "change" if self.change else "number"

    @property
    def has_groups(self) -> bool:
        return bool(self.control or self.classes)

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        kind_keys = [key for key in ("control", "classes", "change", "event") if getattr(self, key)]
        if len(kind_keys) > 1:
            raise ValueError(
                f"'{kind_keys[0]}' and '{kind_keys[1]}' ask for two kinds of outcome. Keep one."
            )
        needs = {"case": "control", "ordered": "classes", "time": "event", "event": "time"}
        for key, other in needs.items():
            if getattr(self, key) and not getattr(self, other):
                raise ValueError(f"'{key}' needs '{other}' beside it. Add that, or remove '{key}'.")
        if self.time and _same_name(self.time, self.column):
            raise ValueError("'column' says whether the event happened, and 'time' when: name two.")
        return self

    @model_validator(mode="after")
    def _groups_differ(self) -> Self:
        if both := {name.lower() for name in self.control} & {name.lower() for name in self.case}:
            raise ValueError(f"'{min(both)}' is both a control and a case. Keep it in one.")
        if len(self.classes) == 1:
            raise ValueError("'classes' needs at least two groups, as in [HC, AD, FTD].")
        _require_distinct(self.classes, "classes")
        return self


class Treatment(Settings):
    """The column of a trial's arms: one value per person, or per visit in a crossover."""

    column: str
    control: Annotated[str, BeforeValidator(lambda v: str(v).lower() if isinstance(v, bool) else v)]


class Range(Settings):
    """Bounds, both included: numbers or dates."""

    min: float | date | None = None
    max: float | date | None = None


Rule = Annotated[
    Annotated[Range, Tag("range")] | Annotated[Names, Tag("values")],
    Discriminator(lambda rule: "range" if isinstance(rule, dict | Range) else "values"),
]


class Healthy(Settings):
    """The people who give the norm: those with one of these values in a column."""

    column: str
    value: Names = Field(min_length=1)


class Exclusion(Settings):
    """A span to leave out of each recording, marked by annotations."""

    start: Names = Field(alias="from", min_length=1)
    to: Names = ()
    after: float = Field(default=0, ge=0)


class Scores(Settings):
    """The table of clinical scores of an evoked-potential study, and its columns."""

    file: Path
    date: str = "date"
    value: str = "edss"


class Muscles(Settings):
    """The muscles in which evoked potentials of each limb are recorded."""

    hand: Names = ("APB",)
    foot: Names = ("AH",)


class Signal(Settings):
    """Facts about the signal that some files do not hold, such as a text file's sampling rate."""

    sfreq: float | None = Field(default=None, gt=0)
    channels: Names | None = None
    unit: str | None = None
    layout: Literal["samples_by_channels", "channels_by_samples", "channel_blocks"] | None = None
    start_ms: float | None = None
    variable: str | None = None


class Study(Settings):
    """A study file. After `load_study`, its paths are absolute.

    `covariates` also holds the columns under `adjust` and `match`.
    """

    format_version: Literal[1] = 1
    recordings: Path
    pattern: str | None = None
    participants: Path | None = None
    sheet: str | None = None
    encoding: str | None = None
    features: Path | None = None
    segments: Path | None = None
    target: Target | None = None
    treatment: Treatment | None = None
    endpoints: Names = ()
    include: dict[str, Rule] = Field(default_factory=dict)
    adjust: Names = ()
    match: Names = ()
    covariates: Names = Field(default=(), validate_default=True)
    clinical: Names = ()
    hold_out: str | None = None
    family: str | None = None
    healthy: Healthy | None = None
    time: str | None = None
    visits: Names = ()
    baseline: str | None = None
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
            "healthy": [self.healthy.column] if self.healthy else [],
            "include": self.include,
            "time": [self.time],
            "hold_out": [self.hold_out],
            "family": [self.family],
            "clinical": self.clinical,
            "covariates": self.covariates,
            "match": self.match,
            "adjust": self.adjust,
            "treatment": [self.treatment.column] if self.treatment else [],
            "target": [self.target.column, self.target.time] if self.target else [],
        }
        return {name: key for key, names in keys.items() for name in names if name}

    @property
    def followed_scores(self) -> tuple[str, ...]:
        """The columns whose values count at every visit, with or without a recording."""
        number = [self.target.column] if self.target and self.target.kind == "number" else []
        return (*number, *self.clinical, *self.endpoints)

    @field_validator("encoding")
    @classmethod
    def _is_known_encoding(cls, name: str | None) -> str | None:
        try:
            b"a".decode(name or "ascii", "replace")
        except (LookupError, ValueError):
            raise ValueError(f"'{name}' is no encoding. Write one such as cp1251.") from None
        return name

    @field_validator("covariates")
    @classmethod
    def _with_adjusted_and_matched(
        cls, names: tuple[str, ...], info: ValidationInfo
    ) -> tuple[str, ...]:
        more = (*info.data.get("adjust", ()), *info.data.get("match", ()))
        return tuple(dict.fromkeys((*names, *more)))

    @model_validator(mode="after")
    def _keys_have_what_they_need(self) -> Self:
        needs = {"endpoints": "treatment", "baseline": "treatment", "match": "target"}
        for key, other in needs.items():
            if getattr(self, key) and not getattr(self, other):
                raise ValueError(f"'{key}' needs '{other}'. Add that, or remove '{key}'.")
        if self.target and self.target.change and not self.time:
            raise ValueError(
                "'target.change' needs 'time': the column with each visit's date, or months."
            )
        for key in ("adjust", "match", "endpoints", "visits"):
            _require_distinct(getattr(self, key), key)
        return self

    @model_validator(mode="after")
    def _outcome_is_no_covariate(self) -> Self:
        """The target cannot be a covariate, except that a first score may be one of its later
        change.
        """
        if (target := self.target) and not target.change:
            names = (*self.adjust, *self.match) if target.control else self.covariates
            for name in names:
                if _same_name(name, target.column) or _same_name(name, target.time or ""):
                    raise ValueError(
                        f"'{name}' is the target, so it cannot also stand under "
                        f"{self._key_of(name)}. Remove it there."
                    )
        return self

    def _key_of(self, covariate: str) -> str:
        keys = ("adjust", "match", "covariates")
        return next(key for key in keys if covariate in getattr(self, key))

    @model_validator(mode="after")
    def _marks_have_one_meaning(self) -> Self:
        for key, meanings in (("conditions", self.conditions), ("events", self.events)):
            words = [word for group in meanings.values() for word in {w.lower() for w in group}]
            if twice := [word for word in words if words.count(word) > 1]:
                raise ValueError(f"'{twice[0]}' stands twice under {key}. Keep it in one place.")
        return self


def load_study(path: str | Path) -> Study:
    """Read and check a study file."""
    path = Path(path)
    values = read_yaml(path)
    study = validated(Study, values, str(path))
    folder = path.resolve().parent
    paths: dict[str, Any] = {
        key: _absolute_path(folder, value)
        for key in ("recordings", "participants", "features", "segments", "output")
        if (value := getattr(study, key))
    }
    paths["output"] = paths["output"].resolve()
    if study.scores:
        paths["scores"] = study.scores.model_copy(
            update={"file": _absolute_path(folder, study.scores.file)}
        )
    paths["endpoints"] = tuple(_model_or_name(folder, name) for name in study.endpoints)
    return study.model_copy(update=paths)


def _model_or_name(folder: Path, endpoint: str) -> str:
    """An endpoint that is the folder of a saved model becomes its absolute path."""
    path = _absolute_path(folder, Path(endpoint))
    is_model = any((path / inner / "model.json").is_file() for inner in ("", "model"))
    return str(path.resolve()) if is_model else endpoint


def _absolute_path(folder: Path, path: Path) -> Path:
    """The path relative to the study's folder. Backslashes work on every system, and `~` is the
    home folder.
    """
    text = str(path).replace("\\", "/")
    return Path.home() / text[2:] if text.startswith("~/") else folder / text
