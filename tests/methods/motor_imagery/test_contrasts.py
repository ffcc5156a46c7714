import numpy as np
import pytest

from eegstates.core.errors import EegstatesError
from eegstates.core.recording import Event, Recording, Stretch
from eegstates.methods.motor_imagery.contrasts import design_flaws, plan_contrasts, select_trials
from eegstates.methods.motor_imagery.names import affected_movements, classes_by_event
from eegstates.methods.motor_imagery.trials import list_cues
from eegstates.project.parameters import all_parameters

SETTINGS = all_parameters().motor_imagery
CLASSES = classes_by_event({"rest": ["R"], "left": ["L", "Stim 1"]})
[CONTRAST] = plan_contrasts(["rest", "left"], ("all",), ())


def run(names, gap=5.0, stretches=((0, 10**6),)):
    events = [Event(round(100 * (3 + gap * i)), 0, name) for i, name in enumerate(names)]
    return Recording("", "", 100, (), tuple(Stretch(*s, "all") for s in stretches), tuple(events))


def cues(*runs):
    return list_cues(list(runs), CLASSES, SETTINGS.cleaning.epoch)


def select(*runs):
    return select_trials(cues(*runs), CONTRAST, SETTINGS.decoding)


def mixed(rest, left, seed=0):
    return np.random.default_rng(seed).permutation(list("R" * rest + "L" * left)).tolist()


def test_every_movement_meets_rest_and_every_other_movement():
    plan = plan_contrasts(["hand", "Rest", "foot", "foot_executed"], ("all",), SETTINGS.executed)
    assert [(c.name, c.mode) for c in plan] == [
        ("hand vs Rest", "imagined"),
        ("foot vs Rest", "imagined"),
        ("foot_executed vs Rest", "executed"),
        ("hand vs foot", "imagined"),
        ("hand vs foot_executed", "mixed"),
        ("foot vs foot_executed", "mixed"),
    ]


def test_conditions_are_kept_apart_and_can_say_what_is_executed():
    plan = plan_contrasts(["rest", "left"], ("active", "inactive"), SETTINGS.executed)
    assert [(c.name, c.mode) for c in plan] == [
        ("left vs rest (active)", "executed"),
        ("left vs rest (inactive)", "imagined"),
    ]


def test_a_class_may_have_several_events_but_an_event_only_one_class():
    assert cues(run(["Stim 1", "L", "R"]))["event"].tolist() == ["left", "left", "rest"]
    with pytest.raises(EegstatesError, match="'T1' stands under both 'left' and 'right'"):
        classes_by_event({"left": ["T1"], "right": ["T1"]})


def test_no_epoch_crosses_a_gap_or_an_end():
    # Cues at 3, 8, 13, 18 and 23 s; epochs need 2 s before and 3 s after.
    table = cues(run("LRLRL", stretches=[(100, 1100), (1101, 2599)]))
    assert table["stretch"].tolist() == [0, 0, -1, 1, -1]


def test_runs_are_pooled_but_only_those_with_both_classes():
    selection = select(run(mixed(6, 6)), run("R" * 20), run(mixed(6, 6)))
    assert selection.rows.tolist() == [*range(12), *range(32, 44)]
    assert "never share a run" in select(run("R" * 20), run("L" * 20)).reason


def test_cues_close_enough_to_share_signal_are_thinned():
    assert select(run(mixed(60, 60), gap=0.8)).rows.tolist() == list(range(0, 120, 3))


def test_reasons_say_what_is_missing():
    assert select(run("R" * 20)).reason == "There are no events for 'left'."
    reason = select(run("RL" * 10, stretches=[(0, 9000)])).reason
    assert "8 of 'left' and 9 of 'rest', where each needs 10" in reason
    assert "3 without a whole epoch" in reason


@pytest.mark.parametrize(
    ("runs", "flaws"),
    [
        ([mixed(20, 20), mixed(20, 20, 1)], []),
        (["RL" * 20], ["alternating_trials"]),
        (["R" * 20 + "L" * 20], ["blocked_trials"]),
        ([mixed(30, 10), mixed(10, 30)], ["run_confound"]),
    ],
)
def test_designs_that_give_the_class_away_are_named(runs, flaws):
    assert design_flaws(cues(*map(run, runs))) == flaws


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("Left hand; right_foot", {"left_hand", "right_foot"}),
        ("left", {"left_hand", "left_foot"}),
        ("left hand and right hand", {"left_hand", "right_hand"}),
        ("all", {"left_hand", "left_foot", "right_hand", "right_foot"}),
        ("None", set()),
        ("", None),
        ("left hand, rihgt hand", None),
    ],
)
def test_affected_limbs(cell, expected):
    movements = ["left_hand", "left_foot", "right_hand", "right_foot"]
    assert affected_movements(cell, movements) == expected


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"grid.frequencies": [6, 40]}, "reaches beyond cleaning.band_hz"),
        ({"cleaning.epoch": [0, 3]}, "grid.times with neighbours"),
        ({"grid.peak_window": [1.4, 0.1]}, "does not ascend"),
        ({"decoding.folds": 20}, "min_trials is below"),
    ],
)
def test_settings_that_contradict_each_other_are_refused(change, message):
    with pytest.raises(EegstatesError, match=message):
        all_parameters({"motor_imagery": change})
