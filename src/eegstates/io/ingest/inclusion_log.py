"""The inclusion log: the fate of every file, and the reason for every person left out."""

import pandas as pd

from eegstates.core.findings import Code, Finding
from eegstates.core.words import listing
from eegstates.io.ingest.acquisition import acquisition_table, reference_of
from eegstates.io.ingest.candidates import Candidate
from eegstates.io.ingest.entries import LATER_VISIT, Entry, still_in
from eegstates.io.ingest.groups import Membership
from eegstates.io.ingest.participants import NO_ROW, Absent

_TEXTS = ["file", "subject", "condition", "session", "status", "note"]
_NUMBERS = ["channels", "sfreq", "seconds", "amplitude_uv"]
_QUALITY = ["usable_share", "loud_share", "mains_db", "spatial_order", "interpolated"]
_QUALITY += ["drowsy_share", "eyes_open_share"]


def fact_names() -> list[str]:
    """The columns of `recordings.csv` that describe a recording."""
    return list(dict.fromkeys([*_NUMBERS, *_QUALITY, "reference", *acquisition_table([]).columns]))


def file_table(files: list[Candidate]) -> pd.DataFrame:
    """A row per file, with its signal quality and each fact of the set-up that the audit tests."""
    measured = pd.DataFrame(map(_measurements, files), columns=[*_NUMBERS, *_QUALITY, "reference"])
    facts = acquisition_table([[file] for file in files])
    return measured.join(facts.drop(columns=facts.columns.intersection(measured.columns)))


def recordings_table(
    entries: list[Entry], candidates: list[Candidate], usable: list[Candidate], facts: pd.DataFrame
) -> pd.DataFrame:
    """The table `recordings.csv`, with a row per file. `facts` is the `file_table` of `usable`."""
    measured = {id(candidate.entry): _measurements(candidate) for candidate in candidates}
    for candidate, row in zip(usable, facts.to_dict("records"), strict=True):
        measured[id(candidate.entry)] |= {str(name): fact for name, fact in row.items()}
    rows = [_listing_row(entry) | measured.get(id(entry), {}) for entry in entries]
    table = pd.DataFrame(rows, columns=[*_TEXTS, *facts.columns, "dropped_channels"])
    numbers = {*_NUMBERS, *_QUALITY, *facts.select_dtypes("number").columns}
    texts = [name for name in table.columns if name not in numbers]
    table[texts] = table[texts].astype(object).fillna("").astype("str")
    return table.astype(dict.fromkeys(numbers, float))


def _listing_row(entry: Entry) -> dict[str, object]:
    return {
        "file": entry.file,
        "subject": entry.subject,
        "condition": entry.condition.lower(),
        "session": entry.session,
        "status": "excluded" if entry.reason else "used",
        "note": " ".join(dict.fromkeys([entry.reason, *entry.notes])).strip(),
    }


def _dropped_channels(candidate: Candidate) -> str:
    """The dropped channels by reason, as in `not scalp EEG: ECG, Status; marked bad: C3`."""
    by_reason: dict[str, list[str]] = {}
    for name, reason in candidate.dropped.items():
        by_reason.setdefault(reason, []).append(name)
    return "; ".join(f"{reason}: {', '.join(names)}" for reason, names in by_reason.items())


def _measurements(candidate: Candidate) -> dict[str, object]:
    selection, recording, quality = candidate.scan.selection, candidate.recording, candidate.quality
    row: dict[str, object] = {
        "channels": len(selection.names),
        "sfreq": selection.sfreq,
        "mains_db": round(candidate.scan.mains, 1),
        "reference": reference_of(candidate),
        "dropped_channels": _dropped_channels(candidate),
    }
    row |= {name: value for name, value in candidate.behaviour.items() if name in _QUALITY}
    if recording and quality:
        row |= {
            "condition": "+".join(recording.conditions),
            "channels": len(recording.channels),
            "seconds": round(recording.seconds, 3),
            "amplitude_uv": float(f"{quality.amplitude:.4g}"),
            "usable_share": round(recording.seconds * selection.sfreq / selection.samples, 3),
            "loud_share": round(quality.loud_share, 3),
            "spatial_order": round(quality.spatial_order, 2),
            "interpolated": len(recording.interpolated),
        }
    return row


def exclusions_table(
    entries: list[Entry], absent: list[Absent], groups: Membership
) -> pd.DataFrame:
    """A row for each person with no file in use, and the step that excluded their first."""
    used = {entry.subject for entry in still_in(entries)}
    files_by_person: dict[str, list[Entry]] = {}
    for entry in entries:
        if entry.subject and entry.subject not in used and entry.step != LATER_VISIT:
            files_by_person.setdefault(entry.subject, []).append(entry)
    rows = [
        (
            name,
            groups.of.get(name, ""),
            files[0].step,
            " ".join(dict.fromkeys(e.reason for e in files)),
        )
        for name, files in files_by_person.items()
    ]
    rows += [
        (
            person.subject,
            groups.spelling(person.fields.get(groups.column, "")),
            "recordings",
            "No recording is listed.",
        )
        for person in absent
    ]
    return pd.DataFrame(rows, columns=["subject", "group", "step", "reason"], dtype="str")


def unmatched_findings(entries: list[Entry], absent: list[Absent]) -> list[Finding]:
    """Notes on people who have no recording, and on recordings whose person has no row."""
    unlisted = [e.file for e in entries if any(NO_ROW in text for text in (e.reason, *e.notes))]
    findings = []
    if absent:
        names = listing(person.subject for person in absent)
        sentence = f"In the participants table, but without a recording: {names}."
        findings.append(Finding(Code.PEOPLE_WITHOUT_RECORDINGS, sentence, "note"))
    if unlisted:
        sentence = (
            f"Recordings of people who are not in the participants table: {listing(unlisted)}."
        )
        findings.append(Finding(Code.RECORDINGS_WITHOUT_PEOPLE, sentence, "note"))
    return findings
