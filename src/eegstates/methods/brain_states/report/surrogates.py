"""The robustness report's parts on whether hidden states owe anything to timing."""

from dataclasses import asdict

import pandas as pd

from eegstates.core.words import p_phrase, with_interval
from eegstates.evaluation.intervals import Comparison
from eegstates.methods.brain_states.hidden.classifier import BandsRidge, HiddenStatesModel
from eegstates.methods.brain_states.hidden.surrogates import SurrogateTest
from eegstates.report.audit.names import SHORT_METRICS, quoted
from eegstates.report.page import Section, Spare, Table, Topic
from eegstates.report.paper import Paper, method
from eegstates.report.parts import Parts

_TITLES = {model.name: model.title for model in (BandsRidge, HiddenStatesModel)}


def surrogate_parts(test: SurrogateTest | None) -> Parts:
    """The verdict and the section of the surrogate-data test, if there was one."""
    if test is None:
        return Parts()
    metric, timing_matters = SHORT_METRICS[test.timing.metric], bool(test.timing.low > 0)
    model = quoted(HiddenStatesModel.title)
    change = f"by {_difference(test.timing)}"
    if timing_matters:
        verdict = (
            f"Without the signals' timing, the {metric} of {model} falls {change}. So part of "
            "what it finds lies in how the signal changes over time, which includes bursts of "
            "artefact."
        )
    else:
        verdict = (
            f"A difference in dynamics is not shown: the {metric} of {model} with the signals' "
            f"timing differs from that without it {change}."
        )
    table = pd.DataFrame(
        [
            (_TITLES[row.model], row.analysis, with_interval(row.mean, row.low, row.high))
            for row in test.rows.itertuples()
        ],
        columns=["Model", "Signal", metric],
    )
    how = (
        f"{model} was fitted again on surrogates, in which each frequency's phase was turned by "
        "one random angle for all channels. That keeps a recording's spectra and the coupling "
        "between its channels, and loses its timing, so what remains is a difference in people's "
        "usual spectra. The bands stayed as recorded."
    )
    blocks = [
        f"{verdict} What remains in the surrogates, beyond the bands alone, is "
        f"{_difference(test.remaining)}.",
        Spare([Table("Held-out scores on the same splits, under the same classifier.", table)], 1),
    ]
    results = Section("Does the difference lie in the dynamics?", blocks, Topic.ROBUSTNESS)
    comparisons = {"timing": asdict(test.timing), "remaining": asdict(test.remaining)}
    return Parts(
        headline=[verdict],
        paper=Paper(sections=[method("Surrogates", [how]), results]),
        summary={"dynamics": {"shown": timing_matters, **comparisons}},
    )


def _difference(comparison: Comparison) -> str:
    interval = with_interval(comparison.difference, comparison.low, comparison.high)
    return f"{interval}, {p_phrase(comparison.p)}"
