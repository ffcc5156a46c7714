import numpy as np
import pytest

from eegstates.core.outcome import Number, SeveralGroups, TimeToEvent, TwoGroups
from eegstates.methods.brain_states.boosting import Boosting
from eegstates.project.parameters import all_parameters
from eegstates.stats.scoring import concordance

SETTINGS = all_parameters({"modelling.catboost.iterations": 40}).modelling.catboost
RNG = np.random.default_rng(0)
CAUSE = RNG.normal(size=160)
TIMES = RNG.exponential(np.exp(-2 * CAUSE))
OUTCOMES = [
    TwoGroups(1.0 * (CAUSE > 0)),
    SeveralGroups(np.digitize(CAUSE, [-0.4, 0.4]).astype(float), names=("a", "b", "c")),
    Number(50 + 10 * CAUSE),
    TimeToEvent(1.0 * (TIMES < 3), time=np.minimum(TIMES, 3)),
]


@pytest.mark.parametrize("outcome", OUTCOMES, ids=lambda outcome: outcome.kind)
@pytest.mark.parametrize("informative", [slice(0, 20), slice(-2, None)], ids=["many", "few"])
def test_an_effect_in_either_family_is_found_and_the_kept_trees_score_alike(outcome, informative):
    table = np.random.default_rng(1).normal(size=(160, 44))
    table[:, informative] += 2 * CAUSE[:, None]
    boosting = Boosting(SETTINGS, 0, np.repeat([0, 1], [40, 4]))
    trees = boosting.trees(table[:60], outcome[:60])
    scores = trees.scores(table[60:])
    assert outcome.valid(scores)
    assert concordance(outcome[60:], scores) > 0.72
    from_catboost = boosting.decisions(table[:60], outcome[:60], table[60:])
    np.testing.assert_allclose(scores, trees.link.scores(from_catboost))


def test_constant_features_give_everyone_the_prior():
    outcome, table = TwoGroups(np.array([0.0, 0, 0, 1])), np.ones((4, 3))
    np.testing.assert_allclose(Boosting(SETTINGS, 0).trees(table, outcome).scores(table), 0.25)
