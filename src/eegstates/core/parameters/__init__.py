"""The parameters that methods share, validated. The defaults stand once, in `conf/base`."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import Field

from eegstates.core.parameters.audit import AuditSettings
from eegstates.core.parameters.execution import Device, ExecutionSettings
from eegstates.core.parameters.ingestion import ArtefactSettings, IngestionSettings
from eegstates.core.parameters.longitudinal import LongitudinalSettings
from eegstates.core.parameters.spectral import SpectralSettings
from eegstates.core.parameters.splits import SplitSettings
from eegstates.core.validation import Settings, validated


class Parameters(Settings):
    """A method with settings of its own adds them in a subclass."""

    seed: int = Field(ge=0, lt=2**31)
    device: Device
    execution: ExecutionSettings
    ingestion: IngestionSettings
    cleaning: ArtefactSettings
    spectral: SpectralSettings
    splits: SplitSettings
    audit: AuditSettings
    longitudinal: LongitudinalSettings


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
    for dotted, given in override.items():
        key, _, rest = str(dotted).partition(".")
        value = {rest: given} if rest else given
        nested = isinstance(value, Mapping) and isinstance(result.get(key), Mapping)
        result[key] = merged(result[key], value) if nested else value
    return result


@cache
def _defaults() -> dict[str, Any]:
    files = sorted((conf_folder() / "base").glob("parameters*.yml"))
    # `kedro pipeline create` writes a file of comments alone.
    contents = (yaml.safe_load(file.read_bytes()) or {} for file in files)
    return {key: value for content in contents for key, value in content.items()}
