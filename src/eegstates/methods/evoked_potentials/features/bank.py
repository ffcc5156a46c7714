"""A broad bank of named features of an evoked waveform.

Lags and spans are times, not samples, so a name means the same at every rate. A feature is free of
the trace's size unless its name ends in `_uv`. Every value is finite.
"""

import numpy as np
import pandas as pd

from eegstates.methods.evoked_potentials.features import dynamics as evoked_dynamics
from eegstates.methods.evoked_potentials.features import shape as evoked_shape
from eegstates.methods.evoked_potentials.features.waves import Waves

FAMILIES = {
    "size": evoked_shape.size,
    "distribution": evoked_shape.distribution,
    "timing": evoked_shape.timing,
    "segments": evoked_shape.segments,
    "sliding windows": evoked_shape.sliding_windows,
    "turns and phases": evoked_shape.turns_and_phases,
    "autocorrelation": evoked_dynamics.autocorrelation,
    "spectrum": evoked_dynamics.spectrum,
    "autoregression": evoked_dynamics.autoregression,
    "complexity": evoked_dynamics.complexity,
    "symbols": evoked_dynamics.symbols,
}
# The two that did best in Yperman and others (2020), for the hands and for the feet.
PUBLISHED = {"hand": "window_mean_spread_2", "foot": "ar4_residual_autocorrelation"}


def waveform_features(traces: np.ndarray, sfreq: float, start_ms: float) -> pd.DataFrame:
    """Feature table with a row for each of (traces, samples) in µV, which begin at `start_ms`."""
    waves = Waves.of(traces, sfreq, start_ms)
    features = {name: values for family in FAMILIES.values() for name, values in family(waves)}
    return pd.DataFrame(features, dtype=float)
