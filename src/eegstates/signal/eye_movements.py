"""Correction of blinks and of sideways eye movements, without an eye channel.

Frontal delta waves resemble both. Blinks differ from them in standing alone, and sideways movements
in having opposite signs beside the two eyes.
"""

import numpy as np
import scipy

from eegstates.signal.artefacts import robust_z
from eegstates.signal.filters import split_bands
from eegstates.signal.positions import blink_field
from eegstates.signal.sources import (
    JoinedBand,
    Stretches,
    by_stretch,
    peaks_above,
    regularised,
    subtracted,
    widened,
)

BLINK_BAND_HZ, ROLLING_BAND_HZ = (1, 10), (0.1, 1)  # in which they are found
_BLINK_END_HZ = 20
_BLINK_Z = 4
_BLINK_SIMILARITY = 0.7  # of the scalp map to that of a blink
_BLINK_SECONDS = (0.8, 1.2)  # shortest and longest
_FEWEST_BLINKS = 3
_FRONTAL_POLE = 0.85  # the position towards the nose that some channel must have
# Seconds from a blink's peak in which the source is quiet, and the share of its height allowed.
# An amplifier's high-pass makes a blink ring for longer than it takes to rise.
_QUIET_AROUND_BLINK = ((-1.2, -0.4, 0.35), (0.75, 1.5, 0.5))
_LONE_SHARE, _ALIKE_SHARE = 0.2, 0.8
_LOWER_QUARTILE = 0.3186  # of a standard normal value's size

_CANTHI = np.array([[-0.8, 0.6, 0], [0.8, 0.6, 0]])
_GAZE_BALANCE = 0.45  # the weaker side's potential over the stronger one's
_GAZE_SIZE, _CLEAR_GAZE_SIZE = 2, 4  # times the median channel's amplitude
_GAZE_SIMILARITY = 0.75
_GAZE_SECONDS = 1.0


def remove_blinks(
    stretches: Stretches, sfreq: float, positions: np.ndarray, band: JoinedBand, version: int
) -> tuple[Stretches, int]:
    """The stretches with their blinks subtracted, and the number of blinks.

    A beamformer (Van Veen et al. 1997) follows the recording's own blink map, starting from the
    usual one. During each blink, its departure from a straight line is subtracted.
    """
    if not (positions[:, 1] > _FRONTAL_POLE).any():
        return stretches, 0
    slow, rate, origins, _ = band
    field = blink_field(positions)
    weights = template = np.nan_to_num(field - np.nanmean(field))
    for _ in range(3):
        source = weights.astype(np.float32) @ slow
        if version == 1:
            peaks = typical = _blink_peaks(source, slow, template, rate)
        else:
            peaks, typical = _blink_lobes(source, slow, template, rate)
        during, seen = (_around(p, len(source), _BLINK_SECONDS[0] * rate) for p in (peaks, typical))
        if len(typical) < _FEWEST_BLINKS or (~during).sum() < rate:
            return stretches, 0
        pattern = (slow @ (source * seen)).astype(float)
        between = slow.compress(~during, axis=1)
        weights = np.linalg.solve(regularised(between @ between.T / between.shape[1]), pattern)
        pattern /= np.abs(pattern).max()
        weights /= weights @ pattern
    sources = _time_courses(weights, stretches, sfreq, (0, _BLINK_END_HZ))
    joined = np.hstack(sources)
    if version == 1:
        blinks, length = peaks, _blink_length(joined, peaks, sfreq)
    else:
        blinks, length = _highest(peaks, np.abs(source), rate), _BLINK_SECONDS[0] * sfreq
        tails = origins[blinks] + _undershoot(joined, origins[typical], round(length / 2))
        peaks = np.r_[origins[peaks], np.minimum(tails, len(joined) - 1)]
    masks = by_stretch(_around(peaks, len(joined), length), stretches)
    return subtracted(stretches, pattern, list(map(_above_line, sources, masks))), len(blinks)


