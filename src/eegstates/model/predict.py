"""Scoring new recordings with a saved model."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from eegstates.core.cohort import ALL, Cohort
from eegstates.core.errors import EegstatesError
from eegstates.core.findings import CONFOUNDS
from eegstates.core.parameters import Parameters, load_parameters
from eegstates.core.parameters.audit import AuditSettings
from eegstates.core.recording import Recording
from eegstates.core.study import Study, load_study
from eegstates.core.words import listing
from eegstates.io.ingest.cohort import ingest
from eegstates.io.ingest.duplicates import seen_before
from eegstates.io.ingest.groups import Groups, assign_groups
from eegstates.io.ingest.listing import list_entries
from eegstates.io.ingest.participants import apply_include, join_participants
from eegstates.io.tables.values import natural_order, value_key
from eegstates.model.familiarity import departures
from eegstates.model.saved import Recipe, SavedModel, Training
from eegstates.model.validation import Validation, validate, validation_sentence
from eegstates.runtime.cache import cache_folder, caching_in
from eegstates.runtime.device import resolve_device

_VISIT = ["subject", "session"]


@dataclass(frozen=True)
class Prediction:
    """The outcome of `predict`.

    Attributes:
        table: `subject`, `session`, `score` (NaN where there is none) and `note`, by visit.
        validation: None unless the study labels someone who was not in the training data.
        sentences: What a reader should be told, the validation included.
    """

    table: pd.DataFrame
    validation: Validation | None
    sentences: list[str]


def score_study(model: SavedModel, study: str | Path) -> Prediction:
    """Score each visit that a study file lists, prepared as the model's training data were."""
    given = load_study(study)
    parameters = load_parameters(Parameters, given.parameters)
    with _some_cache():
        cohort, sentences = _read(given, model.recipe)
        scored = _score(cohort, model, resolve_device(parameters.device))
    table = _with_excluded_files(scored, cohort.account)
    if table["score"].isna().all():
        raise EegstatesError(f"No recording could be scored. {table['note'].iloc[0]}")
    validation, verdict = _validated(scored, given, model.training, parameters.audit)
    sentences += [f"Warning: {f.sentence}" for f in cohort.findings if f.level == "warning"]
    opening = _overview(table, scored, model.training, given.simulated)
    return Prediction(table, validation, [*opening, *verdict, *sentences, *_cautions(model)])


@contextmanager
def _some_cache() -> Iterator[None]:
    """So that each file is scanned once, and nothing is left beside the user's data."""
    with TemporaryDirectory() as folder, caching_in(cache_folder() or Path(folder)):
        yield


def _read(study: Study, recipe: Recipe) -> tuple[Cohort, list[str]]:
    """Everyone's recordings on the model's montage and conditions, with or without a label."""
    unlabelled = {"target": None, "covariates": (), "clinical": (), "hold_out": None}
    study = study.model_copy(update=unlabelled | {"exclude": study.exclude or recipe.exclude})
    cohort = ingest(study, recipe.ingestion, recipe.channels, recipe.preparation)
    if cohort.visits.empty:
        reasons = cohort.account.drop_duplicates("note").head(3)
        raise EegstatesError(
            f"No recording can be scored by this model, whose channels are "
            f"{listing(recipe.channels, 21)}.\n  "
            + "\n  ".join(reasons["file"] + ": " + reasons["note"])
        )
    own, wanted = cohort.conditions, recipe.conditions
    if set(own) & set(wanted):
        return cohort, []
    if len(wanted) > 1 or (ALL,) not in (own, wanted):
        found = "names no conditions" if own == (ALL,) else f"has {listing(own)}"
        raise EegstatesError(
            f"The model's conditions are {listing(wanted)}, and the study {found}. Give the "
            "model's names in a 'condition' column, in 'pattern' or under 'conditions'."
        )
    renamed = [[_as_condition(each, wanted[0]) for each in visit] for visit in cohort.recordings]
    sentence = (
        f"The model knows no conditions, so all signal was pooled ({listing(own)})."
        if wanted == (ALL,)
        else f"The study names no conditions, so its recordings were taken as '{wanted[0]}'."
    )
    return replace(cohort, recordings=renamed, conditions=wanted), [f"Warning: {sentence}"]


def _as_condition(recording: Recording, condition: str) -> Recording:
    stretches = tuple(replace(stretch, condition=condition) for stretch in recording.stretches)
    return replace(recording, stretches=stretches)


