"""The inclusion log in words: who is in, who is out and why, for the terminal and the report."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.findings import Code
from eegstates.core.words import counted, listing
from eegstates.report.page import Confidential, Section, Table, Topic
from eegstates.report.timeline import timeline_blocks, timeline_lines
from eegstates.runtime.terminal import printable

_MOST_LINES = 40
_QUALITY_HEADINGS = {
    "file": "File",
    "subject": "Person",
    "session": "Visit",
    "condition": "Condition",
    "sfreq": "Rate (Hz)",
    "seconds": "Usable (s)",
    "usable_share": "Usable (%)",
    "drowsy_share": "Drowsy (%)",
    "eyes_open_share": "Eyes open (%)",
    "amplitude_uv": "Amplitude (µV)",
    "loud_share": "Loud time (%)",
    "mains_db": "Mains (dB)",
    "spatial_order": "Spatial order",
    "interpolated": "Channels interpolated",
}
_QUALITY_NOTES = {
    "Drowsy (%)": "The drowsy and open-eyed shares are of the whole file.",
    "Amplitude (µV)": "Amplitude is the median over channels of the standard deviation.",
    "Loud time (%)": "Loud time counts the seconds in which some channel is far above its usual "
    "amplitude (by the factor ingestion.loud_ratio).",
    "Mains (dB)": "Mains is the excess power at 50 or 60 Hz, in dB above 1 µV²; −20 means none.",
    "Spatial order": "Spatial order is how far likeness between channels follows their nearness; "
    "about 0.8 is usual.",
}


def inclusion_lines(cohort: Cohort, marks: Sequence[str] = ()) -> list[str]:
    """The lines that `eegstates check` prints, as plain text."""
    *opening, last = _overview(cohort)
    lines = list(map(printable, [*opening, " ".join([last, *_lacking_a_condition(cohort)])]))
    people = [(_person(row), row["reason"]) for row in cohort.exclusions.to_dict("records")]
    lines += _block("Tables:", [f"{what}: {how}." for what, how in cohort.reading.to_numpy()])
    lines += _block("People in:", [f"{name}: {listing(who, 60)}" for name, who in _members(cohort)])
    lines += _block("People left out:", _grouped(people))
    for heading, status in (("Files left out:", "excluded"), ("Files used, with a note:", "used")):
        files = _noted(cohort, status)
        lines += _block(heading, _grouped(list(zip(files["file"], files["note"], strict=True))))
    lines += _block("Marks, with the number of files that have each:", list(marks))
    lines += _block("Timelines, which segments.csv has in full:", timeline_lines(cohort))
    balance = [
        f"{name}: {measure} {before:.2f} before, {after:.2f} after"
        for name, measure, before, after in cohort.balance.to_numpy()
    ]
    lines += _block("Balance by matching:", balance)
    findings = [f"{finding.sentence} [{finding.code}]" for finding in cohort.findings]
    return lines + _block("Findings:", findings)


def recordings_section(cohort: Cohort) -> Section:
    """The report's section on the recordings: exclusions, repairs and signal quality."""
    lacking = [f"There are several conditions. {text}" for text in _lacking_a_condition(cohort)]
    blocks: list = [Confidential(lacking), *timeline_blocks(cohort)]
    if len(cohort.reading):
        headings = ["File or column", "Read as"]
        reading = Table("How the tables were read", cohort.reading.set_axis(headings, axis=1))
        blocks.append(Confidential([reading]))
    if len(cohort.exclusions):
        people = cohort.exclusions[["subject", "group", "reason"]]
        people = people.set_axis(["Person", "Group", "Why"], axis=1)
        blocks.append(Table("People left out", people.loc[:, (people != "").any()]))
    for caption, status in (("Files left out", "excluded"), ("Repairs and doubts", "used")):
        if len(files := _noted(cohort, status)):
            by_note = files.groupby("note", sort=False)["file"].agg(listing).reset_index()
            table = by_note[["file", "note"]].set_axis(["Files", "Note"], axis=1)
            blocks.append(Table(caption, table))
    if len(quality := _quality(cohort.account)):
        notes = [note for heading, note in _QUALITY_NOTES.items() if heading in quality]
        blocks.append(Table(" ".join(["Signal quality of each recording used.", *notes]), quality))
    return Section("Recordings in detail", blocks, Topic.PARTICIPANTS)


