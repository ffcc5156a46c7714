"""The report's section on held-out scores."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from eegstates.core.words import p_text, percent
from eegstates.evaluation.audit.checks import Audit
from eegstates.report.audit.figures import scores_figure
from eegstates.report.audit.kinds import outcome_report
from eegstates.report.audit.names import BASELINES, METRICS, metric_title
from eegstates.report.audit.tables import CLASS_METRICS, estimates_table
from eegstates.report.page import Details, Section, Table
from eegstates.report.tables import interval_cell


def scores_section(audit: Audit, models: Mapping[str, str]) -> Section:
    """The section on held-out scores. `models` says what each model sees."""
    outcome, kind = audit.outcome, outcome_report(audit)
    inputs = [(name, {**BASELINES, **models}.get(name, "")) for name in audit.models]
    threshold_sentence = ""
    if outcome.is_binary:
        threshold_sentence = (
            f" A score of {audit.threshold:.3g} or more counts a person among the "
            f"{outcome.members(1)}."
        )
        if audit.settings.threshold is None:
            threshold_sentence += (
                " That is the mean over splits, each of which took its threshold from its training "
                "people, so as to weigh both groups equally."
            )
    main = [name for name in METRICS if name in outcome.metrics and name not in CLASS_METRICS]
    blocks: list[Any] = [
        f"{split_sentence(audit)} Every score comes from people whom the model did not learn "
        f"from, each counted once, at the first visit.{threshold_sentence} Brackets hold "
        f"{percent(audit.settings.confidence)} intervals, which allow for the splits sharing "
        "people.",
        scores_figure(audit, kind.panel()),
        estimates_table(audit, "Held-out scores, as means over the splits.", main),
        *kind.score_blocks(),
    ]
    listed = Table("The models.", pd.DataFrame(inputs, columns=["Model", "What it sees"]))
    details = Details("Each model in detail", [listed, *kind.detail_blocks(), _comparisons(audit)])
    return Section(kind.titles()[0], [*blocks, details, *_by_site(audit)])


def split_sentence(audit: Audit) -> str:
    count, people = len(audit.sites), len(audit.outcome)
    if audit.design.by_site:
        return f"Whole sites were held out in turn, in {count} splits."
    strata = outcome_report(audit).stratified_by
    return (
        f"People were divided at random {count} times, stratified by {strata}, with "
        f"{round(audit.design.test_share * people)} of the {people} held out for testing."
    )


def _comparisons(audit: Audit) -> Table:
    rows = [
        (c.model, c.reference, interval_cell(c.difference, c.low, c.high), p_text(c.p))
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
    table.insert(1, "People", audit.by_site["people"])
    table[audit.headline] = [
        interval_cell(s.mean, s.low, s.high) for s in audit.by_site.itertuples()
    ]
    caption = (
        f"{metric_title(metric)} at each site. A site whose people hardly differ in the outcome "
        "cannot be scored alone, and is held out together with another."
    )
    return [Table(caption, table)]
