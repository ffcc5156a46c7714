from types import SimpleNamespace

import numpy as np
import pandas as pd

from eegstates.methods.brain_states.artefact_bands import check_artefact_bands

BANDS = {"delta": (0, 4), "gamma": (32, 45)}
LABELS = np.arange(40) % 2


def checked(channels):
    levels = np.random.default_rng(0).normal(size=(40, 1, 2, 2))
    levels[:, 0, 0, 0] += 2 * LABELS
    visits = pd.DataFrame({"label": LABELS, "first": True})
    cohort = SimpleNamespace(visits=visits, channels=channels)
    return check_artefact_bands(cohort, SimpleNamespace(by_channel=levels), BANDS, 0).tests


def test_planted_frontal_delta_points_to_the_eyes_and_not_to_the_muscles():
    tests = checked(("Fp1", "T7")).set_index("source")
    assert tests["p"]["eyes"] < 0.01 < tests["p"]["muscles"]
    assert tests["auc"]["eyes"] > 0.8


def test_a_montage_without_such_channels_has_nothing_to_check():
    assert checked(("Cz", "Pz")).empty
