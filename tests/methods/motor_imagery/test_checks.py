from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from eegstates.core.outcome import TwoGroups
from eegstates.methods.motor_imagery.checks import check_decoding
from eegstates.project.parameters import all_parameters

SETTINGS = all_parameters().motor_imagery
LABELS = np.arange(16) % 2


def codes(age_gap=0, rate_gap=0, trial_gap=0, accuracy=0.6, p_value=0.5):
    visits = pd.DataFrame({"subject": list("abcdefghijklmnop"), "first": True, "label": LABELS})
    cohort = SimpleNamespace(
        visits=visits,
        has_outcome=True,
        outcome=TwoGroups(LABELS),
        details=pd.DataFrame({"age": 30 + np.arange(16) // 2 + age_gap * LABELS}),
        acquisition=pd.DataFrame({"sampling_rate": 256 + rate_gap * LABELS}),
    )
    peaks = visits.assign(session="", flaws="", accuracy=accuracy, p_value=p_value)
    peaks = peaks.assign(trials_movement=20 + trial_gap * LABELS, trials_other=20)
    decoding = SimpleNamespace(peaks=peaks, first_peaks=peaks, excluded=[], unread_limbs={})
    study = SimpleNamespace(events={"rest": (), "left": ()}, covariates=("age",))
    return [finding.code for finding in check_decoding(cohort, study, decoding, SETTINGS, 0)]


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({}, []),
        ({"age_gap": 15}, ["covariate_confound"]),
        ({"rate_gap": 256}, ["acquisition_confound"]),
        ({"trial_gap": 10}, ["trial_count_confound"]),
        ({"accuracy": 0.75}, ["lucky_peaks"]),
        ({"accuracy": 0.75, "p_value": 0.01}, []),
    ],
)
def test_each_planted_problem_gives_its_finding_alone(change, expected):
    assert codes(**change) == expected
