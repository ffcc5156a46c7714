"""Tables of held-out metrics, and the formats of their cells."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from eegstates.core.words import number, with_minus
from eegstates.evaluation.audit.checks import Audit
from eegstates.evaluation.intervals import Estimate
from eegstates.report.audit.names import metric_title, model_title
from eegstates.report.page import Table

CLASS_METRICS = ("precision", "recall", "f1", "support")


def estimates_table(audit: Audit, caption: str, metrics: Sequence[str]) -> Table:
    """A row per model and a column per metric, with confidence intervals."""
    rows = [
        [
            model_title(model, audit.titles),
            *(_cell(metric, estimates[metric]) for metric in metrics),
        ]
        for model, estimates in audit.models.items()
    ]
    return Table(caption, pd.DataFrame(rows, columns=["Model", *map(metric_title, metrics)]))


def class_tables(audit: Audit, by_class: pd.DataFrame) -> list[Table]:
    """Precision, recall, F1 and support: weighted over the groups, and then for each."""
    table = pd.DataFrame(
        {
            "Model": [model_title(model, audit.titles) for model in by_class["model"]],
            "Group": [audit.outcome.group_names[label] for label in by_class["label"]],
            **{metric_title(name): by_class[name].map(number) for name in CLASS_METRICS[:-1]},
            "Support": by_class["support"].round().astype(int),
        }
    )
    caption = (
        "Precision, recall and F1, weighted by the size of each group. "
        "Support is the number of test people in a split."
    )
    weighted = estimates_table(audit, caption, CLASS_METRICS)
    return [weighted, Table("The same for each group.", table)]


def amount(value: float) -> str:
    """A value in the outcome's own unit, to three significant digits or the nearest whole."""
    return f"{value:,.0f}" if abs(value) >= 100 else with_minus(f"{value:.3g}")


def share_with_interval(share: Estimate) -> str:
    return f"{share.mean:.0%} ({share.low:.0%} to {share.high:.0%})"


def _cell(metric: str, estimate: Estimate) -> Any:
    if metric == "mae":
        return f"{amount(estimate.mean)} ({amount(estimate.low)} to {amount(estimate.high)})"
    return round(estimate.mean) if metric == "support" else str(estimate)
