"""The compiled loops of the random forest. Import it late: numba is slow to load."""

import numpy as np
from numba import njit


@njit(cache=True)
def _best_split(
    values: np.ndarray, rows: np.ndarray, labels: np.ndarray, weights: np.ndarray, bins: np.ndarray
) -> tuple[float, int]:
    """The greatest fall in weighted Gini impurity, and the last bin to the left (-1 if none)."""
    bins[:] = 0
    for row in rows:
        bins[values[row], labels[row]] += weights[row]
    total0 = total1 = 0.0
    for index in range(len(bins)):
        total0 += bins[index, 0]
        total1 += bins[index, 1]
    total = total0 + total1
    best, cut, left, left1 = 0.0, -1, 0.0, 0.0
    for index in range(len(bins) - 1):
        left += bins[index, 0] + bins[index, 1]
        left1 += bins[index, 1]
        right = total - left
        if left > 0 and right > 1e-9 * total:
            gain = (left1 * total - total1 * left) ** 2 / (left * right)
            if gain > best or cut < 0:
                best, cut = gain, index
    return 2 * best / total, cut


@njit(cache=True)
def _partition(rows: np.ndarray, values: np.ndarray, cut: int) -> int:
    """Move the rows at or below `cut` to the front, and count them."""
    middle = 0
    for index in range(len(rows)):
        row = rows[index]
        rows[index] = rows[middle]
        rows[middle] = row
        middle += values[row] <= cut
    return middle


@njit(cache=True)
def grow_forest(
    train: np.ndarray,
    labels: np.ndarray,
    test: np.ndarray,
    n_bins: int,
    trees: int,
    min_split: int,
    seed: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Scores of `test`, and importances. `train` and `test` are (features, rows) of bin numbers.

    Test rows travel down each tree as it grows, so no tree is ever stored.
    """
    np.random.seed(seed)
    n_features, n = train.shape
    tried = max(1, int(np.sqrt(n_features)))
    positives = labels.sum()
    balance = np.array([n / (2 * (n - positives)), n / (2 * positives)])
    features, test_rows = np.arange(n_features), np.arange(test.shape[1])
    bins = np.zeros((n_bins, 2))
    scores, importances = np.zeros(len(test_rows)), np.zeros(n_features)
    for _ in range(trees):
        weights, gains = np.zeros(n), np.zeros(n_features)
        for _ in range(n):
            row = int(np.random.random() * n)
            weights[row] += balance[labels[row]]
        rows = np.flatnonzero(weights)
        nodes = [(0, len(rows), 0, len(test_rows))]
        while nodes:
            start, stop, test_start, test_stop = nodes.pop()
            here, test_here = rows[start:stop], test_rows[test_start:test_stop]
            total = positive = 0.0
            for row in here:
                total += weights[row]
                positive += weights[row] * labels[row]
            best, feature, cut, usable = -1.0, 0, -1, 0
            if len(here) >= min_split and 0 < positive < total:
                for index in range(n_features):
                    other = index + int(np.random.random() * (n_features - index))
                    features[index], features[other] = features[other], features[index]
                    gain, at = _best_split(train[features[index]], here, labels, weights, bins)
                    if at >= 0 and gain > best:
                        best, feature, cut = gain, features[index], at
                    usable += at >= 0
                    if usable == tried:
                        break
            if cut < 0:
                for row in test_here:
                    scores[row] += positive / total
                continue
            gains[feature] += best
            middle = start + _partition(here, train[feature], cut)
            test_middle = test_start + _partition(test_here, test[feature], cut)
            nodes.append((start, middle, test_start, test_middle))
            nodes.append((middle, stop, test_middle, test_stop))
        share = 1 / max(gains.sum(), 1e-300)
        for index in range(n_features):
            importances[index] += gains[index] * share
    return scores / trees, importances / trees
