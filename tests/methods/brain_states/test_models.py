import numpy as np
import pytest

from eegstates.evaluation.metrics import split_metrics
from eegstates.evaluation.splits import plan_splits
from eegstates.methods.brain_states.models import BandsStates
from eegstates.pipelines.robustness.nodes import held_out_predictions
from eegstates.project.parameters import all_parameters
from eegstates.runtime.cache import caching_in
from tests.methods.brain_states.made_up import cohort_of

SETTINGS = all_parameters(
    {"states.n_states": 3, "splits.n_splits": 4, "modelling.catboost.iterations": 50}
)


def person(rng, drowsy_share, beta):
    """Four channels that swap alpha for theta while drowsy, with gains of the person's own."""
    time = np.arange(128 * 100) / 128
    drowsy = (rng.permutation(10) < 10 * drowsy_share).repeat(128 * 10)
    gains = np.exp(rng.normal(0, 0.6, 2))
    rhythm = 4 * gains[1 * drowsy] * np.sin(2 * np.pi * np.where(drowsy, 6, 10) * time)
    noise = np.exp(rng.normal(0, 0.1)) * rng.normal(size=(4, len(time)))
    return rhythm + noise + beta * np.sin(2 * np.pi * 20 * time)


@pytest.mark.parametrize("patient", [(0.5, 0), (0.2, 3)], ids=["time", "amplitude"])
def test_bands_states_finds_a_change_of_time_in_a_state_or_of_amplitude(signals, tmp_path, patient):
    rng, labels = np.random.default_rng(0), np.arange(24) % 2
    people = [person(rng, *(patient if label else (0.2, 0))) for label in labels]
    cohort = cohort_of([signals.recording(signal, 128) for signal in people], labels)
    splits = plan_splits(cohort, SETTINGS.splits, 0)
    with caching_in(tmp_path):
        predictions = held_out_predictions(BandsStates, cohort, splits, dict(SETTINGS))
    assert split_metrics(predictions, 0.5)["roc_auc"].mean() > 0.9
