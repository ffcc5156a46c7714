"""Sequence statistics of the k-means states: durations, transitions and entropy."""

import math

import numpy as np
import pandas as pd

from eegstates.core.cohort import condition_suffix
from eegstates.core.parameters.spectral import SpectralSettings
from eegstates.methods.brain_states.detection import CodedRecording
from eegstates.methods.brain_states.settings import FeatureSettings
from eegstates.sequences.measures import interval_measures, sequence_measures
from eegstates.sequences.sequence import StateSequence


def state_dynamics(
    coded: list[list[CodedRecording]],
    conditions: tuple[str, ...],
    spectral: SpectralSettings,
    settings: FeatureSettings,
) -> pd.DataFrame:
    """A row per visit of sequence statistics from the fit on everyone: `duration_5_ec`."""
    n_states = coded[0][0].weights.shape[1]
    names = [str(state + 1) for state in range(n_states)]
    rate = 1 / (spectral.window_seconds * (1 - spectral.overlap))
    stride = math.ceil(1 / (1 - spectral.overlap) - 1e-9)
    rows = []
    for recordings in coded:
        row: dict[str, float] = {}
        for condition in conditions:
            if stretches := _stretches(recordings, condition):
                sequence = StateSequence(stretches, n_states, rate, stride)
                measures = sequence_measures(
                    sequence,
                    names,
                    longest_block=settings.longest_block,
                    lag_seconds=settings.lag_seconds,
                    block_seconds=settings.stationarity_seconds,
                ) | interval_measures(sequence, names)
                row |= {
                    name + condition_suffix(condition): value for name, value in measures.items()
                }
        rows.append(row)
    table = pd.DataFrame(rows)
    # Coverage is what this method calls occupancy, which stands with the amplitudes.
    return table.loc[:, ~table.columns.str.startswith("coverage_")]


def _stretches(recordings: list[CodedRecording], condition: str) -> tuple[np.ndarray, ...]:
    return tuple(
        recording.labels.everyone[recording.stretch == stretch]
        for recording in recordings
        for stretch in np.unique(recording.stretch[recording.condition == condition])
    )
