"""The sentences, tables and figure panels of the audit that depend on the kind of outcome."""

from abc import ABC, abstractmethod
from dataclasses import asdict
from typing import Any, Generic, TypeVar, cast

import pandas as pd

from eegstates.core.findings import Code, Finding
from eegstates.core.outcome import (
    PREDICTION_LEVEL,
    Change,
    Groups,
    Number,
    Outcome,
    SeveralGroups,
    TimeToEvent,
    TwoGroups,
)
from eegstates.core.words import joined, number, percent, with_interval
from eegstates.evaluation.audit.baselines import BASELINES, FIRST_SCORE, MEAN
from eegstates.evaluation.audit.checks import Audit
from eegstates.evaluation.audit.kinds import EventResults, GroupResults, NumberResults
from eegstates.evaluation.markers.contrasts import group_name
from eegstates.report.audit.figures import Panel, confusion_figure
from eegstates.report.audit.names import named
from eegstates.report.audit.tables import amount, class_tables, share_with_interval
from eegstates.report.page import Table

# Sensitivity and specificity further apart than this mean that the threshold favours one group.
_LOPSIDED = 0.35
Kind = TypeVar("Kind", bound=Outcome)
GroupKind = TypeVar("GroupKind", bound=Groups)
Results = TypeVar("Results")


class OutcomeReport(ABC, Generic[Kind, Results]):
    """What one kind of outcome contributes to the report. The defaults suit one without groups."""

    predicts, predicting = "predicts", "predicting"
    stratified_by = "the outcome"
    baseline_learner = "Ridge"
    interval_form = "(in Wilson's form) "
    comparable_method = "Concordance among comparable people was estimated after"
    weighting = ""  # how people are made comparable, beside the adjustment of their scores
    fitting_methods: tuple[str, ...] = ()
    unmeasured_effect = "correlate with their outcome by at least {:.1f}"

    def __init__(self, audit: Audit) -> None:
        self.audit, self.model = audit, named(audit)
        self.outcome, self.results = cast(Kind, audit.outcome), cast(Results, audit.results)
        self.estimates = audit.models[audit.headline]

    def target(self) -> str:
        """The object of the verb `predicts` in the headline."""
        return f"{self.outcome.noun} in {self.outcome.who()}"

    def aim(self) -> str:
        """What the title asks whether the EEG can do."""
        return f"predict {self.outcome.noun}"

    def effect_unit(self) -> str:
        return f"per standard deviation of {self.outcome.noun}"

    @abstractmethod
    def metric_meaning(self) -> str:
        """How to read the primary metric, followed by the most useful secondary ones."""

    @abstractmethod
    def panel(self) -> Panel:
        """The right-hand panel of the figure of scores."""

    def score_blocks(self) -> list[Any]:
        """What follows the table of held-out scores."""
        return []

    @abstractmethod
    def summary(self) -> dict[str, Any]:
        """This kind's entries in `summary.json`."""

    def detail_blocks(self) -> list[Any]:
        """Tables and figures for the supplement."""
        return []

    def calibration_bins(self) -> pd.DataFrame | None:
        """The points of the calibration curve, where scores are probabilities."""
        return None

    def calibration_sentences(self) -> list[str]:
        return []

    def findings(self) -> list[Finding]:
        return []


