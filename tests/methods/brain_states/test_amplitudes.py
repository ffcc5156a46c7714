import numpy as np

from eegstates.methods.brain_states.amplitudes import feature_names, state_means

LEVELS = np.array([[1.0], [3.0], [8.0]])
LABELS = np.array([[0, 0, 2]])


def test_a_state_averages_its_windows_and_an_unvisited_one_takes_the_overall_mean():
    means, occupancy = state_means(LEVELS, LABELS, 3, "none")
    np.testing.assert_allclose(means.ravel(), [2, 4, 8])
    np.testing.assert_allclose(occupancy.ravel(), [2 / 3, 0, 1 / 3])


def test_weighting_by_occupancy_shares_out_the_overall_mean():
    means, _ = state_means(LEVELS, LABELS, 3, "occupancy")
    np.testing.assert_allclose(means.ravel(), [4 / 3, 0, 8 / 3])


def test_names_follow_the_order_of_the_arrays():
    names = np.reshape(feature_names(["delta", "theta"], ["ec", "eo"], 8), (2, 8, 2))
    assert (names[0, 4, 0], names[1, 0, 1]) == ("delta_5_ec", "theta_1_eo")
