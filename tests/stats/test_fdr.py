import numpy as np
import pytest
from statsmodels.stats.multitest import multipletests

from eegstates.stats.fdr import q_values, two_stage_q_values


@pytest.mark.parametrize("power", [1, 3, 8, 200])
def test_both_procedures_agree_with_statsmodels(power):
    p = np.random.default_rng(power).random(60) ** power
    np.testing.assert_allclose(q_values(p), multipletests(p, method="fdr_bh")[1])
    expected = multipletests(p, 0.1, method="fdr_tsbky")[0]
    np.testing.assert_array_equal(two_stage_q_values(p, 0.1) <= 0.1, expected)


def test_a_missing_p_value_is_no_test():
    np.testing.assert_allclose(q_values([0.01, np.nan, 0.04]), [0.02, np.nan, 0.04])
    assert np.isnan(two_stage_q_values([np.nan], 0.1)).all()
