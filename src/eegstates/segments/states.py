"""The states of a timeline, and the sources that tell them."""

from enum import IntEnum
from typing import NamedTuple


class State(IntEnum):
    """Sleep counts as drowsy, and the recovery from hyperventilation as hyperventilation."""

    UNKNOWN = 0
    EYES_CLOSED = 1
    EYES_OPEN = 2
    TASK = 3
    DROWSY = 4
    HYPERVENTILATION = 5
    PHOTIC = 6
    ARTEFACT = 7
    CALIBRATION = 8


class Source(IntEnum):
    """A later one wins over an earlier one."""

    SIGNAL = 0
    MARK = 1
    STUDY = 2
    USER = 3


STATE_NAMES = tuple(state.name.lower() for state in State)
SOURCE_NAMES = tuple(source.name.lower() for source in Source)
STATE_WORDS = {  # as in "20 s of drowsiness"
    State.UNKNOWN: "of uncertain state",
    State.EYES_CLOSED: "with closed eyes",
    State.EYES_OPEN: "with open eyes",
    State.TASK: "of a task",
    State.DROWSY: "of drowsiness",
    State.HYPERVENTILATION: "of hyperventilation",
    State.PHOTIC: "of photic stimulation",
    State.ARTEFACT: "of artefact",
    State.CALIBRATION: "of calibration",
}
EYES = (State.EYES_CLOSED, State.EYES_OPEN)
WAKING_REST = (State.UNKNOWN, *EYES)


class Span(NamedTuple):
    """Seconds from the file's first sample."""

    start: float
    end: float
    state: State
