"""The sensitivity analyses. Each changes the cohort or its bands, and says how."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.errors import EegstatesError
from eegstates.core.parameters.spectral import SpectralSettings
from eegstates.core.recording import Recording
from eegstates.core.words import counted, joined, listing
from eegstates.io.ingest.matching import matched
from eegstates.io.ingest.preparing import prepare_again
from eegstates.signal.positions import channel_positions

# The passband of any usual clinical filter, for those too gentle to show in the signal.
_USUAL_BAND_HZ = (2, 30)
_PASSBAND = (2, 0.8)  # times a measured high-pass and low-pass edge
_RARE = 0.05  # of the visits: an odd filter, or an unusually short recording
_FRONTAL, _TEMPORAL = 0.45, 0.7  # positions towards the nose, and towards an ear
_FEWEST_CHANNELS = 3
_EQUIPMENT = (
    *("sampling_rate", "reference", "filters", "file_format"),
    *("high_pass_hz", "drift_db", "low_pass_hz"),
)
_MOST_LEVELS = 4  # of a number that stands for a set-up


@dataclass(frozen=True)
class Variant:
    """A study as one sensitivity analysis has changed it.

    Attributes:
        differing: The facts of set-up and behaviour that went with the outcome at the start.
        how: What was changed, as a sentence.
    """

    cohort: Cohort
    spectral: SpectralSettings
    differing: tuple[str, ...]
    how: str = "The study as it is specified."


class DoesNotApply(Exception):
    """Raised with the reason why an analysis is not run.

    It is `inseparable` if too few people were comparable to tell the outcome from a confound.
    """

    def __init__(self, reason: str, inseparable: bool = False) -> None:
        super().__init__(reason)
        self.inseparable = inseparable


def cleaned(study: Variant) -> Variant:
    """The study with artefacts removed."""
    cohort = study.cohort
    if cohort.all_recordings[0].preparation.cleaning != "none":
        raise DoesNotApply("The study is cleaned already.")
    recordings = cohort.by_visit(prepare_again(cohort.all_recordings, cleaning="standard"))
    how = "Without blinks, muscle, bad channels and loud stretches (cleaning.method: standard)."
    return replace(study, cohort=replace(cohort, recordings=recordings), how=how)


def uncleaned(study: Variant) -> Variant:
    """The study on the same rest, with nothing corrected or cut out by cleaning."""
    cohort = study.cohort
    if cohort.all_recordings[0].preparation.cleaning == "none":
        raise DoesNotApply("The study is not cleaned.")
    originals = {r.path: r for visit in cohort.originals for r in visit.values()}
    selected = [
        replace(
            originals[recording.path],
            stretches=tuple(sorted(chain(*recording.blocks), key=lambda stretch: stretch.start)),
            preparation=recording.preparation,
        )
        for recording in cohort.all_recordings
    ]
    recordings = cohort.by_visit(prepare_again(selected, cleaning="none"))
    how = "The same stretches without cleaning (cleaning.method: none)."
    return replace(study, cohort=replace(cohort, recordings=recordings), how=how)


def whole_recording(study: Variant) -> Variant:
    """The study on all that its rules leave, whatever the timeline says."""
    cohort = study.cohort
    if cohort.all_recordings[0].preparation.select == "all":
        raise DoesNotApply("The study uses whole recordings already.")
    originals = [recording for visit in cohort.originals for recording in visit.values()]
    recordings = cohort.by_visit(prepare_again(originals, select="all"))
    conditions = tuple(sorted({name for recording in originals for name in recording.conditions}))
    how = "With drowsiness, open eyes, activations and calibration left in (rest.select: all)."
    whole = replace(cohort, recordings=recordings, conditions=conditions)
    return replace(study, cohort=whole, how=how)


def shared_band(study: Variant) -> Variant:
    """The study within the frequencies that the filters of nearly every recording pass."""
    facts, spectral = study.cohort.acquisition, study.spectral
    edges = facts["high_pass_hz"].quantile(1 - _RARE), facts["low_pass_hz"].quantile(_RARE)
    low = float(np.fmax(np.ceil(2 * _PASSBAND[0] * edges[0]) / 2, _USUAL_BAND_HZ[0]))
    high = float(np.fmin(np.floor(_PASSBAND[1] * edges[1]), _USUAL_BAND_HZ[1]))
    cut = {name: (max(a, low), min(b, high)) for name, (a, b) in spectral.bands.items()}
    bands = {name: (a, b) for name, (a, b) in cut.items() if (b - a) * spectral.window_seconds >= 1}
    if bands == spectral.bands:
        raise DoesNotApply(f"The bands lie within {low:g} to {high:g} Hz already.")
    if not bands:
        raise DoesNotApply("None of the bands is passed by every filter.")
    how = f"Only {low:g} to {high:g} Hz, which the filters of nearly every recording pass."
    return replace(study, spectral=spectral.model_copy(update={"bands": bands}), how=how)


def equal_lengths(study: Variant) -> Variant:
    """The study with every recording cropped to the same length."""
    cohort = study.cohort
    seconds = cohort.usable_seconds()
    if (seconds.min() >= 0.98 * seconds.max()).all():
        raise DoesNotApply("The recordings are equally long already.")
    lengths = seconds.quantile(_RARE, interpolation="lower")
    short = (seconds < lengths).any(axis=1).to_numpy()
    cohort = cohort.subset(~short, "robustness", "It is shorter than nearly all others.")
    recordings = [_cropped(visit, lengths.to_dict()) for visit in cohort.recordings]
    amounts = joined(list(dict.fromkeys(f"{length:.0f} s" for length in lengths)))
    how = f"The first {amounts} of each condition"
    how += f", without {counted(int(short.sum()), 'shorter visit')}." if short.any() else "."
    return replace(study, cohort=replace(cohort, recordings=recordings), how=how)


def without_frontal_temporal(study: Variant) -> Variant:
    """The study without the channels nearest to the eyes and the jaw muscles."""
    cohort = study.cohort
    ends = [name.split("-") for name in cohort.channels]  # a bipolar channel has two
    positions = np.split(
        channel_positions([end for pair in ends for end in pair]), np.cumsum([*map(len, ends)])
    )
    kept = tuple(
        name
        for name, xy in zip(cohort.channels, positions, strict=False)
        if ((xy[:, 1] < _FRONTAL) & (np.abs(xy[:, 0]) < _TEMPORAL)).all()
    )
    if kept == cohort.channels:
        raise DoesNotApply("The study has no frontal or temporal channel.")
    if any(len(set(kept) & set(r.measured)) < _FEWEST_CHANNELS for r in cohort.all_recordings):
        raise DoesNotApply(f"Fewer than {_FEWEST_CHANNELS} channels are known to lie elsewhere.")
    recordings = [
        [recording.on_channels(kept) for recording in visit] for visit in cohort.recordings
    ]
    how = f"Only {listing(kept, 12)}, away from the eyes and the jaw muscles."
    return replace(study, cohort=replace(cohort, recordings=recordings, channels=kept), how=how)


def one_set_up(study: Variant) -> Variant:
    """The study within the recording set-up whose smallest group is largest, chosen without EEG."""
    cohort, facts = study.cohort, study.cohort.acquisition
    differing = [name for name in study.differing if name in facts and _has_levels(facts[name])]
    names = [*_EQUIPMENT, *differing]
    names = [name for name in dict.fromkeys(names) if facts[name].nunique() > 1]
    if not names:
        raise DoesNotApply("Everyone was recorded with one set-up, as far as it shows.")
    set_ups = facts.groupby(names, dropna=False).ngroup().to_numpy()
    first = cohort.visits["first"].to_numpy(dtype=bool)
    counts = pd.crosstab(set_ups[first], cohort.outcome[first].groups()[0])
    keep = set_ups == (counts.min(axis=1) + counts.sum(axis=1) / len(first)).idxmax()
    keep &= cohort.visits["subject"].isin(cohort.visits["subject"][keep & first]).to_numpy()
    try:
        cohort.outcome[keep & first].require_enough()
    except EegstatesError:
        raise DoesNotApply(
            f"No one set-up ({listing(names)}) has enough people to compare: at best "
            f"{cohort.outcome[keep & first].who()}.",
            inseparable=bool(set(names) & set(study.differing)),
        ) from None
    shared = joined([f"{name} {_formatted(facts[name][keep].iloc[0])}" for name in names])
    subset = cohort.subset(keep, "robustness", "It has another set-up.")
    return replace(study, cohort=subset, how=f"Only those recorded with {shared}.")


def adjusted(study: Variant) -> Variant:
    """The study with covariates and the differing facts regressed out of the features."""
    cohort, columns = _with_confounds(study)
    if set(columns) <= set(cohort.adjust):
        raise DoesNotApply("The study adjusts for all its covariates already.")
    cohort = replace(cohort, adjust=columns, covariates=columns)
    return replace(study, cohort=cohort, how=f"With {joined(columns)} taken out of the features.")


def matched_people(study: Variant) -> Variant:
    """The study within a subset that is matched on covariates and the differing facts."""
    cohort, columns = _with_confounds(study)
    try:
        subset = matched(cohort, columns)
    except EegstatesError:
        reason = f"Too few people are comparable in {joined(columns)}."
        raise DoesNotApply(reason, inseparable=True) from None
    if len(subset.visits) == len(cohort.visits):
        raise DoesNotApply(f"The people are matched in {joined(columns)} already.")
    return replace(study, cohort=subset, how=f"A subset that is matched in {joined(columns)}.")


def combined(study: Variant) -> Variant:
    """Several analyses at once, since each blocks only one route by which a confound can act."""
    done = []
    for name in ("cleaned", "shared_band", "equal_lengths", "without_frontal_temporal", "adjusted"):
        try:
            study = ANALYSES[name](study)
            done.append(TITLES[name].lower())
        except DoesNotApply:
            continue
    if len(done) < 2:
        raise DoesNotApply("Fewer than two of the analyses apply.")
    return replace(study, how=f"At once: {'; '.join(done)}.")


AS_SPECIFIED = "as_specified"
_LIST: list[tuple[str, str, Callable[[Variant], Variant]]] = [
    (AS_SPECIFIED, "As specified", lambda study: study),
    ("cleaned", "Cleaned", cleaned),
    ("uncleaned", "Not cleaned", uncleaned),
    ("whole_recording", "The whole recording", whole_recording),
    ("shared_band", "A band that all filters share", shared_band),
    ("equal_lengths", "Equal lengths", equal_lengths),
    ("without_frontal_temporal", "Without frontal and temporal channels", without_frontal_temporal),
    ("one_set_up", "One set-up only", one_set_up),
    ("adjusted", "Adjusted", adjusted),
    ("matched", "Matched", matched_people),
    ("combined", "Combined", combined),
]
ANALYSES = {name: analysis for name, _, analysis in _LIST}
TITLES = {name: title for name, title, _ in _LIST}


def _with_confounds(study: Variant) -> tuple[Cohort, tuple[str, ...]]:
    """The covariates and the differing facts of set-up and behaviour, as columns of `details`."""
    cohort = study.cohort
    measured = pd.concat([cohort.acquisition, cohort.behaviour], axis=1)
    facts = {
        f"{name} (set-up)" if name in cohort.details else name: measured[name]
        for name in study.differing
    }
    if not (columns := (*cohort.covariates, *facts)):
        raise DoesNotApply("The study has no covariates, and neither set-up nor behaviour differs.")
    return replace(cohort, details=cohort.details.assign(**facts)), columns


def _has_levels(column: pd.Series) -> bool:
    return not pd.api.types.is_numeric_dtype(column) or column.nunique() <= _MOST_LEVELS


def _formatted(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else f"'{value}'"


def _cropped(visit: Iterable[Recording], left: dict[str, float]) -> list[Recording]:
    """The first seconds of each condition, over the visit's files."""
    cropped = []
    for recording in visit:
        stretches = []
        for stretch in recording.stretches:
            samples = min(
                stretch.stop - stretch.start, round(left[stretch.condition] * recording.sfreq)
            )
            left[stretch.condition] -= samples / recording.sfreq
            if samples > 0:
                stretches.append(replace(stretch, stop=stretch.start + samples))
        if stretches:
            cropped.append(replace(recording, stretches=tuple(stretches)))
    return cropped
