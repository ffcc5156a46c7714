import numpy as np

from eegstates.core.cohort import Cohort
from eegstates.evaluation.splits import Split
from eegstates.methods.brain_states.detection import fit_state_models
from eegstates.methods.brain_states.settings import StateSettings
from eegstates.methods.brain_states.states import StateModel
from eegstates.sequences.fits import Fits
from eegstates.signal.cohort_spectra import CohortSpectra


def fit_states(
    cohort: Cohort, spectra: CohortSpectra, splits: list[Split], settings: StateSettings, seed: int
) -> Fits[StateModel]:
    """One model on each split's training people, and one on everyone."""
    training = [split.train_rows(cohort.visits) for split in splits]
    everyone = np.flatnonzero(cohort.visits["first"])
    return fit_state_models(spectra, Fits(training, everyone), settings, seed)
