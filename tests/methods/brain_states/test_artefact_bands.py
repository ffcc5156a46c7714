from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from eegstates.core.outcome import Number, TwoGroups
from eegstates.methods.brain_states.artefact_bands import check_artefact_bands

BANDS = {"delta": (0, 4), "gamma": (32, 45)}
GROUPS = TwoGroups(np.arange(40.0) % 2)


def checked(channels, outcome=GROUPS, lacking=()):
    levels = np.random.default_rng(0).normal(size=(40, 1, 2, 2))
    levels[:, 0, 0, 0] += 2 * outcome.values
    levels[list(lacking)] = np.nan
    visits = pd.DataFrame({"first": [True] * 40})
    cohort = SimpleNamespace(
        visits=visits, channels=channels, outcome=outcome, recordings=[()] * 40
    )
    return check_artefact_bands(cohort, SimpleNamespace(by_channel=levels), BANDS, 0).tests


@pytest.mark.parametrize("outcome", [GROUPS, Number(np.linspace(0, 2, 40))])
def test_planted_frontal_delta_points_to_the_eyes_and_not_to_the_muscles(outcome):
    tests = checked(("Fp1", "T7"), outcome).set_index("source")
    assert tests["p"]["eyes"] < 0.01 < tests["p"]["muscles"]
    assert tests["effect"]["eyes"] > 0.6


def test_a_montage_without_such_channels_has_nothing_to_check():
    assert checked(("Cz", "Pz")).empty


def test_values_that_one_group_lacks_are_no_difference_in_amplitude():
    tests = checked(("Fp1", "T7"), lacking=range(0, 26, 2)).set_index("source")
    assert tests["p"]["eyes"] < 0.05 < tests["p"]["muscles"]
