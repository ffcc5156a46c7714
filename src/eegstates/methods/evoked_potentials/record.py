from typing import Any

from eegstates.core.method import Method


def _holds_traces(study: Any) -> bool:
    from eegstates.io.ingest.entries import are_traces
    from eegstates.io.ingest.listing import list_entries

    return bool(
        study.scores or study.signal.start_ms is not None or are_traces(list_entries(study))
    )


METHOD = Method(
    "evoked_potentials",
    5,
    "settings:EvokedPotentialParameters",
    suits=_holds_traces,
    simulator="simulate:simulate",
    reader=("evoked_potentials_registry", "report.registry:check_lines"),
)
