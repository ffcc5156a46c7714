"""Scoring new recordings with a saved model."""

from dataclasses import dataclass, field, replace
from pathlib import PureWindowsPath
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.errors import EegstatesError
from eegstates.core.parameters import Parameters, load_parameters
from eegstates.core.study import Study
from eegstates.io.ingest.participant_table import read_participant_table
from eegstates.io.tables.values import natural_order, value_key
from eegstates.model.origin import lie_with_training_files
from eegstates.model.saved import SavedModel
from eegstates.model.visits import ScoredVisits, score_visits

if TYPE_CHECKING:
    from eegstates.model.validation import NewPeople, Validation

_VISIT = ["subject", "session"]
_SIMULATED = "The model was trained on simulated data."
_UNTOLD_EYES = "Signal whose eye state could not be told stands in for closed eyes."
_EXPORTED = (
    "Warning: This model was exported, and cannot recognise the recordings that trained it. Its "
    "scores test it only on people who were not in its study."
)


@dataclass(frozen=True)
class Prediction:
    """The result of `predict`.

    Attributes:
        table: A row per visit: `subject`, `session`, `score` (NaN where there is none), `note` (on
            this visit), the outcome's further score columns, and `warnings` (on the model).
        validation: None unless the study labels someone who was not in the training data.
        sentences: What a reader should be told, the validation included.
    """

    table: pd.DataFrame
    validation: "Validation | None"
    sentences: list[str]
    new_people: "NewPeople | None" = field(default=None, repr=False)  # of the validation


def score_cohort(model: SavedModel, study: Study, cohort: Cohort, reading: list[str]) -> Prediction:
    """Score each visit of the new people. `reading` says how their recordings were taken."""
    parameters, training = load_parameters(Parameters, study.parameters), model.training
    scored = score_visits(cohort, model, parameters.device)
    table = _with_excluded_files(_with_untold_eyes(scored.table, cohort, model), cohort.account)
    if table["score"].isna().all():
        raise EegstatesError(f"No recording could be scored. {table['note'].iloc[0]}")
    table["warnings"] = " ".join(
        [*training.warnings(), *([_SIMULATED] if training.simulated else [])]
    )
    validation, people, verdict = _validated(cohort, scored, study, model, parameters)
    sentences = [
        *(["These recordings are simulated."] if study.simulated else []),
        f"Scored {table['score'].count()} of {len(table)} visits. {training.meaning()}",
        *_counted_notes(scored),
        *verdict,
        *([] if any(map(len, model.signatures)) else [_EXPORTED]),
        *reading,
        *(f"Warning: {f.sentence}" for f in cohort.findings if f.level == "warning"),
        *cautions(model),
        "This is research software, not a diagnosis.",
    ]
    return Prediction(table, validation, sentences, people)


def cautions(model: SavedModel) -> list[str]:
    """The sentences that stand beside every score: the model's accuracy and its warnings."""
    training = model.training
    return [
        *training.accuracy(),
        *([_SIMULATED] if training.simulated else []),
        *(f"Warning: {sentence}" for sentence in training.warnings()),
    ]


def _counted_notes(scored: ScoredVisits) -> list[str]:
    notes = {
        "are unlike the training data": scored.unlike,
        "are of people in the training data": scored.in_training,
        "could not be adjusted as in training": scored.unadjusted,
    }
    return [
        f"Warning: {which.sum()} of the visits {words}; see 'note'."
        for words, which in notes.items()
        if which.any()
    ]


def _with_untold_eyes(scored: pd.DataFrame, cohort: Cohort, model: SavedModel) -> pd.DataFrame:
    """Add a note where signal of unknown eye state stood in for closed eyes."""
    closed, segments = model.recipe.preparation.closed_eyes, cohort.segments
    if not closed:
        return scored
    stood_in = segments["used"] & segments["condition"].isin([closed, ""])
    visits = set(segments[stood_in & (segments["state"] == "unknown")].set_index(_VISIT).index)
    noted = (scored["note"] + " " + _UNTOLD_EYES).str.strip()
    return scored.assign(
        note=noted.where(scored.set_index(_VISIT).index.isin(visits), scored["note"])
    )


