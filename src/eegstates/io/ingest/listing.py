"""Listing the study's files from a recordings table, a folder with a pattern, or a BIDS root."""

import os
import re
from functools import lru_cache
from pathlib import Path

from eegstates.core.errors import EegstatesError
from eegstates.core.study import Signal, Study
from eegstates.core.validation import validated
from eegstates.core.words import listing
from eegstates.io import limits
from eegstates.io.bids import bids_fields, is_bids_root
from eegstates.io.formats import FORMATS
from eegstates.io.formats.companions import main_file
from eegstates.io.ingest.entries import Entry
from eegstates.io.ingest.identifiers import owner_column, stands_in
from eegstates.io.ingest.patterns import Pattern
from eegstates.io.ingest.table_log import TableLog, meant_words
from eegstates.io.tables.reading import (
    TABLE_SUFFIXES,
    column_key,
    find_column,
    means_missing,
    require_column,
)
from eegstates.io.tables.values import parse_numbers, subject_key, value_key
from eegstates.io.text import plain
from eegstates.io.units import microvolts_per

RECORDING_SUFFIXES = (*FORMATS, ".gz")
# As in the Temple University corpus, where one person may have a normal and an abnormal EEG.
UNIQUE_CODE = re.compile(r"[a-z]{8}|0[0-9]{7}")
MATRIX_SUFFIXES = (".mat", ".npy")
TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".asc", ".dat", ".eea", ".gz", ".bz2", ".xz")


def list_entries(study: Study, log: TableLog | None = None) -> list[Entry]:
    """An entry for each file, with one spelling for each person and visit. No file is opened."""
    root, log = study.recordings, log or TableLog()
    if study.sheet and not study.participants and root.suffix.lower() not in TABLE_SUFFIXES:
        raise EegstatesError(
            "'sheet' needs a workbook under 'participants'. Add one, or remove it."
        )
    if (unit := study.signal.unit) and not microvolts_per(unit):
        raise EegstatesError(f"signal.unit: '{unit}' is unknown. Use uV, mV, V or arbitrary.")
    if root.is_dir() and main_file(root) == root:
        entries = _from_folder(study)
    elif not main_file(root).is_file():
        raise EegstatesError(f"recordings: {root} was not found. Name a folder or a table.")
    elif root.suffix.lower() in RECORDING_SUFFIXES + MATRIX_SUFFIXES:
        entries = [Entry(root.name, root, root.stem, signal=study.signal)]
    else:
        entries = _from_table(study, log)
    if study.time and not any(entry.session for entry in entries):
        _use_times_as_sessions(entries, study.time)
    _free_conditions(study, entries)
    log.compare_names(entries)
    unify_spellings(entries)
    return entries


def _free_conditions(study: Study, entries: list[Entry]) -> None:
    """Clear the entries' conditions where the column `condition` is the target or the arm."""
    roles = {key for name, key in study.columns.items() if plain(name) == "condition"}
    is_visit = "treatment" in roles and not any(entry.session for entry in entries)
    for entry in entries if roles & {"target", "treatment"} else ():
        if "condition" not in map(plain, entry.fields) and entry.condition:
            entry.fields["condition"] = entry.condition
        entry.session, entry.condition = entry.condition if is_visit else entry.session, ""


def folder_files(folder: Path, ignored: tuple[Path, ...] = ()) -> list[str]:
    """Sorted relative paths, without hidden files and those that only accompany another."""
    files, visited = [], {os.path.realpath(path) for path in ignored}
    visited.discard(os.path.realpath(folder))
    for parent, folders, names in os.walk(folder, followlinks=True):
        real = Path(os.path.realpath(parent))
        is_output = {"recordings.csv", "summary.json"} <= set(names) and Path(parent) != folder
        if str(real) in visited or is_output:
            folders.clear()
            continue
        visited.add(str(real))
        folders[:] = sorted(name for name in folders if not name.startswith((".", "__MACOSX")))
        for name in [name for name in folders if name.lower().endswith(".mff")]:
            folders.remove(name)  # EGI stores one recording as a folder
            files.append(Path(parent, name).relative_to(folder).as_posix())
        for path in (Path(parent, name) for name in names if not name.startswith((".", "~$"))):
            if str(real / path.name) not in visited and main_file(path) == path:
                files.append(path.relative_to(folder).as_posix())
        limits.check_limit(len(files), limits.FILES, "files or more", str(folder))
    return sorted(files)


