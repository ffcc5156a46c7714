"""Assigning people to the diagnostic groups that the study compares."""

import re
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property

from eegstates.core.errors import EegstatesError
from eegstates.core.findings import Code
from eegstates.core.study import Study, Target
from eegstates.core.words import listing
from eegstates.io.ingest.entries import Entry, fields_table, still_in
from eegstates.io.ingest.participants import NO_ROW, table_names
from eegstates.io.ingest.table_log import TableLog
from eegstates.io.tables.reading import require_column
from eegstates.io.tables.values import value_key

_MOST_NUMBERED_GROUPS = 6


@dataclass(frozen=True)
class Membership:
    """Each person's group.

    `of` gives a person's first group as the table spells it, and `labels` the position in `names`
    of the group at each visit, by subject and session, where that group is compared.
    """

    column: str = ""
    names: tuple[str, ...] = ("controls", "patients")
    of: dict[str, str] = field(default_factory=dict)
    labels: dict[tuple[str, str], int] = field(default_factory=dict)

    def spelling(self, text: str) -> str:
        """The spelling that the cohort uses for this group."""
        return self._spellings.get(value_key(text), text)

    @cached_property
    def _spellings(self) -> dict[str, str]:
        return {value_key(group): group for group in set(self.of.values())}


def assign_groups(
    study: Study, entries: list[Entry], visits: list[Entry], log: TableLog
) -> Membership:
    """Label the `visits`, which stand in time, and exclude the files of those in no compared group.

    A diagnosis holds until another is given, and the first holds from the start.
    """
    target, listed = study.target, [entry for entry in entries if entry.subject]
    if target is None or not target.has_groups or not listed:
        return Membership(names=target.classes) if target and target.classes else Membership()
    column = require_column(fields_table(listed), target.column, f"target: {table_names(study)}")
    spellings: dict[str, str] = {}
    group_of: dict[str, str] = {}
    stated: dict[tuple[str, str], str] = {}
    for entry in [*visits, *listed]:
        if text := entry.fields.get(column):
            group = spellings.setdefault(value_key(text), text)
            group_of.setdefault(entry.subject, group)
            earlier = stated.setdefault((entry.subject, entry.session), group)
            if not entry.reason and _pooled_group(earlier, target) != _pooled_group(group, target):
                raise EegstatesError(
                    f"{entry.subject} is in two groups, '{earlier}' and '{group}'. Correct the "
                    f"column '{column}', or give two people different names."
                )
    latest, at_visit = dict(group_of), {}
    for entry in visits:
        if group := stated.get((entry.subject, entry.session), latest.get(entry.subject, "")):
            latest[entry.subject] = at_visit[entry.subject, entry.session] = group
    recorded = {(e.subject, e.session) for e in visits if e.file}
    courses: dict[str, list[str]] = {}
    for visit, group in at_visit.items():
        if visit in recorded:
            courses.setdefault(visit[0], []).append(group)
    group_of |= {subject: course[0] for subject, course in courses.items()}
    present = Counter(course[0] for course in courses.values())
    compared = _compared_groups(target, dict(sorted(present.items())), list(spellings.values()))
    places = _places(target, compared, list(spellings.values()))
    labels = {visit: places[group] for visit, group in at_visit.items() if group in places}
    for entry in still_in(listed):
        if (visit := (entry.subject, entry.session)) not in at_visit:
            exclude_for_lack(entry, f"The person's '{column}' is missing.")
        elif visit not in labels:
            entry.exclude("target", f"The group '{at_visit[visit]}' is not among those compared.")
    _note_changes(
        column, at_visit, target, {subject for subject, _ in labels.keys() & recorded}, log
    )
    study_names = target.classes or ("/".join(target.control), "/".join(target.case) or "patients")
    # The columns of several groups' probabilities are named as the study names the groups.
    names = tuple(
        "/".join(merged) or name for merged, name in zip(compared, study_names, strict=True)
    )
    names = study_names if len(study_names) > 2 else names
    return Membership(column, names, group_of, labels)


def _places(target: Target, compared: tuple[list[str], ...], groups: list[str]) -> dict[str, int]:
    """The label of each compared group, also of one that people only reach at a later visit."""
    named = [[name] for name in target.classes] or [[*target.control], [*target.case]]
    keys = {value_key(name): place for place, names in enumerate(named) for name in names}
    places = {group: keys[value_key(group)] for group in groups if value_key(group) in keys}
    return places | {group: place for place, names in enumerate(compared) for group in names}


def _note_changes(
    column: str,
    at_visit: dict[tuple[str, str], str],
    target: Target,
    people: set[str],
    log: TableLog,
) -> None:
    courses: dict[str, dict[str, str]] = {}
    for (subject, _), group in at_visit.items():
        if subject in people:
            courses.setdefault(subject, {}).setdefault(_pooled_group(group, target), group)
    if changed := [
        f"{who} ({' to '.join(c.values())})" for who, c in courses.items() if len(c) > 1
    ]:
        sentence = (
            f"'{column}' changes between the visits of {listing(changed, 5)}. Each visit keeps its "
            "own, so a person counts with the one at their first analysed visit."
        )
        log.warn(Code.DIAGNOSIS_CHANGED, sentence, only_note=True)


def exclude_for_lack(entry: Entry, reason: str) -> None:
    """Exclude a file for a missing value, or for a missing row if the person has none."""
    unlisted = [note for note in entry.notes if NO_ROW in note]
    entry.notes = [note for note in entry.notes if note not in unlisted]
    entry.exclude("participants" if unlisted else "target", "".join(unlisted) or reason)


def _pooled_group(group: str, target: Target) -> str:
    """A key that is equal for groups that the target pools, such as RRMS and SPMS."""
    sides = {value_key(name): " control" for name in target.control}
    sides |= {value_key(name): " case" for name in target.case}
    return sides.get(value_key(group), value_key(group))


def _compared_groups(
    target: Target, present: dict[str, int], all_groups: list[str]
) -> tuple[list[str], ...]:
    """For each class of the target, the groups of the table that belong to it."""
    tally = listing((f"{group} ({count})" for group, count in present.items()), 12)
    where = f"target: the column '{target.column}'"
    numbers = [
        float(key) for key in map(value_key, present) if re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", key)
    ]
    is_continuous = len(numbers) > _MOST_NUMBERED_GROUPS or not all(n.is_integer() for n in numbers)
    if target.control and not target.case and len(numbers) == len(present) > 2 and is_continuous:
        raise EegstatesError(
            f"{where} is continuous ({len(numbers)} values from {min(numbers):g} to "
            f"{max(numbers):g}), not groups. To predict the number, remove 'control'."
        )
    for name in (*target.control, *target.case, *target.classes) if len(all_groups) > 1 else ():
        if value_key(name) not in map(value_key, all_groups):
            raise EegstatesError(f"{where} has no group '{name}'. It has {tally}.")
    if target.classes:
        return tuple([g for g in present if value_key(g) == value_key(c)] for c in target.classes)
    controls = [group for group in present if _pooled_group(group, target) == " control"]
    others = [group for group in present if group not in controls]
    if not target.case and len(others) > 1:
        raise EegstatesError(
            f"{where} has {len(present)} groups: {tally}. Say which are the patients, as in "
            f"`case: [{others[0]}]`, or list the groups to tell apart under `classes`."
        )
    return controls, [
        group for group in others if not target.case or _pooled_group(group, target) == " case"
    ]
