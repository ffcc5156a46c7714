"""Covariates and EEG together: the covariates' own model, and the EEG on what that leaves.

Among thousands of features under one penalty, a covariate would be shrunk away. Built on top, the
joint model falls back on the covariates' where the EEG knows nothing more.
"""

from collections.abc import Sequence

import numpy as np

from eegstates.core.outcome import Outcome
from eegstates.learn.linear import linear_decisions
from eegstates.learn.link import fit_link
from eegstates.learn.view_ridge import TrainingViews

# A ridge with the right penalty is worth 1. Far more would only inflate a fit to noise.
_MOST_WORTH = 1.5


def joint_scores(
    views: TrainingViews,
    test_views: Sequence[np.ndarray],
    terms: np.ndarray,
    test_terms: np.ndarray,
    outcome: Outcome,
) -> np.ndarray:
    """The test rows' scores. `terms` (rows, terms) and `outcome` are of the training rows."""
    targets = outcome.targets()
    known, test_known = linear_decisions(terms, targets, test_terms)
    rest = targets - known
    ridge, left_out = views.regress(rest)
    # What the EEG of a left-out person is worth, by least squares.
    worth = np.clip(np.sum(left_out * rest) / max(np.sum(left_out**2), 1e-300), 0, _MOST_WORTH)
    link = fit_link(known + worth * left_out, outcome)
    return link.scores(test_known + worth * ridge.decisions(test_views))
