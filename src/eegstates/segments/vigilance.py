"""Eye state, drowsiness and the build-up of hyperventilation, from the measures per second.

Every change is judged against the same recording's most wakeful seconds, as a natural logarithm of
power. A background that is slow throughout is therefore the baseline, and never drowsiness.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from eegstates.segments.measures import DELTA, SPECTRUM_HZ, THETA, TINY, SecondMeasures
from eegstates.signal.intervals import runs

FEWEST_SECONDS = 20  # for a baseline
_ALPHA = (SPECTRUM_HZ >= 7.5) & (SPECTRUM_HZ <= 13)
_BLINK_HEIGHT = 4  # times the lower quartile
_BLINK_EVIDENCE, _LONG_BLINKING_SECONDS = 2.5, 45
_ALPHA_BLOCKING, _LASTING_BLOCKING, _LEAST_BLOCKING = 1.1, 0.6, 0.3
_TEACHING_BLINKS, _TAUGHT_BLOCKING = 8, 0.2
_DROWSY_SHIFT = 1.3  # from alpha to theta
_BUILD_UP = 0.35
_BUILD_UP_SECONDS, _HYPERVENTILATION_SECONDS, _LONGEST_RECOVERY_SECONDS = (40, 360), 210, 120
_CLEAR_PEAK = 1.3  # above the spectrum 3 Hz to either side


@dataclass(frozen=True)
class Changes:
    """Each second's departure from the `baseline` seconds."""

    baseline: np.ndarray
    alpha_fall: np.ndarray
    theta_rise: np.ndarray
    slow_rise: np.ndarray  # of delta and theta, all over the head
    is_rolling: np.ndarray  # slow eye movements


def blinks(measures: SecondMeasures, usable: np.ndarray) -> np.ndarray:
    height = measures.blink_height
    is_high = height > _BLINK_HEIGHT * np.quantile(height[usable], 0.25)
    return is_high & measures.is_transient & usable


def most_wakeful(
    measures: SecondMeasures, behind: np.ndarray, usable: np.ndarray, blink: np.ndarray
) -> np.ndarray:
    """The seconds far from a blink that have the most alpha for their theta."""
    unblinking = usable & ~scipy.ndimage.maximum_filter1d(blink, 7)
    candidates = np.flatnonzero(unblinking if unblinking.sum() >= FEWEST_SECONDS else usable)
    change = changes_from(measures, behind, usable)
    ratio = scipy.ndimage.median_filter(-(change.alpha_fall + change.theta_rise)[candidates], 9)
    # The recording may be mostly sleep, so none lies far below its best half minute.
    ranked = np.argsort(-ratio, kind="stable")[: round(0.4 * len(ratio))]
    best = ranked[ratio[ranked] > np.median(ratio[ranked[:30]]) - 1.5 * _DROWSY_SHIFT]
    return np.isin(np.arange(len(usable)), candidates[best])


def changes_from(measures: SecondMeasures, behind: np.ndarray, baseline: np.ndarray) -> Changes:
    """`behind` are the channels away from the eyes."""
    alpha = np.log(measures.posterior_spectrum[:, _ALPHA].sum(axis=1) + TINY)
    power = np.log(measures.local_power[..., [DELTA, THETA]])
    rise = power - np.median(power[baseline], axis=0)
    theta = np.median(rise[:, behind, 1], axis=1)
    # What even the least slowed fifth of the channels shows is diffuse, and no focus.
    slow = np.quantile(scipy.ndimage.uniform_filter1d(rise.mean(axis=2), 5, axis=0), 0.2, axis=1)
    rolling = measures.rolling > 4 * np.quantile(np.abs(measures.rolling[baseline]), 0.75)
    fall = np.median(alpha[baseline]) - alpha
    return Changes(baseline, fall, theta, slow - np.median(slow[baseline]), rolling)


def build_up(change: Changes, usable: np.ndarray, marked: np.ndarray) -> np.ndarray:
    """A minute or more of diffuse slowing while the alpha rhythm stays.

    It comes late in the three minutes of effort, which are counted back from its end. Where
    hyperventilation is `marked`, the signal only says how long the recovery takes.
    """
    evidence = np.clip(change.slow_rise - _BUILD_UP, -0.5, 0.5) - (change.alpha_fall > 1) / 2
    evidence = np.where(marked, 0.5, np.where(usable, evidence, 0))
    is_build_up = np.zeros(len(usable), bool)
    slowings = runs(episodes(evidence, 10))
    strongest = max((evidence[start:stop].sum() for start, stop in slowings), default=0)
    for start, stop in slowings:
        if marked[start:stop].any():
            end = start + np.flatnonzero(marked[start:stop])[-1]
            is_build_up[end : min(stop, end + _LONGEST_RECOVERY_SECONDS)] = True
        elif (
            not marked.any()
            and evidence[start:stop].sum() > 0.7 * strongest  # a slow background waxes and wanes
            and _BUILD_UP_SECONDS[0] <= stop - start <= _BUILD_UP_SECONDS[1]
            and change.alpha_fall[start:stop][usable[start:stop]].mean() < 0.5
        ):
            is_build_up[max(min(start, stop - _HYPERVENTILATION_SECONDS), 0) : stop + 20] = True
    return is_build_up


