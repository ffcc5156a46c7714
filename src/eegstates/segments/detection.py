"""The state of each second as the signal shows it, blind to every other recording."""

from dataclasses import dataclass

import numpy as np

from eegstates.segments import intrusions, vigilance
from eegstates.segments.measures import MUSCLE, SecondMeasures
from eegstates.segments.states import WAKING_REST, State
from eegstates.signal.intervals import runs

SHORTEST_ROUTINE_SECONDS = 360  # a shorter recording has no room for an unmarked activation


@dataclass(frozen=True)
class Detected:
    """What the signal shows.

    Attributes:
        states: A `State` per second.
        is_reactive: Whether both closed and open eyes were seen.
        blinks_per_minute, muscle_level: Before any cleaning. The level is the base-10 logarithm of
            power at 25–42 Hz in the tensest channels over that in the calm ones, so that neither a
            filter nor a slow background changes it. NaN where unknown.
    """

    states: np.ndarray
    is_reactive: bool = False
    blinks_per_minute: float = np.nan
    muscle_level: float = np.nan


def detect_states(measures: SecondMeasures, positions: np.ndarray, told: np.ndarray) -> Detected:
    """`told` is each second's state by the marks and rules, which keeps it out of the baseline."""
    states = np.where(intrusions.calibration(measures), State.CALIBRATION, State.UNKNOWN)
    usual = (states == State.UNKNOWN) & np.isin(told, [*WAKING_REST, State.TASK])
    if not usual.any():
        return Detected(states)
    states[(states == State.UNKNOWN) & intrusions.artefact(measures, usual)] = State.ARTEFACT
    if not (usable := usual & (states == State.UNKNOWN)).any():
        return Detected(states)
    blink, power = vigilance.blinks(measures, usable), measures.local_power[usable]
    tension = np.log10(power[..., MUSCLE]).mean(axis=0)
    behaviour = (
        60 * float(blink[usable].mean()) if measures.blink_height.any() else np.nan,
        float(np.quantile(tension, 0.9) - np.quantile(tension, 0.25)),
    )
    is_routine = len(states) >= SHORTEST_ROUTINE_SECONDS
    if is_routine and not (told == State.PHOTIC).any():
        states[usable & intrusions.photic_driving(measures, usable)] = State.PHOTIC
    usable &= (states == State.UNKNOWN) & (told != State.TASK)
    if usable.sum() < 2 * vigilance.FEWEST_SECONDS or not measures.posterior_spectrum.any():
        return Detected(states, False, *behaviour)
    rest, is_reactive = _rest_states(measures, positions[:, 1] < 0.3, usable, blink, told)
    return Detected(np.where(usable, rest, states), is_reactive, *behaviour)


def _rest_states(
    measures: SecondMeasures,
    behind: np.ndarray,
    usable: np.ndarray,
    blink: np.ndarray,
    told: np.ndarray,
) -> tuple[np.ndarray, bool]:
    """The states of the `usable` seconds, and whether the eyes were seen both closed and open."""
    is_open, activated = told == State.EYES_OPEN, told == State.HYPERVENTILATION
    drowsy_open = np.zeros(len(usable), bool)
    if (usable & is_open).sum() >= 2 * vigilance.FEWEST_SECONDS:  # these have their own baseline
        baseline = vigilance.most_wakeful(measures, behind, usable & is_open, blink)
        change = vigilance.changes_from(measures, behind, baseline)
        drowsy_open = is_open & vigilance.drowsiness(change, usable & is_open, blink, ~is_open)
    closed = vigilance.most_wakeful(measures, behind, usable, blink)
    building = blocked = np.zeros(len(usable), bool)
    # The most wakeful seconds overstate the alpha rhythm, so a second round takes all that remain.
    for _ in range(2):
        change = vigilance.changes_from(measures, behind, closed)
        if len(usable) >= SHORTEST_ROUTINE_SECONDS or activated.any():
            building = vigilance.build_up(change, usable, activated)
        drowsy = vigilance.drowsiness(change, usable & ~is_open, blink, told == State.EYES_CLOSED)
        drowsy = (drowsy & ~is_open) | drowsy_open
        awake = usable & ~drowsy & ~building
        if awake.sum() >= vigilance.FEWEST_SECONDS:
            blocked = vigilance.alpha_blocking(change, awake, blink)
        if (closed := awake & ~blocked).sum() < vigilance.FEWEST_SECONDS / 2:
            break
    states = np.full(len(usable), State.UNKNOWN)
    if is_reactive := vigilance.is_reactive(change, closed, blocked, blink):
        states[closed] = State.EYES_CLOSED
        for start, stop in runs(blocked):
            if blink[start:stop].mean() > 1 / 40:
                states[start:stop] = State.EYES_OPEN
    elif (
        closed.any()
        and blink[awake].mean() < 0.03
        and vigilance.has_posterior_rhythm(measures, closed)
    ):
        states[closed] = State.EYES_CLOSED
    states[building] = State.HYPERVENTILATION
    states[drowsy] = State.DROWSY
    return states, is_reactive
