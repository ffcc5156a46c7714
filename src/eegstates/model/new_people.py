"""Reading the people to be scored: from a study file, a folder or a single recording."""

import re
from collections.abc import Mapping
from dataclasses import replace
from os.path import commonpath
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eegstates.core.cohort import ALL, Cohort
from eegstates.core.errors import EegstatesError
from eegstates.core.findings import Code
from eegstates.core.recording import Recording
from eegstates.core.study import Signal, Study, load_study
from eegstates.core.words import listing
from eegstates.io.bids import bids_fields, is_bids_root
from eegstates.io.ingest.cohort import ingest
from eegstates.io.ingest.healthy import without_roles
from eegstates.io.ingest.listing import MATRIX_SUFFIXES, TEXT_SUFFIXES, folder_files, is_recording
from eegstates.io.ingest.participant_table import read_participant_table
from eegstates.io.ingest.presumed import ModelConditions
from eegstates.io.tables.reading import find_column
from eegstates.model.saved import Recipe, SavedModel

# Other spellings of the two usual conditions, as they stand in file names.
_SPELLINGS = {"ec": "eyes[^a-z0-9]?closed", "eo": "eyes[^a-z0-9]?open"}
# A bare `v12` or date may as well stand for a person, so it counts only after a name.
_VISIT = re.compile(
    r"(?i)(?:(?:^|[\W_]+)((?:visit|ses|session)[ _-]?\d+)"
    r"|[ _-]+(v\d\d?|\d{4}-\d\d-\d\d))(?=$|[\W_])"
)
_RESERVED_COLUMNS = ("file", "subject", "session", "condition", *Signal.model_fields)


def study_of(
    path: Path, recipe: Recipe, condition: str | None, covariates: Mapping[str, Any], scratch: Path
) -> Study:
    """The study at `path`, or one that lists the recordings there, with its table in `scratch`."""
    if not path.exists():
        raise EegstatesError(f"{path} was not found. Give a study file, a recording or a folder.")
    if path.is_file() and not (is_recording(path.name) or path.suffix.lower() in TEXT_SUFFIXES):
        if condition or covariates:
            raise EegstatesError(
                "A condition and covariates can be given for a recording or a folder. A study "
                "takes them from its own tables."
            )
        return load_study(path)
    table = _listed(path.resolve(), recipe)
    if condition:
        table["condition"] = _known_condition(condition, table, recipe)
    if covariates and table["subject"].nunique() > 1:
        raise EegstatesError(
            f"{path} holds several people ({listing(table['subject'].unique(), 3)}), so one "
            f"'{next(iter(covariates))}' cannot be everyone's. Score them one by one, or give a "
            "study file with a participants table."
        )
    if taken := [name for name in covariates if name.lower() in _RESERVED_COLUMNS]:
        raise EegstatesError(f"'{taken[0]}' is no covariate. Give it in a study file.")
    unnamed, preparation = table["condition"] == "", recipe.preparation
    marks = recipe.annotations if unnamed.any() else {}
    if preparation.select == "awake":
        table["condition"] = table["condition"].mask(unnamed, ALL)
        if (
            table["condition"]
            .str.lower()
            .isin([preparation.closed_eyes, preparation.open_eyes])
            .any()
        ):
            marks = recipe.annotations
        # With these among the conditions, a file needs none of the marks.
        marks = dict.fromkeys(table["condition"].str.lower(), ()) | marks if marks else {}
    elif len(recipe.conditions) > 1 and unnamed.all() and not recipe.annotations:
        raise EegstatesError(
            f"The model's conditions are {listing(recipe.conditions)}, and the name of "
            f"{Path(table['file'][0]).name} holds none. Give it, as in --condition "
            f"{recipe.conditions[0]}."
        )
    listed = scratch / "recordings.csv"
    table.assign(**{name: str(value) for name, value in covariates.items()}).to_csv(
        listed, index=False
    )
    # Only bare matrices need the training study's account of their rate and channels.
    bare = table["file"].str.lower().str.endswith((*MATRIX_SUFFIXES, *TEXT_SUFFIXES)).all()
    signal = recipe.signal if bare else Signal()
    study = Study(recordings=listed, signal=signal, output=scratch / "results")
    return study.model_copy(update={"conditions": marks})


