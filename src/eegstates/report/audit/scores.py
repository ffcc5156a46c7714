"""The report's section on held-out scores, for each kind of outcome."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from eegstates.core.outcome import PREDICTION_LEVEL, Groups, TwoGroups
from eegstates.core.words import NO_VALUE, number, p_text, percent, with_interval
from eegstates.evaluation.audit.checks import Audit
from eegstates.evaluation.audit.kinds import EventResults, GroupResults, NumberResults
from eegstates.evaluation.intervals import Estimate
from eegstates.report.audit.figures import confusion_figure, scores_figure
from eegstates.report.audit.names import BASELINES, METRICS, metric_title
from eegstates.report.audit.words import amount
from eegstates.report.page import Details, Section, Table

_WEIGHTED = ("precision", "recall", "f1", "support")


def scores_section(audit: Audit, models: Mapping[str, str]) -> Section:
    outcome, results = audit.outcome, audit.results
    seen = [(name, {**BASELINES, **models}.get(name, "")) for name in audit.models]
    call = ""
    if isinstance(outcome, TwoGroups):
        call = (
            f" A score of {audit.settings.threshold:g} or more counts a person among the "
            f"{outcome.members(1)}."
        )
    main = [name for name in METRICS if name in outcome.metrics and name not in _WEIGHTED]
    blocks: list[Any] = [
        f"{split_sentence(audit)} Every score comes from people whom the model did not learn "
        f"from, each counted once, at the first visit.{call} Brackets hold "
        f"{percent(audit.settings.confidence)} intervals, which allow for the splits sharing "
        "people.",
        scores_figure(audit),
        _estimates(audit, "Held-out scores, as means over the splits.", main),
    ]
    more: list[Any] = [Table("The models.", pd.DataFrame(seen, columns=["Model", "What it sees"]))]
    if isinstance(results, GroupResults) and isinstance(outcome, Groups):
        blocks += _contrasts(audit, results)
        more += _calls(audit, outcome, results)
    elif isinstance(results, NumberResults):
        blocks.append(_prediction_intervals(audit, results))
    elif isinstance(results, EventResults):
        blocks.append(_thirds(results))
    blocks += [Details("Each model in detail", [*more, _comparisons(audit)]), *_by_site(audit)]
    grouped = isinstance(outcome, Groups)
    return Section(
        f"How well {'the groups separate' if grouped else f'{outcome.noun} is predicted'}", blocks
    )


def split_sentence(audit: Audit) -> str:
    count, people = len(audit.sites), len(audit.outcome)
    if audit.design.by_site:
        return f"Whole sites were held out in turn, in {count} splits."
    strata = "group" if isinstance(audit.outcome, Groups) else "the outcome"
    return (
        f"People were divided at random {count} times, stratified by {strata}, with "
        f"{round(audit.design.test_share * people)} of the {people} held out for testing."
    )


def _estimates(audit: Audit, caption: str, metrics: list[str]) -> Table:
    rows = [[model, *(_cell(m, own[m]) for m in metrics)] for model, own in audit.models.items()]
    return Table(caption, pd.DataFrame(rows, columns=["Model", *map(metric_title, metrics)]))


def _cell(metric: str, estimate: Estimate) -> Any:
    if metric == "mae":
        return f"{amount(estimate.mean)} ({amount(estimate.low)} to {amount(estimate.high)})"
    return round(estimate.mean) if metric == "support" else str(estimate)


def _contrasts(audit: Audit, results: GroupResults) -> list[Table]:
    if results.contrasts.empty:
        return []
    rows = [
        (c.group, c.against or "all the others", with_interval(c.mean, c.low, c.high))
        for c in results.contrasts.itertuples()
    ]
    caption = (
        f"'{audit.headline}' on each group against the rest, and on each pair among its own people."
    )
    return [Table(caption, pd.DataFrame(rows, columns=["Group", "Against", "ROC AUC"]))]


def _calls(audit: Audit, outcome: Groups, results: GroupResults) -> list[Any]:
    rows = results.by_class
    table = pd.DataFrame(
        {
            "Model": rows["model"],
            "Group": [outcome.names[label] for label in rows["label"]],
            **{metric_title(name): rows[name].map(number) for name in _WEIGHTED[:-1]},
            "Support": rows["support"].round().astype(int),
        }
    )
    caption = (
        "Precision, recall and F1, weighted by the size of each group. "
        "Support is the number of test people in a split."
    )
    return [
        _estimates(audit, caption, list(_WEIGHTED)),
        Table("The same for each group.", table),
        confusion_figure(audit.headline, outcome, results),
    ]


def _prediction_intervals(audit: Audit, results: NumberResults) -> str:
    if results.coverage is None or results.width is None:
        return f"'{audit.headline}' gives no prediction intervals."
    held = results.coverage
    return (
        f"Each prediction of '{audit.headline}' has a {percent(PREDICTION_LEVEL)} interval, on "
        f"average ± {amount(results.width / 2)}. These held the observed value of {held.mean:.0%} "
        f"({held.low:.0%} to {held.high:.0%}) of the test people. That is over everyone: people "
        "at the extremes are missed more often."
    )


def _thirds(results: EventResults) -> Table:
    table = results.thirds.set_axis(["Held-out risk", "People", "Events"], axis=1)
    return Table("People by their mean held-out risk, as in the survival curves.", table)


def _comparisons(audit: Audit) -> Table:
    rows = [
        (
            c.model,
            c.reference,
            NO_VALUE if pd.isna(c.p) else with_interval(c.difference, c.low, c.high),
            p_text(c.p),
        )
        for c in audit.comparisons
    ]
    difference = f"Difference in {METRICS[audit.outcome.metric]}"
    return Table(
        "Paired differences on the same splits. The p-values are not adjusted for their number.",
        pd.DataFrame(rows, columns=["Model", "Minus", difference, "p"]),
    )


def _by_site(audit: Audit) -> list[Table]:
    if not audit.design.by_site:
        return []
    metric = audit.outcome.metric
    table = audit.metrics.pivot(index="split", columns="model", values=metric)[list(audit.models)]
    table.insert(0, "Sites held out", [", ".join(sites) for sites in audit.sites])
    table.insert(1, "People", audit.metrics.groupby("split")["support"].first())
    caption = (
        f"{metric_title(metric)} at each site. A site whose people hardly differ in the outcome "
        "cannot be scored alone, and is held out together with another. Few sites give wide "
        "intervals."
    )
    return [Table(caption, table)]
