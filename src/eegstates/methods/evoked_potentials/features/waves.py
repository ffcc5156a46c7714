"""Normalised forms of a batch of evoked traces, shared by the families of features."""

from dataclasses import dataclass

import numpy as np

from eegstates.core.arrays import ratio
from eegstates.signal.batching import centred
from eegstates.signal.filters import resample

NamedFeature = tuple[str, np.ndarray]
COARSE_HZ = 2000.0  # holds nearly all the power of a muscle's response


@dataclass(frozen=True)
class Waves:
    """A batch of traces in several forms. Arrays are (traces, samples)."""

    raw: np.ndarray  # in µV
    z: np.ndarray  # with mean 0 and standard deviation 1
    coarse: np.ndarray  # `z` at `COARSE_HZ`
    sfreq: float
    start_ms: float

    @classmethod
    def of(cls, traces: np.ndarray, sfreq: float, start_ms: float) -> "Waves":
        raw = np.asarray(traces, dtype=float)
        z = standardised(raw)
        return cls(raw, z, resample(z, sfreq, COARSE_HZ), sfreq, start_ms)

    @property
    def from_median(self) -> np.ndarray:
        """The coarse trace less its median, which stands for the baseline."""
        return self.coarse - np.median(self.coarse, axis=1, keepdims=True)

    @property
    def views(self) -> dict[str, np.ndarray]:
        """The coarse trace, its slope and its rectified form, by the prefix of their features."""
        return {
            "": self.coarse,
            "slope_": standardised(np.diff(self.coarse)),
            "rectified_": standardised(np.abs(self.from_median)),
        }

    def coarse_ms(self, index: np.ndarray) -> np.ndarray:
        """The time since the stimulus of samples of `coarse`."""
        return self.start_ms + index * 1000 / COARSE_HZ


def standardised(waves: np.ndarray) -> np.ndarray:
    deviations = centred(waves)
    return ratio(deviations, deviations.std(axis=-1, keepdims=True))


def correlation(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Pearson's r along the last axis; 0 where either is flat."""
    return np.mean(standardised(a) * standardised(b), axis=-1)


def logarithm(values: np.ndarray) -> np.ndarray:
    return np.log10(np.maximum(values, 1e-12))
