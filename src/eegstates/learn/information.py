"""How much each feature tells about a class label."""

import numpy as np
from scipy.special import entr


def information_gain(features: np.ndarray, labels: np.ndarray, bins: int = 4) -> np.ndarray:
    """Mutual information in nats between the labels and each column of `(rows, features)`.

    Columns are cut into `bins` of equal size, so scale and outliers do not matter. Equal values
    share a bin.
    """
    classes, label = np.unique(labels, return_inverse=True)
    rows, columns = features.shape
    edges = np.sort(features, axis=0)[np.arange(1, bins) * rows // bins - 1]
    level = sum(features > edge for edge in edges)
    cell = (np.arange(columns) * bins + level) * len(classes) + label[:, None]
    counts = np.bincount(cell.ravel(), minlength=columns * bins * len(classes))
    joint = counts.reshape(columns, bins, len(classes)) / rows
    gain = entr(joint.sum(1)).sum(1) + entr(joint.sum(2)).sum(1) - entr(joint).sum((1, 2))
    return np.maximum(gain, 0)
