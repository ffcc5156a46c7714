"""People's measures with and without planted patterns, to be recombined into many cohorts.

A pattern multiplies the Fourier coefficients of its band at its channels, before the average
reference is taken. Each person is measured once under each pattern.
"""

from dataclasses import replace
from pathlib import Path

import mne
import numpy as np
import pandas as pd
from scipy import signal

from eegstates.markers.regions import region_channels
from eegstates.markers.welch import grid
from eegstates.methods.subtypes.measures import BANDS, relative_log_power
from eegstates.signal.filters import average_reference
from eegstates.simulate.people import draw_people
from eegstates.simulate.resting_signal import CHANNELS, SFREQ, recording

PATTERNS = (("theta", "frontal"), ("delta", "temporal"), ("beta", "central"))
_HZ = grid(41)
_RENAMED = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}


def measured(values: np.ndarray, sfreq: float) -> dict[str, np.ndarray]:
    """One person's (halves, bands, channels) under each change, by its name."""
    window = round(2 * sfreq)
    coefficients = signal.stft(values, nperseg=window, boundary=None, padded=False)[2][:, :41]
    gains = {"none": np.ones((len(CHANNELS), len(_HZ)))}
    for index, (band, region) in enumerate(PATTERNS):
        channels = np.isin(range(len(CHANNELS)), region_channels(CHANNELS)[region])
        inside = np.outer(channels, (BANDS[band][0] <= _HZ) & (BANDS[band][1] > _HZ))
        gains |= {f"{index} at {gain}": np.where(inside, gain, 1) for gain in (1.5, 2)}
    gains["slowed"] = gains["none"] * np.where(_HZ < 8, 2, 0.7)
    # A second set-up: other gains, a high-pass filter at 3 Hz and a low-pass filter at 15 Hz.
    response = _HZ / np.hypot(_HZ, 3) / np.sqrt(1 + (_HZ / 15) ** 8)
    gains["set-up"] = np.outer(np.linspace(0.7, 1.4, len(CHANNELS)), response)
    measures = {}
    for name, gain in gains.items():
        changed = coefficients * gain[..., None].astype(np.float32)
        halves = np.array_split(np.abs(changed - changed.mean(axis=0)) ** 2, 2, axis=2)
        power = np.array([half.mean(axis=2) for half in halves])
        measures[name] = relative_log_power(power, list(BANDS.values()))
    return measures


def _stacked(people: list[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    return {name: np.array([person[name] for person in people]) for name in people[0]}


def real_patients(data: Path, averaged: bool = False) -> dict[str, np.ndarray]:
    """The 59 people with dementia, in their recorded reference or already `averaged`.

    Their channels share much slow activity, which a local gain in the recorded reference turns
    into a far larger pattern.
    """
    people = []
    for file in pd.read_csv(data / "dementia/files.csv").query("group != 'control'")["file"]:
        raw = mne.io.read_raw_edf(data / "dementia" / file, verbose="error")
        raw.rename_channels(lambda name: _RENAMED.get(name, name))
        values = 1e6 * raw.get_data(list(CHANNELS))
        values = average_reference(values) if averaged else values
        people.append(measured(values, raw.info["sfreq"]))
    return _stacked(people)


def simulated_patients(count: int, seed: int) -> dict[str, np.ndarray]:
    """People of the resting simulator, with 120 s of closed eyes and a burden from 0 to 2."""
    people = []
    for person, burden in zip(draw_people(count, seed=seed), np.linspace(0, 2, count), strict=True):
        patient = replace(person, visits=(replace(person.visits[0], burden=burden),))
        people.append(measured(recording(patient, "ec", 120, seed=seed)[0], SFREQ))
    return _stacked(people)
