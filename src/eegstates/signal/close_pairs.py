"""The compiled count of close pairs, for sample entropy and the correlation dimension.

Import it only where it is needed, since loading Numba is slow.
"""

import numba
import numpy as np


@numba.njit(cache=True)
def count_close_pairs(
    waves: np.ndarray, radii: np.ndarray, dimension: int, delay: int, least_gap: int
) -> np.ndarray:
    """The number of pairs of delay vectors that lie within each radius of each other.

    Only vectors that are `least_gap` or more samples apart are paired.

    `waves` is `(samples, waveforms)`, and `radii` and the result are `(radii, waveforms)`:
    with waveforms on the last axis, every inner loop uses the processor's vector instructions.
    Distance is the largest difference in any coordinate.
    """
    samples, width = waves.shape
    vectors = samples - (dimension - 1) * delay
    counts = np.zeros(radii.shape, np.int64)
    distance = np.empty(width)
    for first in range(vectors - least_gap):
        for second in range(first + least_gap, vectors):
            for w in range(width):
                distance[w] = abs(waves[first, w] - waves[second, w])
            for lag in range(delay, dimension * delay, delay):
                for w in range(width):
                    step = abs(waves[first + lag, w] - waves[second + lag, w])
                    distance[w] = max(distance[w], step)
            for r in range(len(radii)):
                for w in range(width):
                    counts[r, w] += distance[w] < radii[r, w]
    return counts
