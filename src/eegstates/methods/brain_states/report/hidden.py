"""The report's parts on the hidden states."""

import math

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort, condition_suffix
from eegstates.core.findings import Code, Finding
from eegstates.core.words import NO_VALUE
from eegstates.methods.brain_states.hidden.classifier import MODEL, BandsRidge, HiddenStatesModel
from eegstates.methods.brain_states.hidden.description import (
    HERTZ,
    HiddenDescription,
    peak_frequency,
    power_excess,
)
from eegstates.methods.brain_states.hidden.embedding import BLOCK_RATE, FREQUENCIES, LAGS
from eegstates.methods.brain_states.hidden.signals import RATE, pass_band
from eegstates.methods.brain_states.report import hidden_figures
from eegstates.methods.brain_states.report.groups import group_titles, means_by_group
from eegstates.methods.brain_states.report.state_names import state_names
from eegstates.methods.brain_states.report.states import STATE_METHODS
from eegstates.methods.brain_states.settings import BrainStatesParameters
from eegstates.report import style
from eegstates.report.audit.names import quoted
from eegstates.report.names import capitalised, condition_name
from eegstates.report.page import Details, Figure, Section, Table
from eegstates.report.paper import Paper, method
from eegstates.report.parts import Parts
from eegstates.report.sequences import g_test_table

_MODEL = quoted(HiddenStatesModel.title)
_LOG_AMPLITUDE_PER_DB = math.log(10) / 20


def hidden_parts(
    cohort: Cohort, description: HiddenDescription | None, parameters: BrainStatesParameters
) -> Parts:
    """The section, table and Methods text of the hidden states, or a note on why there are none."""
    if not parameters.hidden_states.enabled:
        return Parts()
    if description is None:
        sentence = (
            f"{_MODEL} is left out: it needs a minute or so of training signal in unbroken "
            "stretches of half a second, and bands that reach below 30 Hz."
        )
        return Parts(findings=[Finding(Code.NO_MODEL, sentence, "note")])
    scored = len(description.agreement) > 0
    names = _names(description, parameters)
    blocks = [
        "These states were fitted on everyone, so they are descriptive; "
        "scores come from states fitted on each split's training people.",
        "People also use different states because their usual spectra differ. So nothing here "
        "shows a difference in dynamics. The robustness pipeline tests that, "
        "on surrogate signals without timing.",
        _portraits(description, names),
        _shares_figure(cohort, description),
        _states_table(cohort, description, names),
        Details("Tests of the sequences", [g_test_table(_first(cohort, description))]),
    ]
    in_brief = (
        "A hidden Markov model (after Vidaurre et al., 2018) found "
        f"{parameters.hidden_states.n_states} hidden states: patterns of power and coupling "
        "between channels that come and go within a second."
    )
    summary = {"median_lifetime_seconds": float(np.nanmedian(description.lifetimes))}
    if scored:
        summary["state_agreement"] = float(np.nanmean(description.agreement))
    return Parts(
        sections=[Section("The hidden states", blocks)],
        methods=_methods(cohort, description, parameters, scored),
        tables={MODEL: cohort.labelled(description.measures)},
        summary={MODEL: summary},
        paper=Paper(sections=[method(STATE_METHODS, [in_brief])]),
    )


def _first(cohort: Cohort, description: HiddenDescription) -> pd.DataFrame:
    return description.measures[cohort.visits["first"].to_numpy(bool)]


def _portraits(description: HiddenDescription, names: list[str]) -> Figure:
    excess, parts, titles = power_excess(description.power, description.shares), [], {}
    for state, excerpt in description.excerpts.groupby("state"):
        state_excess = excess[state - 1]
        peak = peak_frequency(state_excess)
        scalp = {"part": "map", "channel": description.regions, "x": HERTZ[peak]}
        parts += [
            pd.DataFrame({"state": state, **scalp, "value": state_excess[:, peak]}),
            pd.DataFrame(
                {"state": state, "part": "spectrum", "x": HERTZ, "value": state_excess.mean(0)}
            ),
            excerpt.rename(columns={"seconds": "x", "microvolts": "value"}).assign(part="signal"),
        ]
        titles[state] = f"{state}: {names[state - 1]}, {description.shares[state - 1]:.0%}"
    rows = math.ceil(len(titles) / hidden_figures.ACROSS)
    return Figure(
        MODEL,
        "Each hidden state with its share of the time, against the average of all time. The map "
        "shows power at the frequency "
        "where the state stands out most: red is more, and blue less. The spectrum is the mean "
        "over channels. The signal shows one stay (shaded) in a person who often has it, at the "
        "channels where the map is strongest, filtered as the states saw it.",
        hidden_figures.draw_portraits,
        pd.concat(parts, ignore_index=True),
        (style.WIDE, hidden_figures.MARGIN_INCHES + rows * hidden_figures.ROW_INCHES),
        {"titles": titles},
        letters=False,
    )


