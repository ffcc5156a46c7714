"""The public estimators, small and fitted, as a user would store them with joblib.

`python -m tests.stored_estimators FOLDER` stores them with their answers, to pin a release.
"""

import sys
from pathlib import Path

import joblib
import mne
import numpy as np

import eegstates

CHANNELS = ["F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2"]
LABELS = np.arange(40) % 2
QUICK = {
    "BrainStates": {"parameters": {"states.n_states": 3}},
    "FullClassifier": {},
    "FullRegressor": {},
    "FullSurvival": {},
    "Microstates": {"parameters": {"microstates.maps.restarts": 2}},
    "AntColonySelector": {"min_features": 2, "max_features": 3, "n_iterations": 2},
    "GrasshopperSVC": {"n_iterations": 2},
    "BorutaSelector": {},
}


def inputs(name, seed):
    rng = np.random.default_rng(seed)
    if name.endswith(("Selector", "SVC")):
        return rng.normal(size=(40, 6)) + 3 * np.outer(LABELS, [1, 1, 0, 0, 0, 0])
    info = mne.create_info(CHANNELS, 128, "eeg")
    people = []
    for label in LABELS[:6]:
        signal = (np.eye(8) + 0.6) @ rng.normal(size=(8, 128 * 16))
        signal[-2:] += label * np.sin(np.arange(128 * 16) / 2)
        people.append(mne.io.RawArray(1e-5 * signal, info, verbose="error"))
    people[0].info["bads"] = ["C3"]
    return people


def answers(name, estimator):
    method = next(m for m in ("transform", "decision_function", "predict") if hasattr(estimator, m))
    return getattr(estimator, method)(inputs(name, seed=1))


if __name__ == "__main__":
    for name, arguments in QUICK.items():
        X = inputs(name, seed=0)
        y = LABELS[: len(X)]
        y = np.column_stack([y, 9 - y]) if name == "FullSurvival" else y
        fitted = getattr(eegstates, name)(**arguments).fit(X, y)
        joblib.dump((fitted, answers(name, fitted)), Path(sys.argv[1], f"{name}.joblib"))
