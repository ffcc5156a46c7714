"""One new person against the norms of a made-up study."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import special

from eegstates.core.outcome import Number, SeveralGroups
from eegstates.evaluation.markers.norms import ages_of, learn_norms
from eegstates.evaluation.markers.person import course, deviations_table, standings
from eegstates.markers.catalogue import describe
from eegstates.report.person import words
from tests.markers.made_up import planted

LABELS = np.repeat([0.0, 1.0], 30)
AGES = np.tile(np.linspace(40, 70, 30), 2)


def held_out(cohort, seed=0):
    """Each visit's logit has a noise of its own, with an SD of 1."""
    rows = cohort.visits[["subject", "session", "label"]]
    scores = special.expit(
        2 * rows["label"] - 1 + np.random.default_rng(seed).normal(size=len(rows))
    )
    return pd.concat([rows.assign(score=scores, split=split) for split in range(2)])


def with_two_visits(cohort, markers):
    """Neighbouring rows become one person's visits."""
    who = {"subject": cohort.visits.index // 2, "session": cohort.visits.index % 2}
    who = {name: values.astype(str) for name, values in who.items()}
    visits = cohort.visits.assign(**who, first=who["session"] == "0")
    return replace(cohort, visits=visits), replace(markers, rows=markers.rows.assign(**who))


@pytest.fixture(scope="module")
def norms():
    cohort, markers = planted(LABELS, 3 * LABELS + (AGES - 55) / 10, age=AGES)
    return learn_norms(cohort, markers, held_out(cohort))


def test_the_norm_is_that_of_the_controls_at_the_persons_age(norms):
    ages = np.repeat([42.0, 68.0, 68.0], 50)
    cohort, markers = planted(
        np.zeros(150), (ages - 55) / 10 + 3 * (np.arange(150) >= 100), age=ages, seed=1
    )
    table = deviations_table(markers, standings(norms, markers, ages_of(cohort)))
    assert list(table) == ["subject", "session", "condition", "marker", "value", "z"]
    z = table.loc[table["marker"] == "alpha_peak_hz", "z"].to_numpy().reshape(3, 50).mean(axis=1)
    assert z[:2] == pytest.approx([0, 0], abs=0.6)
    assert z[2] < -2.5


def test_the_page_says_when_age_is_unknown_or_out_of_range(norms):
    assert words.age_cautions(norms, 55) == []
    assert "all controls" in words.age_cautions(norms, np.nan)[0]
    assert "(40 to 70). The norm is not extrapolated" in words.age_cautions(norms, 90)[0]


def test_controls_are_found_by_name_and_a_score_has_none():
    labels = np.arange(60) % 3.0
    cohort, markers = planted(labels, labels, SeveralGroups(names=("AD", "HC", "FTD")))
    table = held_out(cohort).assign(score_AD=0.2, score_HC=0.3, score_FTD=0.5)
    assert learn_norms(cohort, markers, table).group == "HC"
    assert not learn_norms(replace(cohort, target=Number()), markers, table).by_condition


@pytest.mark.parametrize(
    "name",
    ["uncontrolled", "controlled", "disease control", "non-healthy", "normotensive", "HC/MS"],
)
def test_patients_give_no_norm(norms, name):
    cohort, markers = planted(LABELS, LABELS)
    cohort = replace(cohort, group_names=(name, "other"))
    assert not learn_norms(cohort, markers, held_out(cohort)).by_condition
    assert not replace(norms, group=name).of_healthy_only().by_condition
    assert replace(norms, group="Age-matched healthy controls").of_healthy_only().by_condition


def test_ranges_stay_within_what_a_marker_can_be():
    assert describe("imaginary_coherence_alpha").unscaled([-1, 0.5, 2]).tolist() == [0, 0.25, 1]


def test_unchanged_people_are_seldom_flagged_and_a_real_change_is():
    flagged = []
    for seed in range(12):
        study = with_two_visits(*planted(LABELS, LABELS, seed=seed))
        norms = learn_norms(*study, held_out(study[0], seed))
        slowing = np.append(np.zeros(41), 6)
        cohort, markers = with_two_visits(*planted(np.zeros(42), slowing, seed=100 + seed))
        people = held_out(cohort, 100 + seed).query("split == 0").groupby("subject", sort=False)
        courses = [course(norms, markers, name, own) for name, own in people]
        flagged += [own["beyond"].any() for own in courses[:-1]]
        assert "alpha peak frequency" in words.change_sentence(norms, courses[-1])
    assert norms.repeats_of == "controls"
    assert 0 < np.mean(flagged) <= 0.075


def test_without_repeat_visits_halves_give_only_a_lower_bound(norms):
    place = norms.markers.index("aperiodic_exponent")
    assert norms.repeat["all"].spread[place] == pytest.approx(0.2, rel=0.2)
    cohort, markers = with_two_visits(*planted(np.zeros(2), np.array([0, 6])))
    sentence = words.change_sentence(norms, course(norms, markers, "0", held_out(cohort)[:2]))
    assert "cannot be told" in sentence
    assert "lower bound" in sentence
