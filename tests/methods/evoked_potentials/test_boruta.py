import numpy as np
import pytest
from boruta import BorutaPy
from sklearn.ensemble import RandomForestClassifier
from sklearn.metrics import roc_auc_score
from sklearn.utils.estimator_checks import check_estimator

from eegstates.methods.evoked_potentials.boruta import BorutaSelector
from eegstates.methods.evoked_potentials.forest import Forest, binned


def planted(rows, columns, seed=0):
    """The first three columns matter, the third only by its distance from zero."""
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(rows, columns))
    risk = values[:, 0] - values[:, 1] + 1.6 * np.abs(values[:, 2]) + 0.3 * rng.normal(size=rows)
    return values, (risk > 2.2).astype(int)


def reference_forest(trees):
    return RandomForestClassifier(
        trees, min_samples_split=0.1, class_weight="balanced", random_state=0
    )


def test_the_forest_scores_and_ranks_like_scikit_learns():
    values, labels = planted(1600, 9)
    values[:, 8] = values[:, 8] > 1
    train, test = values[:600], values[600:]
    reference = reference_forest(200).fit(train, labels[:600])
    expected = reference.predict_proba(test)[:, 1]
    forest = Forest(200, 0.1)
    scores = forest.scores(train, labels[:600], test, seed=0)
    assert np.corrcoef(scores, expected)[0, 1] > 0.98
    assert roc_auc_score(labels[600:], scores) > roc_auc_score(labels[600:], expected) - 0.015
    importances = forest.importances(binned(train, train), labels[:600], seed=0)
    assert importances == pytest.approx(reference.feature_importances_, abs=0.05)


def test_a_forest_on_constant_features_knows_nothing():
    scores = Forest(200, 0.1).scores(np.ones((90, 2)), np.arange(90) < 20, np.ones((1, 2)), 0)
    assert scores == pytest.approx(0.5, abs=0.03)


def test_boruta_finds_the_same_planted_features_as_borutapy():
    values, labels = planted(500, 12)
    theirs = BorutaPy(reference_forest(30), 30, alpha=0.01, two_step=False, max_iter=20)
    theirs.set_params(random_state=0).fit(values, labels)
    ours = BorutaSelector(trees=30, rounds=20, random_state=0).fit(values, labels)
    for selector in (ours, theirs):
        assert selector.support_[:3].all()
        assert selector.support_[3:].sum() <= 1  # a column may follow these labels by chance
    assert ours.importances_[:3].min() > 3 * ours.importances_[3:].max()


@pytest.mark.filterwarnings("ignore:No features were selected")
def test_the_selector_passes_scikit_learns_checks():
    results = check_estimator(BorutaSelector(trees=5, rounds=15), on_skip=None)
    assert sum(result["status"] == "passed" for result in results) > 30
