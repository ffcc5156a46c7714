from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.linear_model import LogisticRegression, Ridge, RidgeClassifier

from benchmarks.feature_cohorts import KINDS, Population
from eegstates.core.errors import EegstatesError
from eegstates.core.outcome import Groups
from eegstates.evaluation.model import evaluate
from eegstates.evaluation.splits import plan_study_splits
from eegstates.methods.own.estimators import evaluate_estimators, require_estimators
from eegstates.methods.own.measures import beside
from eegstates.methods.own.models import OwnFeatures, audit_own_models
from eegstates.methods.own.report import own_parts
from eegstates.project.parameters import all_parameters
from eegstates.project.running import run

QUICK = all_parameters(
    {"splits.n_splits": 4, "audit.permutations": 0, "audit.confound_permutations": 500}
)


def drawn(**population):
    cohort, study, features = Population(features=4, **population).study(0)
    return cohort, study, features, plan_study_splits(cohort, study, QUICK.splits, 0)


def evaluated(models, cohort, splits, features):
    return evaluate_estimators(models, cohort, splits, [features] * len(splits), 0)


def audited(cohort, study, features, splits, given=()):
    ridge = evaluate(OwnFeatures(), cohort, splits, features, seed=0)
    return audit_own_models(cohort, splits, features, ridge, given, study, QUICK.audit, 0)


@pytest.mark.parametrize("kind", KINDS)
def test_own_features_and_an_estimator_find_a_planted_effect_in_any_outcome(kind):
    cohort, study, features, splits = drawn(kind=kind, disease=3)
    features.iloc[::7, 1] = np.nan
    model = RidgeClassifier() if isinstance(cohort.outcome, Groups) else Ridge()
    given = evaluated({"mine": model}, cohort, splits, features)
    own = audited(cohort, study, features, splits, given)
    assert list(own.audits) == ["own", "mine"]
    for audit in own.audits.values():
        assert audit.score.mean > cohort.outcome.chance + 0.15
    assert "feature_0" in own.importances["feature"][:2].tolist()
    assert own_parts(own).headline[1].startswith("Your model “mine”")
    assert not hasattr(model, "coef_")


def test_a_feature_that_only_reads_age_is_called_confounded_and_one_that_tells_is_named():
    cohort, study, features, splits = drawn(age_gap=2.5, age_effect=3)
    parts = own_parts(audited(cohort, study, features, splits))
    assert ("may be confounded" in parts.headline[0], parts.findings) == (True, [])
    features["told"] = -cohort.visits["label"]
    parts = own_parts(audited(cohort, study, features, splits))
    assert "features, told alone" in parts.findings[0].sentence


class Spy(ClassifierMixin, BaseEstimator):
    seen = ()

    def fit(self, features, labels):
        Spy.seen += (features,)
        return self

    def predict(self, features):
        return np.zeros(len(features))


@pytest.mark.parametrize("adjust", [(), ("age",)])
def test_nothing_of_a_test_person_reaches_what_an_estimator_is_fitted_on(monkeypatch, adjust):
    cohort, _, features, splits = drawn(age_effect=1)
    features.iloc[::5, 1] = np.nan
    test = splits[0].test_rows(cohort.visits)
    changed = features.copy()
    changed.iloc[test] += 100
    monkeypatch.setattr(Spy, "seen", ())
    for table in (features, changed):
        adjusted = replace(cohort, adjust=adjust)
        evaluated({"spy": Spy()}, adjusted, splits[:1], table)
    pd.testing.assert_frame_equal(*Spy.seen)
    assert Spy.seen[0].notna().all(axis=None)
    assert Spy.seen[0].shape == (len(features) - len(test), 4)


def test_an_unseeded_estimator_follows_the_studys_seed():
    cohort, _, features, splits = drawn()
    models = {"trees": ExtraTreesClassifier(3)}
    first, again = (evaluated(models, cohort, splits, features) for _ in range(2))
    pd.testing.assert_frame_equal(first[0].predictions, again[0].predictions)


@pytest.mark.parametrize(
    ("kind", "model", "message"),
    [
        ("number", LogisticRegression(), "needs a regressor"),
        ("two_groups", Ridge(), "need a classifier"),
        ("two_groups", LogisticRegression(C=-1), "'mine' failed in split 0: The 'C' parameter"),
    ],
)
def test_an_estimator_that_cannot_serve_is_named(kind, model, message):
    cohort, _, features, splits = drawn(kind=kind)
    with pytest.raises(EegstatesError, match=message):
        evaluated({"mine": model}, cohort, splits, features)


@pytest.mark.parametrize("models", [[Ridge()], {"full": Ridge()}, {"a.b": Ridge()}, {"a": Ridge}])
def test_models_are_checked_before_the_study_starts(models):
    with pytest.raises(EegstatesError):
        require_estimators(models, ["full"])


def test_no_model_of_ours_can_be_shadowed(finished):
    for name in pd.read_csv(finished.results / "metrics.csv")["model"].unique():
        with pytest.raises(EegstatesError, match="is a model of eegstates"):
            run(finished.study, models={name: Ridge()})


def test_a_users_column_never_replaces_one_of_ours():
    own = pd.DataFrame({"label": [2], "own_label": [3], "x": [4]})
    assert beside(pd.DataFrame({"label": [1]}), own).to_dict("records") == [
        {"label": 1, "own_own_label": 2, "own_label": 3, "x": 4}
    ]
