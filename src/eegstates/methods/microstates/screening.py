"""Checks of the montage for microstates, and the log of what cleaning removed."""

from collections.abc import Iterator
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.errors import EegstatesError, suggestion
from eegstates.core.findings import Code, Finding
from eegstates.core.words import listing
from eegstates.io.ingest.withheld import all_columns
from eegstates.methods.microstates.naming import can_name
from eegstates.methods.microstates.settings import MicrostateSettings
from eegstates.methods.microstates.visits import Inspection
from eegstates.signal.positions import channel_positions

_SETTINGS = "microstates.preparation"


def check_channel_count(channels: int, settings: MicrostateSettings) -> None:
    """Refuse a montage on which the maps would explain everything, and so mean nothing."""
    maps = settings.maps
    count = maps.count_range[0] if maps.count == "auto" else maps.count
    needed = max(settings.min_channels, count + 2)
    if channels < needed:
        key = "min_channels" if channels < settings.min_channels else "maps.count"
        raise EegstatesError(
            f"Microstates are patterns over the scalp: {count} maps need at least {needed} "
            f"channels (microstates.{key}), and the recordings share {channels}. Band amplitudes, "
            "spectral brain states with their sequence statistics (`eegstates run STUDY`) and "
            "waveform descriptors (`--pipelines descriptors`) can still be computed."
        )


def check_rates(rates: set[float], settings: MicrostateSettings) -> None:
    if settings.preparation.sfreq is None and len(rates) > 1:
        raise EegstatesError(
            f"The recordings have different rates ({listing(f'{rate:g}' for rate in sorted(rates))}"
            f" Hz), and microstate measures depend on the rate. Give {_SETTINGS}.sfreq a number."
        )


def check_montage(cohort: Cohort, settings: MicrostateSettings) -> list[Finding]:
    """Refuse a montage that allows no microstates, and report on unknown electrode positions."""
    check_channel_count(len(cohort.channels), settings)
    check_rates({recording.sfreq for recording in cohort.all_recordings}, settings)
    positions = channel_positions(cohort.channels)
    unknown = [name for name, at in zip(cohort.channels, positions, strict=True) if np.isnan(at[0])]
    if can_name(positions) and not unknown:
        return []
    if can_name(positions):
        sentence = (
            f"The position of {listing(unknown)} is unknown. Such channels count in every "
            "measure, but not in naming and drawing the maps, and cannot be interpolated."
        )
        return [Finding(Code.UNKNOWN_POSITIONS, sentence, "note")]
    lacking = f" (not {listing(unknown)})" if unknown else ""
    sentence = (
        f"Too few channels have a known position{lacking}, so the maps are numbered and cannot be "
        "named A to D or drawn on the scalp, and a noisy channel gets the mean of the others. "
        "Maps, measures, tests and the model can still be computed, and hold if all channels share "
        "one reference. Name the channels by the 10-05 system to get the rest."
    )
    return [Finding(Code.UNKNOWN_POSITIONS, sentence)]


def subgroup_column(cohort: Cohort, name: str) -> pd.Series:
    """The user's column of that name, in any case."""
    columns = all_columns(cohort)
    for column in columns:
        if column.strip().lower() == name.strip().lower():
            return columns[column]
    raise EegstatesError(
        f"microstates.subgroups names '{name}', which is no column of the participants. "
        + (suggestion(name, columns) if len(columns.columns) else "Add it there.")
    )


def quality_table(cohort: Cohort, inspected: list[Inspection]) -> pd.DataFrame:
    """Cleaning table with a row per file and condition: the visit, and its `CleaningRecord`."""
    people = cohort.visits[["subject", "session", "label"]].to_dict("records")
    rows = [
        person
        | asdict(part)
        | {"bad_channels": " ".join(part.bad_channels)}
        | {"n_bad_channels": len(part.bad_channels)}
        for person, visit in zip(people, inspected, strict=True)
        for part in visit.quality
    ]
    table = pd.DataFrame(rows)
    table.insert(0, "file", list(_file_names(cohort.account, table)))
    return table.drop(columns="path")


def usable_cohort(
    cohort: Cohort, inspected: list[Inspection], quality: pd.DataFrame, findings: list[Finding]
) -> Cohort:
    """The cohort of the visits and files that cleaning left, with the reason for every loss."""
    kept = np.array([len(visit.peaks) > 0 for visit in inspected])
    usable = {part.path for visit in inspected for part in visit.quality if not part.problem}
    recordings = [[file for file in visit if file.path in usable] for visit in cohort.recordings]
    lost = quality[quality["problem"] != ""]
    if not kept.any():
        why = listing((f"{row.file}: {row.problem}" for row in lost.itertuples()), most=3)
        raise EegstatesError(
            f"No recording can be used for microstates ({why or 'field power has no peaks'}). "
            f"Check the files, or relax the limits under {_SETTINGS}."
        )
    if len(lost):
        sentence = (
            f"Cleaning for microstates left out {lost['file'].nunique()} of "
            f"{quality['file'].nunique()} recordings, wholly or in one condition, and with them "
            f"{(~kept).sum()} of {len(kept)} visits. recordings.csv gives the reasons."
        )
        findings = [*findings, Finding(Code.MICROSTATE_EXCLUSIONS, sentence)]
    left = cohort.subset(kept, "screening", "Field power has no peaks.")
    problems = lost.groupby("subject")["problem"].first().str.capitalize() + "."
    gone = left.exclusions.index >= len(cohort.exclusions)
    screened = left.exclusions["subject"].where(gone).map(problems).astype("str")
    reasons = screened.fillna(left.exclusions["reason"])
    return replace(
        left,
        recordings=[files for files, keep in zip(recordings, kept, strict=True) if keep],
        account=_amended_account(cohort.account, quality),
        exclusions=left.exclusions.assign(reason=reasons),
        findings=[*cohort.findings, *findings],
    )


def _file_names(account: pd.DataFrame, quality: pd.DataFrame) -> Iterator[str]:
    """Each row's file as the account spells it."""
    files = account[account["status"] == "used"].groupby("subject")["file"].agg(list)
    for subject, path in zip(quality["subject"], quality["path"], strict=True):
        yield max(files[subject], key=lambda file: _shared_ending(Path(file), Path(path)))


def _shared_ending(path: Path, other: Path) -> int:
    same = [a == b for a, b in zip(path.parts[::-1], other.parts[::-1], strict=False)]
    return [*same, False].index(False)


def _amended_account(account: pd.DataFrame, quality: pd.DataFrame) -> pd.DataFrame:
    account = account.copy()
    touched = quality[(quality["problem"] != "") | (quality["n_bad_channels"] > 0)]
    used = account["status"] == "used"
    for part in touched.itertuples():
        row = used & (account["file"] == part.file)
        what = f"not used, as {part.problem}" if part.problem else "channels interpolated"
        which = f" (bad: {part.bad_channels})" if part.bad_channels else ""
        where = "" if part.condition == "all" else f", {part.condition}"
        note = f" Microstates{where}: {what}{which}."
        account.loc[row, "note"] = (account.loc[row, "note"].fillna("") + note).str.strip()
    remaining = quality.loc[quality["problem"] == "", "file"]
    account.loc[~account["file"].isin(remaining), "status"] = "excluded"
    return account
