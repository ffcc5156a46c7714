"""The gradient-boosted classifier of the brain-states method."""

from typing import Any

import numpy as np

from eegstates.methods.brain_states.settings import CatBoostSettings


def boost(
    features: np.ndarray, labels: np.ndarray, new: np.ndarray, settings: CatBoostSettings, seed: int
) -> np.ndarray:
    """Fit CatBoost on `features` and give the probability that each `new` row is a patient."""
    if not _varies(features):
        return np.full(len(new), labels.mean())
    return _fitted(features, labels, settings, seed).predict_proba(new, thread_count=1)[:, 1]


def boosted_importances(
    features: np.ndarray, labels: np.ndarray, settings: CatBoostSettings, seed: int
) -> np.ndarray:
    """How much each feature changes the prediction, summing to 100."""
    if not _varies(features):
        return np.zeros(features.shape[1])
    return _fitted(features, labels, settings, seed).feature_importances_


def _varies(features: np.ndarray) -> bool:
    """CatBoost refuses a table in which nothing does."""
    return bool(np.ptp(features.astype(np.float32), axis=0).any())


def _fitted(features: np.ndarray, labels: np.ndarray, settings: CatBoostSettings, seed: int) -> Any:
    from catboost import CatBoostClassifier

    model = CatBoostClassifier(
        iterations=settings.iterations,
        depth=settings.depth,
        learning_rate=settings.learning_rate,
        border_count=settings.border_count,
        rsm=settings.feature_share,
        random_strength=settings.random_strength,
        leaf_estimation_iterations=1,
        random_seed=seed,
        thread_count=1,
        logging_level="Silent",
        allow_writing_files=False,
    )
    return model.fit(features, labels)
