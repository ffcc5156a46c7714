import warnings

import numpy as np
import pytest
from sklearn.manifold import trustworthiness

from eegstates.methods.brain_states.embedding import embed, supervised_embedding
from eegstates.methods.brain_states.umap import neighbour_graph
from eegstates.project.parameters import all_parameters
from eegstates.stats.auc import roc_auc

OURS = all_parameters().modelling.umap
LIBRARY = OURS.model_copy(update={"engine": "umap-learn"})
LABELS = np.arange(100) % 2


def people(effect, seed=0):
    rng = np.random.default_rng(seed)
    traits = rng.normal(size=(100, 5)) + effect * LABELS[:, None]
    return traits @ rng.normal(size=(5, 40)) + rng.normal(size=(100, 40))


def embedded(table, settings=OURS):
    return supervised_embedding(table[:60], LABELS[:60], table[60:], settings, 0)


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


def test_a_cohort_too_large_for_one_block_gets_the_same_graph_and_as_good_a_layout(monkeypatch):
    table = people(1)
    whole, placed = neighbour_graph(table, 15, LABELS), embed(table, None, table[:0], OURS, 0)[0]
    monkeypatch.setattr("eegstates.methods.brain_states.umap._ROWS_AT_ONCE", 32)
    np.testing.assert_allclose(neighbour_graph(table, 15, LABELS).toarray(), whole.toarray())
    in_blocks = embed(table, None, table[:0], OURS, 0)[0]
    assert trustworthiness(table, in_blocks) > trustworthiness(table, placed) - 0.02


def test_graph_layout_and_predictor_agree_with_umap_learn(monkeypatch):
    """Left uncompiled, the library is done in a third of the time that it takes to compile."""
    monkeypatch.setattr("numba.config.DISABLE_JIT", True)
    table = people(0.8)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        from umap import UMAP

        for labels in (None, LABELS):
            library = UMAP(random_state=0, n_jobs=1, compatibility_layout=True).fit(table, labels)
            # The library drops edges too weak to be sampled in its 500 epochs.
            ours = neighbour_graph(table, 15, labels).toarray()
            np.testing.assert_allclose(ours, library.graph_.toarray(), atol=1 / 500)
    trust = [
        trustworthiness(table, embed(table, None, table[:0], s, 0)[0]) for s in (OURS, LIBRARY)
    ]
    assert trust[0] > trust[1] - 0.03
    predictors = [embedded(table, settings).test[:, 0] for settings in (OURS, LIBRARY)]
    assert np.corrcoef(predictors)[0, 1] > 0.95
