"""The parts that one analysis adds to a report. A pipeline joins them with `+`."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from eegstates.core.findings import Finding
from eegstates.evaluation.model import Evaluation
from eegstates.report.page import Section
from eegstates.report.paper import Paper


@dataclass(frozen=True)
class Parts:
    """A share of a `Report`, with the same attributes, and its share of the common sections.

    Attributes:
        sections: Those of the supplement.
        models: What each of its models sees, by the model's name.
        methods: Its sentences of the supplement's further methods, where "" ends a paragraph.
        packages: The libraries that it used.
        uses: The study's keys that it acts on, of those that a method may ignore, such as `adjust`.
    """

    headline: list[str] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    sections: list[Section] = field(default_factory=list)
    methods: list[str] = field(default_factory=list)
    packages: list[str] = field(default_factory=list)
    models: dict[str, str] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    summary: dict[str, Any] = field(default_factory=dict)
    uses: tuple[str, ...] = ()
    paper: Paper = field(default_factory=Paper)

    def __add__(self, later: "Parts") -> "Parts":
        """The parts joined in order. Tables of the same name are stacked."""
        both = self.tables.keys() & later.tables.keys()
        stacked = {name: pd.concat([self.tables[name], later.tables[name]]) for name in both}
        return Parts(
            self.headline + later.headline,
            self.findings + later.findings,
            self.sections + later.sections,
            [*self.methods, "", *later.methods],
            self.packages + later.packages,
            self.models | later.models,
            self.tables | later.tables | stacked,
            self.summary | later.summary,
            self.uses + later.uses,
            self.paper + later.paper,
        )


def listed_models(evaluations: Iterable[Evaluation]) -> Parts:
    """The report's list of models."""
    return Parts(models={model.name: model.description for model in evaluations})
