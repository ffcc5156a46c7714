import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.markers.cohort_spectra import CohortSpectra
from eegstates.methods.brain_states.amplitudes import StateAmplitudes, amplitude_table
from eegstates.methods.brain_states.detection import CodedRecording
from eegstates.methods.brain_states.dynamics import state_dynamics
from eegstates.methods.brain_states.settings import FeatureSettings


def tabulate_features(
    cohort: Cohort,
    spectra: CohortSpectra,
    coded: list[list[CodedRecording]],
    amplitudes: StateAmplitudes,
    settings: FeatureSettings,
) -> pd.DataFrame:
    """The table `features.csv`: amplitudes and dynamics under the states fitted on everyone."""
    return cohort.labelled(
        amplitude_table(amplitudes, list(spectra.settings.bands), cohort.conditions),
        state_dynamics(coded, cohort.conditions, spectra.settings, settings),
    )