class _GroupsReport(OutcomeReport[GroupKind, GroupResults]):
    predicts, predicting = "tells", "telling"
    stratified_by = "group"
    comparable_method = (
        "ROC AUC among comparable people was estimated with overlap weights (Li, Morgan and "
        "Zaslavsky, 2018) after"
    )
    weighting = "people count as far as the other groups have people like them, and "
    unmeasured_effect = "differ between the groups by at least {:.1f} standard deviations"

    def summary(self) -> dict[str, Any]:
        return {"brier_score": self.results.calibration.brier}

    def detail_blocks(self) -> list[Any]:
        by_class, models = self.results.by_class, self.results.by_class["model"]
        rows, which = models == self.audit.headline, f"matrix of {self.model}"
        if self.outcome.is_binary:  # small enough to draw one for every model
            rows, which = ~models.isin(BASELINES), "matrices of the EEG models"
        figure = confusion_figure(by_class[rows], self.outcome.names, which, self.audit.titles)
        return [*class_tables(self.audit, by_class), figure]

    def calibration_bins(self) -> pd.DataFrame:
        return self.results.calibration.bins

    def calibration_sentences(self) -> list[str]:
        calibration = self.results.calibration
        return [
            f"The Brier score of {self.model} is {calibration.brier:.3f}, against "
            f"{calibration.brier_of_guessing:.3f} for giving everyone the groups' shares; lower is "
            "better. Scores reflect this cohort's shares, not a clinic's."
        ]

    def _roc_panel(self, series: str, whose: str) -> Panel:
        curves = self.results.roc.set_axis(["x", "y", "series"], axis=1)
        return Panel("roc", curves, series, f"ROC curves{whose}, averaged over the splits.")


class _TwoGroupsReport(_GroupsReport[TwoGroups]):
    baseline_learner = "Logistic"

    def target(self) -> str:
        return " from ".join(self.outcome.named_counts(self.outcome.counts))

    def aim(self) -> str:
        if self.outcome.against_healthy:
            return f"tell patients ({self.outcome.names[1]}) from controls"
        control, case = map(group_name, self.outcome.names)
        return f"tell {case} from {control} in '{self.outcome.name}'"

    def effect_unit(self) -> str:
        return f"{self.outcome.members(1)} minus {self.outcome.members(0)}"

    def metric_meaning(self) -> str:
        return (
            "An AUC of 0.5 is chance, and 1 is perfect. The model calls "
            f"{self.estimates['sensitivity'].mean:.0%} of the {self.outcome.members(1)} and "
            f"{self.estimates['specificity'].mean:.0%} of the {self.outcome.members(0)} correctly."
        )

    def panel(self) -> Panel:
        return self._roc_panel("models", " in the same colours")

    def findings(self) -> list[Finding]:
        gap = self.estimates["sensitivity"].mean - self.estimates["specificity"].mean
        if not (self.audit.above_chance and abs(gap) > _LOPSIDED):
            return []
        sentence = (
            f"At a threshold of {self.audit.threshold:.2g}, {self.model} counts too many "
            f"among the {self.outcome.members(int(gap > 0))}. ROC AUC does not depend on the "
            "threshold; choose another before seeing new data, with audit.threshold."
        )
        return [Finding(Code.LOPSIDED_THRESHOLD, sentence, "note")]


class _SeveralGroupsReport(_GroupsReport[SeveralGroups]):
    def target(self) -> str:
        return f"apart {self.outcome.who()}"

    def aim(self) -> str:
        return f"tell apart {joined([group_name(name) for name in self.outcome.names])}"

    def effect_unit(self) -> str:
        ordered = self.outcome.ordered
        return "from one stage to the next" if ordered else "each group minus the rest"

    def metric_meaning(self) -> str:
        sentence = (
            "That is the mean AUC of each group against the rest: 0.5 is chance, and 1 is perfect. "
            f"Balanced accuracy is {self.estimates['balanced_accuracy'].mean:.0%}, where guessing "
            f"gives {1 / len(self.outcome.names):.0%}."
        )
        pairs = self.results.contrasts[self.results.contrasts["against"] != ""]
        unclear = [f"'{p.group}' from '{p.against}'" for p in pairs.itertuples() if not p.low > 0.5]
        if self.audit.above_chance and unclear:
            sentence += f" The model is not shown to tell {', or '.join(unclear)}."
        return sentence

    def panel(self) -> Panel:
        return self._roc_panel("groups", f" of {self.model} for each group against the rest")

    def score_blocks(self) -> list[Any]:
        rows = [
            (c.group, c.against or "all the others", with_interval(c.mean, c.low, c.high))
            for c in self.results.contrasts.itertuples()
        ]
        caption = (
            f"{self.model} on each group against the rest, and on each pair among its own people."
        )
        return [Table(caption, pd.DataFrame(rows, columns=["Group", "Against", "ROC AUC"]))]

    def summary(self) -> dict[str, Any]:
        return super().summary() | {"contrasts": self.results.contrasts.to_dict("records")}


