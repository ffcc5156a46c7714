import numpy as np

from eegstates.methods.brain_states.report.state_names import state_names

CHANNELS = ["Fp1", "Fp2", "C3", "C4", "T7", "T8", "O1", "O2"]
BANDS = ["delta", "theta", "alpha", "beta"]


def test_planted_states_are_named_for_what_they_are():
    states = np.zeros((7, 8, 4))
    states[0, 6:, 2] = 0.8
    states[1, :2, 0] = 0.5
    states[2, :, 2] = -0.4
    states[3] = 0.7
    states[4:6, :, 1] = 0.4
    states[4, :, 0], states[5, :, 3] = 0.2, -0.2
    assert state_names(states, CHANNELS, BANDS) == [
        "posterior alpha",
        "frontal delta",
        "low alpha",
        "high amplitude",
        "diffuse theta and delta",
        "diffuse theta with less beta",
        "average spectrum",
    ]


def test_without_positions_there_is_no_region_and_like_states_differ_in_degree():
    states = np.array([[[0.1, 0, 0.5, 0]], [[0.05, 0, 0.2, 0]]])
    assert state_names(states, ["A"], BANDS) == ["alpha and delta, marked", "alpha and delta, mild"]
