import mne
import numpy as np
import pandas as pd
from sklearn.base import clone

from eegstates import BrainStates


def test_it_gives_the_features_of_a_study_on_the_same_files(finished):
    expected = pd.read_csv(finished.results / "features.csv")
    people = [
        {
            condition: mne.io.read_raw(
                finished.path / f"eeg/{subject}_{condition}.edf", verbose=False
            )
            for condition in ("ec", "eo")
        }
        for subject in expected["subject"]
    ]
    states = clone(BrainStates()).fit(people)
    columns = states.get_feature_names_out()
    np.testing.assert_allclose(states.transform(people), expected[columns], atol=1e-4)
    lacking = states.transform([{"ec": people[0]["ec"]}])[0]
    assert np.isnan(lacking).tolist() == [name.endswith("_eo") for name in columns]
