import numpy as np
import pytest
from scipy import stats
from statsmodels.duration.hazard_regression import PHReg
from statsmodels.duration.survfunc import SurvfuncRight, survdiff

from eegstates.core.outcome import TimeToEvent
from eegstates.stats.survival import cox, kaplan_meier

RNG = np.random.default_rng(0)
TERMS = RNG.normal(size=(80, 3))
# Whole months, so that events tie with each other and with the end of follow-up.
TIME = np.ceil(12 * RNG.exponential(size=80) * np.exp(-TERMS @ [1, -0.5, 0]))
EVENT = (RNG.random(80) < 0.7) * 1.0


def test_cox_regression_agrees_with_statsmodels_where_times_tie():
    expected = PHReg(TIME, TERMS, EVENT, ties="efron").fit()
    found = cox(TERMS, TIME, EVENT)
    np.testing.assert_allclose(found.weights, expected.params, atol=1e-6)
    np.testing.assert_allclose(found.errors, expected.bse, atol=1e-6)


def test_a_term_that_orders_every_event_keeps_a_finite_weight():
    assert 1 < cox(-np.arange(20.0)[:, None], np.arange(20.0), np.ones(20), 0.5).weights[0] < 20


def test_survival_curves_agree_with_statsmodels_and_scipy():
    curve, expected = kaplan_meier(TIME, EVENT).set_index("time"), SurvfuncRight(TIME, EVENT)
    np.testing.assert_allclose(curve.loc[expected.surv_times, "survival"], expected.surv_prob)
    np.testing.assert_allclose(curve.loc[expected.surv_times, "at_risk"], expected.n_risk)
    sample = stats.CensoredData.right_censored(TIME[TIME < 30], EVENT[TIME < 30] == 0)
    with pytest.warns(RuntimeWarning, match="undefined"):
        bounds = stats.ecdf(sample).sf.confidence_interval(method="log-log")
    part = kaplan_meier(TIME[TIME < 30], EVENT[TIME < 30]).iloc[:10]
    np.testing.assert_allclose(part["low"], bounds.low.evaluate(part["time"]))
    np.testing.assert_allclose(part["high"], bounds.high.evaluate(part["time"]))


def test_the_targets_of_an_event_are_the_scores_of_the_log_rank_test():
    time, group = TIME + RNG.random(80), TERMS[:, 0] > 0
    observed_less_expected = TimeToEvent(EVENT, time=time).targets()[group].sum()
    shares = np.array([group[time >= t].mean() for t in time[EVENT == 1]])
    statistic = observed_less_expected**2 / np.sum(shares * (1 - shares))
    assert statistic == pytest.approx(survdiff(time, EVENT, group)[0])
