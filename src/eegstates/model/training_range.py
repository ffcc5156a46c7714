"""The range of the training recordings, and the out-of-distribution check of a new visit."""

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


class TrainingRange(Settings):
    """Summaries of the training visits. `amplitude_uv` and `edges` hold a low and a high limit."""

    amplitude_uv: tuple[float, float]
    sampling_rates: tuple[float, ...]
    references: tuple[str, ...]
    filters: tuple[str, ...]
    seconds_per_condition: float
    edges: dict[str, tuple[float, float]] = Field(default_factory=dict)


def learn_training_range(cohort: Cohort, spreads: float) -> TrainingRange:
    """The range of a cohort's first visits. The limits lie `spreads` robust SDs from the median."""
    first = np.flatnonzero(cohort.visits["first"])
    return TrainingRange(
        amplitude_uv=robust_range(_amplitudes(cohort)[first], spreads, _LEAST_AMPLITUDE_FACTOR),
        sampling_rates=tuple(sorted({recording.sfreq for recording in cohort.all_recordings})),
        references=_stated(cohort.acquisition["reference"]),
        filters=_stated(cohort.acquisition["filters"]),
        seconds_per_condition=round(float(np.median(_seconds_per_condition(cohort)[first]))),
        edges={
            name: (hertz.min(), hertz.max())
            for name, hertz in _edges(cohort).items()
            if hertz.count()
        },
    )


def departures(cohort: Cohort, training: TrainingRange, any_reference: bool) -> list[list[str]]:
    """For each visit, phrases that say how it is unlike the training data."""
    amplitudes, seconds = _amplitudes(cohort), _seconds_per_condition(cohort)
    low, high = training.amplitude_uv
    edges, by_visit = _edges(cohort).to_dict("records"), []
    for row, recordings in enumerate(cohort.recordings):
        phrases = []
        if amplitudes[row] < low or amplitudes[row] > high:
            phrases.append(f"amplitude {amplitudes[row]:.3g}, outside {low:.3g} to {high:.3g}")
        if rates := sorted({r.sfreq for r in recordings} - set(training.sampling_rates)):
            trained = listing(f"{rate:g}" for rate in training.sampling_rates)
            phrases.append(f"sampled at {rates[0]:g} Hz, not {trained}")
        if seconds[row] < _SHORT_SHARE * training.seconds_per_condition:
            phrases.append(
                f"only {seconds[row]:.0f} s long, not {training.seconds_per_condition:g}"
            )
        references = () if any_reference else training.references
        for column, in_training in (("reference", references), ("filters", training.filters)):
            stated = _stated(cohort.acquisition[column].iloc[[row]])
            if in_training and (new := [text for text in stated if text not in in_training]):
                phrases.append(f"{column} '{new[0]}', not '{listing(in_training, 2)}'")
        by_visit.append([*phrases, *_edge_phrases(edges[row], training)])
    return by_visit


def _edges(cohort: Cohort) -> pd.DataFrame:
    return cohort.acquisition.reindex(columns=list(_EDGES)).astype(float)


def _edge_phrases(edges: dict, training: TrainingRange) -> list[str]:
    phrases = []
    for name, (low, high) in training.edges.items():
        words, hz, share = _EDGES[name]
        nearest = np.clip(edges[name], low, high)
        if abs(edges[name] - nearest) > hz + share * nearest:
            phrases.append(f"its signal shows a {words} at {edges[name]:.3g} Hz, not {nearest:.3g}")
    return phrases


def _amplitudes(cohort: Cohort) -> np.ndarray:
    used = cohort.account[cohort.account["status"] == "used"]
    medians = used.groupby(["subject", "session"])["amplitude_uv"].median()
    visits = pd.MultiIndex.from_frame(cohort.visits[["subject", "session"]])
    return medians.reindex(visits).to_numpy(dtype=float)


def robust_range(values: np.ndarray, spreads: float, least_factor: float) -> tuple[float, float]:
    """Limits from the median and the median absolute deviation, on a log scale.

    They are widened to hold the middle 95% of a cohort with subgroups.
    """
    logs = np.log(values[values > 0])
    if not len(logs):
        return 0.0, 1e30
    median = np.median(logs)
    half_width = max(spreads * MAD_TO_SD * np.median(np.abs(logs - median)), np.log(least_factor))
    low, high = np.quantile(logs, [0.025, 0.975])
    limits = np.exp([min(median - half_width, low), max(median + half_width, high)])
    return float(f"{limits[0]:.3g}"), float(f"{limits[1]:.3g}")


def distance_limit(distances: np.ndarray) -> float:
    """The greatest usual distance from the training mean: at least twice the typical one."""
    return robust_range(distances, spreads=5, least_factor=2)[1]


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
