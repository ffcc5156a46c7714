"""The nodes of state detection that do more than call one function."""

from eegstates.core.cohort import Cohort
from eegstates.evaluation.splits import Split
from eegstates.markers.cohort_spectra import CohortSpectra
from eegstates.methods.brain_states.detection import fit_study_states
from eegstates.methods.brain_states.embedding import compile_umap
from eegstates.methods.brain_states.settings import StateSettings
from eegstates.methods.brain_states.states import KMeansStates
from eegstates.runtime.parallel import start_in_background
from eegstates.runtime.terminal import print_lines
from eegstates.sequences.fits import Fits


def fit_states(
    cohort: Cohort, spectra: CohortSpectra, splits: list[Split], settings: StateSettings, seed: int
) -> Fits[KMeansStates]:
    """New states mean new embeddings later in the run, so one worker gets UMAP ready meanwhile."""
    if splits:
        print_lines(["  Loading UMAP. The first run after installing compiles it: about a minute."])
        start_in_background(compile_umap)
    return fit_study_states(cohort, spectra, splits, settings, seed)
