import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from sklearn.linear_model import LogisticRegression

from eegstates.stats.effects import adjusted_effects
from eegstates.stats.logistic import logistic_probabilities
from eegstates.stats.regression import regress

RNG = np.random.default_rng(0)
LABELS = np.repeat([0, 1], [35, 15])
AGE = RNG.normal(size=(50, 1)) + LABELS[:, None]
X = AGE[:, 0] + RNG.normal(size=50)
Y = X + AGE[:, 0] + RNG.normal(size=50) * (1 + LABELS)
NONE = np.empty((50, 0))


def test_correlation_and_its_interval_agree_with_scipy():
    line, expected = regress(Y, X), stats.pearsonr(X, Y)
    assert (line.r, line.p) == pytest.approx(tuple(expected))
    assert (line.r_low, line.r_high) == pytest.approx(tuple(expected.confidence_interval()))


def test_adjusted_slope_agrees_with_statsmodels_despite_gaps_and_redundant_covariates():
    y = np.where(np.arange(50) < 4, np.nan, Y)
    line = regress(y, X, np.hstack([AGE, 2 * AGE, np.ones((50, 1))]))
    fit = sm.OLS(y, sm.add_constant(np.column_stack([X, AGE])), missing="drop").fit()
    assert line.n == 46
    assert (line.slope, line.slope_low, line.slope_high, line.p) == pytest.approx(
        (fit.params[1], *fit.conf_int()[1], fit.pvalues[1])
    )


def test_a_line_that_the_data_cannot_give_is_missing():
    for line in (regress(Y[:3], X[:3]), regress(Y, np.full(50, 0.1)), regress(Y, X, X[:, None])):
        assert np.isnan([line.slope, line.r, line.p]).all()


def test_without_covariates_an_effect_is_cohens_d_with_about_welchs_p():
    row = adjusted_effects(pd.DataFrame({"x": X}), LABELS, NONE).iloc[0]
    patients, controls = X[LABELS == 1], X[LABELS == 0]
    d = stats.ttest_ind(patients, controls).statistic * np.sqrt(1 / 35 + 1 / 15)
    welch = stats.ttest_ind(patients, controls, equal_var=False)
    assert row["effect_size"] == pytest.approx(d)
    assert stats.norm.isf(row["p"]) == pytest.approx(stats.norm.isf(welch.pvalue), rel=0.03)


def test_adjusted_difference_agrees_with_statsmodels_and_skips_what_cannot_be_tested():
    features = pd.DataFrame({"y": Y, "flat": 0.1, "patients": np.where(LABELS, Y, np.nan)})
    features.loc[0, "y"] = np.inf
    table = adjusted_effects(features, LABELS, AGE)
    fit = sm.OLS(Y[1:], sm.add_constant(np.column_stack([LABELS, AGE]))[1:]).fit()
    assert table["n"].tolist() == [49, 50, 15]
    assert table["difference"][0] == pytest.approx(fit.params[1])
    assert table["q"].isna().tolist() == [False, True, True]


@pytest.mark.parametrize("effect", [0, 1.5])
def test_effect_intervals_cover_the_planted_effect(effect):
    values = np.random.default_rng(1).normal(size=(50, 3000)) + AGE + effect * LABELS[:, None]
    table = adjusted_effects(pd.DataFrame(values), LABELS, AGE)
    assert 0.93 < ((table["low"] < effect) & (effect < table["high"])).mean() < 0.97
    assert ((table["low"] > 0) | (table["high"] < 0)).equals(table["p"] < 0.05)


@pytest.mark.parametrize("gap", [0, 30])
def test_logistic_regression_agrees_with_scikit_learn_even_where_groups_separate(gap):
    terms = np.column_stack([X + gap * LABELS, AGE])
    masks = np.stack([np.arange(50) % 2 == 0, np.arange(50) % 3 > 0])
    found = logistic_probabilities(np.stack([terms] * 2), LABELS, masks, penalty=0.5)
    for mask, own in zip(masks, found, strict=True):
        # Doubling each person's weight halves the penalty, which newer releases name differently.
        model = LogisticRegression(tol=1e-10, max_iter=1000)
        model.fit(terms[mask], LABELS[mask], sample_weight=np.full(mask.sum(), 2))
        np.testing.assert_allclose(own, model.predict_proba(terms)[:, 1], atol=1e-5)
