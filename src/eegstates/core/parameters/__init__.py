"""The parameters that methods share, validated. The defaults stand once, in `conf/base`."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, Self, TypeVar

import yaml
from pydantic import Field, model_validator

from eegstates.core.parameters.audit import AuditSettings
from eegstates.core.parameters.execution import Device, ExecutionSettings
from eegstates.core.parameters.ingestion import ArtefactSettings, IngestionSettings, RestSettings
from eegstates.core.parameters.longitudinal import LongitudinalSettings
from eegstates.core.parameters.spectral import SpectralSettings
from eegstates.core.parameters.splits import SplitSettings
from eegstates.core.preparation import PassBand
from eegstates.core.validation import Settings, validated

# Settings of earlier releases, which study files, overrides and stored estimators may still name:
# each dotted key with its present one, or with None where the setting was removed.
RETIRED_SETTINGS: dict[str, str | None] = {
    "modelling.umap.engine": None,
}


class Parameters(Settings):
    """A method with settings of its own adds them in a subclass."""

    seed: int = Field(ge=0, lt=2**31)
    device: Device
    execution: ExecutionSettings
    ingestion: IngestionSettings
    rest: RestSettings
    cleaning: ArtefactSettings
    spectral: SpectralSettings
    splits: SplitSettings
    audit: AuditSettings
    longitudinal: LongitudinalSettings

    @model_validator(mode="before")
    @classmethod
    def _migrate(cls, values: Any) -> Any:
        for old_key, new_key in RETIRED_SETTINGS.items():
            values, old_values = _without(values, old_key)
            if new_key and old_values:
                values = merged(values, {new_key: old_values[0]})
        return values

    def within(self, band: PassBand) -> Self:
        """The parameters as they apply to recordings with this pass band."""
        return self.model_copy(update={"spectral": self.spectral.within(band)})


P = TypeVar("P", bound=Parameters)


def conf_folder() -> Path:
    """The `conf` folder: inside the package when installed, else at the top of the checkout."""
    package = Path(__file__).parents[2]
    return package / "conf" if (package / "conf").is_dir() else package.parents[1] / "conf"


def load_parameters(kind: type[P], *overrides: Mapping[str, Any]) -> P:
    """The defaults, with each set of overrides laid over them in turn.

    The settings of methods that `kind` does not cover are passed over.
    """
    values = _defaults()
    for override in overrides:
        values = merged(values, override)
    others = _defaults().keys() - kind.model_fields.keys()
    return validated(kind, {k: v for k, v in values.items() if k not in others}, "parameters")


def merged(base: Mapping[str, Any], override: Mapping[str, Any]) -> dict[str, Any]:
    """Merge nested mappings. A dotted key, as in `splits.n_splits`, means the nested one."""
    result = dict(base)
    for dotted, overriding in override.items():
        key, _, below = str(dotted).partition(".")
        value = {below: overriding} if below else overriding
        nested = isinstance(value, Mapping) and isinstance(result.get(key), Mapping)
        result[key] = merged(result[key], value) if nested else value
    return result


def _without(values: Any, dotted_key: str) -> tuple[Any, list[Any]]:
    """Nested mappings without one key, and a list of that key's value if it was there."""
    key, _, below = dotted_key.partition(".")
    if not isinstance(values, Mapping) or key not in values:
        return values, []
    if not below:
        return {name: value for name, value in values.items() if name != key}, [values[key]]
    remaining, removed = _without(values[key], below)
    return {**values, key: remaining}, removed


@cache
def _defaults() -> dict[str, Any]:
    files = sorted((conf_folder() / "base").glob("parameters*.yml"))
    # `kedro pipeline create` writes a file of comments alone.
    contents = (yaml.safe_load(file.read_bytes()) or {} for file in files)
    return {key: value for content in contents for key, value in content.items()}