def is_recording(name: str) -> bool:
    """Whether the extension alone marks a file as a recording."""
    suffix = Path(name).suffix.lower()
    has_recording_suffix = suffix in RECORDING_SUFFIXES + MATRIX_SUFFIXES
    return (
        name.lower().endswith((".fif.gz", ".xdf.gz")) if suffix == ".gz" else has_recording_suffix
    )


def _from_folder(study: Study) -> list[Entry]:
    root = study.recordings
    tables = (study.participants, study.features, study.scores.file if study.scores else None)
    names = folder_files(root, (study.output, *filter(None, tables)))
    matches: dict[str, dict[str, str] | None]
    if study.pattern:
        matches = _by_pattern(names, study.pattern, root)
    elif is_bids_root(root):
        matches = dict(bids_fields(name for name in names if is_recording(name)))
    else:
        matches = _by_name(names, root)
    if not matches:
        raise EegstatesError(f"{root} holds no recordings. For text files, give a pattern.")
    entries = []
    for name, fields in matches.items():
        entry = Entry(_printable(name), root / name, signal=study.signal)
        if fields is None:
            entry.exclude("listing", "Its name does not match the pattern.")
        else:
            entry.fields = {key: _printable(text) for key, text in fields.items()}
            entry.subject, entry.session, entry.condition = (
                entry.fields.pop(key, "") for key in ("subject", "session", "condition")
            )
        entries.append(entry)
    if not study.participants:
        target = study.target
        tell_groups_apart(entries, target.column if target and target.has_groups else "group")
    return entries


def _printable(name: str) -> str:
    return name.encode(errors="replace").decode()


def _by_pattern(names: list[str], text: str, root: Path) -> dict[str, dict[str, str] | None]:
    """The fields of each file that may be a recording; None where its name does not match."""
    pattern = Pattern.of(text)
    if text.endswith(".*"):
        names = [n for n in names if is_recording(n) or n.lower().endswith(TEXT_SUFFIXES)]
    matches = {name: pattern.match(name) for name in names}
    if not any(matches.values()):
        examples = [name for name in names if is_recording(name)] or names
        holds = f"It holds {listing(examples, 3)}" if names else "It is empty"
        raise EegstatesError(f"No file in {root} matches the pattern '{text}'. {holds}.")
    suffixes = {Path(name).suffix.lower() for name, fields in matches.items() if fields}
    return {
        name: fields
        for name, fields in matches.items()
        if fields or is_recording(name) or Path(name).suffix.lower() in suffixes
    }


def _by_name(names: list[str], root: Path) -> dict[str, dict[str, str] | None]:
    """Each recording's subject from its file name, for a flat folder without a pattern."""
    recordings = [name for name in names if is_recording(name)]
    if nested := [name for name in recordings if "/" in name]:
        raise EegstatesError(
            f"{root} has recordings in subfolders, such as {nested[0]}. Give a pattern, such as "
            "'{group}/{subject}.edf', or let `eegstates init` find one."
        )
    return {name: {"subject": Path(name).stem} for name in recordings}


def tell_groups_apart(entries: list[Entry], column: str) -> None:
    """Prefix subjects with their group, if one identifier occurs in two groups."""
    groups: dict[str, set[str]] = {}
    pairs = [(e, e.fields.get("group") or e.fields.get(column.lower(), "")) for e in entries]
    for entry, group in pairs:
        groups.setdefault(subject_key(entry.subject), set()).add(value_key(group))
    are_unique = all(UNIQUE_CODE.fullmatch(entry.subject) for entry in entries if entry.subject)
    if any(len(names) > 1 for names in groups.values()) and not are_unique:
        for entry, group in pairs:
            entry.subject = entry.subject and f"{group} {entry.subject}"


