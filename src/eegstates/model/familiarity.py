"""What the training recordings were like, and how a new visit departs from them."""

import numpy as np
import pandas as pd
from pydantic import Field

from eegstates.core.cohort import Cohort
from eegstates.core.validation import Settings
from eegstates.core.words import listing
from eegstates.io.labels import UNSTATED
from eegstates.signal.artefacts import MAD_TO_SD

# The range is never narrower than this factor either way, however alike the training visits are.
_LEAST_AMPLITUDE_FACTOR = 3.0
_SHORT_SHARE = 0.5
# The filters' edges as measured from the signal: their words, and the leeway in Hz and as a share.
_EDGES = {"high_pass_hz": ("high-pass", 0.5, 0.0), "low_pass_hz": ("low-pass", 0.0, 0.2)}


class Usual(Settings):
    """Summaries of the training visits. `amplitude_uv` and `edges` hold a low and a high limit."""

    amplitude_uv: tuple[float, float]
    sampling_rates: tuple[float, ...]
    references: tuple[str, ...]
    filters: tuple[str, ...]
    seconds_per_condition: float
    edges: dict[str, tuple[float, float]] = Field(default_factory=dict)


def learn_usual(cohort: Cohort, spreads: float) -> Usual:
    first = np.flatnonzero(cohort.visits["first"])
    return Usual(
        amplitude_uv=usual_range(_amplitudes(cohort)[first], spreads, _LEAST_AMPLITUDE_FACTOR),
        sampling_rates=tuple(sorted({recording.sfreq for recording in cohort.all_recordings})),
        references=_stated(cohort.acquisition["reference"]),
        filters=_stated(cohort.acquisition["filters"]),
        seconds_per_condition=round(float(np.median(_seconds_per_condition(cohort)[first]))),
        edges={name: (own.min(), own.max()) for name, own in _edges(cohort).items() if own.count()},
    )


def departures(cohort: Cohort, usual: Usual, any_reference: bool) -> list[list[str]]:
    """For each visit, phrases that say how it is unlike the training data."""
    amplitudes, seconds = _amplitudes(cohort), _seconds_per_condition(cohort)
    low, high = usual.amplitude_uv
    edges, found = _edges(cohort).to_dict("records"), []
    for row, recordings in enumerate(cohort.recordings):
        phrases = []
        if amplitudes[row] < low or amplitudes[row] > high:
            phrases.append(f"amplitude {amplitudes[row]:.3g}, outside {low:.3g} to {high:.3g}")
        if rates := sorted({r.sfreq for r in recordings} - set(usual.sampling_rates)):
            trained = listing(f"{rate:g}" for rate in usual.sampling_rates)
            phrases.append(f"sampled at {rates[0]:g} Hz, not {trained}")
        if seconds[row] < _SHORT_SHARE * usual.seconds_per_condition:
            phrases.append(f"only {seconds[row]:.0f} s long, not {usual.seconds_per_condition:g}")
        references = () if any_reference else usual.references
        for column, known in (("reference", references), ("filters", usual.filters)):
            own = _stated(cohort.acquisition[column].iloc[[row]])
            if known and (new := [text for text in own if text not in known]):
                phrases.append(f"{column} '{new[0]}', not '{listing(known, 2)}'")
        found.append([*phrases, *_edge_phrases(edges[row], usual)])
    return found


def _edges(cohort: Cohort) -> pd.DataFrame:
    return cohort.acquisition.reindex(columns=list(_EDGES)).astype(float)


def _edge_phrases(own: dict, usual: Usual) -> list[str]:
    phrases = []
    for name, (low, high) in usual.edges.items():
        words, hz, share = _EDGES[name]
        nearest = np.clip(own[name], low, high)
        if abs(own[name] - nearest) > hz + share * nearest:
            phrases.append(f"its signal shows a {words} at {own[name]:.2g} Hz, not {nearest:.2g}")
    return phrases


def _amplitudes(cohort: Cohort) -> np.ndarray:
    used = cohort.account[cohort.account["status"] == "used"]
    medians = used.groupby(["subject", "session"])["amplitude_uv"].median()
    visits = pd.MultiIndex.from_frame(cohort.visits[["subject", "session"]])
    return medians.reindex(visits).to_numpy(dtype=float)


def usual_range(values: np.ndarray, spreads: float, least_factor: float) -> tuple[float, float]:
    """Robust limits on a log scale, widened to hold the middle 95% of a cohort with subgroups."""
    logs = np.log(values[values > 0])
    if not len(logs):
        return 0.0, 1e30
    middle = np.median(logs)
    reach = max(spreads * MAD_TO_SD * np.median(np.abs(logs - middle)), np.log(least_factor))
    low, high = np.quantile(logs, [0.025, 0.975])
    limits = np.exp([min(middle - reach, low), max(middle + reach, high)])
    return float(f"{limits[0]:.3g}"), float(f"{limits[1]:.3g}")


def distance_limit(distances: np.ndarray) -> float:
    """The greatest usual distance from the training mean: at least twice the typical one."""
    return usual_range(distances, spreads=5, least_factor=2)[1]


def _seconds_per_condition(cohort: Cohort) -> np.ndarray:
    return np.array(
        [
            sum(r.seconds for r in visit) / len({name for r in visit for name in r.conditions})
            for visit in cohort.recordings
        ]
    )


def _stated(texts: pd.Series) -> tuple[str, ...]:
    """The distinct facts in a column of `Cohort.acquisition`, which joins those of a visit."""
    return tuple(sorted({part for text in texts for part in text.split(" / ")} - {UNSTATED}))
