"""DeLong's test of two AUCs measured on the same rows, with Obuchowski's form for repeated visits.

DeLong, DeLong and Clarke-Pearson 1988, doi:10.2307/2531595; Obuchowski 1997, doi:10.2307/2533958.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from eegstates.stats.auc import placements


@dataclass(frozen=True)
class AucGain:
    """The difference of two AUCs, with its standard error and one-sided p-value.

    `p` is small where the new scores are better, and NaN where there are too few rows.
    """

    gain: float
    standard_error: float
    p: float


def delong(
    labels: np.ndarray, new: np.ndarray, old: np.ndarray, people: np.ndarray | None = None
) -> AucGain:
    """DeLong's test that `new` has the higher AUC. With `people`, rows are clustered by person."""
    positive = np.asarray(labels) == 1
    differences = placements(positive, np.asarray(new)) - placements(positive, np.asarray(old))
    gain = float(differences[positive].mean())
    person = (
        np.arange(len(differences)) if people is None else np.unique(people, return_inverse=True)[1]
    )
    variance = _variance(differences - gain, positive, person)
    if variance <= 1e-24:
        # Equal rankings are no evidence of a gain, and any other variance of zero is an accident.
        return AucGain(gain, 0.0, 1.0 if gain <= 1e-12 else np.nan)
    error = float(np.sqrt(variance))
    return AucGain(gain, error, float(ndtr(-gain / error)))


def _variance(deviations: np.ndarray, positive: np.ndarray, person: np.ndarray) -> float:
    """Obuchowski's clustered variance. With one row per person it equals DeLong's."""
    n = person.max() + 1
    sums, variance = [], 0.0
    for members in (positive, ~positive):
        present = len(np.unique(person[members]))
        if present < 2:
            return np.nan
        sums.append(np.bincount(person[members], deviations[members], n) / members.sum())
        variance += present / (present - 1) * sums[-1] @ sums[-1]
    return float(variance + 2 * n / (n - 1) * sums[0] @ sums[1])
