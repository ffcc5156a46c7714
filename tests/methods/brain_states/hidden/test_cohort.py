from dataclasses import replace

import numpy as np
import pytest

from eegstates.core.recording import Stretch
from eegstates.evaluation.splits import plan_splits
from eegstates.methods.brain_states.hidden.cohort import find_hidden_states
from eegstates.methods.brain_states.hidden.description import (
    HERTZ,
    describe_hidden_states,
    power_excess,
)
from eegstates.methods.brain_states.hidden.surrogates import compare_with_surrogates
from eegstates.methods.brain_states.report.surrogates import surrogate_parts
from eegstates.project.parameters import all_parameters
from eegstates.runtime.store import fingerprint
from tests.methods.brain_states.hidden.planted import RHYTHMS_HZ, planted_signal
from tests.methods.brain_states.made_up import cohort_of

SETTINGS = all_parameters(
    {
        "hidden_states": {"n_states": 3, "training_seconds": 100},
        "splits.n_splits": 4,
        "device": "cpu",
    }
)


def planted(signals, moves):
    """A person for each set of steps around the ring of states. Every second one is a patient."""
    recordings = [
        signals.recording(planted_signal(seed, 30, 4, 0.5, 128, own)[0], 128)
        for seed, own in enumerate(moves)
    ]
    cohort = cohort_of(recordings, np.arange(len(moves)) % 2)
    return cohort, plan_splits(cohort, SETTINGS.splits, 0)


def found_in(cohort, splits):
    return find_hidden_states(cohort, splits, SETTINGS.hidden_states, SETTINGS.spectral, 0, "cpu")


def test_a_split_learns_from_its_training_people_alone(signals):
    cohort, [split, *_] = planted(signals, [(1, 2)] * 10)
    stranger = signals.recording(planted_signal(99, 12, 4, 2, 128)[0], 128)

    def fitted(swapped=None):
        recordings = [[stranger] if r == swapped else v for r, v in enumerate(cohort.recordings)]
        return fingerprint(found_in(replace(cohort, recordings=recordings), [split]).models[0])

    assert fitted(split.test_rows(cohort.visits)[0]) == fitted()
    assert fitted(split.train_rows(cohort.visits)[0]) != fitted()


def test_the_description_shows_the_planted_rhythms_lifetimes_and_recurrence(signals):
    cohort, splits = planted(signals, [(1, 2)] * 10)
    found = describe_hidden_states(cohort, splits, found_in(cohort, splits), SETTINGS.features)
    peaks = HERTZ[power_excess(found.power, found.shares).mean(axis=1).argmax(axis=1)]
    np.testing.assert_allclose(np.sort(peaks), RHYTHMS_HZ, atol=2)
    np.testing.assert_allclose(found.measures.filter(like="duration").mean(), 0.5, rtol=0.2)
    np.testing.assert_allclose(found.measures.filter(like="interval").mean(), 1, rtol=0.25)
    assert np.median(found.recurrence) > 0.9


def test_surrogates_lose_a_difference_in_the_order_of_states(signals):
    test = compare_with_surrogates(*planted(signals, [(1,), (2,)] * 15), SETTINGS)
    assert test.rows["mean"][0] > 0.95
    assert surrogate_parts(test).summary["dynamics"]["shown"]


def test_surrogates_keep_a_difference_in_coupling_and_claim_no_dynamics(signals):
    rng, recordings = np.random.default_rng(0), []
    for patient in np.arange(20) % 2:
        shared = np.outer([1, 1, (-1) ** patient, (-1) ** patient], rng.normal(size=128 * 20))
        recordings.append(signals.recording(shared + rng.normal(size=shared.shape), 128))
    cohort = cohort_of(recordings, np.arange(20) % 2)
    test = compare_with_surrogates(cohort, plan_splits(cohort, SETTINGS.splits, 0), SETTINGS)
    assert (test.rows["mean"][:2] > 0.95).all()
    assert "not shown" in surrogate_parts(test).headline[0]


@pytest.mark.parametrize(("samples", "fitted"), [(40, False), (128, True)])
def test_short_epochs_serve_from_half_a_second(signals, samples, fitted):
    epochs = [Stretch(start, start + samples, "all") for start in range(0, 3000, 130)]
    recordings = [
        signals.recording(planted_signal(seed, 30, 4, 0.4, 128)[0], 128, None, epochs)
        for seed in range(4)
    ]
    assert (found_in(cohort_of(recordings, [0, 1] * 2), []) is not None) == fitted
