"""Which segments of a timeline are analysed, and under which condition."""

from collections.abc import Mapping, Sequence

import numpy as np

from eegstates.core.cohort import ALL
from eegstates.core.preparation import Preparation
from eegstates.core.recording import Stretch
from eegstates.segments.states import EYES, WAKING_REST, Source, State
from eegstates.segments.timeline import Timeline
from eegstates.segments.vigilance import FEWEST_SECONDS

LEAST_SECONDS, LEAST_SHARE = 20, 0.25
CLOSED, OPEN = "ec", "eo"
_SECOND_CONDITION_SECONDS, _SECOND_CONDITION_SHARE = 40, 0.75
_ANALYSABLE = (*WAKING_REST, State.TASK)


def is_enough(seconds: float, available: float) -> bool:
    return seconds >= min(LEAST_SECONDS, LEAST_SHARE * available) and seconds > 0


def eye_conditions(visits: Sequence[Sequence[Timeline]]) -> tuple[str | None, str | None]:
    """The conditions of closed and of open eyes, for a cohort whose study names none.

    Closed eyes are the condition where most visits show enough of them, and open eyes are a second
    one where three quarters have 40 s of each. Otherwise, as in a task, the eyes select nothing.
    """
    closed, opened = (
        np.array([sum(t.seconds[t.states == state].sum() for t in visit) for visit in visits])
        for state in EYES
    )
    lengths = [sum(timeline.seconds.sum() for timeline in visit) for visit in visits]
    # Those whose eyes cannot be told do not vote, unless they are nearly everyone.
    voters = max(((closed > 0) | (opened > 0)).sum(), len(visits) / 2, 1)
    if sum(map(is_enough, closed, lengths)) < voters / 2:
        return None, None
    has_both = np.minimum(closed, opened) >= _SECOND_CONDITION_SECONDS
    return (CLOSED, OPEN) if has_both.mean() >= _SECOND_CONDITION_SHARE else (ALL, None)


def select_stretches(
    timeline: Timeline,
    sound: np.ndarray,
    offered: Sequence[Stretch],
    stated: Mapping[str, State],
    preparation: Preparation,
    shortest: float,
) -> tuple[Stretch, ...]:
    """The stretches to analyse, each at least `shortest` seconds long and within a sound range.

    Args:
        offered: What the study's rules leave, under their conditions or else `ALL`.
        stated: The state that each of the study's conditions stands for, where that is known.
    """
    timeline, conditions = with_conditions(timeline.split(sound.ravel()), offered)
    corrected = (timeline.sources == Source.USER) & timeline.within(sound)
    _correct(conditions, timeline.states, corrected, stated)
    if preparation.select == "awake":
        conditions = _waking_conditions(timeline, conditions, stated, preparation)
    return stretches_of(timeline, conditions, sound, shortest)


def with_conditions(
    timeline: Timeline, stretches: Sequence[Stretch]
) -> tuple[Timeline, np.ndarray]:
    """The timeline split at the stretches' ends, and each segment's condition; "" outside them."""
    timeline = timeline.split(edge for s in stretches for edge in (s.start, s.stop))
    conditions = np.full(len(timeline.states), "", object)
    for stretch in stretches:
        first, last = np.searchsorted(timeline.edges, [stretch.start, stretch.stop])
        conditions[first:last] = stretch.condition
    return timeline, conditions


def stretches_of(
    timeline: Timeline, conditions: np.ndarray, sound: np.ndarray, shortest: float
) -> tuple[Stretch, ...]:
    """Adjoining segments of one condition, joined except across a gap."""
    is_break = np.isin(timeline.edges[:-1], sound[:, 0])
    starts = np.flatnonzero(np.r_[True, conditions[1:] != conditions[:-1]] | is_break)
    edges = timeline.edges[np.r_[starts, -1]].tolist()
    return tuple(
        Stretch(start, stop, condition)
        for start, stop, condition in zip(edges, edges[1:], conditions[starts], strict=False)
        if condition and stop - start >= round(shortest * timeline.sfreq)
    )


def _correct(
    conditions: np.ndarray, states: np.ndarray, corrected: np.ndarray, stated: Mapping[str, State]
) -> None:
    """Give the user's segments the condition of their state, whatever the rules say."""
    if len(names := set(conditions) - {""}) == 1:
        conditions[corrected] = names.pop()
    conditions[corrected & ~np.isin(states, _ANALYSABLE)] = ""
    for name, state in stated.items():
        conditions[corrected & np.isin(states, EYES) & (states != state) & (conditions == name)] = (
            ""
        )
    for name, state in stated.items():
        conditions[corrected & (states == state) & (conditions == "")] = name


def _waking_conditions(
    timeline: Timeline,
    conditions: np.ndarray,
    stated: Mapping[str, State],
    preparation: Preparation,
) -> np.ndarray:
    states, seconds = timeline.states, timeline.seconds
    by_eyes = dict(zip(EYES, (preparation.closed_eyes, preparation.open_eyes), strict=True))
    main = next((state for state in EYES if by_eyes[state]), None)
    is_free, available = conditions == ALL, seconds[conditions != ""].sum()
    chosen = np.where(np.isin(states, _ANALYSABLE) & ~is_free, conditions, "")
    for name, state in stated.items():
        if state not in EYES:  # a study may ask for sleep, or for flashes
            chosen[(conditions == name) & (states == state)] = name
        elif main:  # a model may call them otherwise than the new people's study
            chosen[chosen == name] = by_eyes[state] or ""

    if main is None:
        choices, name = [WAKING_REST, (State.TASK,)], ALL
    else:
        choices, name = [(main,), (State.UNKNOWN,), (State.TASK,)], str(by_eyes[main])
        chosen[is_free & (states == State.EYES_OPEN)] = preparation.open_eyes or ""
        # Too short for the signal to tell the eyes, and no mark says that they ever changed.
        if seconds.sum() < 2 * FEWEST_SECONDS and np.isin(EYES, states).sum() < len(EYES):
            choices = [(main, State.UNKNOWN), (State.TASK,)]
    for choice in choices:  # each stands in only where those before it are too little
        chosen[is_free & np.isin(states, choice)] = name
        if is_enough(seconds[chosen == name].sum(), available):
            break
    return chosen