def turn_down_gaze(
    stretches: Stretches, sfreq: float, positions: np.ndarray, band: JoinedBand
) -> Stretches:
    """The stretches with sideways eye movements in one band turned down to the background.

    A beamformer follows the recording's own map of them, and acts only while the eyes move.
    """
    slow, rate, origins, edges = band
    nearness, is_midline = np.nan_to_num(positions @ _CANTHI.T), np.abs(positions[:, 0]) < 0.35
    if nearness.max(axis=0).min() < 0.9 or not is_midline.any():
        return stretches
    sides, slow = nearness.argmax(axis=0), slow - slow[is_midline].mean(axis=0)
    left, right = slow[sides]
    background = np.median(np.abs(slow - slow.mean(axis=0)).mean(axis=1))
    opposed, total = (_smoothed(x, rate / 2) for x in (-left * right, (left**2 + right**2) / 2))
    is_balanced = opposed > 2 * _GAZE_BALANCE / (1 + _GAZE_BALANCE**2) * total
    moving = is_balanced & (opposed > (_GAZE_SIZE * background) ** 2)
    if (moving & (opposed > (_CLEAR_GAZE_SIZE * background) ** 2)).sum() < _GAZE_SECONDS * rate:
        return stretches
    pattern = (band.signal @ ((left - right) * moving)).astype(float)
    if not _is_gaze_map(pattern, positions, sides):
        return stretches
    weights = np.linalg.solve(regularised(band.signal @ band.signal.T / len(left)), pattern)
    pattern /= np.ptp(pattern[sides]) / 2
    weights /= weights @ pattern
    power = _smoothed((weights.astype(np.float32) @ band.signal) ** 2, _GAZE_SECONDS * rate)
    # In someone whose eyes never rest, the source has no usual level of its own.
    usual = max(min(np.quantile(power, 0.25), background**2 / 4), 1e-30)
    near = _smoothed(1.0 * widened(moving, 2 * _GAZE_SECONDS * rate), rate / 2)
    power = np.maximum(power, usual)
    # What shows on one side only, as a focus does, must not go with the eye movement.
    two_sided = np.clip(1.5 * _smoothed(opposed, _GAZE_SECONDS * rate) / power, 0, 1)
    share = near * two_sided**2 * (1 - np.sqrt(usual / power))
    source = np.hstack(_time_courses(weights, stretches, sfreq, edges))
    source *= np.interp(np.arange(len(source)), origins, share)
    return subtracted(stretches, pattern, by_stretch(source, stretches))


def _is_gaze_map(pattern: np.ndarray, positions: np.ndarray, sides: np.ndarray) -> bool:
    """Whether a map lies beside the eyes, with opposite signs. A focus has only one side."""
    is_placed = np.isfinite(positions[:, 0])
    template = np.exp(4 * positions[is_placed] @ _CANTHI.T) @ [1, -1]
    left, right = (pattern[sides] - np.median(pattern)) * [1, -1]
    return bool(
        min(left, right) > _GAZE_BALANCE * max(left, right)
        and np.corrcoef(template, pattern[is_placed])[0, 1] > _GAZE_SIMILARITY
    )


def _smoothed(values: np.ndarray, samples: float) -> np.ndarray:
    return scipy.ndimage.uniform_filter1d(values, round(samples) | 1)


def _time_courses(
    weights: np.ndarray, stretches: Stretches, sfreq: float, band: tuple[float, float]
) -> list[np.ndarray]:
    return [split_bands(weights.astype(np.float32) @ s, sfreq, [band])[0] for s in stretches]


def _blink_peaks(
    source: np.ndarray, slow: np.ndarray, template: np.ndarray, sfreq: float
) -> np.ndarray:
    """Version 1's blinks: where the source peaks with a scalp map like the template's."""
    peaks = peaks_above(robust_z(source / max(np.abs(source).max(), 1e-30)), _BLINK_Z, 0.3 * sfreq)
    return peaks[_resembles(slow[:, peaks], template)]


