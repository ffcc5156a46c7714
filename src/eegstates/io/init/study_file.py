"""`eegstates init`: a first study file, from a look at a folder."""

import re
from collections import Counter
from pathlib import Path

from eegstates.core.errors import EegstatesError
from eegstates.core.study import Study
from eegstates.core.study_yaml import FILL_IN
from eegstates.core.validation import validated
from eegstates.core.words import counted, listing
from eegstates.io.bids import is_bids_root
from eegstates.io.ingest.entries import Entry, are_traces, still_in
from eegstates.io.ingest.group_names import add_groups_from_names
from eegstates.io.ingest.identifiers import is_identifier
from eegstates.io.ingest.listing import TEXT_SUFFIXES, folder_files, is_recording, list_entries
from eegstates.io.ingest.outcomes import person_rows
from eegstates.io.ingest.participant_table import read_participant_table
from eegstates.io.ingest.participants import Absent, join_participants
from eegstates.io.ingest.reshaping import listed_visits
from eegstates.io.ingest.table_log import TableLog
from eegstates.io.ingest.timeline import UnclearVisitsError
from eegstates.io.ingest.unlisted import unlisted_findings
from eegstates.io.init.draft import Draft, quoted, quoted_path
from eegstates.io.init.guessing import guess_pattern
from eegstates.io.init.proposals import (
    propose_annotations,
    propose_columns,
    propose_evoked,
    propose_signal,
)
from eegstates.io.init.questions import follow_up, group_column, propose_question
from eegstates.io.init.survey import survey
from eegstates.io.tables.reading import TABLE_SUFFIXES, column_key, find_column, open_table

STUDY_NAME = "study.yml"
_MOST_TABLES = 12
_SMALLEST_TEXT_RECORDING = 200_000  # bytes, where it stands among files of other formats
_TABLE_BYTES = 2**21


def write_study(
    folder: str | Path,
    participants: str | Path | None = None,
    path: str | Path | None = None,
    sheet: str | None = None,
) -> tuple[Path, list[str]]:
    """Write a commented study file, and say what was guessed. No file is ever overwritten.

    Without `path` it goes into the working folder, which leaves the recordings' folder alone.
    """
    folder = Path(folder).resolve()
    if not folder.is_dir():
        raise EegstatesError(f"{folder} is not a folder. Name the one that holds the recordings.")
    path = Path(path or STUDY_NAME).resolve()
    if path.exists():
        raise EegstatesError(f"{path} already exists. Rename or delete it, and run init again.")
    draft = Draft()
    study = _guess_study(
        folder, Path(participants).resolve() if participants else None, sheet, draft
    )
    entries = list_entries(study)
    scores = _scores_table(folder, study) if are_traces(entries) else None
    if scores and scores == study.participants and not participants:
        study = study.model_copy(update={"participants": None})
    study = _with_participants_joined(
        study, entries, is_named_by_user=participants is not None, draft=draft
    )
    _describe_files(draft, study, entries, path.parent)
    entries = still_in(entries)
    file_survey = survey(entries)
    if are_traces(entries):
        propose_evoked(draft, entries, scores, path.parent)
    else:
        people = {entry.subject for entry in entries}
        if not group_column(person_rows(entries, people)):
            add_groups_from_names(
                [entry for entry in entries if "group" not in map(column_key, entry.fields)]
            )
        rows = person_rows(entries, people)
        propose_question(draft, entries, rows)
        propose_columns(draft, entries, rows)
        _try_guesses(draft, study)
        propose_annotations(draft, file_survey)
        propose_signal(draft, file_survey)
    draft.lines += ["", "output: results"]
    draft.add(
        "# parameters: {ingestion: {reference: average}}", "Overrides of the default settings."
    )
    if file_survey.unreadable:
        draft.say(
            f"{file_survey.unreadable} of the files could not be read; `eegstates check` says why."
        )
    try:
        with path.open("x", encoding="utf-8", errors="replace") as file:
            file.write("\n".join(draft.lines) + "\n")
    except OSError as error:
        raise EegstatesError(f"Cannot write {path}: {error.strerror}.") from None
    return path, draft.sentences


def _guess_study(folder: Path, participants: Path | None, sheet: str | None, draft: Draft) -> Study:
    if is_bids_root(folder):
        draft.say("This is a BIDS dataset: tasks are conditions, and its own tables are read.")
        return Study(recordings=folder, participants=participants, sheet=sheet)
    names = folder_files(folder, (participants,) if participants else ())
    file_tables, participant_tables = _tables(folder, names, sheet)
    candidates = [
        name for name in names if folder / name not in (*file_tables, *participant_tables)
    ]
    recordings = [name for name in candidates if is_recording(name)]
    texts = _text_matrices(candidates)
    recordings += [n for n in texts if not recordings or _is_large(folder / n)]
    if not recordings:
        raise EegstatesError(f"{folder} holds no recordings in a known format.")
    participants = participants or (participant_tables[0] if len(participant_tables) == 1 else None)
    for table, count in file_tables.items():
        if count >= len(recordings):
            return Study(recordings=table, participants=participants, sheet=sheet)
        draft.say(
            f"{table.name} lists only {count} of the files; `recordings:` can name it instead."
        )
    people: list[str] = []
    visits: list[str] = []
    if participants:
        rows = TableLog().open(participants, Study(recordings=folder), sheet).cells()
        naming = [name for name in map(str, rows.columns) if is_identifier(name)]
        people = [text for name in naming or rows.columns for text in rows[name] if text]
        visits = listed_visits(rows)
    pattern = guess_pattern(recordings, people, visits)
    return Study(recordings=folder, pattern=pattern, participants=participants, sheet=sheet)