def _from_table(study: Study, log: TableLog) -> list[Entry]:
    path, signal = study.recordings, study.signal
    opened = log.open(path, study, None if study.participants else study.sheet)
    limits.check_limit(len(opened.typed), limits.FILES, "rows", path.name)
    file = require_column(opened.typed, "file", path.name)
    subject = owner_column(opened.typed, file, path.name)
    log.add(path.name, f"lists the files in '{file}', and whose they are in '{subject}'")
    pairs = zip(opened.typed[subject], opened.typed[file], strict=True)
    real_names = [name for name, text in pairs if means_missing(name) and stands_in(name, text)]
    table = opened.cells(meant_words(study, subject, real_names))
    session, condition = (find_column(table, name) for name in ("session", "condition"))
    signal_columns = {
        key: column for key in Signal.model_fields if (column := find_column(table, key))
    }
    if not len(table):
        raise EegstatesError(f"{path.name} lists no recordings.")
    entries = []
    for line, row in zip(table.index, table.to_dict("records"), strict=True):
        signal_cells = {key: row[column] for key, column in signal_columns.items() if row[column]}
        entry = Entry(
            row[file],
            _located(path.parent, row[file]),
            row[subject],
            row.get(session, ""),
            row.get(condition, ""),
            {str(name): text for name, text in row.items() if name not in (file, subject)},
            _row_signal(signal, signal_cells, f"{path.name}, line {line}")
            if signal_cells
            else signal,
            own_unit="unit" in signal_cells,
        )
        if not entry.file or not entry.subject:
            entry.exclude("listing", f"Line {line} of {path.name} lacks its file or subject.")
        entries.append(entry)
    return entries


def _located(folder: Path, name: str) -> Path:
    """The listed file, also where its name differs in case, spacing or Windows' backslashes."""
    path = folder / name.replace("\\", "/")
    try:
        if name and not path.exists():
            resolved = Path(path.anchor)
            for part in path.parts[bool(path.anchor) :]:
                if not (resolved / part).exists():
                    [part] = _spellings(resolved, resolved.stat().st_mtime_ns).get(plain(part), [])
                resolved /= part
            return resolved
    except (OSError, ValueError):
        pass  # reported as missing when it is read
    return path


@lru_cache(64)
def _spellings(folder: Path, _changed: int) -> dict[str, list[str]]:
    """A folder's names by their plain form. Cached, as a table may misspell every file."""
    names: dict[str, list[str]] = {}
    for path in folder.iterdir():
        names.setdefault(plain(path.name), []).append(path.name)
    return names


def _row_signal(signal: Signal, cells: dict[str, str], source: str) -> Signal:
    """The study's `signal`, overridden by the cells of one row of the recordings table."""
    keys = signal.model_dump()
    for key, text in cells.items():
        if key in ("sfreq", "start_ms"):
            keys[key] = parse_numbers([re.sub(r"(?i) ?(hz|ms)$", "", text)], source)[0]
        elif key == "channels":
            if not text.isdigit():  # a count names nothing
                names = re.split(
                    r"\s*[,;|]\s*" if re.search("[,;|]", text) else " ", text.strip("[]")
                )
                keys[key] = [name.strip("'\"") for name in names]
        elif key == "unit" and not microvolts_per(text):
            raise EegstatesError(
                f"{source}: the unit '{text}' is not uV, mV, V or arbitrary. Correct it, or "
                "rename the column if it means something else."
            )
        else:
            keys[key] = text.lower() if key == "layout" else text
    return validated(Signal, keys, source)


def _use_times_as_sessions(entries: list[Entry], time: str) -> None:
    """Use each row's date as its session, for a listing that has no session column."""
    for entry in entries:
        cells = (text for key, text in entry.fields.items() if column_key(key) == column_key(time))
        entry.session = re.sub(r"[T ]\d{1,2}:\d\d.*", "", next(cells, ""))


def unify_spellings(entries: list[Entry]) -> None:
    """Give every subject and session the spelling under which it first appears."""
    for attribute in ("subject", "session"):
        spellings: dict[str, str] = {}
        for entry in entries:
            text = getattr(entry, attribute)
            setattr(entry, attribute, spellings.setdefault(subject_key(text), text))
