from functools import partial

import numpy as np
import pytest

from benchmarks.feature_cohorts import Population
from eegstates.evaluation.audit.people import People
from eegstates.evaluation.audit.refits import refit_test, ridge_refit
from eegstates.evaluation.fold import everyone
from eegstates.evaluation.splits import Split
from eegstates.stats.imbalance import shuffled_orders


@pytest.mark.parametrize("kind", ["subtypes", "event"])
def test_a_models_own_p_values_are_uniform_on_noise(kind):
    cohort, rng = Population(15, 15, kind=kind).study(0)[0], np.random.default_rng(0)
    people, fold = People.of(cohort, [Split((), ())]), everyone(cohort)

    def p_value():
        tests = np.array([rng.permutation(30) < 12 for _ in range(2)])
        orders = shuffled_orders(people.site_fold, 19, rng)
        ridge = partial(ridge_refit, rng.normal(size=(30, 4)), 1)
        return refit_test(ridge, fold, people, orders, tests).p

    null = np.array([p_value() for _ in range(150)])
    assert 0.45 < null.mean() < 0.6
    assert np.mean(null <= 0.05) < 0.1
