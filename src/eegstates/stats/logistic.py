"""Small ridge-penalised logistic regressions, many at a time."""

import numpy as np
from scipy import special


def logistic_probabilities(
    terms: np.ndarray, labels: np.ndarray, fitted_on: np.ndarray, penalty: float
) -> np.ndarray:
    """Everyone's predicted probability from the regression of `logistic_weights`."""
    weights = logistic_weights(terms, labels, fitted_on, penalty)
    return special.expit(weights[..., :1] + np.matvec(terms, weights[..., 1:]))


def logistic_weights(
    terms: np.ndarray, labels: np.ndarray, fitted_on: np.ndarray, penalty: float
) -> np.ndarray:
    """Ridge-penalised logistic regression by Newton's method: the intercept, then the weights.

    `terms` is (..., people, terms), and `fitted_on` (..., people) masks or weights people. The
    intercept is not penalised, and `penalty` is the inverse of scikit-learn's C.
    """
    design = np.concatenate([np.ones((*terms.shape[:-1], 1)), terms], axis=-1)
    penalties = np.append(1e-9, np.full(terms.shape[-1], penalty))
    weights = np.zeros((*design.shape[:-2], design.shape[-1]))
    for _ in range(100):
        probabilities = special.expit(np.matvec(design, weights))
        gradient = np.vecmat((labels - probabilities) * fitted_on, design) - penalties * weights
        curvature = probabilities * (1 - probabilities) * fitted_on
        hessian = (design.mT * curvature[..., None, :]) @ design + np.diag(penalties)
        step = np.linalg.solve(hessian, gradient[..., None])[..., 0]
        # Newton's step can overshoot where the groups separate, so its size in logits is capped.
        logit_step = np.abs(np.matvec(design, step) * fitted_on).max(axis=-1, keepdims=True)
        weights += step / np.maximum(logit_step / 5, 1)
        if logit_step.max() < 1e-7:
            break
    return weights
