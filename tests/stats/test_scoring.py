from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from sklearn import metrics

from eegstates.core.outcome import Number, SeveralGroups, TimeToEvent, TwoGroups
from eegstates.stats.ranks import associate
from eegstates.stats.scoring import all_metrics, concordance, influences, main_metric

RNG = np.random.default_rng(0)
N = 150
GROUPS = SeveralGroups(RNG.choice(3, N, p=[0.5, 0.3, 0.2]) * 1.0, names=("a", "b", "c"))
CHANCES = special.softmax(RNG.normal(size=(N, 3)) + np.eye(3)[GROUPS.labels], axis=1)
NUMBER = Number(RNG.integers(0, 14, N) / 2)
PREDICTED = (0.5 * NUMBER.values + RNG.normal(1.5, 1, N)).round(1)
EVENT = TimeToEvent((RNG.random(N) < 0.6) * 1.0, time=8 - NUMBER.values)


def test_several_groups_are_scored_as_by_scikit_learn():
    truth, called = GROUPS.labels, CHANCES.argmax(axis=1)
    weighted = metrics.precision_recall_fscore_support(truth, called, average="weighted")
    assert all_metrics(GROUPS, CHANCES, 0.5) == pytest.approx(
        dict(zip(("precision", "recall", "f1"), weighted, strict=False))
        | {"support": N, "balanced_accuracy": metrics.balanced_accuracy_score(truth, called)}
        | {"roc_auc": metrics.roc_auc_score(truth, CHANCES, multi_class="ovr")}
    )


def test_a_number_is_scored_as_by_scikit_learn_and_scipy():
    pair = NUMBER.values, PREDICTED
    assert all_metrics(NUMBER, PREDICTED, 0.5) == pytest.approx(
        {"r2": metrics.r2_score(*pair), "mae": metrics.mean_absolute_error(*pair), "support": N}
        | {"pearson_r": stats.pearsonr(*pair)[0], "spearman_rho": stats.spearmanr(*pair)[0]}
    )
    assert concordance(NUMBER, PREDICTED) == pytest.approx((stats.somersd(*pair).statistic + 1) / 2)


def test_concordance_counts_the_pairs_whose_order_censoring_leaves_known():
    time, seen = EVENT.time, EVENT.values
    credits = [
        (1 + np.sign(PREDICTED[a] - PREDICTED[b])) / 2
        for a, b in permutations(range(N), 2)
        if seen[a] and (time[a] < time[b] or (time[a] == time[b] and not seen[b]))
    ]
    assert concordance(EVENT, PREDICTED) == pytest.approx(np.mean(credits))
    assert np.isnan(concordance(EVENT[seen == 0], PREDICTED[seen == 0]))


@pytest.mark.parametrize(
    ("outcome", "scores"), [(GROUPS, CHANCES), (NUMBER, PREDICTED), (EVENT, PREDICTED)]
)
def test_influences_give_the_jackknifes_variance(outcome, scores):
    left_out = [main_metric(outcome[keep], scores[keep]) for keep in ~np.eye(N, dtype=bool)]
    jackknife = (N - 1) * np.var(left_out)
    assert np.sum(influences(outcome, scores) ** 2) == pytest.approx(jackknife, rel=0.1)


def test_the_influences_of_two_groups_give_delongs_variance():
    two = TwoGroups((GROUPS.labels == 1) * 1.0)
    wins = CHANCES[two.labels == 1, 1, None] > CHANCES[two.labels == 0, 1]
    expected = stats.sem(wins.mean(0)) ** 2 + stats.sem(wins.mean(1)) ** 2
    assert np.sum(influences(two, CHANCES[:, 1]) ** 2) == pytest.approx(expected)


def test_rank_tests_of_each_kind_agree_with_scipy():
    measures = pd.DataFrame({"x": CHANCES[:, 0].round(1)})
    samples = [measures["x"][GROUPS.labels == group] for group in range(3)]
    assert associate(measures, GROUPS)["p"][0] == pytest.approx(stats.kruskal(*samples).pvalue)
    found, expected = associate(measures, NUMBER), stats.spearmanr(measures["x"], NUMBER.values)
    assert (found["effect"][0], found["p"][0]) == pytest.approx(tuple(expected))