def drowsiness(
    change: Changes, usable: np.ndarray, blink: np.ndarray, eyes_closed: np.ndarray
) -> np.ndarray:
    """Alpha gives way to theta, or the eyes roll (stages B1 to C of VIGALL), and nobody blinks.

    Where the eyes are known to be closed, a long loss of the alpha rhythm suffices.
    """
    shift = np.clip(change.alpha_fall + change.theta_rise - _DROWSY_SHIFT, -1, 1)
    evidence = np.where(usable, shift + change.is_rolling / 2 - 3 * blink, -0.05)
    is_drowsy = np.zeros(len(usable), bool)
    for start, stop in runs(episodes(evidence, 8)):
        seconds = start + np.flatnonzero(usable[start:stop])
        fall, theta = change.alpha_fall[seconds].mean(), change.theta_rise[seconds].mean()
        is_drowsy[start:stop] = (
            (fall > 0.5 and theta > 0.25)
            or change.is_rolling[seconds].mean() > 0.5
            or (fall > _DROWSY_SHIFT and eyes_closed[seconds].sum() >= 15)
            or (theta > 1 and len(seconds) > _BUILD_UP_SECONDS[1])  # deep sleep
        )
    return is_drowsy


def alpha_blocking(change: Changes, awake: np.ndarray, blink: np.ndarray) -> np.ndarray:
    """Seconds of blinking, or of less alpha than its own waxing and waning explains.

    A fall counts if it is deep, or lasting. Blinks show how far open eyes take it.
    """
    fall = change.alpha_fall
    waning = np.median(np.abs(fall[awake][6:] - fall[awake][:-6]))
    lasting = _LASTING_BLOCKING
    if blink.sum() >= 4 and (near := scipy.ndimage.maximum_filter1d(blink, 7) & ~blink).any():
        lasting = np.clip(0.6 * np.median(fall[near]), _LEAST_BLOCKING, _ALPHA_BLOCKING)

    def blocked(threshold: float, most_evidence: float, cost: float) -> np.ndarray:
        evidence = np.clip(fall - threshold, -1.5, most_evidence) + _BLINK_EVIDENCE * blink
        is_blocked = episodes(np.where(awake, evidence, -0.1), cost) & awake
        for start, stop in runs(is_blocked):
            # A burst of frontal slow waves resembles blinks, but leaves the alpha rhythm alone.
            chance = 3 * waning / np.sqrt(stop - start)
            if stop - start < _LONG_BLINKING_SECONDS and fall[start:stop].mean() < chance:
                is_blocked[start:stop] = False
        return is_blocked

    deep = blocked(max(_ALPHA_BLOCKING, 1.6 * waning), 1, 6)
    taught = _blocking_taught_by_blinks(fall, awake, blink & awake)
    return deep | blocked(max(lasting, waning), 0.7, 15) if taught is None else taught


def _blocking_taught_by_blinks(
    fall: np.ndarray, awake: np.ndarray, blink: np.ndarray
) -> np.ndarray | None:
    """Open eyes, by this person's own levels of alpha near blinks and far from them.

    This follows eyes that open and close every few seconds. None where blinks are few, or alpha
    does not fall near them.
    """
    opened = awake & scipy.ndimage.maximum_filter1d(blink, 3)
    closed = awake & ~scipy.ndimage.maximum_filter1d(blink, 7)
    for _ in range(3):
        if blink.sum() < _TEACHING_BLINKS or min(opened.sum(), closed.sum()) < FEWEST_SECONDS:
            return None
        high, low = np.median(fall[opened]), np.median(fall[closed])
        if high - low < _TAUGHT_BLOCKING:
            return None
        # Half the log likelihood ratio, since each second's window overlaps the next.
        slope = (high - low) / (fall[opened].var() + fall[closed].var() + TINY)
        evidence = np.clip(slope * (fall - (high + low) / 2), -1.5, 1.5)
        evidence += _BLINK_EVIDENCE * blink - min(blink[opened].mean(), 0.3)
        opened = episodes(np.where(awake, evidence, -0.1), 6) & awake
        closed = awake & ~opened
    return opened


def is_reactive(
    change: Changes, closed: np.ndarray, blocked: np.ndarray, blink: np.ndarray
) -> bool:
    """Whether the two kinds of second differ as closed and open eyes do, in alpha or in blinks."""
    if blocked.sum() < 5 or closed.sum() < FEWEST_SECONDS:
        return False
    fall = np.median(change.alpha_fall[blocked]) - np.median(change.alpha_fall[closed])
    stops_blinking = (
        blink[blocked].sum() >= 5
        and closed.sum() >= max(_LONG_BLINKING_SECONDS, blocked.sum() / 3)
        and blink[closed].mean() < blink[blocked].mean() / 8
    )
    return bool(fall > _LEAST_BLOCKING or stops_blinking)


def has_posterior_rhythm(measures: SecondMeasures, seconds: np.ndarray) -> bool:
    """Whether the posterior spectrum has a clear peak between 6 and 13 Hz."""
    spectrum = np.log(np.median(measures.posterior_spectrum[seconds], axis=0) + TINY)
    peaks = np.flatnonzero((SPECTRUM_HZ >= 6) & (SPECTRUM_HZ <= 13))
    heights = spectrum[peaks] - (spectrum[peaks - 6] + spectrum[peaks + 6]) / 2
    return bool(heights.max() > _CLEAR_PEAK)


def episodes(evidence: np.ndarray, cost: float) -> np.ndarray:
    """The runs of seconds that hold the most evidence, less a `cost` for each (Viterbi)."""
    switch, lead, leads = cost / 2, -cost / 4, []
    for value in evidence.tolist():
        lead = min(max(lead, -switch), switch) + value
        leads.append(lead)
    is_inside, path = lead > cost / 4, []
    for lead in reversed(leads):
        is_inside = lead > (-switch if is_inside else switch)
        path.append(is_inside)
    return np.array(path[::-1])
