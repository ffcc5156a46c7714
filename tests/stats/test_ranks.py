from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from eegstates.core.outcome import Number, SeveralGroups, TwoGroups
from eegstates.stats.ranks import associate, compare_groups, spearman_table


def test_effect_sizes_count_pairs_and_skip_missing_values():
    values = pd.DataFrame({"x": [1, 2, 5, np.nan, 3, 4, 5, 7], "same": 1.0})
    table = compare_groups(values, [0, 0, 0, 0, 1, 1, 1, 1]).set_index("measure")
    signs = np.sign(np.subtract.outer([3, 4, 5, 7], [1, 2, 5]))
    assert table.loc["x", "rank_biserial"] == pytest.approx(signs.mean())
    assert table.loc["x", ["controls", "patients", "u"]].tolist() == [3, 4, 9.5]
    assert table.loc["x", "auc"] == pytest.approx(9.5 / 12)
    assert np.isnan(table.loc["same", "p"])


def test_estimated_power_matches_how_often_the_effect_is_found():
    labels = np.repeat([0, 1], 30)
    values = np.random.default_rng(0).normal(size=(60, 400)) + 0.6 * labels[:, None]
    table = compare_groups(pd.DataFrame(values), labels)
    assert table["power"].median() == pytest.approx((table["p"] < 0.05).mean(), abs=0.06)


def test_spearman_agrees_with_scipy_on_complete_pairs():
    rng = np.random.default_rng(0)
    x = rng.normal(size=30)
    score = np.round(x + rng.normal(size=30))
    score[:4] = np.nan
    row = spearman_table(pd.DataFrame({"x": x}), pd.DataFrame({"edss": score})).iloc[0]
    expected = stats.spearmanr(x[4:], score[4:])
    assert (row["n"], row["rho"], row["p"]) == pytest.approx((26, *expected))


@pytest.mark.parametrize(
    "outcome",
    [
        TwoGroups(np.arange(60) // 2 % 2.0),
        SeveralGroups(np.arange(60) // 2 % 3.0, names=("a", "b", "c")),
        Number(np.arange(60) // 2.0),
    ],
)
def test_twins_raise_no_false_alarms_and_hide_no_effect(outcome):
    rng, twins = np.random.default_rng(0), np.arange(60) // 2
    noise = pd.DataFrame(rng.normal(size=(30, 400))[twins] + rng.normal(0, 0.3, (60, 400)))
    related = replace(outcome, families=twins)
    assert (associate(noise, outcome)["p"] < 0.05).mean() > 0.1
    assert (associate(noise, related)["p"] < 0.05).mean() < 0.075
    effect = noise.iloc[:, :20].add(stats.zscore(outcome.values), axis=0)
    assert (associate(effect, related)["p"] < 0.05).all()


def test_five_perfect_ranks_get_their_exact_p():
    ranks = pd.DataFrame({"x": np.arange(5.0)})
    assert spearman_table(ranks, ranks)["p"][0] == pytest.approx(2 / 120)
