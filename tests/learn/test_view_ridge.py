import numpy as np
import pytest
from scipy.linalg import helmert
from scipy.stats import multivariate_normal
from sklearn.linear_model import Ridge

from eegstates.core.outcome import Number, SeveralGroups, TimeToEvent
from eegstates.learn import view_ridge
from eegstates.learn.evidence import ViewPrior, log_evidence, ridge_duals, tall_ridge_duals
from eegstates.learn.view_ridge import Layout, TrainingViews, fit_view_ridge
from eegstates.stats.auc import roc_auc
from eegstates.stats.scoring import concordance, r_squared

PENALTIES = (0.1, 0.3, 1, 3)
WIDE = (0.03, *PENALTIES, 30)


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
    duals, left_out = (own[:, 0] for own in ridge_duals(kernel, targets[:, None], 0.3))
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
        gaps.append(log_evidence(kernel, targets[None, :, None], penalty)[0] - expected)
    assert np.ptp(gaps) < 1e-8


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
    assert mean_auc(Layout([[slice(10)], [slice(10, 20)]])) == pytest.approx(0.5, abs=0.015)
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


def with_outcome(kind, count, effect, seed):
    """The small view carries a burden, which decides the outcome."""
    rng = np.random.default_rng(seed)
    burden, own = rng.normal(size=(2, count))
    views = [rng.normal(size=(count, 10)) + effect * burden[:, None], rng.normal(size=(count, 200))]
    if kind == "number":
        return views, Number(20 + 4 * burden + 2 * own)
    if kind == "event":
        event, end = rng.exponential(np.exp(-burden)), rng.exponential(2, count)
        return views, TimeToEvent((event < end) * 1.0, time=np.minimum(event, end))
    stage = np.digitize(burden + own / 2, [-0.5, 0.5])
    return views, SeveralGroups(stage, names=("a", "b", "c"), ordered=kind == "stages")


@pytest.mark.parametrize("kind", ["groups", "stages", "number", "event"])
def test_a_graded_effect_is_recovered_for_every_kind_of_outcome(kind):
    found = []
    for effect in (0, 0.25, 0.8):
        new, truth = with_outcome(kind, 400, effect, seed=99)
        fits = [fit_view_ridge(*with_outcome(kind, 60, effect, s), WIDE, 4) for s in range(8)]
        found.append(np.mean([concordance(truth, fit.scores(new)) for fit in fits]))
    assert found[0] == pytest.approx(0.5, abs=0.03)
    assert found[0] + 0.04 < found[1] < found[2] - 0.04 and found[2] > 0.68


@pytest.mark.parametrize("effect", [0, 0.8])
def test_intervals_cover_and_noise_is_not_overfitted(effect):
    new, truth = with_outcome("number", 400, effect, seed=99)
    fits = [fit_view_ridge(*with_outcome("number", 40, effect, s), WIDE, 4) for s in range(20)]
    scores = np.array([fit.scores(new) for fit in fits])
    covered = (scores[..., 1] <= truth.values) & (truth.values <= scores[..., 2])
    assert 0.92 < covered.mean() < 0.99
    assert np.mean([r_squared(truth.values, own[:, 0]) for own in scores]) > -0.08


def test_refitting_many_targets_at_once_is_fitting_each():
    (views, outcome), (new, _) = (with_outcome("groups", 30, 0.5, seed) for seed in (0, 1))
    views[0][:6, 5:], views[1][:6, 100:] = np.nan, np.nan
    blocks = [[slice(5), slice(100)], [slice(5, 10), slice(100, 200)]]
    layout = Layout(blocks, [np.arange(1.0, 11), 1], ViewPrior(3, 0.2, 0.5), [views[0][10:14]])
    shuffled = [outcome[np.random.default_rng(seed).permutation(30)] for seed in range(3)]
    targets = np.array([own.targets() for own in shuffled])
    each = [fit_view_ridge(views, own, PENALTIES, 4, layout).decisions(new) for own in shuffled]
    together = TrainingViews(views, PENALTIES, 4, layout).refit(new, targets)
    np.testing.assert_allclose(together, each, atol=1e-6)


def test_responses_are_penalised_as_rows_with_a_target_of_zero(monkeypatch):
    monkeypatch.setattr(view_ridge, "_RESPONSE_PENALTY", 30)
    (values, _), labels = people(60, 0.7, seed=0)
    responses = np.random.default_rng(0).normal(size=(3, 10)).astype(values.dtype)
    model = fit_view_ridge([values], labels, [0.3], 100, Layout(responses=[responses]))
    standard, moves = (values - values.mean(axis=0)) / values.std(axis=0), responses / values.std(0)
    cost = np.eye(10) + moves.T @ moves  # 30 over 10 features and 3 responses
    size = np.trace(standard @ np.linalg.solve(cost, standard.T)) / 60
    expected = np.linalg.solve(standard.T @ standard + 0.3 * size * cost, standard.T @ labels)
    weights = model.views[0].weights[0]  # their scale is left to the link
    np.testing.assert_allclose(weights / weights.std(), expected / expected.std(), atol=1e-3)


def test_a_large_cohort_is_weighed_on_a_sample_and_fitted_on_everyone(monkeypatch):
    views, labels = people(120, 0.7, seed=0)
    monkeypatch.setattr(view_ridge, "MOST_ROWS", 50)
    model = fit_view_ridge(views[:1], labels, [0.3], 100)
    standard = (views[0] - views[0].mean(axis=0)) / views[0].std(axis=0)
    expected = Ridge(0.3 * 10).fit(standard, labels).predict(standard) - labels.mean()
    found = model.decisions(views[:1])[:, 0]  # their scale is left to the link
    np.testing.assert_allclose(found / found.std(), expected / expected.std(), atol=1e-3)


def test_the_two_ways_to_fit_a_large_cohort_agree_where_people_lack_a_block(monkeypatch):
    (small, large), labels = people(120, 0.7, seed=0)
    small[:30, 5:], views = np.nan, [small, large[:, :20]]
    layout = Layout([[slice(5), slice(20)], [slice(5, 10), slice(0)]])
    monkeypatch.setattr(view_ridge, "MOST_ROWS", 120)
    training = view_ridge.TrainingViews(views, PENALTIES, 3, layout)
    by_kernel = training.regress(labels[:, None])
    monkeypatch.setattr(view_ridge, "MOST_ROWS", 50)
    by_features = training.regress(labels[:, None])
    np.testing.assert_allclose(by_features[1], by_kernel[1], atol=1e-9)
    np.testing.assert_allclose(by_features[0].decisions(views), by_kernel[0].decisions(views))


def test_more_people_than_features_are_fitted_as_by_their_kernel():
    rng = np.random.default_rng(0)
    table, targets = rng.normal(size=(90, 7)), rng.normal(size=(90, 2))
    table, targets = table - table.mean(axis=0), targets - targets.mean(axis=0)
    expected = ridge_duals(table @ table.T, targets, 0.3)
    np.testing.assert_allclose(tall_ridge_duals(table, targets, 0.3), expected, atol=1e-9)