def _score(cohort: Cohort, model: SavedModel, device: str) -> pd.DataFrame:
    """A row per visit of the cohort, with `score`, `note`, `seen` and `unlike`."""
    recipe, spectral = model.recipe, model.recipe.spectral
    slowest = 2 * max(high for _, high in spectral.bands.values())
    # A recording too slow for the bands keeps its place but gives no windows.
    usable = [
        [r if r.sfreq >= slowest else replace(r, sfreq=slowest, stretches=()) for r in visit]
        for visit in cohort.recordings
    ]
    scored = model.scorer.score(
        replace(cohort, recordings=usable, conditions=recipe.conditions), spectral, device
    )
    any_reference = (
        spectral.uses_average_reference(len(recipe.channels))
        or recipe.preparation.reference == "average"
    )
    set_up = departures(cohort, model.training.usual, any_reference)
    unlike = [[*own, *more] for own, more in zip(scored.unusual, set_up, strict=True)]
    signatures = [hashes.tolist() for hashes in model.signatures]
    known = cohort.by_visit(seen_before(cohort.all_recordings, signatures))
    table = cohort.visits[_VISIT].copy()
    measured = scored.measured
    scorable = measured.any(axis=1)
    table["score"] = np.where(scorable, scored.scores, np.nan)
    table["seen"] = table["subject"].isin(table["subject"][[any(visit) for visit in known]])
    table["unlike"] = scorable & np.array([bool(phrases) for phrases in unlike])
    failure = (
        f"Not scored: it has no unbroken {spectral.window_seconds:.3g} s of signal, sampled at "
        f"{slowest:g} Hz or more, in a condition of the model ({listing(recipe.conditions)})."
    )
    visits = zip(cohort.recordings, measured, table["seen"], unlike, strict=True)
    table["note"] = [
        _note(recordings, np.array(recipe.conditions)[~has], seen, phrases)
        if has.any()
        else failure
        for recordings, has, seen, phrases in visits
    ]
    return table


def _note(recordings: list[Recording], lacking: np.ndarray, seen: bool, unlike: list[str]) -> str:
    notes = []
    if seen:
        notes.append("This person was part of the training data, so the score is no test.")
    if unlike:
        notes.append(f"Unlike the training data: {'; '.join(unlike)}.")
    if len(lacking):
        notes.append(f"Scored without the condition {listing(lacking)}, so less decisively.")
    if interpolated := dict.fromkeys(name for each in recordings for name in each.interpolated):
        notes.append(f"Interpolated channels: {listing(interpolated)}.")
    return " ".join(notes)


def _with_excluded_files(scored: pd.DataFrame, account: pd.DataFrame) -> pd.DataFrame:
    """Add why files were left out, and a row for each visit that has no other file."""
    rows = {(row.subject, row.session): [row.score, row.note] for row in scored.itertuples()}
    excluded = account[(account["status"] == "excluded") & (account["subject"] != "")]
    for file in excluded.itertuples():
        row = rows.setdefault((file.subject, file.session), [np.nan, "Not scored."])
        row[1] = f"{row[1]} Left out {file.file}: {file.note}".strip()
    ordered = sorted(rows, key=lambda visit: natural_order(visit[0]))
    return pd.DataFrame([(*v, *rows[v]) for v in ordered], columns=[*_VISIT, "score", "note"])


def _groups(study: Study) -> Groups:
    entries = list_entries(study)
    join_participants(study, entries)
    apply_include(study, entries)
    return assign_groups(study, entries)


def _validated(
    scored: pd.DataFrame, study: Study, training: Training, settings: AuditSettings
) -> tuple[Validation | None, list[str]]:
    """Each new person counts once, at the first visit that has a score."""
    if study.target is None:
        return None, []
    try:
        groups = _groups(study)
    except EegstatesError as error:
        return None, [f"Warning: There is no external validation. {error}"]
    people = scored.dropna(subset="score").drop_duplicates("subject")
    people = people[people["subject"].isin(groups.labels)]
    new = people[~people["seen"]]
    if new.empty:
        return None, ["There is no external validation: nobody is both labelled and new."]
    labels = new["subject"].map(groups.labels).to_numpy()
    validation = validate(labels, new["score"].to_numpy(), settings)
    sentences = [validation_sentence(validation, groups.names, settings)]
    if left_out := len(people) - len(new):
        sentences[0] += f" Left out for being in the training data: {left_out}."
    if value_key(groups.names[0]) == value_key(training.group_names[1]):
        sentences.append(f"Warning: The study's controls, {groups.names[0]}, were the patients.")
    return validation, sentences


def _overview(
    table: pd.DataFrame, scored: pd.DataFrame, training: Training, simulated: bool
) -> list[str]:
    controls, patients = training.group_names
    sentences = [
        *(["These recordings are simulated."] if simulated else []),
        f"Scored {table['score'].count()} of {len(table)} visits. A score is the chance of being a "
        f"patient in a mix like the training data: {training.patients} patients ({patients}) and "
        f"{training.controls} controls ({controls}).",
    ]
    for column, words in (("unlike", "are unlike the"), ("seen", "are of people in the")):
        if count := int(scored[column].sum()):
            sentences.append(f"Warning: {count} of the visits {words} training data; see 'note'.")
    return sentences


def _cautions(model: SavedModel) -> list[str]:
    training = model.training
    sentences = ["The model was trained on simulated data."] if training.simulated else []
    if causes := [words for code, words in CONFOUNDS.items() if code in training.confounds]:
        sentences.append(
            f"Warning: The groups that trained this model also differed in {' and '.join(causes)}"
            ", which its scores may reflect. Read the report of that study."
        )
    return [*sentences, "This is research software, not a diagnosis."]
