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
NOTCH_GAIN = 1.3  # By this factor a notch's ringing must explain a trace better,
BASELINE_GAIN = 1.2  # and by this one a correction must flatten the baseline.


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
        hum = _best_before_response(smooth[row], hums[row], residuals[row], grid, earliest_ms)
        onset = latencies[row] = _onset(residuals[row], smooth[row] - hum, grid, earliest_ms)
        start = earliest_ms if np.isnan(onset) else onset
        amplitudes[row] = np.ptp(trace[times_ms >= start])
        times = times_ms[times_ms < np.fmin(onset, quiet_until_ms)]
        early = trace[: len(times)]
        backgrounds[row] = min(
            np.std(values - _decay(values, times[1] - times[0], len(times)))
            for values in (early, early - np.interp(times, grid, hum))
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
    """The traces without drift, the artefact's tail, mains hum and a notch filter's ringing.

    Second comes (traces, 3, samples): what may have to be taken off each trace's baseline. That is
    nothing, or the hum, or the hum with the ringing where this explains the trace far better.
    """
    turns = np.outer(MAINS_HZ, 2 * np.pi * grid / 1000)
    hum = np.vstack([np.sin(turns), np.cos(turns)])
    drift = [(grid / 50 - 1) ** power for power in range(3)]
    tails = [np.exp((grid[0] - grid) / decay_ms) for decay_ms in (1.5, 4, 12)]
    slow = np.vstack([drift, tails])
    is_early = grid < earliest_ms
    residuals, hums = _regressed(traces, hum[None], slow, is_early)
    hums[np.abs(hums).max(axis=1) <= HUM_SHARE * np.abs(residuals).max(axis=1)] = 0
    least_misfit, best_ringing = _misfit(residuals) / NOTCH_GAIN, hums.copy()
    for phases in turns:
        without_ringing, ringing = _regressed(traces, _notch_terms(traces, phases), slow, is_early)
        misfit = _misfit(without_ringing)
        rings = misfit < least_misfit
        residuals[rings], best_ringing[rings] = without_ringing[rings], ringing[rings]
        least_misfit = np.minimum(least_misfit, misfit)
    return residuals, np.stack([np.zeros_like(hums), hums, best_ringing], axis=1)


def _best_before_response(
    trace: np.ndarray, hums: np.ndarray, residual: np.ndarray, grid: np.ndarray, earliest_ms: float
) -> np.ndarray:
    """The first of `hums` that leaves the baseline before the response about as flat as any does.

    A notch rings after a response. Taken for hum, that would put waves into the baseline.
    """
    first = int(np.searchsorted(grid, earliest_ms))
    size = np.abs(residual[first:])
    count = first + max(int(np.argmax(size > MAJOR_SHARE * size.max())) - _steps(BLOCK_MS), 0)
    levels = np.array(
        [np.abs((b - _decay(b, GRID_MS, count))[:count]).mean() for b in trace - hums]
    )
    return hums[np.argmax(levels <= BASELINE_GAIN * levels.min())]


def _notch_terms(traces: np.ndarray, phases: np.ndarray) -> np.ndarray:
    """Terms (traces, 6, samples) of which some sum is what a notch filter did to each trace.

    A notch of any width is undone by adding the trace's response in an undamped resonator at its
    frequency. One that ran forwards and backwards needs that twice. The rest stands for what came
    before the first sample, such as the stimulus artefact.
    """
    wave = np.exp(1j * phases)
    once = (wave * np.cumsum(traces / wave, axis=1)).real
    twice = (wave * np.cumsum(once / wave, axis=1)).real
    growing = wave * np.linspace(-1, 1, len(wave))
    terms = np.stack(
        np.broadcast_arrays(once, twice, wave.real, wave.imag, growing.real, growing.imag), axis=1
    )
    return terms / (np.abs(terms).max(axis=2, keepdims=True) + 1e-300)


def _spread(residuals: np.ndarray) -> np.ndarray:
    from scipy.ndimage import maximum_filter1d

    return maximum_filter1d(np.abs(residuals), _steps(BLOCK_MS), axis=1)


def _misfit(residuals: np.ndarray) -> np.ndarray:
    """The geometric mean of each trace's local spread, which the response barely moves."""
    spread = _spread(residuals)
    return np.exp(np.log(spread + 1e-3 * spread.max(axis=1, keepdims=True) + 1e-300).mean(axis=1))


def _regressed(
    traces: np.ndarray, periodic: np.ndarray, slow: np.ndarray, is_early: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Robust regression on periodic and slow terms: the residuals, and the periodic part.

    It is iteratively reweighted, so stretches that depart from the fit count ever less.
    """
    basis = np.concatenate([periodic, np.tile(slow, (len(periodic), 1, 1))], axis=1)
    ridge = 1e-6 * np.eye(basis.shape[1])
    residuals = traces
    for _ in range(6):
        spread = _spread(residuals)
        quiet_level = np.sort(spread)[:, int(QUIET_SHARE * len(is_early)), None]
        quiet_level = np.maximum(quiet_level, 1e-6 * spread.max(axis=1, keepdims=True)) + 1e-300
        sample_weights = np.where(
            is_early, 1, 1 / (1 + np.square(np.square(spread / (2 * quiet_level))))
        )
        weighted = basis * sample_weights[:, None, :]
        coefficients = np.linalg.solve(weighted @ basis.mT + ridge, weighted @ traces[..., None]).mT
        residuals = traces - (coefficients @ basis)[:, 0]
    return residuals, (coefficients[..., : periodic.shape[1]] @ periodic)[:, 0]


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
