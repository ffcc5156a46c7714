"""The report's sections on confounds, reliability and effect sizes."""

from typing import Any

import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.words import NO_VALUE, number, p_phrase, p_text, percent
from eegstates.evaluation.audit.baselines import BASELINES, baseline_tables
from eegstates.evaluation.audit.checks import Audit
from eegstates.evaluation.audit.confounds import BOTH, UNLISTED
from eegstates.evaluation.audit.permutation import PermutationTest
from eegstates.report.audit.confound_words import cause_name, confound_sentence, verdict_phrase
from eegstates.report.audit.figures import checks_figure
from eegstates.report.audit.kinds import outcome_report
from eegstates.report.audit.names import (
    WHAT_DIFFERS,
    fact_label,
    metric_title,
    named,
    with_article,
)
from eegstates.report.audit.people_figures import confound_figure
from eegstates.report.audit.usefulness import usefulness_blocks
from eegstates.report.audit.words import WELL_BELOW
from eegstates.report.names import adjustment_phrase, capitalised, readable
from eegstates.report.page import Details, Section, Spare, Table, Topic
from eegstates.report.paper import ESSENTIAL, Paper
from eegstates.report.participants import group_headings, group_masks, rows_by_group
from eegstates.report.parts import Parts
from eegstates.report.tables import effect_columns, interval_cell

_CONFOUNDS = "Could something else explain it?"
_WITHHELD = "not shown"
_LISTED_EFFECTS = 12


def confounds_parts(audit: Audit, cohort: Cohort) -> Parts:
    """The verdict on each set of possible confounders for the paper, and the facts behind it."""
    outcome, weighting = audit.outcome, outcome_report(audit).weighting
    introduction = (
        "A model can read how old or drowsy people are or how they were recorded, and seem to read "
        f"the outcome. To compare like with like, {weighting}the part of the score that those "
        "facts predict is taken off."
    )
    # The other imbalances are warnings, which Limitations has in full.
    unlisted = [confound_sentence(audit, c) for c in audit.confounds if c.baseline == UNLISTED]
    paper = [introduction, Spare([_verdicts(audit)], ESSENTIAL), *unlisted]
    blocks: list[Any] = []
    baselines = [
        scores[outcome.metric].mean for m, scores in audit.models.items() if m in BASELINES
    ]
    if min(baselines) < outcome.chance - WELL_BELOW:
        blocks.append(
            f"A baseline below {outcome.chance:g} is usual where its facts say nothing: whatever "
            "imbalance the training people have by chance, the test people have the opposite."
        )
    facts = baseline_tables(cohort) | {UNLISTED: cohort.details}
    checked = [confound for confound in audit.confounds if confound.baseline in facts]
    rows = [
        (*row, "" if line else p_text(p))
        for c in checked
        for name, p in c.columns.items()
        if c.baseline != UNLISTED or name in c.imbalanced_columns
        for line, row in enumerate(
            _fact_rows(fact_label(c.baseline, name), facts[c.baseline].get(name), cohort)
        )
    ]
    if rows:
        caption = (
            "The facts that were checked. Each p-value tests by permutation whether one goes with "
            "the outcome, allowing for their number. Those that are the same for everyone are "
            "left out."
        )
        if any(_WITHHELD in row for row in rows):
            caption += " A column's values are shown only if the study gives it a role."
        blocks.append(
            Table(caption, pd.DataFrame(rows, columns=["", *group_headings(cohort), "p"]))
        )
    imbalanced = [confound for confound in checked if confound.found]
    if plotted := {
        fact_label(c.baseline, c.imbalanced_columns[0]): facts[c.baseline][c.imbalanced_columns[0]]
        for c in imbalanced
        if c.imbalanced_columns[0] in facts[c.baseline]
    }:
        blocks.append(confound_figure(audit, cohort, plotted))
    blocks += _within(audit)
    return Parts(
        sections=[Section(_CONFOUNDS, blocks, Topic.CONFOUNDS)],
        paper=Paper(sections=[Section(_CONFOUNDS, paper, Topic.CONFOUNDS)]),
    )


def _verdicts(audit: Audit) -> Table:
    rows = [
        (
            capitalised(cause_name(audit, confound)),
            NO_VALUE if confound.baseline == BOTH else p_text(confound.p),
            int(confound.comparable.pairs),
            str(confound.comparable.roc_auc or NO_VALUE),
            verdict_phrase(audit, confound),
        )
        for confound in audit.confounds
    ]
    metric = metric_title(audit.outcome.ranking_metric)
    caption = (
        f"{named(audit)} among people who are comparable in each set of facts; 0.5 is chance. The "
        "p-value tests whether those facts go with the outcome, and warns from "
        f"{(1 - audit.settings.confidence) / 2:.3g} down. Pairs measure how far people "
        f"overlap, and {audit.settings.least_pairs} are needed."
    )
    headings = ["Held fixed", "p", "Pairs", metric, "The EEG adds information"]
    return Table(caption, pd.DataFrame(rows, columns=headings))


