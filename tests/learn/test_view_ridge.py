import numpy as np
import pytest
from scipy.linalg import helmert
from scipy.stats import multivariate_normal
from sklearn.calibration import _sigmoid_calibration
from sklearn.linear_model import Ridge

from eegstates.learn.view_ridge import fit_view_ridge, log_evidence, platt_scaling, ridge_duals
from eegstates.stats.auc import roc_auc

PENALTIES = (0.1, 0.3, 1, 3)


def people(count, effect, seed, patients=0.5):
    """A small view that carries the effect, and a large one of noise."""
    rng = np.random.default_rng(seed)
    labels = (np.arange(count) < patients * count).astype(int)
    small = rng.normal(size=(count, 10)) + effect * labels[:, None]
    return [small, rng.normal(size=(count, 500))], labels


def centred_problem():
    (_, values), labels = people(15, 0, seed=0)
    values = (values - values.mean(axis=0)) / 20
    return values, labels, values @ values.T, labels - labels.mean()


def test_duals_and_left_out_decisions_agree_with_refitting_scikit_learn():
    values, labels, kernel, targets = centred_problem()
    duals, left_out = ridge_duals(kernel, targets, 0.3)
    np.testing.assert_allclose(duals @ values, Ridge(0.3).fit(values, labels).coef_, atol=1e-10)
    for row, others in enumerate(~np.eye(len(labels), dtype=bool)):
        refitted = Ridge(0.3).fit(values[others], labels[others]).predict(values[[row]])[0]
        assert left_out[row] == pytest.approx(refitted - labels[others].mean())


def test_evidence_is_the_gaussian_likelihood_of_the_contrasts_at_the_best_variance():
    *_, kernel, targets = centred_problem()
    basis = helmert(len(targets))
    contrasts, gaps = basis @ targets, []
    for penalty in PENALTIES:
        covariance = basis @ kernel @ basis.T + penalty * np.eye(len(basis))
        variance = contrasts @ np.linalg.solve(covariance, contrasts) / len(basis)
        expected = multivariate_normal(cov=variance * covariance).logpdf(contrasts)
        gaps.append(log_evidence(kernel, targets, penalty) - expected)
    assert np.ptp(gaps) < 1e-8


def test_platt_scaling_agrees_with_scikit_learn():
    (small, _), labels = people(60, 1.5, seed=1, patients=0.3)
    expected = -np.array(_sigmoid_calibration(small[:, 0], labels))
    np.testing.assert_allclose(platt_scaling(small[:, 0], labels), expected, atol=1e-3)


def test_a_small_informative_view_is_not_drowned_by_a_large_one():
    (views, labels), (new, truth) = people(60, 0.7, seed=0), people(600, 0.7, seed=1)
    model = fit_view_ridge(views, labels, PENALTIES, 4)
    pooled = Ridge(150).fit(np.hstack(views), labels).predict(np.hstack(new))
    assert model.shares[0] > model.shares[1]
    assert roc_auc(truth, model.scores(new)) > max(0.88, roc_auc(truth, pooled) + 0.1)


@pytest.mark.parametrize("effect", [0, 0.5])
def test_scores_are_calibrated_for_new_people(effect):
    new, truth = people(500, effect, seed=99, patients=0.3)
    fits = [fit_view_ridge(*people(60, effect, seed, 0.3), PENALTIES, 4) for seed in range(30)]
    scores = np.concatenate([fit.scores(new) for fit in fits])
    labels = np.tile(truth, len(fits))
    for third in np.array_split(np.argsort(scores), 3):
        assert scores[third].mean() == pytest.approx(labels[third].mean(), abs=0.08)


def test_being_missing_does_not_predict_even_where_only_patients_are():
    def with_gaps(count, seed):
        """Two nearly equal conditions, of which all patients lack the second."""
        rng, labels = np.random.default_rng(seed), np.arange(count) % 2
        values = np.tile(rng.normal(size=(count, 10)), 2) + rng.normal(0, 0.1, (count, 20))
        values[labels == 1, 10:] = np.nan
        return [values], labels

    def mean_auc(blocks):
        fits = [fit_view_ridge(*with_gaps(40, seed), PENALTIES, 4, blocks) for seed in range(60)]
        return np.mean([roc_auc(truth, fit.scores(new)) for fit in fits])

    new, truth = with_gaps(2000, seed=99)
    assert mean_auc([[slice(10)], [slice(10, 20)]]) == pytest.approx(0.5, abs=0.015)
    assert mean_auc(None) > 0.53


def test_empty_constant_and_absent_views_do_no_harm():
    (small, _), labels = people(20, 2, seed=0)
    views = [small, np.empty((20, 0)), np.ones((20, 3)), np.full((20, 3), np.nan)]
    assert roc_auc(labels, fit_view_ridge(views, labels, PENALTIES, 4).scores(views)) == 1
    useless = fit_view_ridge(views[1:], labels, PENALTIES, 4)
    np.testing.assert_allclose(useless.scores(views[1:]), 0.5)


def test_a_training_row_is_as_far_out_as_if_it_had_been_left_out():
    views, labels = people(12, 1, seed=0)
    inside = fit_view_ridge(views, labels, PENALTIES, 4).distances(views, trained_on=True)[0]
    without = fit_view_ridge([view[1:] for view in views], labels[1:], PENALTIES, 4)
    np.testing.assert_allclose(inside, without.distances(views)[0])
