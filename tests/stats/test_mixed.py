import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.regression.mixed_linear_model import MixedLM

from eegstates.stats import growth_checks, mixed
from eegstates.stats.mixed import fit_growth
from eegstates.stats.rates import correlate_rates
from eegstates.stats.reliability import intraclass_correlation


def courses(people=40, months=(0, 6, 12, 18), slope=0.1, slope_sd=0.1, keep=1.0, seed=0):
    rng = np.random.default_rng(seed)
    who, times = np.repeat(np.arange(people), len(months)), np.tile(months, people).astype(float)
    values = rng.normal(5, 2, people)[who] + rng.normal(slope, slope_sd, people)[who] * times
    values += rng.normal(0, 0.5, len(who))
    kept = (times == 0) | (rng.random(len(who)) < keep)
    return values[kept], times[kept], who[kept]


def test_planted_slope_and_variances_are_recovered():
    values, times, people = courses(600, keep=0.7)
    fit = fit_growth(values, times, people)
    assert fit.structure == "random intercept and slope"
    assert (fit.intercept, fit.slope.value) == pytest.approx((5, 0.1), rel=0.1)
    assert np.sqrt(np.diag(fit.covariance)) == pytest.approx([2, 0.1], rel=0.1)
    assert fit.residual_variance == pytest.approx(0.25, rel=0.1)
    parts = np.array([4 + 0.01 * times.mean() ** 2, 0.01 * times.var(), 0.01 * times.var(), 0.25])
    assert list(fit.shares.values()) == pytest.approx(parts / parts.sum(), abs=0.02)


def test_agrees_with_statsmodels_from_its_own_start_on_raw_units():
    values, times, people = courses(keep=0.7)
    design = np.column_stack([np.ones(len(times)), times])
    with warnings.catch_warnings(action="ignore"):
        reference = MixedLM(values, design, people, design).fit(
            reml=True, method="powell", ftol=1e-10
        )
    fit = fit_growth(values, times, people)
    assert reference.converged
    assert [fit.intercept, fit.slope.value] == pytest.approx(reference.fe_params, rel=1e-3)
    assert fit.covariance == pytest.approx(reference.cov_re, rel=0.01, abs=1e-4)
    assert fit.slope.error == pytest.approx(reference.bse_fe[1], rel=0.1)


@pytest.mark.parametrize("options", [{}, {"random_slope": False}])
@pytest.mark.parametrize("slope_sd", [0, 0.1])
def test_equal_visits_give_the_exact_t_test_of_own_slopes(options, slope_sd):
    data = courses(9, slope=0.03, slope_sd=slope_sd)
    own = np.polyfit(data[1][:4], data[0].reshape(9, 4).T, 1)[0]
    slope, exact = fit_growth(*data, **options).slope, stats.ttest_1samp(own, 0)
    assert (slope.p, slope.dof) == pytest.approx((exact.pvalue, 8))
    assert slope.interval == pytest.approx(tuple(exact.confidence_interval()))
    assert growth_checks.coefficients_by_person(*data).to_numpy() == pytest.approx(own)


@pytest.mark.parametrize(("visits", "effects"), [(1, 0), (2, 1)])
def test_a_coefficient_that_rests_on_one_person_keeps_its_level(visits, effects):
    people = np.repeat(np.arange(10), visits)
    design = np.column_stack([np.ones(len(people)), people < 5, people < 4])
    rng, slopes = np.random.default_rng(0), []
    for _ in range(100):
        y = rng.normal(size=10)[people] + rng.normal(size=len(people))
        slopes.append(mixed.fit_mixed(y, design, people, effects).coefficient(1))
    # The fifth person against the mean of the last five.
    true_error = np.sqrt((1 + 1 / visits) * (1 + 1 / 5))
    assert np.mean([slope.error for slope in slopes]) == pytest.approx(true_error, rel=0.15)
    assert all(1 <= slope.dof <= 7 for slope in slopes)
    assert np.mean([slope.p < 0.05 for slope in slopes]) <= 0.05


def test_people_who_stand_twice_in_a_family_add_no_evidence():
    values, times, people = courses(12)
    twice = np.tile(values, 2), np.tile(times, 2), np.r_[people, people + 12]
    once, slope = (
        fit_growth(values, times, people),
        fit_growth(*twice, families=twice[2] % 12).slope,
    )
    assert (slope.error, slope.dof) == pytest.approx((once.slope.error, 11))
    assert fit_growth(*twice).slope.error < 0.75 * slope.error


def test_two_groups_give_welchs_test():
    groups = courses(9, slope=0.1), courses(14, slope=0, slope_sd=0, seed=1)
    first, second = (fit_growth(*group).slope for group in groups)
    own = [growth_checks.coefficients_by_person(*group) for group in groups]
    assert first.minus(second).p == pytest.approx(stats.ttest_ind(*own, equal_var=False).pvalue)


