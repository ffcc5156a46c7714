"""Fitting spectral states on several sets of training people, and coding everyone by each fit."""

from dataclasses import dataclass

import numpy as np

from eegstates.core.parameters.spectral import SpectralSettings
from eegstates.core.recording import Recording
from eegstates.methods.brain_states.settings import StateSettings
from eegstates.methods.brain_states.states import (
    StateModel,
    channel_groups,
    fit_states,
    group_vectors,
    training_sample,
    window_levels,
)
from eegstates.runtime.parallel import cached_map
from eegstates.sequences.fits import Fits
from eegstates.signal.cohort_spectra import CohortSpectra
from eegstates.signal.spectra import load_spectra


@dataclass(frozen=True)
class CodedRecording:
    """A recording as sequences of states.

    Attributes:
        labels: For each fit, (windows,): the nearest state.
        weights: (windows, states): the match of each state under the fit on everyone.
        stretch, condition: (windows,), as in `Spectra`.
    """

    labels: Fits[np.ndarray]
    weights: np.ndarray
    stretch: np.ndarray
    condition: np.ndarray


def fit_state_models(
    spectra: CohortSpectra, training: Fits[np.ndarray], settings: StateSettings, seed: int
) -> Fits[StateModel]:
    """A model for each set of visits in `training`, which sees those visits alone."""
    groups = [channel_groups(spectra.distances[rows].mean(axis=0), settings) for rows in training]
    samples = _training_vectors(spectra, training, groups, settings)
    jobs = [(*pair, settings, seed, spectra.device) for pair in zip(samples, groups, strict=True)]
    return Fits.of(cached_map(fit_states, jobs, "Fitting states"))


def code_recordings(
    spectra: CohortSpectra, models: Fits[StateModel], settings: StateSettings
) -> list[list[CodedRecording]]:
    """Every recording under every model, by visit."""
    shared = (spectra.settings, spectra.device, models, settings.amplitude)
    return cached_map(_code_visit, [(v, *shared) for v in spectra.recordings], "Assigning states")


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
    models: Fits[StateModel],
    scale: str,
) -> list[CodedRecording]:
    groupings = {model.groups.tobytes(): model.groups for model in models}
    coded = []
    for recording in recordings:
        spectra = load_spectra(recording, settings, device)
        levels = window_levels(spectra, scale)
        vectors = {key: group_vectors(levels, groups) for key, groups in groupings.items()}
        labels = np.stack([model.assign(vectors[model.groups.tobytes()]) for model in models])
        weights = models.everyone.weights(vectors[models.everyone.groups.tobytes()])
        coded.append(CodedRecording(Fits.of(labels), weights, spectra.stretch, spectra.condition))
    return coded
