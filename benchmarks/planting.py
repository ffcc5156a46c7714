"""Set-ups, artefacts and changes of the brain, to plant in real recordings."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import signal
from sklearn.decomposition import FastICA
from sklearn.exceptions import ConvergenceWarning

from eegstates.signal.positions import channel_positions, interpolation_matrix


@dataclass(frozen=True)
class Eeg:
    """`values` is (channels, samples). `size` is the usual amplitude above 4 Hz in its cohort."""

    values: np.ndarray
    sfreq: float
    channels: tuple[str, ...]
    size: float
    rng: np.random.Generator

    def filtered(self, hertz, kind: str, order: int = 4, values=None, twice: bool = True):
        sections = signal.butter(order, hertz, kind, fs=self.sfreq, output="sos")
        apply = signal.sosfiltfilt if twice else signal.sosfilt
        return apply(sections, self.values if values is None else values)

    def field(self, centre, focus: float) -> np.ndarray:
        towards = np.array(centre) + self.rng.normal(0, 0.05, 3)
        field = np.exp(focus * channel_positions(self.channels) @ towards)
        return field / field.max()


Change = Callable[[Eeg], np.ndarray]


def unchanged(eeg: Eeg) -> np.ndarray:
    return eeg.values


def without_components(count: int) -> Change:
    """The largest components of a real ICA go, as they do where the eyes are removed."""

    def change(eeg: Eeg) -> np.ndarray:
        ica = FastICA(12, max_iter=20, whiten_solver="eigh", random_state=0)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            ica.fit(eeg.filtered(1, "highpass")[:, ::3].T)
        largest = np.argsort(-np.linalg.norm(ica.mixing_, axis=0))[:count]
        return eeg.values - ica.mixing_[:, largest] @ ica.components_[largest] @ eeg.values

    return change


def interpolated(eeg: Eeg) -> np.ndarray:
    bad = tuple(eeg.rng.choice(eeg.channels, 2, replace=False))
    return interpolation_matrix(eeg.channels, bad) @ eeg.values[~np.isin(eeg.channels, bad)]


def line(eeg: Eeg) -> np.ndarray:
    wave = np.sin(2 * np.pi * 39 * np.arange(eeg.values.shape[1]) / eeg.sfreq)
    return eeg.values + np.outer(eeg.rng.uniform(0.05, 0.25, len(eeg.values)) * eeg.size, wave)


def noise(eeg: Eeg) -> np.ndarray:
    return eeg.values + eeg.rng.normal(0, eeg.size / 4, eeg.values.shape)


def quantised(eeg: Eeg) -> np.ndarray:
    return np.round(eeg.values / (eeg.size / 2)) * eeg.size / 2


def slowing(eeg: Eeg) -> np.ndarray:
    """Twice the amplitude from 1 to 7 Hz, and 30% less from 9 to 30 Hz."""
    slow, fast = (eeg.filtered(band, "bandpass", 2) for band in ((1, 7), (9, 30)))
    return eeg.values + slow - 0.3 * fast


def muscle_tone(eeg: Eeg) -> np.ndarray:
    sources = eeg.rng.normal(0, eeg.size, (4, eeg.values.shape[1]))
    fields = [eeg.field((side, front, 0), 8) for side in (-0.9, 0.9) for front in (0, 0.5)]
    return eeg.values + np.transpose(fields) @ eeg.filtered(20, "highpass", values=sources)


def blinks(per_minute: float) -> Change:
    """At random times, of 0.25 to 0.45 s and 8 to 20 times the EEG, with a map for each person."""

    def change(eeg: Eeg) -> np.ndarray:
        source, rng = np.zeros(eeg.values.shape[1]), eeg.rng
        count = round(per_minute * len(source) / eeg.sfreq / 60)
        for start in rng.integers(len(source) - eeg.sfreq, size=count):
            shape = np.hanning(round(rng.uniform(0.25, 0.45) * eeg.sfreq))
            source[start : start + len(shape)] += shape * rng.uniform(8, 20) * eeg.size
        return eeg.values + np.outer(eeg.field((0, 0.95, -0.3), rng.uniform(2.5, 4)), source)

    return change
