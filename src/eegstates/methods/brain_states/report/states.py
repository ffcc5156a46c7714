"""The report's sections on what the brain states are."""

from collections.abc import Sequence
from itertools import product

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.findings import Code, Finding
from eegstates.core.grouping import grouping_of
from eegstates.core.parameters import Parameters
from eegstates.core.words import counted, joined
from eegstates.evaluation.model import Evaluation
from eegstates.methods.brain_states.description import Stability
from eegstates.methods.brain_states.overview import StateDescription
from eegstates.methods.brain_states.report.figures import draw_sequences, draw_states
from eegstates.methods.brain_states.report.state_names import state_names
from eegstates.methods.brain_states.settings import BrainStatesParameters
from eegstates.methods.brain_states.states import KMeansStates, scaled
from eegstates.report import style
from eegstates.report.audit.names import quoted
from eegstates.report.names import condition_name
from eegstates.report.page import Figure, Section, Table
from eegstates.report.paper import Paper, method
from eegstates.report.parts import Parts
from eegstates.report.sequences import g_test_table

STATE_METHODS = "Brain states"
UNITS = {
    "centred_log": "Log amplitude, less the\nrecording's mean",
    "log": "Log amplitude (ln µV/√Hz)",
    "standardised": "Amplitude, in the recording's\nstandard deviations",
    "raw": "Amplitude (µV/√Hz)",
}
_TITLE = "The brain states"
_STATES_NAMED = 3
_EXAMPLE_SECONDS = 120
_TIME_FEATURES = ", and each state's share of the time and mean weight"


def states_parts(
    cohort: Cohort,
    description: StateDescription,
    stability: Stability | None,
    names: Sequence[str],
    parameters: BrainStatesParameters,
) -> Parts:
    """The states fitted on everyone, called `names`: centres, channel groups and sequences."""
    first, model = cohort.visits["first"].to_numpy(bool), description.states
    channels = np.array(cohort.channels)
    groups = pd.DataFrame(
        [(str(g + 1), ", ".join(channels[model.groups == g])) for g in np.unique(model.groups)],
        columns=["Group", "Channels"],
    )
    commonest = [
        f"{names[state]} ({description.occupancy[state]:.0%})"
        for state in np.argsort(-description.occupancy, kind="stable")[:_STATES_NAMED]
    ]
    text = (
        f"{_origin(stability, model.n_states, parameters.states.fitted_on == 'training')} Each is "
        f"named for how it departs from the average. Most time goes to {joined(commonest)}."
    )
    figure = _states_figure(model, description.occupancy, names, parameters)
    details = [
        _stability_sentence(stability) if stability else "",
        Table("The channel groups, by hierarchical clustering of their signals.", groups),
        _sequences_figure(cohort, description.examples, parameters),
        g_test_table(description.features.loc[first]),
    ]
    methods = method(STATE_METHODS, state_methods(parameters, len(groups)))
    return Parts(
        findings=not_rest_findings(description),
        sections=[Section(_TITLE, details)],
        tables={"features": description.features},
        paper=Paper(sections=[methods, Section(_TITLE, [text, figure])]),
    )


def kmeans_state_names(
    cohort: Cohort, description: StateDescription, parameters: BrainStatesParameters
) -> list[str]:
    """The names of the states that were fitted on everyone."""
    bands, scale = list(parameters.spectral.bands), parameters.states.amplitude
    return centre_names(description.states, description.occupancy, cohort.channels, bands, scale)


def centre_names(
    model: KMeansStates,
    occupancy: np.ndarray,
    channels: Sequence[str],
    bands: Sequence[str],
    scale: str,
) -> list[str]:
    """The names of k-means states, whose centres are on a `scale` of `states.amplitude`."""
    centres = model.centres.reshape(model.n_states, -1, len(bands))
    levels = scaled(centres, "log") if scale == "raw" else centres
    departures = levels - np.average(levels, axis=0, weights=occupancy)
    return state_names(departures[:, model.groups], channels, bands)


def not_rest_findings(description: StateDescription) -> list[Finding]:
    """A warning that names each state that is mostly artefact, drowsiness or an activation."""
    named = [
        f"state {state} is mostly {kind} ({share:.0%} of its windows)"
        for state, kind, share in description.not_rest
    ]
    sentence = f"By the recordings' timelines, {joined(named)}. That is no state of waking rest."
    return [Finding(Code.STATE_IS_NOT_REST, sentence)] if named else []


def search_parts(search: Evaluation, cohort: Cohort, parameters: Parameters) -> Parts:
    """The section on the nested search over window length and number of states."""
    headings = ["Window (s)", "States", "Inner concordance", "Splits that chose it"]
    section = Section(
        "Window length and number of states",
        [
            f"In each split, {quoted(search.title)} took the candidate that did best among the "
            "training people. Its held-out score is the honest one; the inner scores here served "
            "the choice, and the best of them is optimistic. Concordance is the share of pairs "
            "of people put in the right order: for groups, the ROC AUC.",
            Table("The candidates.", search.explanation.set_axis(headings, axis=1)),
        ],
    )
    return Parts(sections=[section])


