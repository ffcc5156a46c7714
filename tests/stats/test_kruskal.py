import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

from eegstates.stats.kruskal import kruskal_dunn, sidak, signed_rank_p

RNG = np.random.default_rng(0)
TIED = [RNG.integers(0, 6, size) + shift for size, shift in [(7, 0), (12, 1), (9, 3)]]


def test_dunn_on_two_samples_is_the_normal_rank_sum_test():
    expected = stats.mannwhitneyu(*TIED[:2], method="asymptotic", use_continuity=False).pvalue
    assert kruskal_dunn(TIED[:2])[1] == pytest.approx([expected])


def test_dunn_sidak_worked_by_hand():
    # Mean ranks 2, 5 and 8; the variance of a difference is 9 × 10 / 12 × (1/3 + 1/3) = 5.
    raw = 2 * stats.norm.sf(np.array([3, 6, 3]) / np.sqrt(5))
    overall, found = kruskal_dunn([[1, 2, 3], [4, 5, 6], [7, 8, 9]])
    assert overall == pytest.approx(np.exp(-7.2 / 2))  # H = 7.2, on two degrees of freedom
    assert found == pytest.approx(multipletests(raw, method="sidak")[1])


def test_equal_values_and_missing_tests():
    assert kruskal_dunn([[1, 1, 1], [1, 1]]) == (1, [1])
    np.testing.assert_allclose(sidak([0.1, np.nan, 0.5]), [0.19, np.nan, 0.75])
    assert signed_rank_p([0, 0, 0]) == 1


@pytest.mark.parametrize("differences", [RNG.normal(0.5, 1, 20), [1, 1, 2, -2, 3, 3, 0, 4]])
def test_signed_rank_matches_scipy(differences):
    assert signed_rank_p(differences) == pytest.approx(stats.wilcoxon(differences).pvalue)