def _blink_lobes(
    source: np.ndarray, slow: np.ndarray, template: np.ndarray, sfreq: float
) -> tuple[np.ndarray, np.ndarray]:
    """The peaks and troughs of all blinks, and the peaks of the blinks that stand alone.

    A run of blinks looks like delta waves. It counts only if lone blinks are a fair share of all.
    Unlike waves, those agree in the sign of their peak, first lobe or steepest slope.
    """
    size = np.abs(source)
    peaks = peaks_above(size, _BLINK_Z * np.quantile(size, 0.25) / _LOWER_QUARTILE, 0.3 * sfreq)
    peaks = peaks[_resembles(slow[:, peaks] * np.sign(source[peaks]), template)]
    lone = main = _highest(peaks, size, sfreq)
    for start, stop, share in _QUIET_AROUND_BLINK:
        beside = lone[:, None] + np.arange(round(start * sfreq), round(stop * sfreq))
        lone = lone[size.take(beside, mode="clip").max(axis=1) < share * size[lone]]
    half = round(_BLINK_SECONDS[0] / 2 * sfreq)
    rise = source.take(lone[:, None] + np.arange(-half, 1), mode="clip")
    first_lobe = rise[np.arange(len(lone)), (np.abs(rise) > 0.6 * size[lone, None]).argmax(axis=1)]
    slopes = np.diff(source.take(lone[:, None] + np.arange(-half, half + 1), mode="clip"))
    signs = [source[lone], first_lobe, slopes.max(axis=1) + slopes.min(axis=1)]
    upward = (np.array(signs) > 0).sum(axis=1)
    if np.maximum(upward, len(lone) - upward).max() < _ALIKE_SHARE * len(lone):
        return lone[:0], lone[:0]
    return (peaks if len(lone) >= _LONE_SHARE * len(main) else lone), lone


def _highest(peaks: np.ndarray, size: np.ndarray, sfreq: float) -> np.ndarray:
    """Of a blink's several lobes, the largest."""
    half = round(_BLINK_SECONDS[1] * sfreq) // 2
    around = size.take(peaks[:, None] + np.arange(-half, half + 1), mode="clip")
    return peaks[size[peaks] == around.max(axis=1)]


def _undershoot(source: np.ndarray, peaks: np.ndarray, half: int) -> int:
    """The samples, up to two `half` lengths, by which the usual blink outlasts its window."""
    pieces = source.take(peaks[:, None] + np.arange(-3 * half, 3 * half), mode="clip")
    size = np.median(np.abs(pieces - pieces[:, [2 * half]]), axis=0)
    is_large = size[4 * half :] > max(size.max() / 20, 2 * np.median(size[:half]))
    return int(np.flatnonzero(is_large).max(initial=0))


def _resembles(maps: np.ndarray, template: np.ndarray) -> np.ndarray:
    maps = maps - maps.mean(axis=0)
    sizes = np.linalg.norm(template) * np.linalg.norm(maps, axis=0)
    return template @ maps > _BLINK_SIMILARITY * sizes


def _blink_length(source: np.ndarray, peaks: np.ndarray, sfreq: float) -> float:
    """A blink's length in samples: three times the average blink's width at half its height."""
    shortest, longest = (seconds * sfreq for seconds in _BLINK_SECONDS)
    offsets = np.arange(-round(longest / 2), round(longest / 2) + 1)
    average = source.take(peaks[:, None] + offsets, mode="clip").mean(axis=0)
    half = (average.max() + average[[0, -1]].mean()) / 2
    return float(np.clip(3 * (average > half).sum(), shortest, longest))


def _around(peaks: np.ndarray, samples: int, length: float) -> np.ndarray:
    """A mask of the samples within half of `length` of a peak."""
    return widened(np.bincount(peaks, minlength=samples), length)


def _above_line(source: np.ndarray, during: np.ndarray) -> np.ndarray:
    """The source's departure from a straight line across each blink, and zero between blinks."""
    outside = np.flatnonzero(~during)
    if not len(outside):
        return np.zeros_like(source)
    return source - np.interp(np.arange(len(source)), outside, source[outside]).astype(np.float32)
