import numpy as np
import pytest
from sklearn.manifold import trustworthiness

from eegstates.methods.brain_states.embedding import embed, supervised_embedding
from eegstates.project.parameters import all_parameters
from eegstates.stats.auc import roc_auc

SETTINGS = all_parameters().modelling.umap
LABELS = np.arange(100) % 2


def people(effect, seed=0):
    rng = np.random.default_rng(seed)
    traits = rng.normal(size=(100, 5)) + effect * LABELS[:, None]
    return traits @ rng.normal(size=(5, 40)) + rng.normal(size=(100, 40))


def embedded(table):
    return supervised_embedding(table[:60], LABELS[:60], table[60:], SETTINGS, 0)


def test_the_predictor_is_standardised_on_training_people_with_patients_high():
    for seed in range(4):
        embedding = embedded(people(1, seed))
        assert embedding.train[:, 0].mean() == pytest.approx(0, abs=1e-9)
        assert embedding.train[:, 0].std() == pytest.approx(1)
        assert roc_auc(LABELS[60:], embedding.test[:, 0]) > 0.7


def test_noise_separates_the_training_people_but_not_the_test_people():
    embeddings = [embedded(people(0, seed)) for seed in range(20)]
    assert np.mean([roc_auc(LABELS[:60], e.train[:, 0]) for e in embeddings]) > 0.95
    held_out = np.mean([roc_auc(LABELS[60:], e.test[:, 0]) for e in embeddings])
    assert held_out == pytest.approx(0.5, abs=0.05)


def test_held_out_people_change_neither_the_training_positions_nor_the_axes():
    table = people(1)
    other = np.vstack([table[:60], 10 * people(0, seed=1)[60:]])
    np.testing.assert_array_equal(embedded(table).train, embedded(other).train)


def test_people_beyond_the_most_that_are_fitted_are_placed_among_their_like(monkeypatch):
    monkeypatch.setattr("eegstates.methods.brain_states.embedding.MOST_FITTED", 30)
    embedding = embedded(people(3))
    assert roc_auc(LABELS[:60], embedding.train[:, 0]) > 0.95
    assert roc_auc(LABELS[60:], embedding.test[:, 0]) > 0.95


def test_the_same_seed_gives_the_same_positions():
    np.testing.assert_array_equal(embedded(people(1)).test, embedded(people(1)).test)


def test_without_labels_neighbours_stay_neighbours():
    table = people(1)
    assert trustworthiness(table, embed(table, None, table[:0], SETTINGS, 0)[0]) > 0.85
