import numpy as np
from scipy.stats import false_discovery_control

from eegstates.stats.fdr import q_values, two_stage_q_values


def test_both_procedures_worked_by_hand():
    p = [0.3, 0.01, 0.06, 0.9, 0.02]
    np.testing.assert_allclose(q_values(p), [0.375, 0.05, 0.1, 0.9, 0.05])
    # The first stage, at 0.1 / 1.1, finds two; so three of five are taken to be true nulls.
    np.testing.assert_allclose(two_stage_q_values(p, 0.1), q_values(p) * 1.1 * 3 / 5)


def test_a_missing_p_value_is_no_test():
    np.testing.assert_allclose(q_values([0.01, np.nan, 0.04]), [0.02, np.nan, 0.04])
    assert np.isnan(two_stage_q_values([np.nan], 0.1)).all()


def test_q_values_are_scipys():
    p = np.random.default_rng(0).random(200).round(2) ** 3
    np.testing.assert_allclose(q_values(p), false_discovery_control(p))
