"""Who is in which group."""

import re
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property

from eegstates.core.errors import EegstatesError
from eegstates.core.study import Study, Target
from eegstates.core.words import listing
from eegstates.io.ingest.entries import Entry, fields_table, still_in
from eegstates.io.ingest.participants import NO_ROW, table_names
from eegstates.io.tables.reading import require_column
from eegstates.io.tables.values import value_key

_MOST_NUMBERED_GROUPS = 6


@dataclass(frozen=True)
class Membership:
    """Each person's group in the user's words, and the place in `names` of those picked."""

    column: str = ""
    names: tuple[str, ...] = ("controls", "patients")
    of: dict[str, str] = field(default_factory=dict)
    labels: dict[str, int] = field(default_factory=dict)

    def spelling(self, text: str) -> str:
        """A group as it is spelt for everyone else."""
        return self._spellings.get(value_key(text), text)

    @cached_property
    def _spellings(self) -> dict[str, str]:
        return {value_key(group): group for group in set(self.of.values())}


def assign_groups(study: Study, entries: list[Entry]) -> Membership:
    """Label people by the target, and exclude the entries of those in no picked group."""
    target, listed = study.target, [entry for entry in entries if entry.subject]
    if target is None or not target.has_groups or not listed:
        return Membership(names=target.classes) if target and target.classes else Membership()
    column = require_column(fields_table(listed), target.column, f"target: {table_names(study)}")
    spellings: dict[str, str] = {}
    of: dict[str, str] = {}
    for entry in [*still_in(listed), *listed]:
        if text := entry.fields.get(column):
            group = spellings.setdefault(value_key(text), text)
            earlier = of.setdefault(entry.subject, group)
            if (
                not entry.reason
                and earlier != group
                and _side(earlier, target) != _side(group, target)
            ):
                raise EegstatesError(
                    f"{entry.subject} is in two groups, '{earlier}' and '{group}'. Correct the "
                    f"column '{column}', or give two people different names."
                )
    present = Counter(of[name] for name in {e.subject for e in still_in(listed)} if name in of)
    picked = _picked(target, dict(sorted(present.items())), list(spellings.values()))
    places = {group: place for place, groups in enumerate(picked) for group in groups}
    labels = {name: places[group] for name, group in of.items() if group in places}
    for entry in still_in(listed):
        if entry.subject not in of:
            exclude_for_lack(entry, f"The person's '{column}' is missing.")
        elif entry.subject not in labels:
            entry.exclude("target", f"The group '{of[entry.subject]}' is not among those compared.")
    stated = target.classes or ("/".join(target.control), "/".join(target.case) or "patients")
    # The columns of several groups' probabilities are named as the study names the groups.
    names = tuple("/".join(own) or name for own, name in zip(picked, stated, strict=True))
    names = stated if len(stated) > 2 else names
    return Membership(column, names, of, labels)


def exclude_for_lack(entry: Entry, reason: str) -> None:
    """Where the person has no row at all, that is the reason."""
    unlisted = [note for note in entry.notes if NO_ROW in note]
    entry.notes = [note for note in entry.notes if note not in unlisted]
    entry.exclude("participants" if unlisted else "target", "".join(unlisted) or reason)


def _side(group: str, target: Target) -> str:
    """A person may move between two groups that count as one, as from RRMS to SPMS."""
    sides = {value_key(name): " control" for name in target.control}
    sides |= {value_key(name): " case" for name in target.case}
    return sides.get(value_key(group), value_key(group))


def _picked(target: Target, present: dict[str, int], known: list[str]) -> tuple[list[str], ...]:
    found = listing((f"{group} ({count})" for group, count in present.items()), 12)
    where = f"target: the column '{target.column}'"
    numbers = [
        float(key) for key in map(value_key, present) if re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", key)
    ]
    measured = len(numbers) > _MOST_NUMBERED_GROUPS or not all(n.is_integer() for n in numbers)
    if target.control and not target.case and len(numbers) == len(present) > 2 and measured:
        raise EegstatesError(
            f"{where} is continuous ({len(numbers)} values from {min(numbers):g} to "
            f"{max(numbers):g}), not groups. To predict the number, remove 'control'."
        )
    for name in (*target.control, *target.case, *target.classes) if len(known) > 1 else ():
        if value_key(name) not in map(value_key, known):
            raise EegstatesError(f"{where} has no group '{name}'. It has {found}.")
    if target.classes:
        return tuple([g for g in present if value_key(g) == value_key(c)] for c in target.classes)
    controls = [group for group in present if _side(group, target) == " control"]
    others = [group for group in present if group not in controls]
    if not target.case and len(others) > 1:
        raise EegstatesError(
            f"{where} has {len(present)} groups: {found}. Say which are the patients, as in "
            f"`case: [{others[0]}]`, or list the groups to tell apart under `classes`."
        )
    return controls, [
        group for group in others if not target.case or _side(group, target) == " case"
    ]
