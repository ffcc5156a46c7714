"""`full` for each kind of outcome, with an effect of graded size planted in real recordings.

Each of the dementia cohort's 88 people draws a burden from the standard normal, whatever their
diagnosis. Their theta amplitude, around 6 Hz, is multiplied by exp(size × burden). The outcome
follows the burden with noise. Figures are means over 5 draws of 10 splits each.
"""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import scipy.fft

from benchmarks import Row
from benchmarks.accuracy import DEFAULTS, dementia_study, held_out_full
from eegstates.core.cohort import ALL, Cohort
from eegstates.core.outcome import Number, Outcome, SeveralGroups, TimeToEvent, TwoGroups
from eegstates.core.recording import Stretch
from eegstates.evaluation.metrics import split_metrics
from eegstates.evaluation.splits import plan_splits
from eegstates.io.ingest.cohort import ingest
from eegstates.io.signals import read_signal
from eegstates.methods.cross_spectral.features import FullFeatures, Measuring, stacked
from eegstates.signal.spectra import signal_spectra

SIZES, DRAWS = (0, 0.15, 0.3, 0.6), 5
_SPLITS = DEFAULTS.splits.model_copy(update={"n_splits": 10})


def run() -> list[Row]:
    if not (data := os.environ.get("EEGSTATES_TEST_DATA")):
        return [Row("Planted effects", "not run: EEGSTATES_TEST_DATA is not set")]
    cohort = ingest(dementia_study(Path(data).resolve(), {"column": "mmse"}), DEFAULTS.ingestion)
    signals = [(read_signal(visit[0]), visit[0].sfreq) for visit in cohort.recordings]
    scores: dict[str, np.ndarray] = {}
    covered = []
    for draw in range(DRAWS):
        rng = np.random.default_rng(draw)
        burden = rng.normal(size=len(signals))
        outcomes = _outcomes(burden, rng)
        for step, size in enumerate(SIZES):
            gains = zip(signals, size * burden, strict=True)
            features = stacked([_described(cohort.channels, *own, gain) for own, gain in gains])
            for name, outcome in outcomes.items():
                score, coverage = _evaluated(cohort, outcome, features, draw)
                own = scores.setdefault(f"{name}: {outcome.metric}", np.zeros(len(SIZES)))
                own[step] += score / DRAWS
                covered += coverage
    sizes = ", ".join(map(str, SIZES))
    return [
        *(
            Row(f"{name} at sizes {sizes}", ", ".join(f"{v:.2f}" for v in own))
            for name, own in scores.items()
        ),
        Row("Prediction intervals that cover", f"{np.mean(covered):.1%}"),
    ]


def _outcomes(burden: np.ndarray, rng: np.random.Generator) -> dict[str, Outcome]:
    rated = burden + rng.normal(0, 0.5, len(burden))
    thirds, names = np.digitize(rated, np.quantile(rated, [1 / 3, 2 / 3])), ("a", "b", "c")
    event, end = rng.exponential(np.exp(-burden)), rng.uniform(0.5, 3, len(burden))
    return {
        "Two groups": TwoGroups((rated > 0) * 1.0),
        "Three groups": SeveralGroups(thirds, names=names),
        "Three stages": SeveralGroups(thirds, names=names, ordered=True),
        "A number": Number(rated),
        "Time to an event": TimeToEvent((event < end) * 1.0, time=np.minimum(event, end)),
    }


def _described(channels: tuple[str, ...], samples: np.ndarray, sfreq: float, gain: float) -> dict:
    count, length = samples.shape
    bump = np.exp(-0.5 * ((scipy.fft.rfftfreq(length, 1 / sfreq) - 6) / 1.5) ** 2)
    planted = scipy.fft.irfft(scipy.fft.rfft(samples) * np.exp(gain * bump, dtype="f4"), length)
    whole, spectral = [Stretch(0, length, ALL)], DEFAULTS.spectral
    cross = signal_spectra(lambda a, b: planted[:, a:b], whole, count, sfreq, spectral).cross
    files = [(cross, np.zeros(count, bool))]
    return Measuring(channels, [ALL], spectral, DEFAULTS.full.shrinkage).describe(files)


def _evaluated(
    cohort: Cohort, outcome: Outcome, features: FullFeatures, seed: int
) -> tuple[float, list[float]]:
    """The main metric, and for a number the share of its intervals that cover."""
    cohort = replace(cohort, visits=cohort.visits.assign(**outcome.table()), target=outcome[:0])
    splits = plan_splits(cohort, _SPLITS, seed)
    held = held_out_full(cohort, splits, features)
    score = split_metrics(held, 0.5, outcome=outcome)[outcome.metric].mean()
    if "score_low" not in held:
        return score, []
    return score, [held["label"].between(held["score_low"], held["score_high"]).mean()]
