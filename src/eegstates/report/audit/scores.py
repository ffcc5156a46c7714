"""The report's parts on held-out scores."""

from collections.abc import Mapping

import pandas as pd

from eegstates.core.words import p_phrase, p_text, percent
from eegstates.evaluation.audit.checks import Audit
from eegstates.report.audit.figures import scores_figure
from eegstates.report.audit.kinds import outcome_report
from eegstates.report.audit.names import (
    BASELINES,
    METRICS,
    metric_title,
    model_title,
    named,
    with_article,
)
from eegstates.report.audit.tables import CLASS_METRICS, estimates_table
from eegstates.report.audit.words import baseline_sentences
from eegstates.report.page import Section, Spare, Table, Topic
from eegstates.report.paper import ESSENTIAL, Paper, method
from eegstates.report.parts import Parts
from eegstates.report.tables import interval_cell

_TITLE = "Held-out scores"


def scores_parts(audit: Audit) -> Parts:
    """The held-out scores: each model's main metrics for the paper, and the details."""
    outcome, kind = audit.outcome, outcome_report(audit)
    sentences = [f"{named(audit)} had {with_article(outcome.metric)} of {audit.score}."]
    if test := audit.chance.own_permutation:
        sentences.append(f"Against shuffled outcomes, {p_phrase(test.p)}.")
        if test.p <= 1 - audit.settings.confidence and not audit.above_chance:
            sentences.append("The verdict rests on the interval, which is the stricter of the two.")
    sentences += baseline_sentences(audit)
    main = [name for name in METRICS if name in outcome.metrics and name not in CLASS_METRICS]
    caption = (
        "Held-out scores, as means over the splits with "
        f"{percent(audit.settings.confidence)} intervals."
    )
    if outcome.is_binary:
        mean = ", on average over the splits" if audit.settings.threshold is None else ""
        caption += (
            f" {named(audit)} counts a person among the {outcome.members(1)} from a score of "
            f"{audit.threshold:.3g}{mean}."
        )
    blocks = [
        " ".join(sentences),
        scores_figure(audit, kind.panel()),
        Spare([estimates_table(audit, caption, main)], ESSENTIAL),
        *(Spare([block]) for block in [*_by_site(audit), *kind.score_blocks()]),
    ]
    details = [*kind.detail_blocks(), _comparisons(audit)]
    return Parts(
        sections=[Section(_TITLE, details, Topic.MAIN_RESULT)],
        paper=Paper(sections=[Section(_TITLE, blocks, Topic.MAIN_RESULT)]),
    )


def models_paragraph(audit: Audit, descriptions: Mapping[str, str]) -> Section:
    """The paragraph of the Methods that says what each model sees."""
    seen = {**BASELINES, **descriptions}
    sentences = {
        model: f"{named(audit, model)}: {seen[model][0].lower()}{seen[model][1:]}."
        for model in audit.models
        if seen.get(model)
    }
    return method(
        "Models",
        [
            *(text for model, text in sentences.items() if model not in BASELINES),
            f"{outcome_report(audit).baseline_learner} regressions served as baselines.",
            *(text for model, text in sentences.items() if model in BASELINES),
        ],
    )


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
        (
            *(model_title(model, audit.titles) for model in (c.model, c.reference)),
            interval_cell(c.difference, c.low, c.high),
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
    table.insert(1, "People", audit.by_site["people"])
    table[audit.headline] = [
        interval_cell(s.mean, s.low, s.high) for s in audit.by_site.itertuples()
    ]
    caption = (
        f"{metric_title(metric)} at each site. A site whose people hardly differ in the outcome "
        "cannot be scored alone, and is held out together with another."
    )
    return [Table(caption, table.rename(columns=lambda name: model_title(name, audit.titles)))]