def _shares_figure(cohort: Cohort, description: HiddenDescription) -> Figure:
    people = _first(cohort, description)
    cells = pd.DataFrame(
        [
            (f"coverage_{state}{condition_suffix(c)}", capitalised(condition_name(c)), state)
            for c in cohort.conditions
            for state in range(1, len(description.shares) + 1)
        ],
        columns=["feature", "condition", "state"],
    )
    data = cells.merge(means_by_group(100 * people.filter(cells["feature"]), cohort))
    return Figure(
        "hidden_shares",
        "The share of the time in each hidden state, with standard errors. It is no test.",
        hidden_figures.draw_shares,
        data,
        (style.WIDE, 0.8 + 1.3 * data["condition"].nunique()),
        {"group_names": group_titles(cohort)},
    )


def _names(description: HiddenDescription, parameters: BrainStatesParameters) -> list[str]:
    """The states' names, from their excess of power in the study's bands."""
    excess = power_excess(description.power, description.shares)
    within = {
        band: np.flatnonzero((low <= HERTZ) & (high > HERTZ))
        for band, (low, high) in parameters.spectral.bands.items()
    }
    by_band = {band: excess[..., bins].mean(axis=-1) for band, bins in within.items() if len(bins)}
    departures = _LOG_AMPLITUDE_PER_DB * np.stack(list(by_band.values()), axis=-1)
    return state_names(departures, description.regions, list(by_band))


def _states_table(cohort: Cohort, description: HiddenDescription, names: list[str]) -> Table:
    people, states = _first(cohort, description), range(1, len(description.shares) + 1)

    def median(measure: str) -> list[float]:
        names = ([f"{measure}_{s}{condition_suffix(c)}" for c in cohort.conditions] for s in states)
        return [people.reindex(columns=columns).mean(axis=1).dropna().median() for columns in names]

    table = {
        "State": [f"{state}: {name}" for state, name in zip(states, names, strict=True)],
        "Time": [f"{share:.1%}" for share in description.shares],
        "Median stay (ms)": 1000 * description.lifetimes,
        "Interval (s)": median("interval"),
    }
    caption = "The interval is the median person's mean wait for the state to return."
    if len(description.agreement):
        table["Recurrence"] = [
            _range(overlap[~np.isnan(overlap)]) for overlap in description.recurrence.T
        ]
        caption += (
            " Recurrence is the overlap, from 0 to 1, with the best matching state of each split, "
            "in its test people: the mean and range over splits. Below about 0.5, a state depends "
            "on who was fitted, and should not be interpreted."
        )
    return Table(caption, pd.DataFrame(table))


def _range(values: np.ndarray) -> str:
    if not len(values):
        return NO_VALUE
    return f"{values.mean():.2f} ({values.min():.2f} to {values.max():.2f})"


def _methods(
    cohort: Cohort, description: HiddenDescription, parameters: BrainStatesParameters, scored: bool
) -> list[str]:
    settings, (low, high) = parameters.hidden_states, pass_band(parameters.spectral)
    regions = len(description.regions)
    joined = f", averaged into {regions} regions," if regions < len(cohort.channels) else ""
    hertz = ", ".join(f"{frequency:g}" for frequency in FREQUENCIES)
    sentences = [
        f"For hidden states, up to {settings.max_seconds:g} s of each condition, in evenly spaced "
        f"windows{joined or ','} were "
        f"limited to {low:g}–{high:g} Hz at {RATE:g} Hz, standardised and partly whitened per "
        f"recording, and embedded with {LAGS} time lags as Fourier coefficients at {hertz} Hz.",
        f"A hidden Markov model with {settings.n_states} zero-mean Gaussian states and steps of "
        f"{1000 / BLOCK_RATE:g} ms (after Vidaurre et al., 2018) was fitted by {settings.rounds} "
        f"rounds of expectation–maximisation on about {settings.training_seconds:g} s, taken "
        "equally from the training people.",
    ]
    classifier = (
        f"Ridge regression scored people from the bands and the square roots of the states' "
        f"occupancy and transition frequencies ({_MODEL}), and from the bands alone "
        f"({quoted(BandsRidge.title)}), with each condition fitted on the people who had it."
    )
    return [*sentences, classifier] if scored else sentences
