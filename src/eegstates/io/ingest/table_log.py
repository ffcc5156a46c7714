"""A log of how the study's tables were read, and of what was doubtful in them."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from eegstates.core.findings import Code, Finding
from eegstates.core.study import Range, Study
from eegstates.core.words import listing
from eegstates.io.ingest.entries import Entry
from eegstates.io.ingest.identifiers import Join
from eegstates.io.ingest.value_labels import labelled_cells
from eegstates.io.tables.codebooks import Labels
from eegstates.io.tables.reading import TableFile, find_column, open_table
from eegstates.io.tables.values import loose_key, subject_key


@dataclass
class TableLog:
    """Phrases for each file or column (`how`, later `Cohort.reading`), findings and labels."""

    how: dict[str, list[str]] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    labels: Labels = field(default_factory=dict)

    def add(self, what: str, how: str) -> None:
        self.how.setdefault(what, []).append(how)

    def warn(self, code: Code, sentence: str, *, only_note: bool = False) -> None:
        finding = Finding(code, sentence, "note" if only_note else "warning")
        if finding not in self.findings:
            self.findings.append(finding)

    def table(self) -> pd.DataFrame:
        rows = [(what, "; ".join(phrases)) for what, phrases in self.how.items()]
        return pd.DataFrame(rows, columns=["what", "how"], dtype="str")

    def open(
        self,
        path: Path,
        study: Study,
        sheet: str | None = None,
        *,
        header_first: bool = False,
        sessions: Iterable[str] = (),
        files: Iterable[str] = (),
    ) -> TableFile:
        """Open one of a study's tables, and log its sheet, encoding and unsaved formulas.

        `sessions` are those of the files, by which a column of visits shows its codes or labels.
        The names of `files` that the table may hold help to guess its encoding.
        """
        meant = meant_words(study) | {"session": list(sessions)}
        words = [
            *files,
            *study.columns,
            *(word for of_column in meant.values() for word in of_column),
        ]
        table = open_table(
            path, sheet, header_first=header_first, encoding=study.encoding, words=words
        )
        if table.guessed_encoding:
            self.add(
                table.name,
                f"read as {table.guessed_encoding}, which is a guess; if its letters look wrong, "
                "name the right one under `encoding`",
            )
        if table.sheet:
            self.add(table.name, f"the sheet '{table.sheet}'")
        if table.other_sheets and not sheet:
            sentence = (
                f"Of {table.name}, the sheet '{table.sheet}' was used, and not "
                f"{_quoted(table.other_sheets)}. The key `sheet` chooses that of the participants."
            )
            self.warn(Code.SEVERAL_SHEETS, sentence, only_note=not table.rival_sheets)
        if table.unsaved:
            sentence = (
                f"{table.name} has formulas without a saved value under {_quoted(table.unsaved)}, "
                "which were read as missing. Open it in a spreadsheet program, and save it."
            )
            self.warn(Code.UNSAVED_FORMULAS, sentence)
        self.labels |= table.labels
        return _with_labels(table, study, meant) if table.labels else table

    def linked(self, source: str, link: Join, people: int) -> None:
        """Log how a table was joined to the files' people."""
        coverage = f"which has {len(link.matches)} of their {people} people"
        self.add(source, f"joined to the files on the column '{link.column}', {coverage}")
        pairs = [(a, b) for a, b in link.matches.items() if subject_key(a) != subject_key(b)]
        if pairs:
            self.add(source, f"{pairs[0][0]} is its {pairs[0][1]}")
        if alike := [f"{a} for {b}" for a, b in pairs if loose_key(a) == loose_key(b)]:
            sentence = f"Taken to be one person in the files and in {source}: {listing(alike)}."
            self.warn(Code.SIMILAR_NAMES, sentence)

    def compare_names(self, entries: list[Entry]) -> None:
        """Warn of similar identifiers that were kept apart, or taken for one person."""
        alike: dict[str, dict[str, str]] = {}
        merged: dict[tuple[str, ...], dict[str, str]] = {}
        for entry in entries:
            key, name = subject_key(entry.subject), entry.subject
            alike.setdefault(loose_key(name), {}).setdefault(key, name)
            recording = (key, subject_key(entry.session), entry.condition.lower())
            merged.setdefault(recording, {}).setdefault("".join(name.lower().split()), name)
        for groups, words in (
            (alike.values(), "different people. If they are one, spell the name alike"),
            (merged.values(), "one person each. If they are two, give them different numbers"),
        ):
            if names := [
                " and ".join(spellings.values()) for spellings in groups if len(spellings) > 1
            ]:
                examples = listing(dict.fromkeys(names), 4)
                self.warn(
                    Code.SIMILAR_NAMES, f"The similar names {examples} were taken for {words}."
                )


def _with_labels(table: TableFile, study: Study, meant: dict[str, list[str]]) -> TableFile:
    """The table with value labels in the place of those codes that stand for categories."""
    typed, target = table.typed.copy(), study.target
    numbers = [*study.followed_scores, study.time, target and target.time]
    numbers += [name for name, rule in study.include.items() if isinstance(rule, Range)]
    numbers += [target.column] if target and target.change else []
    scores = {find_column(typed, name) for name in numbers if name}
    named = {find_column(typed, name): words for name, words in meant.items() if words}
    for heading in table.labels.keys() & set(typed.columns):
        cells, labels = typed[heading].tolist(), table.labels[heading]
        typed[heading] = labelled_cells(
            heading, cells, labels, named.get(heading, ()), heading in scores
        )
    return replace(table, typed=typed)


def meant_words(
    study: Study, subject: str = "subject", people: Iterable[str] = ()
) -> dict[str, list[str]]:
    """The values that the study names, by column, so that a group `NA` is not read as missing."""
    named = [(subject, tuple(people))]
    named += [
        (subject if name == "subject" else name, rule)
        for name, rule in study.include.items()
        if not isinstance(rule, Range)
    ]
    if target := study.target:
        named.append((target.column, target.control + target.case + target.classes + target.event))
    if study.healthy:
        named.append((study.healthy.column, study.healthy.value))
    if study.treatment:
        named.append((study.treatment.column, (study.treatment.control,)))
    meant: dict[str, list[str]] = {}
    for name, words in named:
        meant.setdefault(name, []).extend(words)
    return meant


def _quoted(names: Iterable[str]) -> str:
    return listing(f"'{name}'" for name in names)