def _with_excluded_files(scored: pd.DataFrame, account: pd.DataFrame) -> pd.DataFrame:
    """Add why files were left out, and a row for each visit that has no other file."""
    rows = {(row["subject"], row["session"]): row for row in scored.to_dict("records")}
    excluded = account[(account["status"] == "excluded") & (account["subject"] != "")]
    for file in excluded.itertuples():
        unscored: Any = {"subject": file.subject, "session": file.session, "note": "Not scored."}
        row = rows.setdefault((file.subject, file.session), unscored)
        name = PureWindowsPath(str(file.file)).name  # the folders may name other people
        row["note"] = f"{row['note']} Left out {name}: {file.note}".strip()
    ordered = sorted(rows, key=lambda visit: natural_order(visit[0]))
    return pd.DataFrame([rows[visit] for visit in ordered], columns=scored.columns)


def _validated(
    cohort: Cohort, scored: ScoredVisits, study: Study, model: SavedModel, parameters: Parameters
) -> tuple["Validation | None", "NewPeople | None", list[str]]:
    """The validation on labelled new people, those people, and its sentences.

    Each new person counts once, at the first visit that has a score and an outcome.
    """
    if study.target is None:
        return None, None, []
    # Late, so that scoring one recording does not wait for the statistics to load.
    from eegstates.model.validation import (
        NewPeople,
        in_the_models_terms,
        validate,
        validation_sentences,
    )

    trained = model.training.target
    try:
        unused = {"features": None, "treatment": None, "endpoints": (), "match": ()}
        participants = read_participant_table(study.model_copy(update=unused))
        stated = trained if participants.target is None else participants.target
        truth = in_the_models_terms(participants.visits(), stated, trained)
    except EegstatesError as error:
        return None, None, [f"Warning: There is no validation. {error}"]
    visits = cohort.visits.filter([*_VISIT, "first", "months", "family"]).merge(
        truth[[*_VISIT, *trained.columns.values()]], how="left", on=_VISIT
    )
    usable = (visits["label"].notna() & scored.table["score"].notna()).to_numpy()
    chosen = usable & ~visits["subject"].where(usable).duplicated().to_numpy()
    if not (new := chosen & ~scored.in_training).any():
        return None, None, ["There is no validation: nobody is both labelled and new."]
    target = stated if trained.is_binary else trained
    people = replace(cohort, visits=visits, target=target, adjust=()).subset(new, "", "")
    paths = [recording.path for recording in people.all_recordings]
    internal = scored.in_training.any() or lie_with_training_files(
        paths, study.recordings, model.files
    )
    validation = validate(people, scored.table[new], model.training, parameters, not internal)
    sentences = validation_sentences(validation, people.outcome, parameters)
    if left_out := int(np.sum(chosen & scored.in_training)):
        sentences[0] += f" Left out for being in the training data: {left_out}."
    sentences += _target_mismatch(stated.spec(), trained.spec())
    unlike = int(scored.unlike[new].sum())
    return (
        validation,
        NewPeople(people, scored.table[new], parameters, unlike, sentences),
        sentences,
    )


def _target_mismatch(stated: dict[str, Any], trained: dict[str, Any]) -> list[str]:
    """A warning where the study's target may not be what the model predicts."""
    if trained["kind"] == "two_groups" and value_key(stated["names"][0]) == value_key(
        trained["names"][1]
    ):
        return [f"Warning: The study's controls, {stated['names'][0]}, were the patients."]
    if "names" not in trained and value_key(stated["name"]) != value_key(trained["name"]):
        return [f"Warning: The model predicts '{trained['name']}', and not '{stated['name']}'."]
    return []
