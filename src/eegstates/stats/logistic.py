"""Small ridge-penalised logistic regressions, many at a time."""

import numpy as np
from scipy import special


def logistic_probabilities(
    terms: np.ndarray, labels: np.ndarray, fitted_on: np.ndarray, penalty: float
) -> np.ndarray:
    """Fit on the people masked by `fitted_on` (..., people), and give everyone's probability.

    `terms` is (..., people, terms). The intercept is free, and `penalty` is scikit-learn's 1 / C.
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
        # Newton's step can overshoot where the groups separate, so its reach in logits is capped.
        reach = np.abs(np.matvec(design, step) * fitted_on).max(axis=-1, keepdims=True)
        weights += step / np.maximum(reach / 5, 1)
        if reach.max() < 1e-7:
            break
    return special.expit(np.matvec(design, weights))
