"""Assigning people to the diagnostic groups that the study compares."""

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
    """Each person's group.

    `of` gives a person's group as the table spells it, and `labels` the position of that group in
    `names`, for the people whose group is compared.
    """

    column: str = ""
    names: tuple[str, ...] = ("controls", "patients")
    of: dict[str, str] = field(default_factory=dict)
    labels: dict[str, int] = field(default_factory=dict)

    def spelling(self, text: str) -> str:
        """The spelling that the cohort uses for this group."""
        return self._spellings.get(value_key(text), text)

    @cached_property
    def _spellings(self) -> dict[str, str]:
        return {value_key(group): group for group in set(self.of.values())}


def assign_groups(study: Study, entries: list[Entry]) -> Membership:
    """Label people by the target, and exclude the files of those in no compared group."""
    target, listed = study.target, [entry for entry in entries if entry.subject]
    if target is None or not target.has_groups or not listed:
        return Membership(names=target.classes) if target and target.classes else Membership()
    column = require_column(fields_table(listed), target.column, f"target: {table_names(study)}")
    spellings: dict[str, str] = {}
    group_of: dict[str, str] = {}
    for entry in [*still_in(listed), *listed]:
        if text := entry.fields.get(column):
            group = spellings.setdefault(value_key(text), text)
            earlier = group_of.setdefault(entry.subject, group)
            if (
                not entry.reason
                and earlier != group
                and _pooled_group(earlier, target) != _pooled_group(group, target)
            ):
                raise EegstatesError(
                    f"{entry.subject} is in two groups, '{earlier}' and '{group}'. Correct the "
                    f"column '{column}', or give two people different names."
                )
    present = Counter(
        group_of[name] for name in {e.subject for e in still_in(listed)} if name in group_of
    )
    compared = _compared_groups(target, dict(sorted(present.items())), list(spellings.values()))
    places = {group: place for place, groups in enumerate(compared) for group in groups}
    labels = {name: places[group] for name, group in group_of.items() if group in places}
    for entry in still_in(listed):
        if entry.subject not in group_of:
            exclude_for_lack(entry, f"The person's '{column}' is missing.")
        elif entry.subject not in labels:
            entry.exclude(
                "target", f"The group '{group_of[entry.subject]}' is not among those compared."
            )
    study_names = target.classes or ("/".join(target.control), "/".join(target.case) or "patients")
    # The columns of several groups' probabilities are named as the study names the groups.
    names = tuple(
        "/".join(merged) or name for merged, name in zip(compared, study_names, strict=True)
    )
    names = study_names if len(study_names) > 2 else names
    return Membership(column, names, group_of, labels)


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
