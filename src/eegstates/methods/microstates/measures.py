"""The microstate measures of one person in one condition."""

from collections.abc import Sequence

import numpy as np

from eegstates.core.arrays import ratio
from eegstates.methods.microstates.backfit import Segmentation, backfit
from eegstates.methods.microstates.settings import MeasureSettings
from eegstates.sequences.measures import information_measures, per_state, run_measures
from eegstates.signal.preparation import Prepared


def signal_measures(
    signal: Prepared, maps: np.ndarray, names: Sequence[str], settings: MeasureSettings
) -> dict[str, float]:
    """Back-fit maps (classes, channels) to a prepared signal, and give `microstate_measures`."""
    segmentation = backfit(signal.stretches, maps, signal.sfreq, settings.min_segment_ms)
    power = field_power(signal.stretches)
    return microstate_measures(segmentation, power, maps.shape[1], names, settings)


def field_power(stretches: Sequence[np.ndarray]) -> np.ndarray:
    """Global field power of every sample: the standard deviation over channels."""
    return np.concatenate([stretch.std(axis=0) for stretch in stretches]).astype(float)


def microstate_measures(
    segmentation: Segmentation,
    power: np.ndarray,
    channels: int,
    names: Sequence[str],
    settings: MeasureSettings,
) -> dict[str, float]:
    """Measures of the classes on the smoothed sequence, and of information on the unsmoothed.

    `gev` is the explained share of variance, and `gfp` the mean field `power` in µV.
    """
    smoothed = segmentation.smoothed
    explained = np.bincount(smoothed.labels, segmentation.fit, len(names))
    explained = ratio(explained, channels * (power @ power), np.nan)
    mean_power = ratio(np.bincount(smoothed.labels, power, len(names)), smoothed.counts(), np.nan)
    runs = {
        key.replace("duration", "duration_ms"): value * (1000 if "duration" in key else 1)
        for key, value in run_measures(smoothed, names).items()
    }
    information = information_measures(
        segmentation.unsmoothed, names, settings.longest_block, settings.lag_ms / 1000
    )
    return (
        {"gev": float(explained.sum())}
        | per_state("gev", names, explained.tolist())
        | per_state("gfp", names, mean_power.tolist())
        | runs
        | information
    )