def state_methods(parameters: BrainStatesParameters, n_groups: int) -> list[str]:
    """Sentences for the methods paragraph, up to the features."""
    spectral, states, features = parameters.spectral, parameters.states, parameters.features
    bands = ", ".join(f"{name} {low:g}–{high:g}" for name, (low, high) in spectral.bands.items())
    scale = {
        "centred_log": "log amplitudes centred per recording and condition",
        "log": "log amplitudes",
        "standardised": "amplitudes standardised per recording and condition",
        "raw": "amplitudes",
    }[states.amplitude]
    return [
        f"Band amplitudes ({bands} Hz) were computed in Hann windows of "
        f"{spectral.window_seconds:.4g} s with {spectral.overlap:.0%} overlap.",
        f"Following Mórocz et al. (2025), channels were joined into {n_groups} groups "
        f"({states.linkage} linkage on 1 − r), and {states.n_states} states were found by k-means "
        f"(best of {states.restarts} starts, on up to about {states.max_windows:,} windows) over "
        f"the groups' {scale}.",
        f"Features were the mean {'log ' if features.amplitude == 'log' else ''}amplitude per "
        f"state, band and condition"
        f"{', multiplied by occupancy' if features.weighting == 'occupancy' else ''}"
        f"{_TIME_FEATURES if features.time_in_states else ''}.",
    ]


def measure_units(parameters: BrainStatesParameters) -> dict[str, str]:
    """The unit of each measure, by the start of its name."""
    amplitude = "µV/√Hz" if parameters.features.amplitude == "raw" else "ln µV/√Hz"
    others = {"occupancy": "share of time", "entropy": "nats", "predictor": "training SD"}
    return dict.fromkeys(parameters.spectral.bands, amplitude) | others


def _origin(stability: Stability | None, n_states: int, per_split: bool) -> str:
    shown = f"The {n_states} states shown were fitted on everyone"
    if not per_split:
        return f"{shown}, and every split used them."
    if stability is None:
        return f"{shown}, so they are descriptive."
    agreement = stability.by_split["agreement"]
    return (
        f"{shown}; scores come from states fitted on each split's training people. After the best "
        f"matching, those gave {agreement.mean():.0%} of the test people's windows the same state "
        f"({agreement.min():.0%} to {agreement.max():.0%} by split; chance is about "
        f"{1 / n_states:.0%})."
    )


def _stability_sentence(stability: Stability) -> str:
    splits = stability.by_split
    return (
        f"The {len(splits)} splits grouped the channels in {counted(stability.groupings, 'way')}, "
        f"and {splits['same_groups'].sum()} of them as shown here."
    )


def _states_figure(
    model: KMeansStates,
    occupancy: np.ndarray,
    names: Sequence[str],
    parameters: BrainStatesParameters,
) -> Figure:
    states = range(1, len(model.centres) + 1)
    cells = product(states, range(1, model.groups.max() + 2), parameters.spectral.bands)
    data = pd.DataFrame(cells, columns=["state", "group", "band"])
    data = data.assign(occupancy=occupancy[data["state"] - 1], value=model.centres.ravel())
    data["name"] = np.array(names)[data["state"] - 1]
    scale = parameters.states.amplitude
    return Figure(
        "states",
        "Each state with its share of the time: its amplitude by band, and from left to right by "
        "channel group. The supplement lists the groups' channels.",
        draw_states,
        data,
        (style.WIDE, 2.6),
        {"unit": UNITS[scale], "centred": scale in ("centred_log", "standardised")},
    )


def _sequences_figure(
    cohort: Cohort, sequences: list[pd.DataFrame], parameters: BrainStatesParameters
) -> Figure:
    step = parameters.spectral.window_seconds * (1 - parameters.spectral.overlap)
    examples = []
    for title, sequence in zip(grouping_of(cohort).titles.values(), sequences, strict=True):
        windows = sequence.head(int(_EXAMPLE_SECONDS / step))
        name = title if cohort.has_outcome else "First person"
        if len(cohort.conditions) > 1:
            name += f", {condition_name(windows['condition'].iloc[0])}"
        timed = windows.assign(example=name, seconds=np.arange(len(windows)) * step)
        examples.append(timed[["example", "seconds", "state", "weight"]])
    return Figure(
        "sequences",
        "Example sequences, from the first person of each group. A larger dot is a clearer match.",
        draw_sequences,
        pd.concat(examples, ignore_index=True),
        (style.WIDE, 0.5 + 1.1 * len(examples)),
        {"n_states": parameters.states.n_states},
    )
