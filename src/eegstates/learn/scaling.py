"""Standard scores that learn from the training rows alone."""

import numpy as np


def standardise(train: np.ndarray, test: np.ndarray, clip: float) -> None:
    """Scale both in place. What is missing becomes the mean, and no wild value exceeds `clip`."""
    unknown = np.isnan(train)
    train[unknown] = 0
    counts = np.maximum(len(train) - unknown.sum(axis=0), 1)
    mean = (train.sum(axis=0, dtype=float) / counts).astype(train.dtype)
    train -= mean
    train[unknown] = 0
    test -= mean
    test[np.isnan(test)] = 0
    spread = np.sqrt(np.einsum("ij,ij->j", train, train) / counts)
    scale = (1 / np.where(spread > 1e-10 * np.abs(mean), spread, np.inf)).astype(train.dtype)
    for side in (train, test):
        side *= scale
        np.clip(side, -clip, clip, out=side)
