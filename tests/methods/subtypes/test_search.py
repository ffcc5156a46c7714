"""The search, on measures of 4 bands at 6 channels whose structure is planted."""

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

from eegstates.methods.subtypes.bisection import unimodal_quantiles
from eegstates.methods.subtypes.measures import BANDS, relative_log_power, slowing_weights
from eegstates.methods.subtypes.search import find_subtypes
from eegstates.stats.variables import Variable

SLOWING = slowing_weights(list(BANDS))
DIFFUSE = np.outer(SLOWING, np.ones(6))
LOCAL = np.array([np.outer(np.eye(4)[i] - 0.25, np.eye(6)[i]) for i in range(3)])
ALTERNATING, IN_BLOCKS = np.arange(80) % 2, np.arange(80) // 40


def people(shifts, seed=0):
    rng = np.random.default_rng(seed)
    traits = rng.normal(size=(len(shifts), 1, 4, 6)) + 0.3 * rng.normal(size=(len(shifts), 2, 4, 6))
    return traits - traits.mean(axis=2, keepdims=True) + shifts[:, None]


def along(amounts, pattern):
    return np.multiply.outer(amounts, pattern)


def search(halves, covariates=(), **facts):
    return find_subtypes(halves, SLOWING, covariates, facts, 0.05, seed=0)


def test_the_measures_ignore_each_channels_gain_and_all_above_20_hz():
    power = np.random.default_rng(0).lognormal(size=(3, 90))
    changed = power * [[1], [7], [0.1]] * np.where(np.arange(90) < 40, 1, 0.01)
    bands = list(BANDS.values())
    assert relative_log_power(changed, bands) == pytest.approx(relative_log_power(power, bands))


def test_the_null_keeps_skew_and_loses_a_second_mode():
    rng = np.random.default_rng(0)
    skewed = np.sort(rng.lognormal(size=2000))
    assert np.corrcoef(skewed, unimodal_quantiles(skewed))[0, 1] > 0.99
    gaps = np.diff(unimodal_quantiles(rng.normal(size=2000) + 8 * (np.arange(2000) % 2)))
    assert gaps[990:1010].max() <= max(gaps[500], gaps[1500]) + 1e-9


@pytest.mark.parametrize("count", [2, 3])
def test_planted_kinds_are_found_whatever_the_severity(count):
    truth, severity = np.arange(90) % count, np.random.default_rng(1).normal(size=90)
    halves = people(12 * LOCAL[truth] + along(6 * severity, DIFFUSE))
    result = search(halves)
    assert result.count == count
    assert adjusted_rand_score(truth, result.labels) > 0.95
    assert result.probabilities.sum(axis=1) == pytest.approx(1)
    assert np.array_equal(result.probabilities, search(halves).probabilities)


@pytest.mark.parametrize("law", ["normal", "lognormal", "uniform"])
def test_one_axis_is_no_subtype_even_among_many(law):
    amounts = getattr(np.random.default_rng(2), law)(size=600)
    assert search(people(along(30 * amounts, LOCAL[0]))).count == 1


def test_mild_and_severe_are_stages_and_hide_no_kinds():
    stages = along(40 * IN_BLOCKS, DIFFUSE)
    result = search(people(stages))
    assert (result.count, result.splits["cause"][0]) == (1, "severity")
    with_kinds = search(people(stages + 12 * LOCAL[ALTERNATING]))
    assert adjusted_rand_score(ALTERNATING, with_kinds.labels) > 0.95


def test_a_split_that_follows_a_poor_proxy_of_the_set_up_is_named_and_taken_out():
    proxy = Variable("mains", IN_BLOCKS + 0.4 * np.random.default_rng(3).normal(size=80), False)
    result = search(people(20 * LOCAL[IN_BLOCKS]), acquisition=[proxy])
    assert (result.count, *result.splits.loc[0, ["cause", "fact"]]) == (1, "acquisition", "mains")


def test_a_covariate_is_named_and_kinds_beside_it_are_found():
    age = Variable("age", 30 + 40 * IN_BLOCKS + np.random.default_rng(4).normal(0, 2, 80), False)
    halves = people(along(age.values, LOCAL[2]) + 12 * LOCAL[ALTERNATING])
    result = find_subtypes(halves, SLOWING, [age], {"covariates": [age]}, 0.05, seed=0)
    assert "age" in set(result.splits["fact"])
    assert adjusted_rand_score(ALTERNATING, result.labels) > 0.95


def test_a_pattern_in_one_half_of_the_recordings_does_not_recur():
    halves = people(np.zeros((80, 4, 6)))
    halves[:, 1] += 30 * LOCAL[ALTERNATING]
    result = search(halves)
    assert result.count == 1
    assert result.recurrence["halves"][0] < 0.2 < 0.9 < result.recurrence["resamples"][0]


@pytest.mark.parametrize("bands", [[1, 2], [0, 1, 2, 3]])
def test_one_channel_with_few_bands_shows_no_subtypes(bands):
    halves = people(np.zeros((40, 4, 6)))[:, :, bands, :1]
    halves -= halves.mean(axis=2, keepdims=True)
    result = find_subtypes(halves, SLOWING[bands], [], {}, 0.05, seed=0)
    assert (result.count, result.positions.shape) == (1, (40, 2))
