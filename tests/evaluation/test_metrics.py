import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn import metrics

from eegstates.evaluation.audit.curves import calibration, mean_roc
from eegstates.evaluation.intervals import Design, compare, difference, estimate
from eegstates.evaluation.metrics import class_metrics, split_metrics
from eegstates.stats.auc import roc_auc

DESIGN = Design(sizes=(24, 28), test_share=0.4, by_site=False)
RNG = np.random.default_rng(0)
LABELS = np.repeat([0, 1], [18, 12])
SCORES = (0.6 * RNG.random(30) + 0.3 * LABELS).round(1)


def table(scores, model="m", split=0, session="1"):
    rows = {"subject": np.arange(30), "session": session, "label": LABELS, "score": scores}
    return pd.DataFrame({"model": model, "split": split, **rows})


@pytest.mark.parametrize("scores", [SCORES, SCORES / 10])
def test_metrics_agree_with_scikit_learn_and_count_only_first_visits(scores):
    predictions = pd.concat([table(scores), table(1 - scores, session="2")])
    called = (scores >= 0.5).astype(int)
    per_class = metrics.precision_recall_fscore_support(
        LABELS, called, average=None, zero_division=0
    )
    expected = {
        **{
            name: np.average(values, weights=per_class[3])
            for name, values in zip(("precision", "recall", "f1"), per_class, strict=False)
        },
        "support": 30,
        "balanced_accuracy": metrics.balanced_accuracy_score(LABELS, called),
        "sensitivity": per_class[1][1],
        "specificity": per_class[1][0],
        "roc_auc": metrics.roc_auc_score(LABELS, scores),
    }
    found = split_metrics(predictions, 0.5)
    assert list(found) == ["model", "split", *expected]
    assert found.iloc[0, 2:].to_dict() == pytest.approx(expected)
    by_class = class_metrics(predictions, 0.5)
    np.testing.assert_allclose(by_class[["precision", "recall", "f1", "support"]].T, per_class)
    np.testing.assert_allclose(by_class.iloc[:, -2:], metrics.confusion_matrix(LABELS, called))
    assert split_metrics(predictions, 0.5, every_visit=True)["support"][0] == 60


def test_splits_that_all_agree_leave_wilsons_interval_for_the_people():
    found = estimate(np.ones(30), "sensitivity", DESIGN)
    expected = stats.binomtest(28, 28).proportion_ci(method="wilson")
    assert (found.low, found.high) == pytest.approx(tuple(expected))
    assert estimate(np.ones(30), "roc_auc", DESIGN).low < 0.95


def test_more_splits_of_the_same_people_buy_almost_no_certainty():
    values = 0.7 + 0.1 * np.array([-1, 1] * 500)
    few, many = (estimate(v, "roc_auc", DESIGN) for v in (values[:30], values))
    assert many.high - many.low > 0.9 * (few.high - few.low)


def test_a_difference_is_the_corrected_resampled_t_test():
    values = RNG.normal(0.05, 0.05, 30)
    error = np.sqrt(values.var(ddof=1) * (1 / 30 + 0.4 / 0.6))
    found, p = difference(values, DESIGN)
    assert (found.low, found.high) == pytest.approx(
        stats.t.interval(0.95, 29, values.mean(), error)
    )
    assert p == pytest.approx(2 * stats.t.sf(values.mean() / error, 29))


def test_two_splits_that_agree_by_luck_prove_no_difference():
    models = {"a": SCORES, "same": SCORES, "noisy": SCORES + RNG.normal(0, 0.03, 30)}
    predictions = pd.concat([table(s, m, split) for m, s in models.items() for split in (0, 1)])
    assert compare(predictions, "a", "same", DESIGN).p == 1
    noisy = compare(predictions, "a", "noisy", DESIGN)
    assert noisy.difference != 0
    assert noisy.high - noisy.low > 0.01


def test_the_mean_roc_curve_has_the_mean_auc():
    scores = RNG.random((5, 30)) + 0.4 * LABELS
    curve = mean_roc(scores, LABELS)
    area = np.trapezoid(curve["sensitivity"], curve["false_positive_rate"])
    assert area == pytest.approx(roc_auc(LABELS, scores).mean(), abs=0.01)


def test_testing_a_person_repeatedly_does_not_narrow_the_calibration():
    once, often = (calibration(np.tile(SCORES, (n, 1)), LABELS, 3, 0.95) for n in (1, 20))
    pd.testing.assert_frame_equal(once.bins, often.bins)
    assert often.brier == pytest.approx(metrics.brier_score_loss(LABELS, SCORES))
    assert often.bins["observed"].iloc[-1] == pytest.approx(LABELS[SCORES > 2 / 3].mean())
