import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.parameters.brain_states import FeatureSettings
from eegstates.features.state_amplitudes import StateAmplitudes, amplitude_table
from eegstates.features.state_dynamics import state_dynamics
from eegstates.states.cohort_spectra import CohortSpectra
from eegstates.states.detection import CodedRecording


def tabulate_features(
    cohort: Cohort,
    spectra: CohortSpectra,
    coded: list[list[CodedRecording]],
    amplitudes: StateAmplitudes,
    settings: FeatureSettings,
) -> pd.DataFrame:
    """`features.csv`, from the states fitted on everyone."""
    return cohort.labelled(
        amplitude_table(amplitudes, list(spectra.settings.bands), cohort.conditions),
        state_dynamics(coded, cohort.conditions, spectra.settings, settings),
    )