def test_the_slope_test_holds_its_level_with_unequal_visits():
    p = [fit_growth(*courses(12, slope=0, keep=0.6, seed=seed)).slope.p for seed in range(150)]
    assert stats.binomtest(int(np.sum(np.less(p, 0.05))), len(p), 0.05).pvalue > 0.01
    assert stats.kstest(p, "uniform").pvalue > 0.01


def test_the_term_for_estimated_variances_equals_its_textbook_matrix_form():
    _, times, people = courses(8, keep=0.5)
    design, same = np.column_stack([np.ones(len(times)), times]), people[:, None] == people
    covariance = np.array([[4, 0.05], [0.05, 0.01]])
    inverse = np.linalg.inv(same * (design @ covariance @ design.T) + 0.25 * np.eye(len(times)))
    derivatives = [np.eye(len(times)), same, same * (times + times[:, None])]
    ways = np.array([*derivatives, same * np.outer(times, times)]) @ inverse
    phi = np.linalg.inv(design.T @ inverse @ design)
    p = design.T @ inverse @ ways @ design
    q = design.T @ inverse @ ways[:, None] @ ways @ design
    weights = np.linalg.inv(np.einsum("aij,bji->ab", ways, ways) / 2)
    expected = 2 * phi @ np.einsum("ab,abij->ij", weights, q - p[:, None] @ phi @ p) @ phi

    rows = mixed._rows_by_count(people)
    white = mixed._whitened(design, rows, covariance, 0.25)
    assert mixed._kenward_roger_term(white, rows, 2, 1) == pytest.approx(expected[1, 1])


def test_fits_converge_where_people_do_not_differ_at_all():
    _, times, people = courses(18, months=(0, 6, 12), keep=0.9)
    for noise in np.random.default_rng(0).normal(size=(40, len(times))):
        assert fit_growth(noise, times, people).failed == ()


def test_units_do_not_matter():
    values, times, people = courses(15, keep=0.7)
    plain, tiny = fit_growth(values, times, people), fit_growth(values * 1e-9, times * 30, people)
    assert tiny.slope.value * 30e9 == pytest.approx(plain.slope.value, rel=1e-3)
    assert tiny.slope.p == pytest.approx(plain.slope.p, rel=1e-2)


def test_a_fit_that_does_not_converge_is_simplified_and_says_so():
    fit = fit_growth(*courses(), max_iterations=1)
    assert fit.failed[0] == "random intercept and slope"
    assert fit.structure not in fit.failed
    assert fit.slope.interval[0] < 0.1 < fit.slope.interval[1]


def checks(values, times, people):
    residuals = fit_growth(values, times, people).residuals
    return {
        "normal": growth_checks.normality_p(residuals),
        "independent": growth_checks.independence_p(residuals, people),
        "constant": growth_checks.constant_variance_p(residuals, times),
        "linear": growth_checks.linearity_p(values, times, people),
    }


def test_each_check_passes_a_true_model_and_finds_its_own_fault():
    values, times, people = courses(60, months=range(8))
    rng = np.random.default_rng(1)
    noise = rng.normal(size=(60, 8))
    faults = {
        "normal": 2 * rng.lognormal(size=480),
        "independent": 2 * (noise[:, :1] * (-1) ** np.arange(8)).ravel(),
        "constant": noise.ravel() * times,
        "linear": 0.05 * times**2,
    }
    assert min(checks(values, times, people).values()) > 0.01
    for name, fault in faults.items():
        assert checks(values + fault, times, people)[name] < 0.002, name


def test_rates_do_not_correlate_merely_through_unequal_follow_up():
    rng = np.random.default_rng(0)
    slopes = pd.DataFrame(rng.normal(size=(60, 80)) / rng.uniform(1, 36, (60, 1)))
    table = correlate_rates(slopes.iloc[:, :40], slopes.iloc[:, 40:])
    usual = stats.spearmanr(slopes)
    assert table.rho.to_numpy() == pytest.approx(usual.statistic[40:, :40].ravel())
    assert 0.03 < (table.p < 0.05).mean() < 0.07 < (usual.pvalue[40:, :40] < 0.05).mean()


def test_normal_scores_follow_blom():
    values = np.array([3.0, 100, 3, -2, 7])
    expected = stats.norm.ppf((stats.rankdata(values) - 0.375) / 5.25)
    assert growth_checks.normal_scores(values) == pytest.approx(expected)


def test_intraclass_correlation_matches_the_example_of_shrout_and_fleiss():
    ratings = [[9, 2, 5, 8], [6, 1, 3, 2], [8, 4, 6, 8], [7, 1, 2, 6], [10, 5, 6, 9], [6, 2, 4, 7]]
    icc = intraclass_correlation(np.array(ratings))
    found = icc.agreement, icc.low, icc.high, icc.consistency
    assert found == pytest.approx((0.29, 0.019, 0.76, 0.71), abs=0.005)


def test_intraclass_correlation_of_degenerate_tables():
    assert np.isnan(intraclass_correlation(np.ones((5, 2))).agreement)
    assert intraclass_correlation(np.arange(5.0).repeat(2).reshape(5, 2)).low == 1
