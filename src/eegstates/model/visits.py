"""A saved model's score for each visit, with what should be noted of it."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.recording import Recording
from eegstates.core.words import listing
from eegstates.io.ingest.duplicates import seen_before
from eegstates.learn.terms import Terms
from eegstates.model.saved import SavedModel
from eegstates.model.training_range import departures
from eegstates.stats.variables import as_numbers, as_text


@dataclass(frozen=True)
class ScoredVisits:
    """The scores of new visits, and masks of the visits that need a warning.

    `table` has `subject`, `session`, `score`, `note` and any further scores.
    """

    table: pd.DataFrame
    in_training: np.ndarray
    unlike: np.ndarray
    unadjusted: np.ndarray


def score_visits(cohort: Cohort, model: SavedModel, device: str) -> ScoredVisits:
    """Score each visit with the saved model, and check it against the training data."""
    recipe, spectral, training = model.recipe, model.recipe.spectral, model.training
    highest_hz = max(high for _, high in spectral.bands.values())
    slowest = min(2 * highest_hz, *training.usual.sampling_rates)
    # A recording too slow for the bands keeps its place but gives no windows.
    usable = [
        [r if r.sfreq >= slowest else replace(r, sfreq=slowest, stretches=()) for r in visit]
        for visit in cohort.recordings
    ]
    measurable = replace(cohort, recordings=usable, conditions=recipe.conditions)
    features = model.scorer.measure(measurable, spectral, device)
    predicted = model.scorer.predict(features, np.arange(len(usable)), cohort.details)
    checks = model.scorer.check(measurable, features)
    any_reference = (
        model.scorer.uses_average_reference(spectral, len(recipe.channels))
        or recipe.preparation.reference == "average"
    )
    set_up = departures(cohort, training.usual, any_reference)
    as_labelled = _unusual_as_labelled(measurable, model, device)
    unlike = [
        list(dict.fromkeys([*phrases, *as_labelled.get(row, ()), *set_up[row]]))
        for row, phrases in enumerate(checks.unusual)
    ]
    signatures = [hashes.tolist() for hashes in model.signatures]
    recognised = cohort.by_visit(seen_before(cohort.all_recordings, signatures))
    subjects, scorable = cohort.visits["subject"], np.any(checks.measured, axis=1)
    in_training = subjects.isin(subjects[[any(visit) for visit in recognised]]).to_numpy()
    unadjusted = _unadjusted(training.adjusted, cohort.details)
    failure = (
        f"Not scored: it has no unbroken {spectral.window_seconds:.3g} s of signal, sampled at "
        f"{slowest:g} Hz or more, in a condition of the model ({listing(recipe.conditions)})."
    )
    lacking = [np.array(recipe.conditions)[~has] for has in checks.measured]
    parts = zip(cohort.recordings, lacking, in_training, unlike, unadjusted, strict=True)
    notes = [_note(*visit) if ok else failure for visit, ok in zip(parts, scorable, strict=True)]
    for row, problem in enumerate(checks.problems):
        if problem and scorable[row]:
            notes[row] = f"{notes[row]} Some signal was left out: {problem}.".strip()
        elif problem:
            notes[row] = f"Not scored: {problem}."
    columns = training.target.score_columns(training.tempered(predicted))
    scores = pd.DataFrame(
        {name: np.where(scorable, values, np.nan) for name, values in columns.items()}
    )
    scores.insert(1, "note", notes)
    table = pd.concat([cohort.visits[["subject", "session"]], scores], axis=1)
    masks = (scorable & np.array(list(map(bool, phrases))) for phrases in (unlike, unadjusted))
    return ScoredVisits(table, in_training, *masks)


def _unusual_as_labelled(cohort: Cohort, model: SavedModel, device: str) -> dict[int, list[str]]:
    """By row, what is unusual in the visits whose labels do not fit, with the labels taken as true.

    They are scored without their sites, and features that are missing never look unusual. So noise,
    whose labels cannot fit, would otherwise pass for a familiar recording.
    """
    is_misplaced = [any(file.misplaced for file in visit) for visit in cohort.recordings]
    if not any(is_misplaced):
        return {}
    doubtful = cohort.subset(is_misplaced, "", "")
    placed = [[replace(file, misplaced=False) for file in visit] for visit in doubtful.recordings]
    doubtful = replace(doubtful, recordings=placed)
    features = model.scorer.measure(doubtful, model.recipe.spectral, device)
    unusual = model.scorer.check(doubtful, features).unusual
    return dict(zip(np.flatnonzero(is_misplaced).tolist(), unusual, strict=True))


def _unadjusted(adjusted: tuple[Terms, ...], details: pd.DataFrame) -> list[list[str]]:
    """For each visit, phrases on the columns that could not be taken out of its features."""
    phrases: list[list[str]] = [[] for _ in range(len(details))]
    for terms in adjusted:
        column, unseen = details[terms.column], terms.unseen(details)
        texts = as_text(column)
        for row in np.flatnonzero(np.isnan(as_numbers(column)) if terms.knots else texts == ""):
            phrases[row].append(f"'{terms.column}', which is unknown")
        for row in np.flatnonzero(np.isin(texts, unseen)):
            phrases[row].append(f"'{terms.column}', as training never saw '{texts[row]}'")
    return phrases


def _note(
    recordings: list[Recording],
    lacking: np.ndarray,
    in_training: bool,
    unlike: list[str],
    unadjusted: list[str],
) -> str:
    notes = []
    if in_training:
        notes.append("This person was part of the training data, so the score is no test.")
    if unlike:
        notes.append(f"Unlike the training data: {'; '.join(unlike)}.")
    if unadjusted:
        notes.append(f"Left unadjusted for {'; and for '.join(unadjusted)}.")
    if len(lacking):
        notes.append(f"Scored without the condition {listing(lacking)}, so less decisively.")
    if any(file.misplaced for file in recordings):
        notes.append("Its labels do not fit its signals, so features of single sites are missing.")
    if interpolated := dict.fromkeys(name for file in recordings for name in file.interpolated):
        notes.append(f"Interpolated channels: {listing(interpolated)}.")
    return " ".join(notes)
