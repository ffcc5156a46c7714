"""The states that the signal shows, against planted ones."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eegstates.segments.states import Source, Span, State
from eegstates.segments.vigilance import episodes
from eegstates.simulate.resting_signal import CHANNELS
from tests.segments.routine import SFREQ, by_second, field, routine, timeline_of

CLOSED = "eyes_closed"
SCRIPT = [
    *(("calibration", 12), (CLOSED, 60), ("eyes_open", 20), (CLOSED, 60), ("artefact", 5)),
    *((CLOSED, 40), ("hyperventilation", 220), (CLOSED, 70), ("photic", 55), (CLOSED, 60)),
    ("drowsy", 80),
]


@pytest.fixture(scope="module")
def recording():
    return routine(SCRIPT)


def test_each_planted_state_is_found_without_marks(recording):
    signal, truth = recording
    states = by_second(timeline_of(signal))
    for state in set(truth):
        assert (states[truth == state] == state).mean() > 0.8, state
    assert (truth[states == CLOSED] == CLOSED).mean() > 0.97


def test_neither_unit_nor_reference_nor_offset_matters(recording):
    signal = recording[0][:, 12 * SFREQ :]
    other = 1e-3 * (signal - signal[CHANNELS.index("Cz")]) + 5
    assert (by_second(timeline_of(signal)) == by_second(timeline_of(other))).mean() > 0.98


def test_a_bipolar_montage_is_judged_too(recording):
    signal, truth = recording
    chains = ("Fp1 F7 T7 P7 O1", "Fp1 F3 C3 P3 O1", "Fp2 F4 C4 P4 O2", "Fp2 F8 T8 P8 O2")
    pairs = [pair for c in chains for pair in zip(c.split(), c.split()[1:], strict=False)]
    bipolar = np.array([signal[CHANNELS.index(a)] - signal[CHANNELS.index(b)] for a, b in pairs])
    states = by_second(timeline_of(bipolar[:, 12 * SFREQ :], channels=list(map("-".join, pairs))))
    assert (truth[12:][states == CLOSED] == CLOSED).mean() > 0.9
    assert (states[truth[12:] == CLOSED] == CLOSED).mean() > 0.7


@pytest.mark.parametrize("rhythm_hz", [5, 6.5])
def test_a_slow_waking_eeg_is_not_drowsy(rhythm_hz):
    signal, _ = routine([(CLOSED, 400)], rhythm_hz=rhythm_hz)
    assert set(by_second(timeline_of(signal))) <= {CLOSED, "unknown"}


def test_a_recording_that_is_mostly_asleep_keeps_its_waking_part():
    signal, truth = routine([(CLOSED, 80), ("drowsy", 600)])
    states = by_second(timeline_of(signal))
    assert (states[truth == "drowsy"] == "drowsy").mean() > 0.95
    assert (states[truth == CLOSED] == CLOSED).mean() > 0.9


@pytest.mark.parametrize(("site", "burst_seconds"), [*product(["Fpz", "F7", "O1"], [3, 60])])
def test_a_focus_of_slow_waves_stays_rest(site, burst_seconds):
    signal, _ = routine([(CLOSED, 400)])
    time = np.arange(signal.shape[1]) / SFREQ
    active = time % (6 * burst_seconds) > 5 * burst_seconds
    signal += np.outer(field(site), 50 * np.sin(2 * np.pi * 2.3 * time) * active)
    states = by_second(timeline_of(signal))
    assert (states[active[SFREQ // 2 :: SFREQ]] == CLOSED).mean() > 0.9


@pytest.mark.parametrize("channels", [["Fp1"], ["AF7", "AF8", "TP9", "TP10"], list("abcdefgh")])
def test_without_posterior_channels_the_eyes_are_unknown(channels):
    signal, _ = routine([(CLOSED, 50), ("eyes_open", 30)])
    states = by_second(timeline_of(signal[: len(channels)], channels=channels))
    assert set(states[:50]) == {"unknown"}
    assert set(states[50:]) <= {"unknown", "artefact"}  # in a single channel, blinks are that


def test_the_user_wins_over_the_study_over_marks_over_the_signal(recording):
    timeline = timeline_of(
        recording[0],
        marks=[(20, "eyes open"), (60, "eyes closed")],
        conditions=[Span(30, 50, State.EYES_CLOSED)],
        corrections=[Span(40, 45, State.DROWSY)],
    )
    segments = timeline.at(np.array([15, 25, 35, 42, 650]) * SFREQ)
    assert list(zip(timeline.states[segments], timeline.sources[segments], strict=True)) == [
        (State.EYES_CLOSED, Source.SIGNAL),
        (State.EYES_OPEN, Source.MARK),
        (State.EYES_CLOSED, Source.STUDY),
        (State.DROWSY, Source.USER),
        (State.DROWSY, Source.SIGNAL),  # a mark of closed eyes does not vouch for wakefulness
    ]


def test_the_signal_ends_an_opening_whose_closing_was_not_marked(recording):
    states = by_second(timeline_of(recording[0], marks=[(73, "eyes open")]))
    assert set(states[74:90]) == {"eyes_open"}
    assert set(states[96:150]) == {CLOSED}


@settings(derandomize=True, deadline=None, max_examples=50)
@given(st.lists(st.floats(-3, 3), min_size=1, max_size=8), st.floats(0.5, 6))
def test_episodes_are_the_best_of_all_paths(evidence, cost):
    def worth(path):
        switches = np.count_nonzero(np.diff(path)) + (int(path[0]) + int(path[-1])) / 2
        return np.dot(evidence, path) - switches * cost / 2

    best = max(map(worth, product([0, 1], repeat=len(evidence))))
    assert worth(episodes(np.array(evidence), cost).astype(int)) == pytest.approx(best, abs=1e-9)


def test_eyes_that_open_and_close_every_few_seconds_are_followed():
    signal, truth = routine([("eyes_closed", 12), ("eyes_open", 12)] * 6)
    assert (by_second(timeline_of(signal)) == truth).mean() > 0.85


@pytest.mark.parametrize(("neighbours", "is_artefact"), [(0, True), (0.4, False)])
def test_a_narrow_focus_is_told_from_one_electrode(neighbours, is_artefact):
    signal, _ = routine([("eyes_closed", 60)])
    time = np.arange(signal.shape[1]) / SFREQ
    field = [{"C3": 1, "F3": neighbours, "P3": neighbours}.get(name, 0) for name in CHANNELS]
    signal += np.outer(field, 150 * np.sin(2 * np.pi * 2 * time) * (time // 3 == 10))
    assert (by_second(timeline_of(signal))[31] == "artefact") == is_artefact
