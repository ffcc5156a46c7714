"""What the commands need to know of each method.

A method's code is imported only when it is called, so that `eegstates --help` starts at once.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Reader:
    """How a method reads files other than EEG.

    Attributes:
        dataset: The catalog's name for what it read.
        check_lines: From that dataset, the lines that `eegstates check` prints.
    """

    dataset: str
    check_lines: Callable[[Any], list[str]]


@dataclass(frozen=True)
class Method:
    """An analysis that `--pipelines NAME` runs.

    Attributes:
        steps: Its pipelines, where that is not just the one of its name.
        suits: Whether to propose it for a `Study`.
        simulator: Writes a cohort for `eegstates simulate --kind NAME`, and gives its study file.
    """

    name: str
    steps: tuple[str, ...] | None = None
    suits: Callable[[Any], bool] = lambda study: False
    simulator: Callable[..., Path] | None = None
    reader: Reader | None = None


def _simulate_motor_imagery(folder: Path, **options: Any) -> Path:
    from eegstates.methods.motor_imagery.simulate import simulate

    return simulate(folder, **options)


def _simulate_evoked_potentials(folder: Path, **options: Any) -> Path:
    from eegstates.methods.evoked_potentials.simulate import simulate

    return simulate(folder, **options)


def _holds_evoked_potentials(study: Any) -> bool:
    from eegstates.io.ingest.entries import are_traces
    from eegstates.io.ingest.listing import list_entries

    return bool(
        study.scores or study.signal.start_ms is not None or are_traces(list_entries(study))
    )


def _check_evoked_potentials(registry: Any) -> list[str]:
    from eegstates.methods.evoked_potentials.report.registry import check_lines

    return check_lines(registry)


DEFAULT_METHOD = Method(
    "brain_states",
    steps=("ingestion", "spectral", "state_detection", "features", "modelling"),
    suits=lambda study: True,
)
# Of the methods that suit a study, the last is proposed.
_METHODS = (
    DEFAULT_METHOD,
    Method("microstates"),
    Method("subtypes"),
    Method("descriptors"),
    Method(
        "motor_imagery", suits=lambda study: bool(study.events), simulator=_simulate_motor_imagery
    ),
    Method(
        "evoked_potentials",
        suits=_holds_evoked_potentials,
        simulator=_simulate_evoked_potentials,
        reader=Reader("evoked_potentials_registry", _check_evoked_potentials),
    ),
)


def records() -> dict[str, Method]:
    """Every method, by its name."""
    return {method.name: method for method in _METHODS}


def suited_method(study: Any) -> Method:
    return next(method for method in reversed(_METHODS) if method.suits(study))
