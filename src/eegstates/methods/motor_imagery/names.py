"""Parsing of a study's event names into classes, executed movements and affected limbs."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping

from eegstates.core.errors import EegstatesError
from eegstates.core.recording import Recording
from eegstates.core.words import listing
from eegstates.io.ingest.annotations import annotation_key
from eegstates.io.init.survey import annotation_names

REST = "rest"
_NO_LIMB = {"none", "no", "neither", "0"}
_EVERY_LIMB = {"all", "both"}


def classes_by_event(events: Mapping[str, Iterable[str]]) -> dict[str, str]:
    """The class of each event name: the inverse of the study's `events`."""
    class_of: dict[str, str] = {}
    for name, aliases in events.items():
        for alias in aliases:
            if (other := class_of.setdefault(annotation_key(alias), name)) != name:
                raise EegstatesError(
                    f"In 'events', '{alias}' stands under both '{other}' and '{name}'. Keep one."
                )
    return {alias: name for name, aliases in events.items() for alias in aliases}


def events_found(recordings: Iterable[Recording]) -> str:
    """A sentence that lists the files' event names, the commonest first."""
    counts: Counter[str] = Counter()
    for recording in recordings:
        # Rare annotations could name a person and are withheld; the study's own words cannot.
        counts.update(
            Counter(event.name for event in recording.events) | Counter(annotation_names(recording))
        )
    names = [f"'{name}'" for name, _ in counts.most_common()]
    return f"Events found: {listing(names, most=20)}." if names else "No recurring event was found."


def is_rest(name: str) -> bool:
    return name.casefold() == REST


def motor_channel(movement: str) -> str:
    """The electrode over this limb's motor cortex; that of the right hand if in doubt."""
    if _words(movement) & {"foot", "feet", "leg", "legs"}:
        return "Cz"
    return "C4" if "left" in _words(movement) else "C3"


def is_executed(name: str, executed: Iterable[str]) -> bool:
    return any(_matches(entry, name) for entry in executed)


def affected_movements(cell: str, movements: Iterable[str]) -> set[str] | None:
    """The movements marked by an entry such as `left hand; right foot`; None if unknown.

    An entry marks the movements whose names hold all its words: `left` marks `left_hand` and
    `left_foot`. One entry that marks nothing makes the cell unknown, since it may be a misspelling.
    """
    movements, affected = set(movements), set()
    entries = [entry.strip() for entry in re.split(r"[;,|/+&]|\band\b", cell.casefold())]
    for entry in filter(None, entries):
        marked = movements if entry in _EVERY_LIMB else {m for m in movements if _matches(entry, m)}
        if not marked and entry not in _NO_LIMB:
            return None
        affected |= marked
    return affected if any(entries) else None


def _matches(entry: str, name: str) -> bool:
    """Whether `name` holds every word of `entry`."""
    return bool(_words(entry)) and _words(entry) <= _words(name)


def _words(text: str) -> set[str]:
    return set(re.findall(r"[^\W_]+", text.casefold()))
