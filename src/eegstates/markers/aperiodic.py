"""The aperiodic component of a power spectrum, and its alpha peak (Donoghue et al. 2020)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

# Above the usual high-pass filters, and below the usual low-pass filters and mains.
FIT_HZ = (2.0, 30.0)
ALPHA_HZ = (6.0, 14.0)
_REFITS = 8
# In log10 units. Less than this above the line is still background, and no rhythm.
_BACKGROUND = 0.1
_LEAST_HEIGHT, _LEAST_PROMINENCE = 0.15, 0.1
_WIDEST_HZ = 6  # at half height; a broader hump has no frequency to speak of
_THETA_END_HZ = 7.5
_FAIR_RIVAL_DB = 2.5
_HARMONIC_HZ = 0.4
_EDGE_HZ = 0.15  # nearer to an end of the range, a peak may as well lie outside it
_SMOOTHING = np.array([0.25, 0.5, 0.25])


@dataclass(frozen=True)
class PowerLaw:
    """The aperiodic component: log10 power = `offset` − `exponent` × log10 frequency."""

    offset: float
    exponent: float

    def log_power(self, frequencies: np.ndarray) -> np.ndarray:
        return self.offset - self.exponent * np.log10(frequencies)


def fit_power_law(frequencies: np.ndarray, log_power: np.ndarray) -> PowerLaw:
    """A robust fit of the aperiodic component, the line under the peaks, within `FIT_HZ`.

    It is fitted again and again to the points that do not stand out above it.

    Args:
        frequencies: (bins,), in Hz.
        log_power: (bins,), log10 of the power density.

    Example:
        >>> hz = np.arange(1.0, 40.0)
        >>> round(fit_power_law(hz, 2 - 1.5 * np.log10(hz) + (hz == 10)).exponent, 2)
        1.5
    """
    inside = (frequencies >= FIT_HZ[0]) & (frequencies <= FIT_HZ[1])
    x, y = np.log10(frequencies[inside]), log_power[inside]
    # Without the lowest frequencies, a spectrum that muscle flattens would pass for a flat one.
    anchor = frequencies[inside] <= FIT_HZ[0] + 1
    kept = np.ones(len(x), dtype=bool)
    for _ in range(_REFITS):
        x_mean, y_mean = x[kept].mean(), y[kept].mean()
        x_centred = x[kept] - x_mean
        slope = x_centred @ y[kept] / (x_centred @ x_centred)
        before, kept = kept, anchor | (y - y_mean - slope * (x - x_mean) < _BACKGROUND)
        if (kept == before).all():
            break
    return PowerLaw(float(y_mean - slope * x_mean), float(-slope))


def alpha_peak(
    frequencies: np.ndarray, log_power: np.ndarray, windows: float
) -> tuple[float, float]:
    """The frequency (Hz) and height (dB) of the alpha rhythm; both NaN where there is none.

    It is the strongest peak within `ALPHA_HZ`. One in the theta range may be drowsiness, so it
    counts as a slowed alpha rhythm only where no fair rival lies above it. Arguments are as for
    `fit_power_law`, on an even grid, and the spectrum is a mean over so many `windows`.
    """
    peaks = list(_peaks(frequencies, log_power, windows))
    if not peaks:
        return np.nan, np.nan
    hz, height = peaks[0]
    rivals = (
        (other, its_height)
        for other, its_height in peaks
        if other >= _THETA_END_HZ
        and its_height >= min(_FAIR_RIVAL_DB, height)
        and (its_height > height or abs(other - 2 * hz) > _HARMONIC_HZ)
    )
    return next(rivals, peaks[0])


def _peaks(
    frequencies: np.ndarray, log_power: np.ndarray, windows: float
) -> Iterator[tuple[float, float]]:
    """The frequency (Hz) and height (dB) of each peak within `ALPHA_HZ`, strongest first.

    A peak must stand clear of the background, of its valleys and of the noise.

    A peak's frequency is the centre of gravity of its upper half.
    """
    inside = (frequencies >= FIT_HZ[0]) & (frequencies <= FIT_HZ[1])
    hz = frequencies[inside]
    background = fit_power_law(frequencies, log_power).log_power(hz)
    excess = log_power[inside] - background
    smooth = np.convolve(excess, _SMOOTHING, "same")
    # On a falling background, a broad peak seems too fast as a ratio to it and too slow as a
    # difference from it, depending on how it arose. Their geometric mean errs least.
    rhythm = (10**smooth - 1) * 10 ** (background / 2)
    noise = np.log10(np.e) / np.sqrt(windows)
    tops = 1 + np.flatnonzero((rhythm[1:-1] > rhythm[:-2]) & (rhythm[1:-1] >= rhythm[2:]))
    tops = tops[(hz[tops] >= ALPHA_HZ[0]) & (hz[tops] <= ALPHA_HZ[1])]
    tops = tops[smooth[tops] >= max(_LEAST_HEIGHT, 3 * noise)]
    for top in tops[np.argsort(-rhythm[tops])]:
        base = max(_valley(rhythm[top::-1]), _valley(rhythm[top:]))
        valley = np.log10(max(1 + base / 10 ** (background[top] / 2), 1e-9))
        if smooth[top] - valley >= max(_LEAST_PROMINENCE, 2 * noise):
            upper = _upper_half(rhythm, top, max(base, 0))
            centre = upper @ hz / upper.sum()
            within = ALPHA_HZ[0] + _EDGE_HZ <= centre <= ALPHA_HZ[1] - _EDGE_HZ
            if within and np.ptp(hz[upper > 0]) <= _WIDEST_HZ:
                yield float(centre), float(10 * excess[top - 1 : top + 2].max())


def _valley(side: np.ndarray) -> float:
    """The lowest value between a peak, which is `side[0]`, and the next higher value."""
    higher = np.flatnonzero(side > side[0])
    return float(side[: higher[0] if len(higher) else None].min())


def _upper_half(power: np.ndarray, top: int, base: float) -> np.ndarray:
    """The part of one peak that lies above half its height, and zero elsewhere."""
    above = power - (power[top] + base) / 2
    run = np.cumsum(above <= 0)
    return np.where((run == run[top]) & (above > 0), above, 0)