def read_people(
    study: Study, model: SavedModel, *, has_study_file: bool = True
) -> tuple[Cohort, list[str]]:
    """Everyone's recordings on the model's montage and conditions, and what to say of that.

    `details` has every column that the model adjusts for, and is empty there if the tables lack it.
    """
    recipe, adjusted = model.recipe, [terms.column for terms in model.training.adjusted]
    plain = without_roles(study).model_copy(update={"exclude": study.exclude or recipe.exclude})
    details = read_participant_table(plain).details
    wanted = dict.fromkeys([*adjusted, *(study.covariates or model.training.covariates)])
    # Spelt as the model spells them.
    columns = {column: name for name in reversed(wanted) if (column := find_column(details, name))}
    present = tuple(name for name in wanted if name in columns.values())
    named = {"covariates": present, "adjust": tuple(name for name in adjusted if name in present)}
    are_presumed = recipe.preparation.select == "awake" and not has_study_file
    cohort = ingest(
        plain.model_copy(update=named),
        recipe.ingestion,
        recipe.channels,
        recipe.preparation,
        anonymous_notes=True,
        model_conditions=ModelConditions(recipe.conditions, are_presumed),
    )
    if are_presumed:  # the marks are another study's, so their absence is no misspelling
        findings = [f for f in cohort.findings if f.code != Code.ANNOTATION_NOT_FOUND]
        cohort = replace(cohort, findings=findings)
    if cohort.visits.empty:
        reasons = cohort.account.drop_duplicates("note").head(3)
        raise EegstatesError(
            f"No recording can be scored by this model, whose channels are "
            f"{listing(recipe.channels, 21)}.\n  "
            + "\n  ".join(reasons["file"] + ": " + reasons["note"])
        )
    lacking = {name: np.nan for name in adjusted if name not in present}
    return _on_conditions(replace(cohort, details=cohort.details.assign(**lacking)), recipe)


def _listed(path: Path, recipe: Recipe) -> pd.DataFrame:
    """`file`, `subject`, `session` and `condition`, by BIDS or else from the files' names."""
    root = path if path.is_dir() else path.parent
    names = list(filter(is_recording, folder_files(root))) if path.is_dir() else [path.name]
    if not names:
        raise EegstatesError(f"{path} holds no recordings. For text files, give a study file.")
    if path.is_dir() and is_bids_root(root):
        rows = [
            {"file": name, **fields} for name, fields in dict(bids_fields(names)).items() if fields
        ]
    else:
        shared = Path(commonpath([Path(name).parent for name in names]))
        short = (Path(name).relative_to(shared).as_posix() for name in names)
        rows = [
            {"file": name, **_from_name(relative, recipe.conditions)}
            for name, relative in zip(names, short, strict=True)
        ]
    if not rows:
        raise EegstatesError(f"{path} holds no EEG that is named as BIDS asks.")
    table = pd.DataFrame([{key: row.get(key, "") for key in _RESERVED_COLUMNS[:4]} for row in rows])
    return table.assign(file=[str(root / name) for name in table["file"]])


def _from_name(name: str, conditions: tuple[str, ...]) -> dict[str, str]:
    """`subject`, `session` and `condition` from a file's path. The subject is what remains."""
    stem, fields = re.sub(r"(?i)(\.fif)?\.[^./]*$", "", name), {}
    for condition in (*conditions, *_SPELLINGS) if conditions != (ALL,) else ():
        word = f"(?:{re.escape(condition)}|{_SPELLINGS.get(condition, '(?!)')})"
        stem, matches = re.subn(rf"(?i)(^|[\W_]+)(task-)?{word}(?=$|[\W_])", "", stem)
        if matches:
            fields["condition"] = condition
            break
    stem = stem.strip("/_- ")
    if visit := _VISIT.search(stem):
        fields["session"], stem = visit[1] or visit[2], stem.replace(visit[0], "", 1)
    return fields | {"subject": stem.strip("/_- ") or "person"}


def _known_condition(condition: str, table: pd.DataFrame, recipe: Recipe) -> str:
    if recipe.conditions != (ALL,) and condition.lower() not in recipe.conditions:
        raise EegstatesError(
            f"The model has no condition '{condition}'. It has {listing(recipe.conditions)}."
        )
    named = table[table["condition"].isin({*recipe.conditions, *_SPELLINGS} - {condition.lower()})]
    if len(named):
        raise EegstatesError(
            f"The name of {Path(named['file'].iloc[0]).name} says '{named['condition'].iloc[0]}', "
            f"not '{condition}'. Leave out --condition, or rename the file."
        )
    return condition


def _on_conditions(cohort: Cohort, recipe: Recipe) -> tuple[Cohort, list[str]]:
    """The cohort under the model's names for its conditions, and a warning if they were assumed."""
    present, wanted = cohort.conditions, recipe.conditions
    is_assumed = len(wanted) == 1 and ALL in present and wanted != (ALL,)
    if set(present) & set(wanted) and not is_assumed:
        return cohort, []
    if not is_assumed and wanted != (ALL,):
        has = "names no conditions" if present == (ALL,) else f"has {listing(present)}"
        raise EegstatesError(
            f"The model's conditions are {listing(wanted)}, and the study {has}. Give the "
            "model's names in a 'condition' column, in 'pattern' or under 'conditions'."
        )
    renamed = [
        [_as_condition(recording, wanted[0]) for recording in visit] for visit in cohort.recordings
    ]
    sentence = (
        f"The model knows no conditions, so all signal was pooled ({listing(present)})."
        if wanted == (ALL,)
        else f"The study names no conditions, so its recordings were taken as '{wanted[0]}'."
        if present == (ALL,)
        else f"Recordings that name no condition were taken as '{wanted[0]}'."
    )
    return replace(cohort, recordings=renamed, conditions=wanted), [f"Warning: {sentence}"]


def _as_condition(recording: Recording, condition: str) -> Recording:
    stretches = tuple(
        replace(stretch, condition=condition) if ALL in (condition, stretch.condition) else stretch
        for stretch in recording.stretches
    )
    return replace(recording, stretches=stretches)
