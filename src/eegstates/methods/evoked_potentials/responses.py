"""Onset latency, amplitude and background activity of evoked muscle responses."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

GRID_MS = 0.2  # Onsets are sought on one grid, so that every sampling rate is treated alike.
SMOOTHING_MS = 0.15
MAINS_HZ = (50, 60)
BLOCK_MS = 4.0
QUIET_SHARE = 0.4  # At least this much of a trace is free of the response.
PRESENT_NOISES = 6.5  # How far a peak must stand above the noise to be a response.
MAJOR_SHARE = 0.4  # A deflection of this share of the peak is surely part of the response.
PHASE_NOISES = 3.5  # An earlier phase must pass this many noise levels,
PHASE_SHARE = 0.03  # and this share of the peak,
PHASE_GAP_MS = 3.0  # and lie this close to the next.
MARGIN_MS = 2.0  # Between the known baseline and the known response.
ONSET_NOISES = 2.0  # The onset is where the first phase leaves this band of noise,
ONSET_SHARE = 0.005  # or passes this share of the peak.
HUM_SHARE = 0.03  # A response leaks this share of its peak into the fitted hum.


@dataclass(frozen=True)
class Responses:
    """Measurements per trace. `latency_ms` is NaN where no response exceeds the noise."""

    latency_ms: np.ndarray
    amplitude: np.ndarray  # peak to peak, from the onset on
    background: np.ndarray  # root mean square before any response


def measure_responses(
    traces: np.ndarray, times_ms: np.ndarray, earliest_ms: float, quiet_until_ms: float
) -> Responses:
    """Measure (traces, samples) that begin after the stimulus artefact's spike.

    The result does not depend on polarity, offset or unit. No onset is placed before
    `earliest_ms`. The background is taken up to `quiet_until_ms`, or to an earlier onset.
    """
    centred = traces - np.median(traces, axis=1, keepdims=True)
    grid, smooth = _on_grid(centred, times_ms)
    residuals, hums = _without_baseline(smooth, grid, earliest_ms)
    latencies, amplitudes, backgrounds = np.empty((3, len(traces)))
    for row, trace in enumerate(centred):
        onset = latencies[row] = _onset(residuals[row], smooth[row] - hums[row], grid, earliest_ms)
        start = earliest_ms if np.isnan(onset) else onset
        amplitudes[row] = np.ptp(trace[times_ms >= start])
        times = times_ms[times_ms < np.fmin(onset, quiet_until_ms)]
        early = trace[: len(times)]
        backgrounds[row] = min(
            np.std(values - _decay(values, times[1] - times[0], len(times)))
            for values in (early, early - np.interp(times, grid, hums[row]))
        )
    return Responses(latencies, amplitudes, backgrounds)


def _on_grid(traces: np.ndarray, times_ms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    from scipy.ndimage import gaussian_filter1d

    width = SMOOTHING_MS / (times_ms[1] - times_ms[0])
    smooth = gaussian_filter1d(traces, width, axis=1, mode="nearest")
    # Smoothing bends a steep artefact at the edge, so the grid starts a little later.
    grid = np.arange(times_ms[0] + 3 * SMOOTHING_MS, times_ms[-1], GRID_MS)
    return grid, np.array([np.interp(grid, times_ms, trace) for trace in smooth])


def _steps(milliseconds: float) -> int:
    return round(milliseconds / GRID_MS)


def _without_baseline(
    traces: np.ndarray, grid: np.ndarray, earliest_ms: float
) -> tuple[np.ndarray, np.ndarray]:
    """Robust regression of drift, the artefact's tail and mains hum: the residuals, and the hum.

    It is iteratively reweighted, so stretches that depart from the fit count ever less.
    """
    from scipy.ndimage import maximum_filter1d

    turns = np.outer(MAINS_HZ, 2 * np.pi * grid / 1000)
    hum = np.vstack([np.sin(turns), np.cos(turns)])
    drift = [(grid / 50 - 1) ** power for power in range(3)]
    tails = [np.exp((grid[0] - grid) / decay_ms) for decay_ms in (1.5, 4, 12)]
    basis = np.vstack([hum, drift, tails])
    ridge = 1e-6 * np.eye(len(basis))
    residuals = traces
    for _ in range(6):
        spread = maximum_filter1d(np.abs(residuals), _steps(BLOCK_MS), axis=1)
        quiet_level = np.sort(spread)[:, int(QUIET_SHARE * len(grid)), None]
        quiet_level = np.maximum(quiet_level, 1e-6 * spread.max(axis=1, keepdims=True)) + 1e-300
        sample_weights = np.where(
            grid < earliest_ms, 1, 1 / (1 + np.square(np.square(spread / (2 * quiet_level))))
        )
        weighted = basis * sample_weights[:, None, :]
        coefficients = np.linalg.solve(weighted @ basis.T + ridge, weighted @ traces[..., None])[
            ..., 0
        ]
        residuals = traces - coefficients @ basis
    hums = coefficients[:, : len(hum)] @ hum
    has_hum = np.abs(hums).max(axis=1) > HUM_SHARE * np.abs(residuals).max(axis=1)
    return residuals, hums * has_hum[:, None]


def _noise(residual: np.ndarray) -> float:
    """Standard deviation of the noise, from the quieter blocks, corrected for their low bias."""
    size = _steps(BLOCK_MS)
    blocks = residual[: len(residual) // size * size].reshape(-1, size)
    levels = np.sort(np.sqrt(np.mean(blocks**2, axis=1)))
    return 1.15 * levels[int(QUIET_SHARE * len(levels))]


def _onset(residual: np.ndarray, trace: np.ndarray, grid: np.ndarray, earliest_ms: float) -> float:
    """Find the response's first major deflection, and follow its phases back to the baseline."""
    first = int(np.searchsorted(grid, earliest_ms))
    size = np.abs(residual[first:])
    peak, noise = size.max(), _noise(residual)
    if peak <= PRESENT_NOISES * noise:
        return np.nan
    start = first + int(np.argmax(size > max(MAJOR_SHARE * peak, PRESENT_NOISES * noise)))
    while True:
        # The fit to the whole trace is bent by the response's after-wave; this one is not.
        n_baseline = max(start - _steps(MARGIN_MS), first)
        departure = trace - _decay(trace, GRID_MS, n_baseline)
        baseline_sd = np.median(np.abs(departure[:n_baseline])) / 0.675
        threshold = max(PHASE_NOISES * max(noise, baseline_sd), PHASE_SHARE * peak)
        above = np.append(first + np.flatnonzero(np.abs(departure[first:start]) > threshold), start)
        gaps = np.flatnonzero(np.diff(above) > _steps(PHASE_GAP_MS))
        earlier = int(above[gaps[-1] + 1] if len(gaps) else above[0])
        if earlier == start:
            break
        start = earlier
    level = max(ONSET_NOISES * max(noise, baseline_sd), ONSET_SHARE * peak)
    rise = np.sign(departure[start]) * departure[: start + 1]
    below = np.flatnonzero(rise[:-1] <= level)[-1]
    return max(
        float(np.interp(level, rise[below : below + 2], grid[below : below + 2])), earliest_ms
    )


def _decay(trace: np.ndarray, step_ms: float, n_baseline: int) -> np.ndarray:
    """Fit an offset and one exponential to the first `n_baseline` samples, and extrapolate it."""
    shapes, means, energies = _decay_shapes(len(trace), round(step_ms, 9))
    level = trace[:n_baseline].mean()
    products = shapes[:, :n_baseline] @ (trace[:n_baseline] - level)
    weights = products / energies[:, n_baseline - 1]
    best = np.argmax(weights * products)
    return level + weights[best] * (shapes[best] - means[best, n_baseline - 1])


@lru_cache(maxsize=16)
def _decay_shapes(samples: int, step_ms: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Exponentials, with the mean and the sum of squared deviations of each leading part."""
    shapes = np.expm1(-step_ms * np.arange(samples) / np.geomspace(0.5, 200, 60)[:, None])
    counts = np.arange(1, samples + 1)
    means = shapes.cumsum(axis=1) / counts
    return shapes, means, (shapes**2).cumsum(axis=1) - counts * means**2
