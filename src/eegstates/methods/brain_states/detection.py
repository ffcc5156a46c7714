"""Fitting the k-means states on each set of training people, and assigning every window to them."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from eegstates.core.arrays import Dims
from eegstates.core.cohort import Cohort
from eegstates.core.parameters.spectral import SpectralSettings
from eegstates.core.recording import Recording
from eegstates.evaluation.splits import Split
from eegstates.markers.cohort_spectra import CohortSpectra, load_spectra
from eegstates.methods.brain_states.settings import StateSettings
from eegstates.methods.brain_states.states import (
    KMeansStates,
    channel_groups,
    fit_states,
    group_vectors,
    training_sample,
    window_levels,
)
from eegstates.runtime.parallel import cached_map
from eegstates.sequences.fits import Fits


@dataclass(frozen=True)
class CodedRecording:
    """A recording as a sequence of states, under each fit of the states.

    Attributes:
        labels: For each fit, (windows,): the nearest state.
        weights: (windows, states): the match of each state under the fit on everyone.
        weight_sums: By condition and for each fit, (states,): the weights of all windows.
        stretch, condition: (windows,), as in `Spectra`.
    """

    labels: Annotated[Fits[np.ndarray], Dims("windows")]
    weights: Annotated[np.ndarray, Dims("windows", "states")]
    weight_sums: Annotated[dict[str, Fits[np.ndarray]], Dims("states")]
    stretch: Annotated[np.ndarray, Dims("windows")]
    condition: Annotated[np.ndarray, Dims("windows")]


def fit_study_states(
    cohort: Cohort, spectra: CohortSpectra, splits: list[Split], settings: StateSettings, seed: int
) -> Fits[KMeansStates]:
    """k-means states fitted on each split's training people, and on everyone.

    With `states.fitted_on: everyone`, every split gets the fit on everyone.
    """
    training = training_rows(cohort, splits if settings.fitted_on == "training" else [])
    models = fit_state_models(spectra, training, settings, seed)
    return Fits(models.per_split or [models.everyone] * len(splits), models.everyone)


def training_rows(cohort: Cohort, splits: list[Split]) -> Fits[np.ndarray]:
    """The rows of the visits that each fit may learn from."""
    per_split = [split.train_rows(cohort.visits) for split in splits]
    return Fits(per_split, np.flatnonzero(cohort.visits["first"]))


def fit_state_models(
    spectra: CohortSpectra, training: Fits[np.ndarray], settings: StateSettings, seed: int
) -> Fits[KMeansStates]:
    """k-means states for each set of visits in `training`, learned from those visits alone."""
    groups = [channel_groups(spectra.distances[rows].mean(axis=0), settings) for rows in training]
    samples = _training_vectors(spectra, training, groups, settings)
    jobs = [(*pair, settings, seed, spectra.device) for pair in zip(samples, groups, strict=True)]
    return Fits.of(cached_map(fit_states, jobs, "Fitting states"))


def code_recordings(
    spectra: CohortSpectra, models: Fits[KMeansStates], scale: str
) -> list[list[CodedRecording]]:
    """The state sequences of a cohort's recordings under every fit, by visit."""
    shared = (spectra.settings, spectra.device, models, scale)
    jobs = [(visit, *shared) for visit in spectra.recordings]
    return cached_map(_code_visit, jobs, "Assigning states")


def _training_vectors(
    spectra: CohortSpectra,
    training: Fits[np.ndarray],
    groups: list[np.ndarray],
    settings: StateSettings,
) -> list[np.ndarray]:
    """An equal number of windows from each training visit, in one pass over the cache."""
    samples: list[list[np.ndarray]] = [[] for _ in training]
    members = [set(rows.tolist()) for rows in training]
    for visit in sorted(set().union(*members)):
        levels = np.concatenate([window_levels(s, settings.amplitude) for s in spectra.load(visit)])
        for sample, rows, grouping in zip(samples, members, groups, strict=True):
            if visit in rows:
                sample.append(training_sample(levels, grouping, len(rows), settings))
    return [np.concatenate(sample) for sample in samples]


def _code_visit(
    recordings: list[Recording],
    settings: SpectralSettings,
    device: str,
    models: Fits[KMeansStates],
    scale: str,
) -> list[CodedRecording]:
    groupings = {model.groups.tobytes(): model.groups for model in models}
    coded = []
    for recording in recordings:
        spectra = load_spectra(recording, settings, device)
        levels = window_levels(spectra, scale)
        vectors = {key: group_vectors(levels, groups) for key, groups in groupings.items()}
        pairs = [(model, vectors[model.groups.tobytes()]) for model in models]
        labels = Fits.of(np.stack([model.assign(group_means) for model, group_means in pairs]))
        names = np.unique(spectra.condition)
        within = (spectra.condition == names[:, None]).astype(np.float32)
        totals = np.stack([within @ model.weights(group_means) for model, group_means in pairs], 1)
        sums = dict(zip(names.tolist(), map(Fits.of, totals), strict=True))
        everyone = models.everyone.weights(vectors[models.everyone.groups.tobytes()])
        coded.append(CodedRecording(labels, everyone, sums, spectra.stretch, spectra.condition))
    return coded
