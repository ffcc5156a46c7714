import numpy as np
import pytest
from scipy.signal import butter, sosfiltfilt

from eegstates.core.findings import Code
from eegstates.core.preparation import OPEN_BAND, Preparation
from eegstates.core.recording import pass_band_of
from eegstates.core.study import Study
from eegstates.io.ingest.cohort import ingest
from eegstates.markers.cohort import measure_markers
from eegstates.markers.cohort_spectra import measure_spectra
from eegstates.methods.brain_states.preset import PAPER
from eegstates.project.parameters import all_parameters
from eegstates.simulate.noise import pink_noise

DEFAULTS = all_parameters()
CHANNELS, SFREQ, EXPONENT = ("Cz", "O1"), 128, 1.5


def study_behind(folder, edges, kind="lowpass"):
    """A person for each of `edges`, whose spectrum is a power law behind that filter, if any."""
    for number, edge in enumerate(edges):
        signal = 20 * pink_noise(np.random.default_rng(number), 2, 60 * SFREQ, SFREQ, EXPONENT)
        if edge:
            signal = sosfiltfilt(butter(4, edge, kind, fs=SFREQ, output="sos"), signal)
        np.save(folder / f"p{number}_a.npy", signal)
    layout = {"sfreq": SFREQ, "channels": CHANNELS, "unit": "uV"}
    return Study(recordings=folder, pattern="{subject}_{group}.npy", signal=layout)


def test_nothing_reaches_beyond_a_low_pass_that_many_have(tmp_path):
    study = study_behind(tmp_path, [20, 20, None, None])
    cohort = ingest(study, DEFAULTS.ingestion)
    assert len(cohort.visits) == 4 and Code.PASS_BAND in {f.code for f in cohort.findings}
    bands = measure_spectra(cohort, DEFAULTS.spectral, "cpu").settings.bands
    assert "gamma" not in bands and 15 < bands["beta"][1] < 20
    markers = measure_markers(cohort, DEFAULTS.spectral).values
    np.testing.assert_allclose(markers["aperiodic_exponent"], EXPONENT, atol=0.2)
    assert markers.filter(like="gamma").shape[1] and markers.filter(like="gamma").isna().all(
        axis=None
    )
    np.testing.assert_allclose(markers.filter(regex="^relative_[a-z]+$").sum(axis=1), 1)
    paper = ingest(study, all_parameters(PAPER).ingestion)
    assert pass_band_of(paper.all_recordings) == OPEN_BAND


@pytest.mark.parametrize(("kind", "edge"), [("lowpass", 15), ("highpass", 3)])
def test_one_much_narrower_recording_is_excluded_and_narrows_nothing(tmp_path, kind, edge):
    cohort = ingest(study_behind(tmp_path, [edge, *[None] * 9], kind), DEFAULTS.ingestion)
    [(subject, reason)] = cohort.exclusions[["subject", "reason"]].to_numpy()
    assert subject == "p0" and f"{kind[:-4]}-pass" in reason and "narrower" in reason
    assert pass_band_of(cohort.all_recordings) == OPEN_BAND


def test_new_people_get_the_models_band_and_an_ordinary_filter_is_accepted(tmp_path):
    trained = Preparation(pass_band_hz=(1, 40))
    cohort = ingest(study_behind(tmp_path, [35, 15]), DEFAULTS.ingestion, CHANNELS, trained)
    assert cohort.visits["subject"].tolist() == ["p0"]
    assert pass_band_of(cohort.all_recordings) == (1, 40)
