"""This method's steps from a cohort to held-out scores, for pipelines and for reruns."""

import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.errors import EegstatesError
from eegstates.evaluation.splits import Split
from eegstates.markers.cohort_spectra import measure_spectra
from eegstates.methods.brain_states.amplitudes import cohort_bands, measure_amplitudes
from eegstates.methods.brain_states.detection import code_recordings, fit_study_states
from eegstates.methods.brain_states.hidden.classifier import MODEL, hidden_scores
from eegstates.methods.brain_states.hidden.cohort import find_hidden_states
from eegstates.methods.brain_states.models import boosted_scores
from eegstates.methods.brain_states.settings import BrainStatesParameters


def held_out_predictions(
    model: str, cohort: Cohort, splits: list[Split], parameters: BrainStatesParameters
) -> pd.DataFrame:
    """The rows of `predictions.csv` for `bands_states` or `hidden_states`, all fitted anew."""
    seed = parameters.seed
    spectra = measure_spectra(cohort, parameters.spectral, parameters.device)
    if model == MODEL:
        hidden = (parameters.hidden_states, parameters.spectral, seed, parameters.device)
        bands = cohort_bands(spectra, parameters.features)
        table = hidden_scores(cohort, splits, bands, find_hidden_states(cohort, splits, *hidden))
    else:
        models = fit_study_states(cohort, spectra, splits, parameters.states, seed)
        coded = code_recordings(spectra, models, parameters.states)
        amplitudes = measure_amplitudes(spectra, coded, parameters.features)
        table = boosted_scores(cohort, splits, amplitudes, parameters.modelling.catboost, seed)
    if table is None:
        raise EegstatesError(f"There is too little unbroken signal for '{model}'.")
    return table[table["model"] == model].reset_index(drop=True)