def opening_lines(cohort: Cohort) -> list[str]:
    """The lines that `eegstates run` prints once the files are read."""
    excluded = len(cohort.exclusions)
    why = ": recordings.csv and `eegstates check` say why" if excluded else ""
    lines = [f"{_overview(cohort)[0]} {counted(excluded, 'person', 'people')} left out{why}."]
    lines += [f.sentence for f in cohort.findings if f.code == Code.SEVERAL_SHEETS]
    return list(map(printable, lines))


def _members(cohort: Cohort) -> list[tuple[str, list[str]]]:
    """The subjects of each group."""
    subjects = cohort.visits["subject"]
    if not cohort.has_outcome or not cohort.outcome.has_groups:
        return [("all", subjects.unique().tolist())] if len(subjects) else []
    first = cohort.visits[cohort.visits["first"]]
    groups = enumerate(cohort.outcome.group_names)
    return [(name, first["subject"][first["label"] == label].tolist()) for label, name in groups]


def _arms_in_brief(cohort: Cohort) -> str:
    visits = cohort.visits
    sizes = (f"{arm}: {visits['subject'][visits['arm'] == arm].nunique()}" for arm in cohort.arms)
    return f"people given {', '.join(sizes)}"


def _overview(cohort: Cohort) -> list[str]:
    used, people = len(cohort.all_recordings), int(cohort.visits["first"].sum())
    first = cohort.visits["first"].to_numpy(dtype=bool)
    details = [cohort.outcome[first].in_brief()] if cohort.has_outcome else []
    if cohort.arms:
        details.append(_arms_in_brief(cohort))
    if len(cohort.visits) > people:
        details.append(counted(len(cohort.visits), "visit"))
    brackets = f" ({'; '.join(details)})" if details else ""
    lines = [
        f"Using {used} of {counted(len(cohort.account), 'file')}, from "
        f"{counted(people, 'person', 'people')}{brackets}."
    ]
    if used:
        seconds = np.median([recording.seconds for recording in cohort.all_recordings])
        lines.append(f"The median recording has {seconds:.0f} s of usable signal.")
        lines.append(f"{counted(len(cohort.channels), 'channel')}: {listing(cohort.channels, 32)}.")
    if len(cohort.conditions) > 1:
        lines.append(f"Conditions: {listing(cohort.conditions)}.")
    return lines


def _lacking_a_condition(cohort: Cohort) -> list[str]:
    """A sentence that names the people who have a visit without one of the conditions, if any."""
    recorded = [{c for r in visit for c in r.conditions} for visit in cohort.recordings]
    is_partial = [len(conditions) < len(cohort.conditions) for conditions in recorded]
    names = list(dict.fromkeys(cohort.visits["subject"][is_partial]))
    return [f"Kept although they lack one: {listing(names, 12)}."] if names else []


def _person(row: dict) -> str:
    return row["subject"] + (f" ({row['group']})" if row["group"] else "")


def _noted(cohort: Cohort, status: str) -> pd.DataFrame:
    """The rows of `recordings.csv` that have this status and a note."""
    account = cohort.account
    return account[(account["status"] == status) & (account["note"] != "")]


def _grouped(pairs: list[tuple[str, str]]) -> list[str]:
    """A line for each reason, with all the names that share it."""
    names: dict[str, list[str]] = {}
    for name, reason in pairs:
        names.setdefault(reason, []).append(name)
    return [f"{listing(who, 20)}: {reason}" for reason, who in names.items()]


def _block(heading: str, items: list[str]) -> list[str]:
    """A heading with indented lines, cut short where there are many."""
    lines = items[:_MOST_LINES]
    if omitted := len(items) - len(lines):
        lines.append(f"And {omitted} more: see recordings.csv.")
    return ["", heading, *(f"  {printable(item)}" for item in lines)] if items else []


def _quality(account: pd.DataFrame) -> pd.DataFrame:
    """The table of signal quality, without the columns that are empty for every recording."""
    used = account[account["status"] == "used"].reindex(columns=list(_QUALITY_HEADINGS))
    shares = [name for name in used if name.endswith("_share")]
    used[shares] *= 100
    integers = ["seconds", *shares, "mains_db", "interpolated"]
    used[integers] = used[integers].round().astype("Int64")
    used["sfreq"] = used["sfreq"].map("{:g}".format)
    informative = [name for name in used if not used[name].dropna().isin(["", "all"]).all()]
    return used[informative].rename(columns=_QUALITY_HEADINGS)
