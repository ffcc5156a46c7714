"""Adjustment against its known failures, as means over 20 cohorts with 400 new people each."""

import numpy as np
import pandas as pd
import pytest
from sklearn.tree import DecisionTreeRegressor

from eegstates.core.outcome import Number, TwoGroups
from eegstates.evaluation.fold import Fold
from eegstates.learn.adjustment import fit_adjustment
from eegstates.learn.linear import fit_linear
from eegstates.stats.scoring import concordance

TRAIN, TEST = np.arange(52), np.arange(52, 452)
ILL = np.arange(452) % 2


def fold_of(outcome, adjust=True, **covariates):
    columns = tuple(covariates) if adjust else ()
    return Fold(0, TRAIN, TEST, outcome[TRAIN], TRAIN, 0, pd.DataFrame(covariates), None, columns)


def linear(train, outcome, test):
    return fit_linear(train, outcome).scores(test)


def tree(train, outcome, test):
    return DecisionTreeRegressor(random_state=0).fit(train, outcome.values).predict(test)


def mean_score(draw, learner=linear, adjust=True):
    """`draw(rng)` gives the features, the outcome and the covariates."""
    scores = []
    for seed in range(20):
        features, outcome, covariates = draw(np.random.default_rng(seed))
        train, test = fold_of(outcome, adjust, **covariates).features(features)
        scores.append(concordance(outcome[TEST], learner(train, outcome[TRAIN], test)))
    return np.mean(scores)


def aged(disease, ageing, width=40, number=False):
    def draw(rng):
        burden = rng.normal(size=452) / 2 if number else ILL
        age, features = rng.normal(size=452) + burden, rng.normal(size=(452, width))
        features[:, :20] += (disease * burden + ageing * age)[:, None]
        return features, Number(burden) if number else TwoGroups(burden), {"age": age}

    return draw


@pytest.mark.parametrize("options", [{}, {"width": 300}, {"number": True}])
def test_age_alone_ends_at_chance_and_not_below_it(options):
    assert mean_score(aged(0, 1, **options), adjust=False) > 0.62
    assert mean_score(aged(0, 1, **options)) == pytest.approx(0.5, abs=0.04)


def test_a_disease_that_looks_like_ageing_is_not_removed_with_age():
    alone = mean_score(aged(0.5, 0), adjust=False)
    assert alone > 0.8
    assert mean_score(aged(0.5, 0.5)) == pytest.approx(alone, abs=0.05)


@pytest.mark.parametrize(
    "feature",
    [
        lambda rng, age: rng.random((452, 20)) < 0.2,
        lambda rng, age: np.maximum(rng.normal(-0.5, 1, (452, 20)), 0),
        lambda rng, age: rng.lognormal(0, 3, (452, 20)),
        lambda rng, age: rng.normal(size=(452, 20)) < 2 * (age[:, None] - 1),
    ],
    ids=["binary", "often zero", "skewed", "binary, and by age"],
)
def test_a_tree_cannot_recover_the_age_that_was_removed(feature):
    def draw(rng):
        age = rng.normal(size=452) + 2 * ILL
        return feature(rng, age) * 1.0, TwoGroups(ILL), {"age": age}

    assert mean_score(draw, tree) == pytest.approx(0.5, abs=0.05)


def test_numbered_sites_lose_their_shift_and_their_scale():
    rng = np.random.default_rng(0)
    site = np.arange(452) // 2 % 5
    features = rng.normal(size=(452, 60)) * (1 + (site == 3))[:, None] + 5 * (site == 1)[:, None]
    _, test = fold_of(TwoGroups(ILL), site=site).features(features)
    assert abs(test[site[TEST] == 1].mean() - test[site[TEST] == 0].mean()) < 0.2
    assert test[site[TEST] == 3].std() / test[site[TEST] == 0].std() < 1.3


def test_a_chain_gives_one_person_the_same_and_leaves_a_new_site_unadjusted():
    rng = np.random.default_rng(0)
    features, age = rng.normal(size=(452, 5)), rng.normal(50, 9, 452)
    features[::7, 0] = np.nan
    fold = fold_of(TwoGroups(ILL), age=age, site=rng.choice(["a", "b"], 452))
    chain = fold.chain(features)
    one = chain.transform(features[[56]], fold.covariates.iloc[[56]])
    np.testing.assert_array_equal(one[0], fold.features(features)[1][4])
    stranger = pd.DataFrame({"age": [np.nan], "site": ["c"]})
    assert chain.unseen(stranger) == {"site": ["c"]}
    np.testing.assert_array_equal(chain.transform(features[1:2], stranger), features[1:2])


def test_a_test_person_changes_nobody_elses_features():
    features, outcome, covariates = aged(1, 1)(np.random.default_rng(0))
    before = fold_of(outcome, **covariates).features(features)
    features[-1], covariates["age"][-1] = 1e6, 1e6
    after = fold_of(outcome, **covariates).features(features)
    np.testing.assert_array_equal(np.vstack(before)[:-1], np.vstack(after)[:-1])


def test_the_adjustment_is_the_same_in_however_many_pieces_it_is_made(monkeypatch):
    rng = np.random.default_rng(0)
    details = pd.DataFrame({"age": rng.normal(50, 9, 60), "site": rng.choice(["A", "B"], 60)})
    outcome = TwoGroups(rng.integers(2, size=60))
    features = rng.normal(size=(60, 20)) * (1 + (details[["site"]] == "A").to_numpy())
    features += 0.1 * details[["age"]].to_numpy() + outcome.labels[:, None]
    whole = fit_adjustment(features, details, outcome).transform(features, details)
    monkeypatch.setattr(
        "eegstates.learn.adjustment.pieces", lambda n, _: [slice(i, i + 3) for i in range(0, n, 3)]
    )
    in_pieces = fit_adjustment(features, details, outcome).transform(features, details)
    np.testing.assert_allclose(in_pieces, whole)
