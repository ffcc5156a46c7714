"""The paper's steps against their alternatives, on made-up tables with known worth."""

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import accuracy_score, r2_score

from eegstates.methods.descriptors.comparisons import call_scores, fit_variants
from eegstates.methods.descriptors.optimisers import OPTIMISERS, minimise
from eegstates.methods.descriptors.variants import feature_masks
from eegstates.stats.auc import roc_auc
from tests.methods.descriptors.test_models import FOLD, LABELS, QUICK, SPECTRAL, fit_split, people

MASKS = {"time": np.arange(60) < 20, "frequency": SPECTRAL, "fractal": np.arange(60) // 20 == 1}


def variants(rows):
    fitted = fit_split(rows)
    return fitted.scores, fit_variants(FOLD, fitted.extras, rows, MASKS, QUICK).scores


@pytest.fixture(scope="module")
def planted():
    """Only fractal features differ between the groups."""
    rows = people(0)
    rows[LABELS == 1, :, 20:28] += 2
    return rows, *variants(rows)


@pytest.mark.parametrize("name", OPTIMISERS)
def test_an_optimiser_keeps_its_budget_and_beats_chance_on_a_bowl(name):
    seen = []

    def bowl(places):
        seen.extend(np.square(places - 0.3).sum(axis=1))
        return np.array(seen[-len(places) :])

    best = minimise(OPTIMISERS[name], bowl, (20, 6), 1510, seed=0)
    assert len(seen) == 1510
    assert np.square(best - 0.3).sum() == min(seen)
    # 1,510 random places come within 0.1 of a point in six dimensions less than once in 100.
    assert (min(seen) < 0.1**2) == (name != "Random search")


def test_only_the_variants_that_see_the_planted_features_find_them(planted):
    aucs = {name: roc_auc(LABELS[30:], scores) for name, scores in planted[2].items()}
    blind = ["families: Statistical", "families: Statistical, selected"]
    assert max(aucs.pop(name) for name in [*blind, "features: Time", "features: Frequency"]) < 0.75
    assert aucs.pop("classifier: Decision tree") > 0.7
    assert min(aucs.values()) > 0.9


def test_the_papers_choices_are_the_models_of_the_study(planted):
    _, models, scores = planted
    same = {"aco_goa": "tuning: Improved grasshoppers", "time_frequency": "features: All three"}
    for model, variant in same.items():
        np.testing.assert_allclose(scores[variant], models[model], atol=2e-3)


def test_a_test_person_changes_no_variants_score_of_another(planted):
    rows = planted[0].copy()
    rows[31:] = 100 * people(1)[31:]
    for name, scores in variants(rows)[1].items():
        assert scores[0] == pytest.approx(planted[2][name][0], abs=1e-9), name


def test_the_scores_of_calls_are_scikit_learns():
    labels, scores = (np.arange(50) < 15).astype(int), np.random.default_rng(0).random(50)
    found = call_scores(labels, scores, 0.5)
    assert found["r2"] == pytest.approx(r2_score(labels, scores >= 0.5))
    assert found["accuracy"] == pytest.approx(accuracy_score(labels, scores >= 0.5))


def test_each_descriptor_is_of_one_kind():
    rows = [("rms", "time", True), ("welch_power", "frequency", True), ("katz", "time", True)]
    columns = pd.DataFrame(
        [*rows, ("hurst", "time", False)], columns=["descriptor", "domain", "per_frame"]
    )
    found = {kind: np.flatnonzero(mask).tolist() for kind, mask in feature_masks(columns).items()}
    assert found == {"time": [0], "frequency": [1], "fractal": [2, 3]}
