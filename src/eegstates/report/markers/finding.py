"""What the markers show, in one plain sentence."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from eegstates.core.outcome import Outcome
from eegstates.core.words import joined
from eegstates.evaluation.markers.contrasts import MarkerContrast
from eegstates.evaluation.markers.relations import MarkerRelations
from eegstates.markers.catalogue import describe
from eegstates.markers.cohort import CohortMarkers, at_rows
from eegstates.markers.regions import REGIONS, has_posterior
from eegstates.markers.visit import eye_state
from eegstates.report.names import capitalised, condition_name

# Facts of the set-up that can betray two ways of recording, but do not themselves move a marker.
_HARMLESS = {"seconds", "file_format", "conditions", "mains_noise", "recording_order", "hour"}
_PEAK = "alpha_peak_hz"
_MUSCLE_HZ = 30


def finding_sentence(
    markers: CohortMarkers, relations: MarkerRelations, set_up: Mapping[str, str], confounded: bool
) -> str:
    """The clearest finding that survives the correction for many markers.

    Args:
        set_up: The facts of the recording set-up that go with the outcome, and their names.
            Where one of them shapes the spectrum, no rhythm is said to differ.
        confounded: Whether the report warns of something else that was not adjusted for.
    """
    effects, contrasts = relations.effects, {c.title: c for c in relations.contrasts}
    first = relations.contrasts[0].outcome
    adjusted = (
        f" after adjusting for {joined(relations.adjusted_for)}" if relations.adjusted_for else ""
    )
    significant = effects[effects["q"] <= relations.settings.false_discovery_rate].sort_values("p")
    if significant.empty:
        verdict = f"is shown to {first.association}" if effects["q"].count() else "could be tested"
        return f"No clinical marker, such as the alpha peak or a band's power, {verdict}{adjusted}."
    if spectral_facts := [name for fact, name in set_up.items() if fact not in _HARMLESS]:
        what = "between the groups" if first.has_groups else f"with {first.noun}"
        return (
            f"The spectra differ {what}, but so does the way they were recorded "
            f"({joined(spectral_facts)}), so that cannot be put down to the brain."
        )
    best = significant.iloc[0]
    contrast = contrasts[best["contrast"]]
    in_contrast = significant[significant["contrast"] == best["contrast"]]
    rows = _leading_effects(in_contrast, markers)
    clauses = [_clause(row, in_contrast, contrast, markers, relations) for row in rows]
    several = len(markers.conditions) > 1 and rows[0]["marker"] != "alpha_reactivity"
    when = f", {_during(rows[0]['condition'])}" if several else ""
    opening = _opening(contrast.outcome) + when
    pace = _slowing_phrase(in_contrast[in_contrast["condition"] == rows[0]["condition"]], rows)
    statement = ", and ".join(clauses) + (f",{adjusted}" if adjusted else "")
    doubt = "; a confound could cause this (see the warnings)" if confounded or bool(set_up) else ""
    return f"{capitalised(opening)}, {pace}{statement}{doubt}."


def _leading_effects(significant: pd.DataFrame, markers: CohortMarkers) -> list[pd.Series]:
    """The alpha peak, and the clearest band, in one condition; else the clearest marker."""
    bands = [f"relative_{band}" for band in markers.bands]
    candidates = significant[significant["marker"].isin([_PEAK, *bands])]
    if "closed" in map(eye_state, markers.conditions):  # with open eyes, theta can pass for alpha
        candidates = candidates[
            (candidates["marker"] != _PEAK) | (candidates["condition"].map(eye_state) != "open")
        ]
    if candidates.empty:
        return [significant.iloc[0]]
    leading = candidates[candidates["marker"] == _PEAK]
    in_condition = candidates[
        candidates["condition"] == (candidates if leading.empty else leading)["condition"].iloc[0]
    ]
    is_peak = in_condition["marker"] == _PEAK
    return [in_condition[mask].iloc[0] for mask in (is_peak, ~is_peak) if mask.any()]


def _slowing_phrase(significant: pd.DataFrame, reported: list[pd.Series]) -> str:
    """Call the EEG slower or faster, if the slow-to-fast ratio and all `reported` agree."""
    towards_slow = {"slow_fast_ratio": 1, "relative_delta": 1, "relative_theta": 1, _PEAK: -1}
    towards_slow |= {"relative_alpha": -1, "relative_beta": -1}
    ratio = [row for _, row in significant[significant["marker"] == "slow_fast_ratio"].iterrows()]
    directions = {
        towards_slow.get(r["marker"], 0) * np.sign(r["effect_size"]) for r in [*ratio, *reported]
    }
    if not ratio or len(directions) > 1:
        return ""
    return f"the EEG is {'slower' if directions == {1} else 'faster'}: "


def _opening(outcome: Outcome) -> str:
    if names := outcome.group_names:
        return f"in '{names[1]}' compared with '{names[0]}'"
    return f"where {outcome.noun} is higher"


def _during(condition: str) -> str:
    name = condition_name(condition)
    return f"in the condition '{name}'" if name == condition else f"with {name}"


def _clause(
    row: Any,
    significant: pd.DataFrame,
    contrast: MarkerContrast,
    markers: CohortMarkers,
    relations: MarkerRelations,
) -> str:
    name, more = row["marker"], row["effect_size"] > 0
    if name == _PEAK:
        where = " at the back of the head" if has_posterior(markers.channels) else ""
        by = f"{abs(row['difference']):.1f} Hz " if contrast.outcome.has_groups else ""
        text = f"the alpha rhythm{where} is {by}{'faster' if more else 'slower'}"
    elif (band := name.removeprefix("relative_")) in markers.bands:
        low, high = markers.bands[band]
        muscle = ", where muscle shows too" if low >= _MUSCLE_HZ else ""
        text = f"{band} ({low:g}–{high:g} Hz{muscle}) has a {'larger' if more else 'smaller'} "
        text += "share of the power"
        regional = significant[
            significant["marker"].isin([f"{name}_{region}" for region in REGIONS])
            & (significant["condition"] == row["condition"])
            & ((significant["effect_size"] > 0) == more)
        ]
        if len(regional):
            row = regional.iloc[0]
            text += f", most clearly at {row['marker'].rpartition('_')[2]} sites"
    else:
        text = f"'{describe(name).label}' is {'higher' if more else 'lower'}"
    return f"{text} ({_effect_size_text(row, contrast, markers, relations)})"


def _effect_size_text(
    row: Any, contrast: MarkerContrast, markers: CohortMarkers, relations: MarkerRelations
) -> str:
    """The effect in words. For two groups, their adjusted means in the marker's own unit."""
    if in_words := contrast.measure.in_words:
        return in_words(row["effect_size"])
    marker = describe(row["marker"])
    rows = markers.rows_of(
        row["condition"], relations.people[contrast.among][contrast.outcome.values == 0]
    )
    reference = np.nanmean(marker.scaled(at_rows(markers.values[row["marker"]], rows)))
    return " against ".join(
        marker.text(float(marker.unscaled(value)))
        for value in (reference + row["difference"], reference)
    )