class _NumberReport(OutcomeReport[Number, NumberResults]):
    interval_form = ""

    def metric_meaning(self) -> str:
        return (
            "An R² of 0 is no better than the mean, and 1 is perfect. The model is off by "
            f"{self._error(self.audit.headline)} on average, and guessing the mean by "
            f"{self._error(MEAN)}."
        )

    def panel(self) -> Panel:
        points = self.results.points.set_axis(["x", "y"], axis=1).sort_values(["x", "y"])
        label = self.outcome.noun.removeprefix("the ").replace("'", "")
        caption = (
            f"Each person's mean held-out prediction by {self.model}; the diagonal is perfect."
        )
        return Panel("predicted", points, label, caption)

    def score_blocks(self) -> list[Any]:
        coverage, width = self.results.coverage, self.results.width
        if coverage is None or width is None:
            return [f"{self.model} gives no prediction intervals."]
        return [
            f"Each prediction of {self.model} has a {percent(PREDICTION_LEVEL)} interval, on "
            f"average ± {amount(width / 2)}. These held the observed value of "
            f"{share_with_interval(coverage)} of the test people. That is over everyone: people "
            "at the extremes are missed more often."
        ]

    def summary(self) -> dict[str, Any]:
        coverage = self.results.coverage and asdict(self.results.coverage)
        return {"prediction_intervals": {"coverage": coverage, "width": self.results.width}}

    def _error(self, model: str) -> str:
        return amount(self.audit.models[model]["mae"].mean)


class _ChangeReport(_NumberReport):
    def metric_meaning(self) -> str:
        return (
            f"{super().metric_meaning().removesuffix('.')} a year. The first score alone is off by "
            f"{self._error(FIRST_SCORE)}, with an R² of "
            f"{number(self.audit.models[FIRST_SCORE]['r2'].mean)}."
        )


class _EventReport(OutcomeReport[TimeToEvent, EventResults]):
    fitting_methods = (
        "Risks were learned from log-rank scores, and judged by the concordance index "
        "(Harrell et al., 1982).",
    )

    def effect_unit(self) -> str:
        return "per standard deviation of the log-rank score, which is high for an early event"

    def metric_meaning(self) -> str:
        return (
            "Concordance is the share of pairs in which the person with the earlier event had the "
            "higher risk: 0.5 is chance, and 1 is perfect."
        )

    def panel(self) -> Panel:
        columns = {"time": "x", "survival": "y", "risk": "series"}
        curves = self.results.curves.rename(columns=columns)
        caption = (
            f"Kaplan–Meier curves by thirds of the mean held-out risk from {self.model}, with "
            "intervals."
        )
        return Panel("survival", curves, self.outcome.time_name, caption)

    def score_blocks(self) -> list[Any]:
        table = self.results.thirds.set_axis(["Held-out risk", "People", "Events"], axis=1)
        return [Table("People by their mean held-out risk, as in the survival curves.", table)]

    def summary(self) -> dict[str, Any]:
        return {"risk_groups": self.results.thirds.to_dict("records")}


_REPORTS: dict[type[Outcome], type[OutcomeReport]] = {
    TwoGroups: _TwoGroupsReport,
    SeveralGroups: _SeveralGroupsReport,
    Number: _NumberReport,
    Change: _ChangeReport,
    TimeToEvent: _EventReport,
}


def outcome_report(audit: Audit) -> OutcomeReport:
    """The part of the report that belongs to the audited kind of outcome."""
    return _REPORTS[type(audit.outcome)](audit)
