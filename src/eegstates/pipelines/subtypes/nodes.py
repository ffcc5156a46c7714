"""The steps that describe subtypes in the terms of the brain states."""

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.results import Results
from eegstates.core.study import Study
from eegstates.markers.cohort import CohortMarkers
from eegstates.markers.cohort_spectra import CohortSpectra
from eegstates.methods.brain_states.amplitudes import measure_amplitudes
from eegstates.methods.brain_states.detection import code_recordings, fit_study_states
from eegstates.methods.brain_states.report.states import centre_names
from eegstates.methods.brain_states.settings import FeatureSettings, StateSettings
from eegstates.methods.subtypes.analysis import CohortSubtypes
from eegstates.methods.subtypes.report import subtypes_parts
from eegstates.report.cohort import cohort_report
from eegstates.report.page import Title, render


def time_in_states(
    cohort: Cohort,
    spectra: CohortSpectra,
    settings: StateSettings,
    features: FeatureSettings,
    seed: int,
) -> pd.DataFrame:
    """Each visit's share of time in each named state, from states fitted on everyone."""
    states = fit_study_states(cohort, spectra, [], settings, seed)
    coded = code_recordings(spectra, states, settings.amplitude)
    shares = np.nanmean(measure_amplitudes(spectra, coded, features).occupancy.everyone, axis=1)
    bands, scale = list(spectra.settings.bands), settings.amplitude
    names = centre_names(states.everyone, shares.mean(axis=0), cohort.channels, bands, scale)
    return pd.DataFrame(shares, columns=[f"state {n}, {name}" for n, name in enumerate(names, 1)])


def report(
    cohort: Cohort,
    study: Study,
    result: CohortSubtypes,
    markers: CohortMarkers,
    occupancy: pd.DataFrame,
) -> Results:
    parts = subtypes_parts(cohort, result, markers, occupancy)
    return render(cohort_report(Title("Subtypes", ""), cohort, study, parts))