def _fact_rows(label: str, column: pd.Series | None, cohort: Cohort) -> list[tuple[str, ...]]:
    """A fact by group. The cohort lacks a column that has no role, so only its heading is shown."""
    if column is None:
        return [(label, *(_WITHHELD for _ in group_headings(cohort)))]
    return list(rows_by_group(label, column, list(group_masks(cohort).values())))


def checks_section(audit: Audit) -> Section:
    """The supplement's section on permutation tests, learning curves and calibration."""
    chance, blocks = audit.chance, []
    if chance.own_permutation:
        blocks.append(
            f"Fitted again for each shuffle, {named(audit)} "
            f"{_against_shuffles(audit, chance.own_permutation)}. The test and the learning curve "
            "have splits of their own, so their scores can differ from those in the paper."
        )
    role = (
        "gives a second opinion"
        if chance.own_learning
        else "stands in for the models, which are too slow to refit so often"
    )
    ridge = f"A simple ridge model on {chance.ridge_features} features per person {role}."
    if chance.permutation:
        blocks.append(
            f"{ridge} It {_against_shuffles(audit, chance.permutation)}. Those figures belong to "
            "the ridge model alone. A permutation test rules out luck at most, never a confound."
        )
    elif not chance.own_learning:
        blocks.append(ridge)
    kind = outcome_report(audit)
    blocks += kind.calibration_sentences()
    figure = checks_figure(audit, kind.calibration_bins())
    title = "Chance, cohort size and calibration"
    return Section(title, [*blocks, figure, *usefulness_blocks(audit)], Topic.MAIN_RESULT)


def effects_section(audit: Audit) -> Section:
    """The supplement's part on the effect sizes of the models' features."""
    rate, adjusted = audit.settings.false_discovery_rate, adjustment_phrase(audit.adjusted_for)
    blocks: list[Any] = [f"No feature could be compared, {adjusted}."]
    if len(tested := audit.effects.dropna(subset="q")):
        blocks = [
            f"{tested.loc[tested['q'] <= rate, 'feature'].nunique():,} of "
            f"{tested['feature'].nunique():,} features in effects.csv {audit.outcome.association} "
            f"at a false discovery rate of {percent(rate)}, {adjusted}. This describes the whole "
            "cohort and takes no account of the recording set-up.",
            clearest_effects(tested, outcome_report(audit).effect_unit(), audit),
        ]
    return Section(WHAT_DIFFERS, [Details("The models' features", blocks)], Topic.DIFFERENCES)


def clearest_effects(effects: pd.DataFrame, unit: str, audit: Audit) -> Table:
    """A table of the effects with the smallest p-values."""
    top = effects.sort_values("p", kind="stable").head(_LISTED_EFFECTS)
    table = pd.DataFrame(
        {
            "Feature": [readable(str(name)) for name in top["feature"]],
            **{name.title(): top[name] for name in ("group", "clinical") if name in top},
            **effect_columns(top, "Effect size"),
        }
    )
    caption = (
        f"The clearest effects, in the feature's standard deviations: {unit}, with "
        f"{percent(audit.settings.confidence)} intervals. q is the FDR-adjusted p-value. "
        "Being picked as the clearest, these sizes are likely to be overstated."
    )
    return Table(caption, table)


def _against_shuffles(audit: Audit, test: PermutationTest) -> str:
    how = "within each site" if audit.design.by_site else f"each on {test.splits} splits"
    return (
        f"reaches {with_article(test.metric)} of {number(test.observed)}; against "
        f"{len(test.null):,} shuffles of the outcome, {how}, {p_phrase(test.p)}"
    )


def _within(audit: Audit) -> list[Table]:
    if audit.within.empty:
        return []
    rows = [
        (f"{r.column}: {r.level}", r.people, interval_cell(r.mean, r.low, r.high))
        for r in audit.within.itertuples()
    ]
    caption = (
        f"{named(audit)} within each group that its score may restate; 0.5 is chance. A dash "
        "means that the outcome hardly varies there."
    )
    columns = ["Group", "People", metric_title(audit.outcome.ranking_metric)]
    return [Table(caption, pd.DataFrame(rows, columns=columns))]
