"""Finding the column of a table that holds the identifiers of the recorded people."""

import re
from dataclasses import dataclass, field
from pathlib import PureWindowsPath

import pandas as pd

from eegstates.core.errors import EegstatesError
from eegstates.core.words import listing
from eegstates.io.ingest.entries import Entry
from eegstates.io.tables.quantities import words_of
from eegstates.io.tables.reading import (
    SYNONYMS,
    column_key,
    find_column,
    means_missing,
    require_column,
)
from eegstates.io.tables.values import match_subjects, subject_key

_HEADINGS = [column_key(name) for name in ("subject", *SYNONYMS["subject"])]
_EXPLICIT = ("subject", "subjectid", "participantid")
_IDENTIFYING = re.compile(
    r"(pat|patient|subj|study|case)?(id|nr|no|num|number|code)|name|mrn|file.*"
)
_OF_ANOTHER = re.compile(r"match.*|pair.*|twin|partner|family|site|cent(re|er)|hospital|of|group")
_MOST_PEOPLE = 0.8


@dataclass(frozen=True)
class Join:
    """The link between a table's rows and the people of the files.

    Attributes:
        matches: The name in `column` of each subject of the files that has one.
        exactness: 3 for the files' own names; 2 where most people are spelt alike, 1 but for zeros
            or separators, and 0 but for a prefix.
        with_group: Whether the table's names are the files' group and subject together.
        owners: The subject of each cell that holds a file's name.
    """

    column: str
    matches: dict[str, str]
    exactness: int = 0
    with_group: bool = False
    owners: dict[str, str] = field(default_factory=dict)

    def applied(self, table: pd.DataFrame) -> pd.DataFrame:
        """The table with file names in the identifier column replaced by their subjects."""
        names = [self.owners.get(text, text) for text in table[self.column]]
        return table.assign(**{self.column: pd.array(names, dtype="str")})


def with_group(entry: Entry) -> str:
    """The entry's subject, preceded by its group if the file's name gives one."""
    return f"{entry.fields.get('group', '')} {entry.subject}".strip()


def is_identifier(heading: str) -> bool:
    """Whether a heading suggests a name or number of the row's own person."""
    words = words_of(heading)
    named = column_key(heading) in _HEADINGS or any(map(_IDENTIFYING.fullmatch, words[-1:]))
    return (named or heading == "#") and not any(map(_OF_ANOTHER.fullmatch, words))


def link_people(table: pd.DataFrame, entries: list[Entry], source: str) -> Join:
    """The join on the column that matches the files' subjects most exactly.

    Two columns that match equally well but point to different rows are an error.
    """
    usual_column = find_column(table, "subject")
    files, people = _subjects_by_file(entries), len({entry.subject for entry in entries})
    usual_link = _link(table, usual_column, entries, files) if usual_column else None
    if usual_link and (not entries or (_is_explicit(usual_link) and usual_link.exactness >= 2)):
        return usual_link
    others = (_link(table, str(c), entries, files) for c in table.columns if c != usual_column)
    links = [usual_link] if usual_link and usual_link.matches else []
    links += [link for link in others if _may_identify(link, table[link.column], people)]
    if not links:
        names = table[require_column(table, "subject", source)].unique()
        raise EegstatesError(
            f"No subject of the recordings ({listing(sorted({e.subject for e in entries}), 3)}) "
            f"stands in {source} ({listing(names, 3) or 'it has no rows'}). Name them alike."
        )
    most = max(len(link.matches) for link in links)
    links = [link for link in links if 2 * len(link.matches) >= most]
    links.sort(key=lambda link: (-link.exactness, -len(link.matches)))
    chosen = links[0]
    rivals = [link for link in links if _matches_as_well(link, chosen)]
    if usual_link and usual_link in rivals and _is_explicit(usual_link):
        return usual_link
    for rival in rivals:
        if _is_rival(table, rival, chosen) and _disagree(table, chosen, rival):
            raise EegstatesError(
                f"In {source}, both '{chosen.column}' and '{rival.column}' could hold the names of "
                "the recordings, and they point to different rows. Rename the right one to "
                "'subject'."
            )
    is_as_good = (
        usual_link and len(usual_link.matches) >= most and not _disagree(table, chosen, usual_link)
    )
    return usual_link if usual_link and is_as_good else chosen


def _is_explicit(link: Join) -> bool:
    return column_key(link.column) in _EXPLICIT


