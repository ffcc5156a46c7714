"""Features of an evoked waveform's size and shape. Each family yields (name, a value per trace)."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from eegstates.core.arrays import ratio
from eegstates.methods.evoked_potentials.features.waves import (
    COARSE_HZ,
    NamedFeature,
    Waves,
    correlation,
    logarithm,
)
from eegstates.signal import waveform


def size(waves: Waves) -> Iterator[NamedFeature]:
    values = waves.raw - np.median(waves.raw, axis=1, keepdims=True)
    span = np.ptp(values, axis=1)
    yield "peak_to_peak_uv", span
    yield "highest_uv", values.max(axis=1)
    yield "lowest_uv", values.min(axis=1)
    yield "mean_absolute_uv", waveform.mean_absolute_value(values)
    yield "rms_uv", waveform.root_mean_square(values)
    yield "v_order_uv", waveform.v_order(values)
    yield "length_uv", waveform.waveform_length(values)
    yield "welch_rms_uv", np.sqrt(waveform.welch_power(values))
    yield "thickness_ms", 1000 * ratio(waveform.integral(values, waves.sfreq), span)
    yield "peak_balance", ratio(values.max(axis=1), span)
    yield "area_balance", ratio(values.sum(axis=1), np.abs(values).sum(axis=1))


def distribution(waves: Waves) -> Iterator[NamedFeature]:
    percents = (0, 1, 5, 10, 25, 50, 75, 90, 95, 99, 100)
    for view, values in waves.views.items():
        for order in (3, 4, 5, 6):
            yield f"{view}moment_{order}", waveform.standardised_moment(values, order)
        levels = dict(zip(percents, np.percentile(values, percents, axis=1), strict=True))
        yield from ((f"{view}percentile_{percent}", level) for percent, level in levels.items())
        yield f"{view}interquartile_range", levels[75] - levels[25]
        for limit in (0.1, 0.5, 1, 2, 3):
            yield f"{view}share_beyond_{limit}_sd", np.mean(np.abs(values) > limit, axis=1)


def timing(waves: Waves) -> Iterator[NamedFeature]:
    """Latencies of the peaks, and of percentiles of the cumulative energy and area."""
    level = waves.from_median
    for view, values in {"": level, "slope_": np.diff(level)}.items():
        highest, lowest = waves.coarse_ms(values.argmax(1)), waves.coarse_ms(values.argmin(1))
        yield f"{view}highest_at_ms", highest
        yield f"{view}lowest_at_ms", lowest
        yield f"{view}between_peaks_ms", np.abs(highest - lowest)
        for kind, mass in {"energy": values**2, "area": np.abs(values)}.items():
            cumulative = ratio(mass.cumsum(axis=1), mass.sum(axis=1, keepdims=True))
            times = {
                percent: waves.coarse_ms(np.sum(cumulative < percent / 100, axis=1))
                for percent in (5, 25, 50, 75, 95)
            }
            yield from ((f"{view}{kind}_{percent}_at_ms", time) for percent, time in times.items())
            for first, last in ((5, 95), (25, 75), (5, 50), (50, 95)):
                yield f"{view}{kind}_{first}_to_{last}_ms", times[last] - times[first]


def segments(waves: Waves) -> Iterator[NamedFeature]:
    """Statistics of each tenth of the trace, and of four stretches after the largest peak."""
    level = waves.from_median
    parts = {f"tenth_{n}": part for n, part in enumerate(np.array_split(level, 10, axis=1), 1)}
    peak = np.abs(level).argmax(axis=1)[:, None]
    for start in (0, 10, 20, 30):
        after = peak + np.arange(start * COARSE_HZ / 1000, (start + 10) * COARSE_HZ / 1000)
        index = np.minimum(after.astype(int), level.shape[1] - 1)
        parts[f"after_peak_{start}_to_{start + 10}_ms"] = np.take_along_axis(level, index, axis=1)
    for name, part in parts.items():
        yield f"{name}_mean", part.mean(axis=1)
        yield f"{name}_log_spread", logarithm(part.std(axis=1))
        yield f"{name}_log_length", logarithm(waveform.waveform_length(part))


def sliding_windows(waves: Waves) -> Iterator[NamedFeature]:
    """Variation of statistics over half-overlapping windows of 1/n of the trace.

    `window_mean_spread_2` is the standard deviation of three windows' means over that of the trace.
    """
    for parts in (2, 3, 5, 10, 20):
        length = waves.z.shape[1] // parts
        windows = sliding_window_view(waves.z, length, axis=1)[:, :: max(length // 2, 1)]
        statistics = {
            "mean": windows.mean(axis=2),
            "sd": windows.std(axis=2),
            "range": np.ptp(windows, axis=2),
            "length": np.abs(np.diff(windows)).sum(axis=2),
        }
        for name, values in statistics.items():
            yield f"window_{name}_spread_{parts}", values.std(axis=1, ddof=1)
            yield f"window_{name}_median_{parts}", np.median(values, axis=1)
            if parts > 3:
                yield f"window_{name}_memory_{parts}", correlation(values[:, 1:], values[:, :-1])


def turns_and_phases(waves: Waves) -> Iterator[NamedFeature]:
    """Counts of phases and turns: crossings of a dead band by the trace and by its slope."""
    level = waves.from_median
    for name, values in {"phases": level, "turns": np.diff(level)}.items():
        yield f"{name}_all", waveform.zero_crossings(values)
        peak = np.abs(values).max(axis=1, keepdims=True)
        for percent in (2, 5, 10, 20, 40):
            side = np.sign(values) * (np.abs(values) > peak * percent / 100)
            last = np.maximum.accumulate((side != 0) * np.arange(side.shape[1]), axis=1)
            held = np.take_along_axis(side, last, axis=1)
            yield f"{name}_over_{percent}_percent", np.count_nonzero(np.diff(held), axis=1)
            span = waves.coarse_ms(last[:, -1]) - waves.coarse_ms(np.argmax(side != 0, axis=1))
            yield f"{name}_over_{percent}_percent_span_ms", span
