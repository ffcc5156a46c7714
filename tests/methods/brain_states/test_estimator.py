from unittest.mock import Mock

import mne
import numpy as np
import pandas as pd
from sklearn.base import clone

from eegstates import BrainStates
from eegstates.model import mne_input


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


def test_a_recording_is_measured_once_and_again_after_any_change(finished, monkeypatch):
    files = sorted(finished.path.glob("eeg/*_ec.edf"))[:3]
    people = [mne.io.read_raw(file, preload=True, verbose=False) for file in files]
    states, raw = BrainStates().fit(people), people[0]
    monkeypatch.setattr(mne_input, "signal_spectra", spy := Mock(wraps=mne_input.signal_spectra))
    seen = [states.transform([raw])]
    assert not spy.called
    for change in (
        lambda: raw.apply_function(lambda signal: 1.5 * signal),
        lambda: raw.annotations.append(0, 3, "bad"),
        lambda: raw.info["bads"].append("O1"),
    ):
        change()
        seen.append(states.transform([raw]))
    assert len(np.unique(np.nan_to_num(seen), axis=0)) == spy.call_count + 1 == 4