def _tables(
    folder: Path, names: list[str], sheet: str | None
) -> tuple[dict[Path, int], list[Path]]:
    """Tables at the top of the folder: those of files, with their lengths, and those of people."""
    paths = [folder / n for n in names if "/" not in n and n.lower().endswith(TABLE_SUFFIXES)]
    small = sorted((p.stat().st_size, p) for p in paths if p.is_file())
    file_tables, participant_tables = {}, []
    for size, path in small[:_MOST_TABLES]:
        try:
            named = sheet if path.suffix.lower().startswith(".xls") else None
            table = open_table(path, named).cells() if size < _TABLE_BYTES else None
            if table is not None and find_column(table, "subject"):
                if find_column(table, "file"):
                    file_tables[path] = len(table)
                else:
                    participant_tables.append(path)
        except EegstatesError:
            continue
    well_named = [
        p for p in participant_tables if p.stem.lower() in ("participants", "people", "subjects")
    ]
    return file_tables, well_named or participant_tables


def _is_large(path: Path) -> bool:
    return path.is_file() and path.stat().st_size > _SMALLEST_TEXT_RECORDING


def _scores_table(folder: Path, study: Study) -> Path | None:
    tables = [folder / name for name in folder_files(folder) if re.search("(?i)edss|score", name)]
    return next((p for p in tables if p.suffix in TABLE_SUFFIXES and p != study.recordings), None)


def _text_matrices(names: list[str]) -> list[str]:
    """The files of the commonest text extension."""
    counts = Counter(Path(name).suffix.lower() for name in names)
    suffix = max(TEXT_SUFFIXES, key=counts.__getitem__)
    return [name for name in names if Path(name).suffix.lower() == suffix]


def _with_participants_joined(
    study: Study, entries: list[Entry], is_named_by_user: bool, draft: Draft
) -> Study:
    """Join the participants table. One that was merely found is dropped if it does not fit."""
    try:
        absent = _join(study, entries, log := TableLog())
    except EegstatesError as error:
        if is_named_by_user or not study.participants:
            raise
        draft.say(f"{study.participants.name} was not used: {error}")
        study = study.model_copy(update={"participants": None, "sheet": None})
        entries[:] = list_entries(study)
        return study
    draft.labels = log.labels
    if study.participants:
        lacking = f" {len(absent)} of its people have no recording." if absent else ""
        draft.say(f"Participants: {study.participants.name}.{lacking}")
    return study


def _join(study: Study, entries: list[Entry], log: TableLog) -> list[Absent]:
    """Join the table to the files, and return the people who have no recording.

    One file for a person with several dated rows fits only a study of the later change.
    """
    try:
        return join_participants(study, entries, log)
    except EegstatesError:
        path = study.participants
        keys = follow_up(open_table(path, study.sheet).cells()) if path else None
        if keys is None:
            raise
    entries[:] = list_entries(study)
    return join_participants(validated(Study, dict(study) | keys, STUDY_NAME), entries)


def _try_guesses(draft: Draft, study: Study) -> None:
    """Read the tables as `check` will, and pass on what is doubtful or wrong in them."""
    keys = {key: value for key, value in draft.keys.items() if FILL_IN not in str(value)}
    try:
        study = validated(Study, dict(study) | keys, STUDY_NAME)
        participants = read_participant_table(study)
        participants.require_planned(study)
    except UnclearVisitsError as error:
        draft.set(error.key, FILL_IN, str(error))
        draft.say(f"{error} Replace {FILL_IN} at `{error.key}`.")
        return
    except EegstatesError as error:
        draft.say(f"To mend before `eegstates check`: {error}")
        return
    details = participants.details[participants.remaining]
    unlisted = unlisted_findings(study, participants.visits(), details, participants.target)
    for finding in (*participants.log.findings, *unlisted):
        draft.say(f"{finding.level.capitalize()}: {finding.sentence} [{finding.code}]")


def _describe_files(draft: Draft, study: Study, entries: list[Entry], study_folder: Path) -> None:
    placed = still_in(entries)
    draft.comment(
        "Written by `eegstates init`. Check each guess, then run `eegstates check` on it."
    )
    draft.add(
        f"recordings: {quoted_path(study.recordings, study_folder)}",
        "Paths are relative to this file.",
    )
    source = f"the pattern {study.pattern}" if study.pattern else study.recordings.name
    people = counted(len({entry.subject for entry in placed}), "person", "people")
    draft.say(f"Found {counted(len(placed), 'recording')} of {people}, by {source}.")
    if study.pattern and placed:
        draft.add(
            f"pattern: {quoted(study.pattern)}", f"{placed[0].file} is of {placed[0].subject}."
        )
    if study.participants:
        draft.add(
            f"participants: {quoted_path(study.participants, study_folder)}",
            "`check` shows which column joins it to the files.",
        )
    else:
        draft.add(
            "# participants: people.xlsx", "A table with a subject column, and age, sex, scores."
        )
    if study.sheet:
        draft.add(f"sheet: {quoted(study.sheet)}")
    for name in ("condition", "session"):
        if values := sorted({getattr(entry, name).lower() for entry in placed} - {""}):
            draft.say(f"{name.capitalize()}s: {listing(values)}.")
    if unplaced := [entry.file for entry in entries if entry.reason]:
        draft.say(f"Not placed: {listing(unplaced, 4)}.")
