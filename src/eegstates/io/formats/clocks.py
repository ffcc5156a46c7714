"""What a column of times, or a counter, says about the sampling period and about gaps."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

_Times = NDArray[np.float64]
_BLOCK = 256  # samples: longer than a packet
_CATCH_UP = 5 * _BLOCK  # samples within which a stalled clock must be back on time
_MOST_WANDER = 3  # samples; rounding moves a time by less than one


@dataclass(frozen=True)
class Clock:
    """The step per sample in the column's unit, and the samples before which some are missing."""

    period: float
    jumps: NDArray[np.intp]
    jitters: bool = False


def read_clock(times: _Times, may_wrap: bool = False) -> Clock | None:
    """None where the column never advances. With `may_wrap`, it may start again from its lowest.

    Headsets stamp samples on arrival, so their clocks stall and catch up though nothing is lost.
    There, only a delay that lasts is a gap.
    """
    known = np.isfinite(times)
    if not known.all() and known.sum() > 1:
        times = np.interp(np.arange(len(times)), np.flatnonzero(known), times[known])
    steps = np.diff(times)
    if not (steps > 0).any():
        return None
    # Rounded times step unevenly, so a gap must stand well clear of the usual steps.
    usual = max(np.median(steps[steps > 0]) * 1.5, np.quantile(steps, 0.9) * 1.25)
    restarts = (steps < -np.ptp(times) / 2) & (times[1:] == times.min())
    wraps = restarts & (times[:-1] == times.max()) & may_wrap
    late, early = steps > usual, (steps < 0) & ~restarts
    even = steps[~late & (steps >= 0)]
    period = float(even.mean())
    overall = _overall_period(np.where(restarts, period, steps))
    is_even = np.ptp(even) <= 0.55 * period and overall < 3 * period
    wanders = np.ptp(np.cumsum(even - period)) > _MOST_WANDER * period
    catches_up = late.any() and (early.any() or wanders)
    is_counter = may_wrap and restarts.any()
    is_steady = is_counter or (is_even and not catches_up)
    if is_steady or overall <= 0:
        return Clock(period, np.flatnonzero(late | ((steps < 0) & ~wraps)) + 1) if period else None
    return _jittered(steps, overall, restarts | (steps < -_BLOCK * overall))


def _overall_period(steps: _Times) -> float:
    """Measured over many samples at a time, so that packets and a few gaps do not matter."""
    times, lag = np.cumsum(steps), max(min(len(steps) // 8, 4 * _BLOCK), 1)
    return float(np.median(times[lag:] - times[:-lag]) / lag) if len(steps) > 1 else 0.0


def _jittered(steps: _Times, period: float, resets: NDArray[np.bool_]) -> Clock:
    times = np.r_[0, np.cumsum(np.where(resets, period, steps))]
    jumps = np.flatnonzero(resets) + 1
    period = _envelope_period(times, period, jumps, 1)
    for _ in range(2):  # the period is known better once the gaps are
        found = np.union1d(_lasting_delays(times, period), jumps).astype(np.intp)
        period = _envelope_period(times, period, found, 16)
    return Clock(period, found, jitters=True)


def _envelope_period(times: _Times, rough: float, jumps: NDArray[np.intp], apart: int) -> float:
    """The usual slope between the promptest stamps of blocks that lie up to `apart` apart."""
    slopes = []
    for part in np.split(times, jumps):
        if (count := len(part) // _BLOCK) > 1:
            delays = (part - rough * np.arange(len(part)))[: count * _BLOCK].reshape(count, -1)
            prompt, lag = delays.argmin(axis=1) + _BLOCK * np.arange(count), min(apart, count - 1)
            slopes += list(
                (part[prompt[lag:]] - part[prompt[:-lag]]) / (prompt[lag:] - prompt[:-lag])
            )
    return float(np.median(slopes)) if slopes and np.median(slopes) > 0 else rough


def _lasting_delays(times: _Times, period: float) -> list[int]:
    """The samples from which even the promptest stamps come later than they did before."""
    from scipy.ndimage import minimum_filter1d

    delay = times - period * np.arange(len(times))
    blocks = np.array_split(delay, max(len(delay) // _BLOCK, 1))
    jitter = np.median([(np.maximum.accumulate(block) - block).max() for block in blocks])
    tolerance = max(1.25 * jitter, 0.6 * period)
    after = minimum_filter1d(delay, _CATCH_UP, mode="nearest", origin=-(_CATCH_UP // 2))
    found = [0]
    for sample in (np.flatnonzero(np.diff(times) > 1.5 * period) + 1).tolist():
        before = delay[max(found[-1], sample - _CATCH_UP) : sample]
        if after[sample] - before.min() > tolerance:
            # A clock that has just stood still was early, so the usual block decides.
            parts = np.array_split(before, max(len(before) // _BLOCK, 1))
            if after[sample] - np.median([part.min() for part in parts]) > tolerance:
                found.append(sample)
    return found[1:]