def _subjects_by_file(entries: list[Entry]) -> dict[str, str]:
    """The subject of each file, by each path, name or stem that belongs to one person."""
    owners: dict[str, set[str]] = {}
    for entry in entries:
        path = PureWindowsPath(entry.file.lower())
        stems = () if path.stem.isdigit() or path.stem == entry.subject.lower() else (path.stem,)
        for name in (path.as_posix(), path.name, *stems):
            owners.setdefault(name, set()).add(entry.subject)
    return {name: subjects.pop() for name, subjects in owners.items() if len(subjects) == 1}


def _link(table: pd.DataFrame, column: str, entries: list[Entry], files: dict[str, str]) -> Join:
    """The join on one column, whose cells may be subjects, groups with subjects, or file names."""
    cells = [text for text in table[column].unique() if text]
    subjects = {entry.subject for entry in entries}
    matches = match_subjects(subjects, cells)
    grouped = {with_group(entry) for entry in entries}
    joined = match_subjects(grouped, cells) if grouped != subjects else {}
    owners = {c: files[key] for c in cells if (key := c.lower().replace("\\", "/")) in files}
    if len(set(owners.values())) > max(len(matches), len(joined)):
        return Join(column, {name: name for name in owners.values()}, 3, owners=owners)
    best = dict(sorted(max(matches, joined, key=len).items()))
    levels = sorted(_exactness(ours, theirs) for ours, theirs in best.items())
    return Join(column, best, levels[len(levels) // 2] if levels else 0, len(joined) > len(matches))


def _exactness(ours: str, theirs: str) -> int:
    """How alike two spellings of an identifier are, on the scale of `Join.exactness`."""
    if ours.lower().removeprefix("sub-") == theirs.lower().removeprefix("sub-"):
        return 2
    return int(subject_key(ours) == subject_key(theirs))


def _may_identify(link: Join, cells: pd.Series, people: int) -> bool:
    """Whether a column may hold identifiers. Ages or scores can equal them by chance."""
    if len(link.matches) < min(3, people) or any(map(_OF_ANOTHER.fullmatch, words_of(link.column))):
        return False
    if is_identifier(link.column) or link.owners:
        return True
    is_lettered = not any(subject_key(name).isdigit() for name in link.matches.values())
    is_unique = not cells[cells != ""].duplicated().any() and not _counts_rows(cells)
    return (
        link.exactness > 0
        and len(link.matches) >= _MOST_PEOPLE * people
        and (is_lettered or is_unique)
    )


def _matches_as_well(link: Join, best: Join) -> bool:
    return link.exactness == best.exactness and len(link.matches) >= _MOST_PEOPLE * len(
        best.matches
    )


def _is_rival(table: pd.DataFrame, link: Join, chosen: Join) -> bool:
    """Whether a column competes with the chosen one. Row numbers do only if headed as people."""
    is_count = _counts_rows(table[link.column]) and column_key(link.column) not in _HEADINGS
    return not is_count and (is_identifier(link.column) or _counts_rows(table[chosen.column]))


def _disagree(table: pd.DataFrame, *links: Join) -> bool:
    """Whether two joins assign some row to different people."""
    one, other = (_subjects_by_row(table, link) for link in links)
    return any(a and b and a != b for a, b in zip(one, other, strict=True))


def _subjects_by_row(table: pd.DataFrame, link: Join) -> list[str]:
    ours = {theirs: subject_key(name) for name, theirs in link.matches.items()}
    return [ours.get(text, "") for text in link.applied(table)[link.column]]


def _counts_rows(cells: pd.Series) -> bool:
    """Whether the cells are consecutive numbers from 0 or 1."""
    numbers = [int(text) for text in cells if text.isdecimal() and len(text) < 9]
    start = numbers[0] if numbers else 0
    return len(cells) > 1 and start <= 1 and numbers == list(range(start, start + len(cells)))


def stands_in(name: str, file: str) -> bool:
    """Whether a person's name is part of a file's path."""
    return f"-{subject_key(name)}-" in f"-{subject_key(file)}-"


def owner_column(table: pd.DataFrame, file: str, source: str) -> str:
    """The subject column of a recordings table, where `ID` may merely count the files."""
    usual = require_column(table, "subject", source)
    if column_key(usual) in _EXPLICIT or not _counts_rows(table[usual]):
        return usual
    for column in map(str, table.columns):
        names = [text for text in table[column] if not means_missing(text)]
        could_name = column_key(column) in _HEADINGS and len(set(names)) > max(3, len(table) / 20)
        if column != usual and could_name:
            if all(map(stands_in, table[column], table[file])):
                return column
            if len(set(names)) < len(names):
                raise EegstatesError(
                    f"In {source}, '{usual}' counts the rows, while '{column}' gives some files "
                    "the same person. Rename the column that names the people to 'subject'."
                )
    return usual
