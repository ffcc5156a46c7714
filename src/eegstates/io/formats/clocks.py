"""The sampling period and the gaps of a recording, from a column of time stamps or a counter."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

_Times = NDArray[np.float64]
_BLOCK = 256  # samples: longer than a packet
_CATCH_UP = 5 * _BLOCK  # samples within which a stalled clock must be back on time
_MOST_WANDER = 3  # samples; rounding moves a time by less than one


@dataclass(frozen=True)
class Clock:
    """A sample clock.

    `period` is the step per sample in the column's unit, and `jumps` are the samples that follow a
    gap. `jitters` says that samples were stamped on arrival, not when they were taken.
    """

    period: float
    jumps: NDArray[np.intp]
    jitters: bool = False


def read_clock(times: _Times, may_wrap: bool = False) -> Clock | None:
    """The clock that a column shows, or None where it never advances. With `may_wrap`, it may start
    again from its lowest value.

    Headsets stamp samples on arrival, so their clocks stall and catch up though nothing is lost.
    There, only a delay that lasts is a gap.
    """
    is_finite = np.isfinite(times)
    if not is_finite.all() and is_finite.sum() > 1:
        times = np.interp(np.arange(len(times)), np.flatnonzero(is_finite), times[is_finite])
    steps = np.diff(times)
    if not (steps > 0).any():
        return None
    # Rounded times step unevenly, so a gap must stand well clear of the usual steps.
    longest_usual_step = max(np.median(steps[steps > 0]) * 1.5, np.quantile(steps, 0.9) * 1.25)
    restarts = (steps < -np.ptp(times) / 2) & (times[1:] == times.min())
    wraps = restarts & (times[:-1] == times.max()) & may_wrap
    late, early = steps > longest_usual_step, (steps < 0) & ~restarts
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


def without_corrections(clock: Clock, times: _Times, stated_period: float) -> Clock | None:
    """The clock at the stated period, if it drifts from that and is put right now and then.

    Such a jump takes back the drift since the last one, and is no gap. None for any other clock.
    """
    delays = times - stated_period * np.arange(len(times))
    starts = np.r_[0, clock.jumps][:-1]
    drift = np.abs(clock.period - stated_period) * (clock.jumps - starts)
    is_correction = np.abs(delays[clock.jumps] - delays[starts]) < drift / 2
    # Where jitter hides single corrections, the clock still ends on time.
    is_correction |= abs(delays[-1] - delays[0]) < drift.sum() / 4
    if drift[is_correction].sum() <= drift.sum() / 2:
        return None
    return Clock(stated_period, clock.jumps[~is_correction], clock.jitters)


def _overall_period(steps: _Times) -> float:
    """The median period over long spans, on which packets and a few gaps have no effect."""
    times, lag = np.cumsum(steps), max(min(len(steps) // 8, 4 * _BLOCK), 1)
    return float(np.median(times[lag:] - times[:-lag]) / lag) if len(steps) > 1 else 0.0


def _jittered(steps: _Times, period: float, resets: NDArray[np.bool_]) -> Clock:
    """The clock of time stamps with jitter, whose gaps are the resets and the lasting delays."""
    times = np.r_[0, np.cumsum(np.where(resets, period, steps))]
    jumps = np.flatnonzero(resets) + 1
    period = _envelope_period(times, period, jumps, 1)
    for _ in range(2):  # the period is known better once the gaps are
        gaps = np.union1d(_lasting_delays(times, period), jumps).astype(np.intp)
        period = _envelope_period(times, period, gaps, 16)
    return Clock(period, gaps, jitters=True)


def _envelope_period(times: _Times, rough: float, jumps: NDArray[np.intp], apart: int) -> float:
    """The period along the lower envelope of the delays: the median slope between the promptest
    stamps of blocks that lie up to `apart` blocks apart.
    """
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
    gaps = [0]
    for sample in (np.flatnonzero(np.diff(times) > 1.5 * period) + 1).tolist():
        before = delay[max(gaps[-1], sample - _CATCH_UP) : sample]
        if after[sample] - before.min() > tolerance:
            # A clock that has just stood still was early, so the usual block decides.
            parts = np.array_split(before, max(len(before) // _BLOCK, 1))
            if after[sample] - np.median([part.min() for part in parts]) > tolerance:
                gaps.append(sample)
    return gaps[1:]
