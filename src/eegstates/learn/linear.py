"""Ridge regression for any outcome, with its penalty chosen by marginal likelihood."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import softmax

from eegstates.core.outcome import Outcome
from eegstates.learn.calibration import Calibrator, fit_calibrator
from eegstates.learn.evidence import smoother_left_out
from eegstates.learn.scaling import Scaler, fit_scaler, standardised

# Per feature. The largest leaves next to nothing, which is right where nothing predicts.
_PENALTIES = np.logspace(-3, 3, 25)
_MOST_DEVIATIONS = 5


@dataclass(frozen=True)
class Linear:
    """A fitted ridge model. `weights` (features, columns of the targets) apply to z-scores."""

    mean: np.ndarray
    scale: np.ndarray
    weights: np.ndarray
    link: Calibrator

    def scores(self, features: ArrayLike) -> np.ndarray:
        """Scores for (rows, features), in the shape that the outcome's kind has."""
        z_scores = Scaler(self.mean, self.scale).transform(_finite(features), _MOST_DEVIATIONS)
        return self.link.scores(z_scores @ self.weights)

    @property
    def importances(self) -> np.ndarray:
        """The size of each feature's effect on the score, per standard deviation."""
        return self.link.slope * np.linalg.norm(self.weights, axis=1)


def fit_linear(features: ArrayLike, outcome: Outcome) -> Linear:
    """Fit ridge regression of `outcome` on (people, features). Missing values count as the mean.

    The penalty is averaged over candidates by marginal likelihood (MacKay 1992), and scores are
    calibrated on exact leave-one-out decisions, so there are no inner splits and no seed.

    Example:
        >>> from eegstates.core.outcome import Number
        >>> x = np.arange(20.0)[:, None]
        >>> fit_linear(x, Number(2 * x[:, 0])).scores([[5.0]]).round()
        array([[10., 10., 10.]])
    """
    values = _finite(features)
    scaler = fit_scaler(values)
    weights, left_out = _ridge(scaler.transform(values, _MOST_DEVIATIONS), outcome)
    return Linear(scaler.mean, scaler.scale, weights, fit_calibrator(left_out, outcome))


def linear_decisions(
    train: ArrayLike, outcome: Outcome, test: ArrayLike
) -> tuple[np.ndarray, np.ndarray]:
    """Uncalibrated ridge decisions: leave-one-out for `train`, and ordinary for `test`."""
    train, test = standardised(_finite(train), _finite(test), _MOST_DEVIATIONS)
    weights, left_out = _ridge(train, outcome)
    return left_out, test @ weights


def _ridge(values: np.ndarray, outcome: Outcome) -> tuple[np.ndarray, np.ndarray]:
    """Ridge weights, and the `left_out_decisions`."""
    n, centred, targets = len(values), values - values.mean(axis=0), outcome.targets()
    wide = centred.shape[1] >= n
    eigenvalues, vectors = np.linalg.eigh(centred @ centred.T if wide else centred.T @ centred)
    kept = eigenvalues > 1e-10 * eigenvalues.max(initial=0)
    if not kept.any() or not targets.any():
        return np.zeros((values.shape[1], targets.shape[1])), 0 * targets
    eigenvalues = eigenvalues[kept]
    basis = vectors[:, kept] if wide else centred @ vectors[:, kept] / np.sqrt(eigenvalues)
    projected = basis.T @ targets
    penalties = _PENALTIES * eigenvalues.sum() / n
    shrinkages = eigenvalues / (eigenvalues + penalties[:, None])
    residual_ss = np.sum(targets**2) - shrinkages @ (projected**2).sum(axis=1)
    evidence = np.log1p(-shrinkages).sum(axis=1) - (n - 1) * np.log(residual_ss)
    posterior = softmax(evidence * np.linalg.matrix_rank(targets) / 2)
    shrinkage = eigenvalues / (eigenvalues + np.exp(posterior @ np.log(penalties)))
    errors = targets - (basis * shrinkage) @ projected
    left_out = smoother_left_out(errors, basis * np.sqrt(shrinkage), targets, outcome.families)
    return centred.T @ ((basis * shrinkage / eigenvalues) @ projected), left_out


def _finite(features: ArrayLike) -> np.ndarray:
    values = np.asarray(features, dtype=float)
    return np.where(np.isfinite(values), values, np.nan)
