"""The report's parts on what states add to bands."""

from typing import Any

import pandas as pd

from eegstates.core.words import number, p_text, with_interval
from eegstates.methods.brain_states.gain import POWER
from eegstates.report.audit.names import SHORT_METRICS
from eegstates.report.page import Section, Table
from eegstates.report.parts import Parts

_PAPERS_GAIN = 0.06  # in precision
_KINDS = {"bands_states": "The paper's states", "hidden_states": "Hidden states"}


def gain_parts(gains: pd.DataFrame | None) -> Parts:
    """The section on what states add to bands, from the table of `state_gains`."""
    if gains is None or (gains := gains.dropna(subset="difference")).empty:
        return Parts()
    rows = [
        (g.model, g.reference, SHORT_METRICS[g.metric], _gain(g), p_text(g.p), number(g.detectable))
        for g in gains.itertuples()
    ]
    headings = ["Model", "Minus", "In", "Gain", "p", "Detectable gain"]
    caption = (
        "Each kind of state against the bands alone, under one classifier and on the same splits. "
        f"A true gain of the detectable size would be found in {POWER:.0%} of cohorts like this "
        "one. The p-values are not adjusted for their number."
    )
    sentences = [_sentence(gain) for gain in gains.drop_duplicates("model").itertuples()]
    for gain in gains.query("model == 'bands_states' and metric == 'precision'").itertuples():
        enough = "large enough" if gain.detectable <= _PAPERS_GAIN else "too small"
        sentences.append(
            f"The paper reports a gain of {_PAPERS_GAIN} in precision. Here it is {_gain(gain)}, "
            f"and this cohort is {enough} to find a gain like the paper's reliably."
        )
    blocks = [" ".join(sentences), Table(caption, pd.DataFrame(rows, columns=headings))]
    summary = {
        str(model): model_gains.drop(columns="model").set_index("metric").to_dict("index")
        for model, model_gains in gains.groupby("model")
    }
    section = Section("Do states add anything to the bands?", blocks)
    return Parts(sections=[section], summary={"state_gains": summary})


def _gain(gain: Any) -> str:
    return with_interval(gain.difference, gain.low, gain.high)


def _sentence(gain: Any) -> str:
    kind, change = _KINDS[gain.model], f"{SHORT_METRICS[gain.metric]} changes by {_gain(gain)}"
    if gain.low > 0:
        return f"{kind} add to the bands: {change}."
    if gain.high < 0:
        return f"{kind} do worse than the bands alone: {change}."
    return (
        f"{kind} are not shown to add to the bands: {change}, and a gain below about "
        f"{number(gain.detectable)} could have been missed."
    )
