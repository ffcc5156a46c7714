from functools import partial

import numpy as np
import pytest

from eegstates.core.outcome import Number
from eegstates.learn.linear import fit_linear
from eegstates.learn.view_ridge import TrainingViews
from eegstates.methods.cross_spectral.joint import joint_scores
from eegstates.stats.scoring import r_squared


def people(count, own, seed):
    """The EEG shows age and a burden. The outcome follows age, and the burden by `own`."""
    rng = np.random.default_rng(seed)
    age, burden, noise = rng.normal(size=(3, count))
    eeg = rng.normal(size=(count, 100))
    eeg[:, :30] += age[:, None]
    eeg[:, 30:60] += burden[:, None]
    return [eeg], age[:, None], Number(age + own * burden + noise / 2)


@pytest.mark.parametrize(("own", "gain"), [(0, 0), (1, 1 / 2.25)])
def test_the_joint_model_gains_what_the_eeg_knows_beyond_the_covariates(own, gain):
    new, new_terms, truth = people(1000, own, seed=99)
    gains = []
    for seed in range(10):
        views, terms, outcome = people(80, own, seed)
        training = TrainingViews(views, (0.1, 1, 30), 4)
        joint = joint_scores(training, partial(list, new), terms, new_terms, outcome)
        alone = fit_linear(terms, outcome).scores(new_terms)
        gains.append(r_squared(truth.values, joint[:, 0]) - r_squared(truth.values, alone[:, 0]))
    assert np.mean(gains) == pytest.approx(gain, abs=0.01 + gain / 5)
