"""The opening of the Methods text: the participants, the outcome and the recordings."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.study import Range, Study
from eegstates.core.words import counted, joined, with_minus
from eegstates.io.labels import UNSTATED
from eegstates.io.tables.quantities import is_age
from eegstates.io.units import ARBITRARY
from eegstates.report.names import condition_name
from eegstates.report.timeline import timeline_sentences

_MOST_LISTED = 4
_MOST_CHANNELS = 32
_CLEANING = {
    "none": "On reading, no filter and no automatic artefact cleaning was applied.",
    "standard": "On reading, every recording was cleaned automatically and blind to the outcome: "
    "noisy channels were interpolated; blinks, eye movements, the heartbeat and muscle activity "
    "were corrected where they were detected; and stretches that remained loud were cut out.",
}


def cohort_paragraphs(cohort: Cohort, study: Study, *, is_public: bool = False) -> list[str]:
    """A paragraph on the participants, and one on their recordings."""
    people = [
        *(["All data were simulated."] if study.simulated else []),
        *_eligibility(study, is_public),
        *_visits(cohort),
        *([_outcome(cohort)] if cohort.has_outcome else []),
        *_covariates(cohort, study),
    ]
    if not cohort.all_recordings:
        return [" ".join(people)]
    signal = [*_recordings(cohort, study), *_lengths(cohort), *_preparation(cohort)]
    return [" ".join(people), " ".join(signal)]


def _eligibility(study: Study, is_public: bool) -> list[str]:
    """Sentences on inclusion and matching.

    A criterion may list people or dates, so the public edition gives the bounds of an age alone.
    """

    def in_words(criterion: Range | tuple[str, ...]) -> str:
        if not isinstance(criterion, Range):
            return " or ".join(criterion)
        ends = {"at least": criterion.min, "at most": criterion.max}
        return " and ".join(
            f"{word} {end:g}" if isinstance(end, float) else f"{word} {end}"
            for word, end in ends.items()
            if end is not None
        )

    rules = [
        f"certain values of {column}"
        if is_public and not is_age(column)
        else f"{column} {in_words(criterion)}"
        for column, criterion in study.include.items()
    ]
    return [
        *([f"Inclusion required {joined(rules)}."] if rules else []),
        *([f"People were matched on {joined(study.match)}."] if study.match else []),
    ]


def _visits(cohort: Cohort) -> list[str]:
    by_person = cohort.visits.groupby("subject")
    if not (by_person.size() > 1).any():
        return []
    months = by_person["months"].max().dropna()
    followed = f", over {_median_and_range(months, 'months')}" if len(months) else ""
    return [f"Each had {_median_and_range(by_person.size(), 'visits')}{followed}."]


def _outcome(cohort: Cohort) -> str:
    outcome = cohort.outcome[cohort.visits["first"].to_numpy(dtype=bool)]
    return outcome.definition(_median_and_range)


def _covariates(cohort: Cohort, study: Study) -> list[str]:
    if not study.covariates:
        return ["No covariates were given."]
    table = cohort.details.loc[cohort.visits["first"].to_numpy(dtype=bool), list(study.covariates)]
    missing = (table.isna() | table.isin([""])).sum()
    gaps = [f"{name} for {count}" for name, count in missing.items() if count]
    missingness = f"missing were {joined(gaps)}" if gaps else "none was missing"
    return [f"Covariates were {joined(study.covariates)}; {missingness}."]


def _recordings(cohort: Cohort, study: Study) -> list[str]:
    used, channels = cohort.account[cohort.account["status"] == "used"], cohort.channels
    names = f" ({', '.join(channels)})" if len(channels) <= _MOST_CHANNELS else ""
    rates = _tally(f"{recording.sfreq:g} Hz" for recording in cohort.all_recordings)
    sentences = [
        f"Of {counted(len(cohort.account), 'file')}, {len(used)} were used, on "
        f"{counted(len(channels), 'channel')}{names}, sampled at {rates}."
    ]
    stated = {"reference": used.get("reference"), "filtering": cohort.acquisition.get("filters")}
    for what, column in stated.items():
        sentences.append(
            f"The files did not state their {what}."
            if column is None or column.isin([UNSTATED, ""]).all()
            else f"As far as the files show, their {what} was {_tally(column)}."
        )
    if (study.signal.unit or "").lower() == ARBITRARY:
        sentences.append("The unit was unknown, so amplitudes given in µV are in arbitrary units.")
    return sentences


def _lengths(cohort: Cohort) -> list[str]:
    """Sentences on what was cut out of the signal, and how much of it was usable."""
    seconds = cohort.usable_seconds().sort_index(axis=1)
    several, lengths = seconds.shape[1] > 1, []
    for condition, by_visit in seconds.items():
        missing = by_visit.isna().sum()
        lacking = f" (which {counted(missing, 'visit')} lacked)" if missing else ""
        where = f" for {condition_name(str(condition))}{lacking}" if several else ""
        lengths.append(_median_and_range(by_visit.dropna().round(), "s") + where)
    return [
        "Stretches that were flat, missing or marked as bad were cut out; no analysis window "
        "spanned a gap.",
        *timeline_sentences(cohort),
        f"Usable signal per visit was {joined(lengths)}.",
    ]


def _preparation(cohort: Cohort) -> list[str]:
    preparation = cohort.all_recordings[0].preparation
    counts = [
        len(recording.interpolated) for recording in cohort.all_recordings if recording.interpolated
    ]
    return [
        _CLEANING[preparation.cleaning],
        f"In {counted(len(counts), 'recording')}, up to {counted(max(counts), 'channel')} had "
        "to be interpolated, as absent or bad, by spherical splines (Perrin et al., 1989)."
        if counts
        else "No channel was absent or dead.",
        "Signals were re-referenced to the average."
        if preparation.reference == "average"
        else "Signals kept their recorded reference, except where stated otherwise.",
    ]


def _median_and_range(values: pd.Series | np.ndarray, unit: str = "") -> str:
    low, middle, high = (
        with_minus(f"{value:.0f}" if abs(value) >= 1000 else f"{value:.3g}")
        for value in np.quantile(values, [0, 0.5, 1])
    )
    amount = f"{middle} {unit}".strip()
    return amount if low == high else f"a median of {amount} (range {low} to {high})"


def _tally(values: Iterable[str]) -> str:
    """The commonest values with their counts, as a phrase."""
    counts = pd.Series(list(values)).value_counts()
    if len(counts) == 1:
        return str(counts.index[0])
    shares = [f"{name} ({count})" for name, count in counts.head(_MOST_LISTED).items()]
    others = counts.iloc[_MOST_LISTED:].sum()
    return joined([*shares, *([f"others ({others})"] if others else [])])
