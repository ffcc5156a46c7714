"""The report's parts on what states add to bands."""

from typing import Any

import pandas as pd

from eegstates.core.words import number, p_text, percent, with_interval
from eegstates.evaluation.audit.checks import Audit
from eegstates.methods.brain_states.gain import POWER
from eegstates.methods.brain_states.report.figures import draw_gains
from eegstates.report import style
from eegstates.report.audit.names import (
    SHORT_METRICS,
    metric_title,
    model_title,
    named,
)
from eegstates.report.names import by_sign
from eegstates.report.page import Figure, Section, Table, Topic
from eegstates.report.paper import Paper
from eegstates.report.parts import Parts

GAIN_TITLE = "Do states add anything to the bands?"
_PAPERS_GAIN = 0.06  # in precision


def gain_parts(gains: pd.DataFrame | None, audit: Audit) -> Parts:
    """The comparison of bands with bands and states, from the table of `state_gains`."""
    if gains is None or (gains := gains.dropna(subset="difference")).empty:
        return Parts()
    main = gains.drop_duplicates("model")
    sentences = [_sentence(gain, audit) for gain in main.itertuples()]
    for gain in gains.query("model == 'bands_states' and metric == 'precision'").itertuples():
        enough = "large enough" if gain.detectable <= _PAPERS_GAIN else "too small"
        sentences.append(
            f"Mórocz et al. (2025) report a gain of {_PAPERS_GAIN} in precision; here it is "
            f"{_gain(gain)}, and this cohort is {enough} to find a gain like theirs reliably."
        )
    summary = {
        str(model): model_gains.drop(columns="model").set_index("metric").to_dict("index")
        for model, model_gains in gains.groupby("model")
    }
    result = Section(GAIN_TITLE, [" ".join(sentences), _figure(main, audit)], Topic.MAIN_RESULT)
    return Parts(
        sections=[Section(GAIN_TITLE, [_table(gains, audit)], Topic.MAIN_RESULT)],
        summary={"state_gains": summary},
        paper=Paper(sections=[result]),
    )


def _table(gains: pd.DataFrame, audit: Audit) -> Table:
    rows = [
        (
            *(model_title(model, audit.titles) for model in (g.model, g.reference)),
            *(SHORT_METRICS[g.metric], _gain(g), p_text(g.p), number(g.detectable)),
        )
        for g in gains.itertuples()
    ]
    headings = ["Model", "Minus", "In", "Gain", "p", "Detectable gain"]
    caption = (
        "Each kind of state against the bands alone. "
        f"A true gain of the detectable size would be found in {POWER:.0%} of cohorts like this "
        "one. The p-values are not adjusted for their number."
    )
    return Table(caption, pd.DataFrame(rows, columns=headings))


def _figure(gains: pd.DataFrame, audit: Audit) -> Figure:
    metric = audit.outcome.metric
    scores = audit.metrics.pivot(index="split", columns="model", values=metric)
    pairs = [
        pd.DataFrame({**gain, "without": scores[gain["reference"]], "with": scores[gain["model"]]})
        for gain in gains[["model", "reference", "difference", "low", "high"]].to_dict("records")
    ]
    caption = (
        "Bands against bands with states, under one classifier and on the same splits. Each grey "
        "line is a split, and the black one their mean. The last panel has the mean gain with its "
        f"{percent(audit.settings.confidence)} interval, over a tick for each split."
    )
    options = {"metric": metric_title(metric), "titles": audit.titles}
    data = pd.concat(pairs).reset_index()
    return Figure("state_gains", caption, draw_gains, data, (style.WIDE, 2.3), options)


def _gain(gain: Any) -> str:
    return with_interval(gain.difference, gain.low, gain.high)


def _sentence(gain: Any, audit: Audit) -> str:
    verdict = by_sign(
        gain.low, gain.high, "improves on", "does worse than", "is not shown to improve on"
    )
    missed = f", and a gain below about {number(gain.detectable)} could have been missed"
    return (
        f"{named(audit, gain.model)} {verdict} {named(audit, gain.reference)}: the "
        f"{SHORT_METRICS[gain.metric]} changes by {_gain(gain)}"
        f"{missed if gain.low <= 0 <= gain.high else ''}."
    )
