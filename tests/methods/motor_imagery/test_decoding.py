"""The statistics of one contrast, on power drawn at random over a small grid."""

import numpy as np
import pytest
from scipy import stats
from sklearn.metrics import balanced_accuracy_score

from eegstates.methods.motor_imagery import decoding
from eegstates.methods.motor_imagery.grid import Grid
from eegstates.project.parameters import all_parameters

SMALL = {
    "grid": {"frequencies": [10, 14], "times": [0, 0.7], "peak_window": [0.1, 0.6]},
    "decoding": {"permutations": 99, "repeats": 2},
}
SETTINGS = all_parameters({"motor_imagery": SMALL}).motor_imagery
GRID = Grid.of(SETTINGS.grid)
TRIALS = 36
RUNS = np.arange(TRIALS) // 18


def noise(rng):
    return rng.exponential(size=(7, 12, TRIALS, 3)).astype("f")


def peak_test(power, labels, rng, runs=RUNS, **changes):
    settings = SETTINGS.decoding.model_copy(update=changes)
    return decoding.permutation_test(power, labels, runs, GRID, settings, 0.05, rng)


def peak_and_nested(power, labels, rng):
    power, folds = GRID.in_window(power), decoding.draw_folds(labels, 5, 1, rng)
    decisions = decoding.held_out_decisions(power, labels, folds, GRID.neighbourhood)
    nested = decoding.nested_accuracy(power, labels, folds, decisions, GRID.neighbourhood, rng)
    return decoding.balanced_accuracy(decisions, labels).max(), nested


def test_the_default_grid_is_the_papers():
    grid = Grid.of(all_parameters().motor_imagery.grid)
    assert grid.frequencies.tolist() == list(range(6, 32))
    assert grid.times.tolist() == [t / 10 for t in range(-5, 21)]
    assert grid.times[grid.window].tolist() == [t / 10 for t in range(1, 15)]


def test_folds_are_stratified_partitions_that_differ_between_repeats():
    labels = np.arange(33) < 12
    folds = decoding.draw_folds(labels, 5, 4, np.random.default_rng(0))
    assert (folds.sum(axis=1) == 1).all()
    assert set((folds & labels).sum(axis=2).flat) == {2, 3}
    assert set(folds.sum(axis=2).flat) == {6, 7}
    assert len(np.unique(folds, axis=0)) == 4


def test_accuracy_is_balanced():
    decisions, labels = np.random.default_rng(0).random((2, 50)) < 0.25
    expected = balanced_accuracy_score(labels, decisions)
    assert decoding.balanced_accuracy(decisions, labels) == pytest.approx(expected)


def test_a_plateau_peaks_in_its_middle():
    accuracy = np.full((9, 9), 0.5)
    accuracy[2:7, 3:8] = 1
    assert decoding.best_point(accuracy) == (4, 5)


def test_without_an_effect_p_values_are_uniform_and_agree_with_the_chance_level():
    rng = np.random.default_rng(0)
    tests = [peak_test(noise(rng), rng.permutation(TRIALS) < 14, rng) for _ in range(150)]
    p = np.array([test.p_value for test in tests])
    assert stats.kstest(p, "uniform").pvalue > 0.01
    assert np.mean(p <= 0.05) < 0.1
    assert (p <= 0.05).tolist() == [test.peak.accuracy > test.chance for test in tests]
    assert (p <= 0.05).tolist() == [not np.isnan(test.onset) for test in tests]


def test_without_an_effect_the_peak_is_high_and_nested_accuracy_is_at_chance():
    rng = np.random.default_rng(0)
    results = [peak_and_nested(noise(rng), rng.permutation(TRIALS) < 14, rng) for _ in range(40)]
    peak, nested = np.mean(results, axis=0)
    assert peak > 0.62
    assert nested == pytest.approx(0.5, abs=0.04)


def test_a_planted_point_is_found():
    rng = np.random.default_rng(0)
    power, labels = noise(rng), rng.permutation(TRIALS) < 14
    for view in GRID.neighbourhood.neighbours(power):
        view[3, 4, labels] += 1.2
    test = peak_test(power, labels, rng)
    assert (test.peak.frequency, test.p_value) == (13, 0.01)
    assert test.peak.latency in (0.3, 0.4, 0.5)  # neighbours share most of their features
    assert 0.1 <= test.onset <= 0.4
    assert peak_and_nested(power, labels, rng)[1] > 0.85


@pytest.mark.parametrize("nuisance", [RUNS, np.linspace(0, 1, TRIALS)], ids=["run", "drift"])
def test_runs_and_drift_fool_a_free_shuffle_but_not_ours(nuisance):
    rng = np.random.default_rng(0)
    ours, free = [], []
    for _ in range(20):
        labels = rng.random(TRIALS) < np.where(RUNS, 0.88, 0.12)
        power = noise(rng) + 3 * nuisance[:, None].astype("f")
        ours.append(peak_test(power, labels, rng, shuffle_block=9).p_value)
        free.append(peak_test(power, labels, rng, 0 * RUNS, shuffle_block=TRIALS).p_value)
    assert np.mean(np.array(free) <= 0.05) > 0.6
    assert np.mean(np.array(ours) <= 0.05) <= 0.15
