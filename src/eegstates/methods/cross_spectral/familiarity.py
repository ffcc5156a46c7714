"""What the training recordings were like, and how a new visit departs from them."""

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.validation import Settings
from eegstates.core.words import listing
from eegstates.io.labels import UNSTATED
from eegstates.learn.view_ridge import ViewRidge
from eegstates.methods.cross_spectral.features import VIEWS, FullFeatures
from eegstates.signal.artefacts import MAD_TO_SD

# No range is narrower than this factor either way, however alike the training visits are.
_LEAST_FACTOR = {"structure": 1.3, "amplitude": 3.0}
_LEAST_DISTANCE_FACTOR = 1.25
_SHORT_SHARE = 0.5
_VIEW_WORDS = {"power": "spectrum", "in_phase": "in-phase coupling", "lagged": "lagged coupling"}


class Usual(Settings):
    """Summaries of the training visits. `ranges` has a low and a high limit for each measure."""

    ranges: dict[str, tuple[float, float]]
    sampling_rates: tuple[float, ...]
    references: tuple[str, ...]
    filters: tuple[str, ...]
    seconds_per_condition: float


def learn_usual(cohort: Cohort, features: FullFeatures, ridge: ViewRidge, spreads: float) -> Usual:
    """From the first visits of `cohort`, on which `ridge` was fitted."""
    first = np.flatnonzero(cohort.visits["first"])
    measures = _measures(cohort, features, ridge, first, trained_on=True)
    return Usual(
        ranges={
            name: _range(values, spreads, _LEAST_FACTOR.get(name, _LEAST_DISTANCE_FACTOR))
            for name, values in measures.items()
        },
        sampling_rates=tuple(sorted({recording.sfreq for recording in cohort.all_recordings})),
        references=_stated(cohort.acquisition["reference"]),
        filters=_stated(cohort.acquisition["filters"]),
        seconds_per_condition=round(float(np.median(_seconds_per_condition(cohort)[first]))),
    )


def departures(
    cohort: Cohort, features: FullFeatures, ridge: ViewRidge, usual: Usual, any_reference: bool
) -> list[list[str]]:
    """For each visit, phrases that say how it is unlike the training data."""
    measures = _measures(cohort, features, ridge, np.arange(len(cohort.visits)), trained_on=False)
    seconds = _seconds_per_condition(cohort)
    found = []
    for row, recordings in enumerate(cohort.recordings):
        phrases = _signal_phrases({name: own[row] for name, own in measures.items()}, usual.ranges)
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
        found.append(phrases)
    return found


def _signal_phrases(own: dict[str, float], ranges: dict[str, tuple[float, float]]) -> list[str]:
    phrases = [f"unusual {words}" for v, words in _VIEW_WORDS.items() if own[v] > ranges[v][1]]
    low, high = ranges["structure"]
    if own["structure"] < low or own["structure"] > high:
        alike = "less" if own["structure"] < low else "more"
        phrases.append(f"channels {alike} related to each other than usual")
    low, high = ranges["amplitude"]
    if own["amplitude"] < low or own["amplitude"] > high:
        phrases.append(f"amplitude {own['amplitude']:.3g}, outside {low:.3g} to {high:.3g}")
    return phrases


def _measures(
    cohort: Cohort, features: FullFeatures, ridge: ViewRidge, rows: np.ndarray, trained_on: bool
) -> dict[str, np.ndarray]:
    chosen = features.of(rows)
    # Noise lies no farther from the mean than a varied cohort's own people do, but its channels
    # are unrelated, so its log cross-spectra are near zero.
    common = pd.DataFrame(np.square(chosen.in_phase[:, :, -1]).reshape(len(rows), -1))
    # Interpolation hides the strongest links, so it leaves that measure unknown.
    interpolated = [any(r.interpolated for r in cohort.recordings[row]) for row in rows]
    used = cohort.account[cohort.account["status"] == "used"]
    amplitudes = used.groupby(["subject", "session"])["amplitude_uv"].median()
    visits = pd.MultiIndex.from_frame(cohort.visits[["subject", "session"]].iloc[rows])
    return {
        **dict(zip(VIEWS, ridge.distances(chosen.views(), trained_on).T, strict=True)),
        "structure": np.sqrt(common.mean(axis=1).mask(interpolated).to_numpy(dtype=float)),
        "amplitude": amplitudes.reindex(visits).to_numpy(dtype=float),
    }


def _range(values: np.ndarray, spreads: float, least_factor: float) -> tuple[float, float]:
    """Robust limits on a log scale, widened to hold the middle 95% of a cohort with subgroups."""
    logs = np.log(values[values > 0])
    if not len(logs):
        return 0.0, 1e30
    middle = np.median(logs)
    reach = max(spreads * MAD_TO_SD * np.median(np.abs(logs - middle)), np.log(least_factor))
    low, high = np.quantile(logs, [0.025, 0.975])
    limits = np.exp([min(middle - reach, low), max(middle + reach, high)])
    return float(f"{limits[0]:.3g}"), float(f"{limits[1]:.3g}")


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
