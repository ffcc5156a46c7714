import mne
import numpy as np
import pytest
from scipy.special import softmax
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import KFold, cross_val_score

from eegstates import FullClassifier, FullRegressor, FullSurvival
from eegstates.core.errors import EegstatesError


@pytest.fixture(scope="module")
def people(fitted):
    cohort = fitted[0]
    raws = [
        {r.conditions[0]: mne.io.read_raw(r.path, preload=True, verbose="error") for r in visit}
        for visit in cohort.recordings
    ]
    return raws, np.where(cohort.visits["label"] == 1, "patient", "control")


@pytest.fixture(scope="module")
def closed(people):
    raws = [person["ec"] for person in people[0]]
    return raws, FullClassifier().fit(raws, people[1])


def test_it_is_the_model_of_the_pipeline(people, fitted):
    _, features, result = fitted
    model = clone(FullClassifier({"rest.select": "all", "cleaning.method": "none"})).fit(*people)
    expected = result.model.scorer.ridge.scores(features.views())
    np.testing.assert_allclose(model.predict_proba(people[0])[:, 1], expected, atol=1e-4)
    assert model.predict(people[0][:4]).tolist() == people[1][:4].tolist()


def test_it_cross_validates_on_epochs(closed, people):
    epochs = [mne.make_fixed_length_epochs(r, 2, preload=True, verbose="error") for r in closed[0]]
    model = FullClassifier({"full.clip": 3})
    assert cross_val_score(model, epochs, people[1], cv=2, scoring="roc_auc").mean() > 0.9


def test_bad_channels_and_spans_are_not_used(closed):
    raws, model = closed
    marked = raws[0].copy().crop(2)
    marked.annotations.append(marked.first_time + 5, 3, "BAD_movement")
    marked.info["bads"] = ["C3"]
    spoilt = marked.copy()
    spoilt[:, 5 * 256 : 8 * 256] = np.nan
    spoilt["C3", :] = 1.0
    first, second = model.decision_function([marked, spoilt])
    assert first == second


def test_mistakes_are_named(closed):
    raws, model = closed
    with pytest.raises(NotFittedError):
        FullClassifier().predict(raws)
    with pytest.raises(EegstatesError, match="two groups"):
        FullClassifier().fit(raws, np.zeros(len(raws)))
    with pytest.raises(EegstatesError, match="MNE Raw or Epochs"):
        model.predict(np.zeros((2, 19, 1000)))
    with pytest.raises(EegstatesError, match="lacks the model's channels Cz"):
        model.predict([raws[0].copy().drop_channels("Cz")])
    with pytest.raises(EegstatesError, match="Entry 1 of X"):
        model.predict([raws[0], raws[1].copy().crop(0, 1)])


@pytest.fixture(scope="module")
def graded():
    """People whose rhythm at two of four channels grows with their place in the list."""
    rng, strengths = np.random.default_rng(0), np.linspace(0, 1, 36)
    signals = rng.normal(size=(36, 4, 8 * 128))
    signals[:, :2] += strengths[:, None, None] * np.sin(2 * np.pi * 7 * np.arange(8 * 128) / 128)
    info = mne.create_info(["F3", "F4", "O1", "O2"], 128, "eeg")
    return [mne.io.RawArray(1e-5 * own, info, verbose="error") for own in signals], strengths


@pytest.mark.parametrize("ordered", [False, True])
def test_several_groups(graded, ordered):
    raws = [graded[0][row] for row in (*range(8), *range(16, 24), *range(28, 36))]
    labels = np.repeat(["a", "b", "c"], 8)
    model = FullClassifier(ordered=ordered).fit(raws[::2], labels[::2])
    chances = model.predict_proba(raws[1::2])
    np.testing.assert_allclose(chances, softmax(model.decision_function(raws[1::2]), axis=1))
    assert roc_auc_score(labels[1::2], chances, multi_class="ovr") > 0.75


def test_a_number_and_a_time_to_an_event(graded):
    raws, strengths = graded
    model = FullRegressor().fit(raws[::2], strengths[::2])
    low, high = model.predict_interval(raws[1::2]).T
    assert model.score(raws[1::2], strengths[1::2]) > 0.7
    assert np.mean((low < strengths[1::2]) & (strengths[1::2] < high)) > 0.8
    events = np.rec.fromarrays([strengths > 0.2, np.minimum(10 - 9 * strengths, 8.2)])
    assert (
        cross_val_score(
            FullSurvival(), raws, events, cv=KFold(2, shuffle=True, random_state=0)
        ).min()
        > 0.75
    )
    for wrong in (FullClassifier(), FullSurvival()):
        with pytest.raises(EegstatesError, match="y needs"):
            wrong.fit(raws, strengths)
    with pytest.raises(EegstatesError, match="finite number"):
        FullRegressor().fit(raws, ["a", "b"] * 18)
