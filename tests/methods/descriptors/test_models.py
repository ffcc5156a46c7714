from types import SimpleNamespace

import numpy as np
import pandas as pd
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from eegstates.evaluation.fold import Fold
from eegstates.evaluation.loop import Scored
from eegstates.evaluation.model import score_fold
from eegstates.learn.folds import inner_folds
from eegstates.learn.scaling import standardised
from eegstates.methods.descriptors.leak import score_frames
from eegstates.methods.descriptors.models import MODELS, TrainingRows, training_side
from eegstates.methods.descriptors.table import SingleFrames
from eegstates.project.parameters import all_parameters
from eegstates.stats.auc import roc_auc

QUICK = all_parameters(
    {
        "descriptors": {
            "ant_colony": {"n_iterations": 3},
            "grasshopper": {"n_scouts": 3, "n_grasshoppers": 2, "n_iterations": 2},
            "leaky.n_folds": 4,
        }
    }
).descriptors
SPECTRAL = np.arange(60) >= 40
LABELS = np.arange(60) % 2
FOLD = Fold(0, np.arange(30), np.arange(30, 60), LABELS[:30], np.arange(30), seed=0)


def people(seed, rows=4):
    """Everyone has a strong fingerprint, and the groups do not differ."""
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(60, 1, 60)) + 0.3 * rng.normal(size=(60, rows, 60))
    return values.astype(np.float32)


def fit_split(rows):
    """Each model's scores on `FOLD`, and the choices of the last."""
    table = SimpleNamespace(rows=rows, spectral=SPECTRAL, framing=None)
    fits = {model.name: model(QUICK, 0).fit(FOLD, table) for model in MODELS}
    scores = {name: score_fold(fitted, FOLD, table) for name, fitted in fits.items()}
    return Scored(scores, fits["aco_goa"].summary())


def test_the_five_models_are_scikit_learns_svm_on_their_features():
    values, labels = people(0)[:, 0] * 5 + 100, (np.arange(40) < 12).astype(int)
    folds = inner_folds(np.arange(40), labels, 3, 0)
    train, test = standardised(values[:40], values[40:], clip=100)
    fits = [
        model.fit_svm(TrainingRows(train, labels, SPECTRAL, folds, 0), QUICK) for model in MODELS
    ]
    made = fits[-1].choices
    chosen = (~SPECTRAL, SPECTRAL, slice(None), made.simple, made.ant_colony)
    options = [{"gamma": "auto"}] * 4 + [{"C": made.c, "gamma": made.gamma}]
    for fit, columns, tuning in zip(fits, chosen, options, strict=True):
        svm = make_pipeline(StandardScaler(), SVC(class_weight="balanced", **tuning))
        svm.fit(values[:40, columns], labels)
        expected = svm.decision_function(values[40:, columns])
        np.testing.assert_allclose(fit.decisions(test), expected, atol=2e-3)


def test_an_effect_is_found_only_by_the_models_that_see_its_domain():
    rows = people(0)
    rows[LABELS == 1, :, 40:48] += 1.5
    scored = fit_split(rows)
    aucs = {model: roc_auc(LABELS[30:], scores) for model, scores in scored.scores.items()}
    assert aucs.pop("time") < 0.75
    assert min(aucs.values()) > 0.9


def test_fingerprints_alone_score_at_chance():
    scores = [fit_split(people(seed)).scores for seed in range(40)]
    aucs = roc_auc(LABELS[30:], [list(by_model.values()) for by_model in scores])
    np.testing.assert_allclose(aucs.mean(0), 0.5, atol=0.05)


def test_a_test_person_changes_neither_the_choices_nor_anothers_score():
    rows = people(0)
    before = fit_split(rows)
    rows[31:] = 100 * people(1)[31:]
    after = fit_split(rows)
    np.testing.assert_array_equal(before.extras.ant_colony, after.extras.ant_colony)
    assert (before.extras.c, before.extras.gamma) == (after.extras.c, after.extras.gamma)
    for model in before.scores:
        assert before.scores[model][0] == after.scores[model][0]


def test_inner_folds_keep_each_persons_rows_together():
    *_, seen = training_side(FOLD, people(0), QUICK)
    assert len(seen) == QUICK.inner_folds
    assert not any(set(train // 4) & set(test // 4) for train, test in seen)


def test_folds_over_frames_turn_fingerprints_into_a_perfect_score():
    frames = SingleFrames(people(0, 10).reshape(600, 60), np.arange(600) // 10, SPECTRAL)
    cohort = SimpleNamespace(visits=pd.DataFrame({"label": LABELS}))
    accuracy = score_frames(cohort, frames, QUICK, 0).set_index(["folds_over", "model"])["accuracy"]
    assert accuracy["frames", "time_frequency"] > 0.99
    assert accuracy["frames"].min() > 0.9
    assert accuracy["people"].max() < 0.7


def test_missing_and_constant_features_become_zero_and_outliers_are_clipped():
    rows = np.array([[1, np.nan, 0.1], [3, np.nan, 0.1], [np.nan, np.nan, 0.1], [99, 5, 7]])
    expected = [[-1, 0, 0], [1, 0, 0], [0, 0, 0], [4, 0, 0]]
    np.testing.assert_array_equal(np.vstack(standardised(rows[:3], rows[3:], clip=4)), expected)
