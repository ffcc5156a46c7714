"""The robustness report's parts on whether hidden states owe anything to timing."""

from dataclasses import asdict

import pandas as pd

from eegstates.core.words import p_phrase, with_interval
from eegstates.evaluation.intervals import Comparison
from eegstates.methods.brain_states.hidden.classifier import MODEL
from eegstates.methods.brain_states.hidden.surrogates import SurrogateTest
from eegstates.report.audit.names import SHORT_METRICS
from eegstates.report.page import Section, Table
from eegstates.report.parts import Parts


def surrogate_parts(test: SurrogateTest | None) -> Parts:
    """The verdict and the section of the surrogate-data test, if there was one."""
    if test is None:
        return Parts()
    metric, timing_matters = SHORT_METRICS[test.timing.metric], bool(test.timing.low > 0)
    change = f"by {_difference(test.timing)}"
    if timing_matters:
        verdict = (
            f"Without the signals' timing, the {metric} of '{MODEL}' falls {change}. So part of "
            "what it finds lies in how the signal changes over time, which includes bursts of "
            "artefact."
        )
    else:
        verdict = (
            f"A difference in dynamics is not shown: the {metric} of '{MODEL}' with the signals' "
            f"timing differs from that without it {change}."
        )
    table = pd.DataFrame(
        [
            (row.model, row.analysis, with_interval(row.mean, row.low, row.high))
            for row in test.rows.itertuples()
        ],
        columns=["Model", "Signal", metric],
    )
    blocks = [
        "A surrogate keeps a recording's spectra and the coupling between its channels, and loses "
        "its timing. Whatever hidden states still find in surrogates is a difference in people's "
        "usual spectra. The bands stay as recorded throughout.",
        f"{verdict} What remains in the surrogates, beyond the bands alone, is "
        f"{_difference(test.remaining)}.",
        Table("Held-out scores on the same splits, under the same classifier.", table),
    ]
    comparisons = {"timing": asdict(test.timing), "remaining": asdict(test.remaining)}
    return Parts(
        headline=[verdict],
        sections=[Section("Does the difference lie in the dynamics?", blocks)],
        methods=[
            "Hidden states and their classifier were fitted again on surrogates, in which each "
            "frequency's phase was turned by one random angle for all channels."
        ],
        summary={"dynamics": {"shown": timing_matters, **comparisons}},
    )


def _difference(comparison: Comparison) -> str:
    interval = with_interval(comparison.difference, comparison.low, comparison.high)
    return f"{interval}, {p_phrase(comparison.p)}"
