"""Information gain: the mutual information between each feature and a class label."""

import numpy as np
from scipy.special import entr


def information_gain(features: np.ndarray, labels: np.ndarray, bins: int = 4) -> np.ndarray:
    """Mutual information in nats between the labels and each column of `(rows, features)`.

    Columns are cut into `bins` of equal size, so scale and outliers do not matter. Equal values
    share a bin.
    """
    member = (np.asarray(labels)[:, None] == np.unique(labels)).astype(np.float32)
    columns, rows = np.ascontiguousarray(features.T), len(features)
    edges = np.sort(columns)[:, np.arange(1, bins) * rows // bins - 1]
    at_most = [(columns <= edge[:, None]).astype(np.float32) @ member for edge in edges.T]
    everyone = np.broadcast_to(member.sum(0), at_most[0].shape)
    joint = np.diff(np.stack([*at_most, everyone], axis=1), axis=1, prepend=0.0) / rows
    gain = entr(joint.sum(1)).sum(1) + entr(joint.sum(2)).sum(1) - entr(joint).sum((1, 2))
    return np.maximum(gain, 0)
