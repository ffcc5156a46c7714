import numpy as np
import pytest

from eegstates.methods.evoked_potentials.forest import Forest
from eegstates.methods.evoked_potentials.selection_chain import (
    most_informative,
    one_per_cluster,
    rank_features,
    summed_sides,
)
from eegstates.project.parameters import all_parameters


def test_the_sigmoid_is_the_papers_and_ignores_test_rows():
    values = np.array([[1, 2], [3, 4], [5, 3], [1000, 3]], float)[..., None]
    scaled = 1 / (1 + np.exp(-(values[..., 0] - 3) / (1.5 / 1.35)))
    assert summed_sides(values, np.arange(3))[:, 0] == pytest.approx(scaled.sum(axis=1))


def test_a_feature_without_spread_is_never_kept():
    values = np.random.default_rng(0).normal(size=(40, 2, 3))
    values[2:, :, 1] = 7
    kept = most_informative(summed_sides(values, np.arange(40)), np.arange(40) < 2, 1.0, 4)
    assert sorted(kept) == [0, 2]


def test_clusters_join_correlation_of_either_sign_and_keep_the_first():
    a, b, noise = np.random.default_rng(0).normal(size=(3, 2000))
    values = np.column_stack([a, b, 0.3 * noise - a, b + 0.7 * noise, b])
    assert one_per_cluster(values, 0.1).tolist() == [0, 1, 3]


def test_the_chain_ranks_planted_features_once_and_never_a_known_predictor():
    rng = np.random.default_rng(0)
    values, known = rng.normal(size=(700, 200)), rng.normal(size=(700, 1))
    labels = (2 * values[:, 50] - values[:, 7] + 2 * known[:, 0] > 2).astype(int)
    values[:, 51] = -values[:, 50]
    settings = all_parameters().evoked_potentials.selection
    columns, importances = rank_features(values, known, labels, Forest(50, 0.1), settings, 0)
    assert columns[:2].tolist() in ([50, 7], [51, 7])
    assert not {50, 51, 200} & set(columns[2:])
    assert np.all(np.diff(importances) < 0)
