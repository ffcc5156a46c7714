"""Calibration, artefact and photic driving, from the signal's measures per second."""

from itertools import pairwise

import numpy as np

from eegstates.segments.measures import DELTA, MUSCLE, SecondMeasures
from eegstates.signal.intervals import runs

# Ratios of power to the recording's usual.
_MUSCLE_BURST, _MOVEMENT, _EXTREME = 25, 16, 100
_ROUGH = 0.6
_DRIVING_HEIGHT = 15
_TRAIN_PAUSE_SECONDS, _TRAIN_CYCLE_SECONDS = 45, 20


def calibration(measures: SecondMeasures) -> np.ndarray:
    """Seconds in which every channel holds one and the same signal, and no EEG beside it."""
    common, residual = measures.common_power, measures.residual_power
    is_calibration = np.zeros(len(common), bool)
    if measures.local_power.shape[1] > 2:
        for start, stop in runs(residual < 0.1 * np.quantile(residual, 0.8)):
            if stop - start > 2 and common[start:stop].sum() > 30 * residual[start:stop].sum():
                # The seconds at its two ends hold both.
                is_calibration[max(start - 1, 0) : stop + 1] = True
    return is_calibration


def artefact(measures: SecondMeasures, usual: np.ndarray) -> np.ndarray:
    """Bursts of muscle, movement and electrode pops, judged against the `usual` seconds.

    Slow waves with a smooth field are the brain's or the eyes', unless they are extreme everywhere.
    """
    ratios = measures.local_power / np.median(measures.local_power[usual], axis=0)
    slow, roughness = ratios[..., DELTA], measures.roughness
    return (
        (np.quantile(ratios[..., MUSCLE], 0.8, axis=1) > _MUSCLE_BURST)
        | (np.quantile(slow, 0.25, axis=1) > np.where(roughness > _ROUGH, _MOVEMENT, _EXTREME))
        | ((slow.max(axis=1) > _EXTREME) & measures.is_one_electrode)
    )


def photic_driving(measures: SecondMeasures, usable: np.ndarray) -> np.ndarray:
    """A series of occipital lines at changing frequencies, with the pauses between them.

    The series starts a train earlier than it is seen, since slow flashes drive little.
    """
    trains = [
        (start, stop, np.median(measures.driving_hz[start:stop]))
        for start, stop in runs(usable & (measures.driving > _DRIVING_HEIGHT))
    ]
    is_photic = np.zeros(len(usable), bool)
    for (start, stop, hertz), (next_start, next_stop, next_hertz) in pairwise(trains):
        if next_start - stop < _TRAIN_PAUSE_SECONDS and abs(next_hertz - hertz) > 1:
            is_photic[max(start - _TRAIN_CYCLE_SECONDS, 0) : next_stop + 5] = True
    return is_photic
