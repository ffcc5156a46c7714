from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks.feature_cohorts import Population
from eegstates.core.errors import EegstatesError
from eegstates.core.parameters.splits import SplitSettings
from eegstates.evaluation.loop import Scored, mean_per_visit, mean_scores, run_splits
from eegstates.evaluation.splits import plan_splits
from eegstates.learn.folds import inner_folds

SETTINGS = SplitSettings(n_splits=30, test_size=0.4)


def visits_of(labels, each=1):
    rows = [(f"p{n}", str(v), v == 0, y) for n, y in enumerate(labels) for v in range(each)]
    return pd.DataFrame(rows, columns=["subject", "session", "first", "label"])


def at_sites(**counts):
    labels = [y for sizes in counts.values() for y in np.repeat([0, 1], sizes)]
    return visits_of(labels), [name for name, sizes in counts.items() for _ in range(sum(sizes))]


def echo(fold, own, values):
    return Scored({"echo": values[fold.test]}, (own, fold.train, fold.labels))


def test_splits_are_stratified_distinct_and_keep_a_person_on_one_side():
    visits = visits_of([1] * 36 + [0] * 52, each=2)
    splits = plan_splits(visits, SETTINGS, 0)
    assert len(set(splits)) == 30
    for split in splits:
        assert sorted(split.train + split.test) == sorted(set(visits["subject"]))
        assert np.bincount(visits["label"][split.test_rows(visits)]).tolist() == [42, 30]
        assert len(split.train_rows(visits)) == 52
        assert len(split.train_rows(visits, every_visit=True)) == 104


def test_the_seed_alone_decides_and_not_the_order_of_rows():
    visits = visits_of([0, 1] * 10)
    assert plan_splits(visits, SETTINGS, 1) == plan_splits(visits[::-1], SETTINGS, 1)
    assert plan_splits(visits, SETTINGS, 1) != plan_splits(visits, SETTINGS, 2)


@pytest.mark.parametrize("test_size", [0.01, 0.5, 0.99])
def test_a_rare_outcome_at_later_visits_reaches_both_sides(test_size):
    visits = visits_of([0] * 50, each=2)
    visits.loc[[1, 3, 5, 7, 9], "label"] = 1
    for split in plan_splits(visits, SplitSettings(n_splits=5, test_size=test_size), 0):
        assert visits["label"][split.test_rows(visits)].sum() == 2


@pytest.mark.parametrize("test_size", [0.01, 0.99])
def test_a_rare_outcome_reaches_both_sides_in_whole_families(test_size):
    visits = visits_of([1] * 8 + [0] * 52).assign(family=np.arange(60) // 2)
    for split in plan_splits(visits, SplitSettings(n_splits=5, test_size=test_size), 0):
        tested = visits.iloc[split.test_rows(visits)]
        assert tested["label"].sum() in (2, 4)
        assert set(tested["family"].value_counts()) == {2}


@pytest.mark.parametrize(
    ("labels", "message"),
    [([np.nan] * 20, "needs 'target'"), ([1] * 4 + [0] * 9, "4 patients and 9 controls")],
)
def test_no_target_or_too_few_people_is_a_clear_error(labels, message):
    with pytest.raises(EegstatesError, match=message):
        plan_splits(visits_of(labels), SETTINGS, 0)


@pytest.mark.parametrize(
    ("counts", "expected"),
    [
        ({"a": (5, 5), "b": (4, 6)}, ["a", "b"]),
        ({"a": (5, 5), "b": (9, 0), "c": (0, 7)}, ["a", "bc"]),
        ({"a": (9, 9), "b": (4, 4), "c": (0, 7)}, ["a", "bc"]),
        ({"a": (8, 0), "b": (7, 0), "c": (0, 6), "d": (0, 5)}, ["ad", "bc"]),
    ],
)
def test_whole_sites_are_held_out_once_and_those_of_one_group_join_another(counts, expected):
    visits, sites = at_sites(**counts)
    splits = plan_splits(visits, SETTINGS, 0, sites)
    assert ["".join(split.sites) for split in splits] == expected
    for split in splits:
        assert set(split.test) == set(visits["subject"][np.isin(sites, split.sites)])


@pytest.mark.parametrize(
    "counts", [{"a": (9, 9)}, {"a": (9, 0), "b": (0, 9)}, {"a": (9, 9), "b": (0, 9)}]
)
def test_sites_that_leave_nothing_to_train_on_are_refused(counts):
    visits, sites = at_sites(**counts)
    with pytest.raises(EegstatesError, match="cannot test on whole sites"):
        plan_splits(visits, SETTINGS, 0, sites)


def test_a_person_without_a_site_is_named():
    visits, sites = at_sites(a=(5, 5), b=(5, 5))
    with pytest.raises(EegstatesError, match="none for p0"):
        plan_splits(visits, SETTINGS, 0, [None, *sites[1:]])


def test_inner_folds_split_people_and_keep_both_groups():
    visits = visits_of([1] * 3 + [0] * 12, each=3)
    folds = inner_folds(visits["subject"], visits["label"], 5, seed=0)
    assert sorted(np.concatenate([test for _, test in folds])) == list(range(45))
    for train, test in folds:
        assert not set(visits["subject"][train]) & set(visits["subject"][test])
        assert set(visits["label"][test]) == {0, 1}


def test_the_loop_fits_on_first_visits_and_scores_every_visit_of_test_people():
    visits = visits_of([0, 1] * 10, each=2)
    splits, values = plan_splits(visits, SETTINGS, 0), np.linspace(0, 1, 40)
    held = run_splits(echo, visits, splits, values, seed=0, label="", per_split=range(30))
    assert list(held.predictions) == [
        "model",
        "split",
        "subject",
        "session",
        "label",
        "score",
        "threshold",
    ]
    for index, (own, train, labels) in enumerate(held.extras):
        assert own == index
        assert sorted(visits["subject"][train]) == sorted(splits[index].train)
        assert labels.tolist() == visits["label"][train].tolist()
    np.testing.assert_allclose(mean_scores(visits, held.predictions, "echo"), values)
    once = mean_per_visit(visits, splits[:1], [values[splits[0].test_rows(visits)]])
    assert np.isnan(once).tolist() == visits["subject"].isin(splits[0].train).tolist()


def test_a_score_that_is_not_a_number_is_never_tabled():
    visits = visits_of([0, 1] * 10)
    splits = plan_splits(visits, SETTINGS, 0)
    with pytest.raises(ValueError, match="must lie between 0 and 1"):
        run_splits(echo, visits, splits, np.full(20, np.nan), seed=0, label="", per_split=splits)


@pytest.mark.parametrize("kind", ["two_groups", "subtypes", "number", "event"])
def test_the_splits_of_a_matched_cohort_keep_its_balance_on_the_training_side(kind):
    cohort = Population(kind=kind).study(0)[0]

    def spread(cohort):
        sides = (split.train_rows(cohort.visits) for split in plan_splits(cohort, SETTINGS, 0))
        age, label = cohort.details["age"].to_numpy(), cohort.outcome.targets()[:, 0]
        return np.std([np.corrcoef(age[rows], label[rows])[0, 1] for rows in sides])

    assert spread(replace(cohort, match=("age",))) < spread(cohort) / 3
