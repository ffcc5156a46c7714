"""Sample size calculations from a pilot study, allowing for the pilot's own uncertainty."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import optimize, stats

from eegstates.evaluation.intervals import Estimate, wilson

LEVEL = 0.95  # of the ranges that the pilot leaves open


class Size(NamedTuple):
    """A sample size: the best estimate, and the range that the pilot leaves open."""

    best: int
    low: int
    high: int


def people_for_width(pilot: Estimate, people: int, width: float, is_share: bool) -> Size:
    """The sample size for a confidence interval of `width`, from a pilot of `people`.

    A share, such as an AUC, is surer the nearer it is to 1, so its range comes from the ends of the
    pilot's interval. Any other score's error falls with the root of the people.
    """
    pilot_width = pilot.high - pilot.low
    if not is_share:
        return _size(
            people * (pilot_width / width * factor) ** 2 for factor in _sd_factors(people - 1)
        )
    information = people * _wilson_width(pilot.mean, pilot_width)
    least_precise = min(max(0.5, pilot.low), pilot.high)
    return _size(
        information / _wilson_width(m, width) for m in (pilot.mean, pilot.high, least_precise)
    )


def people_for_effect(
    sd: float, dof: float, effect: float, power: float, alpha: float, paired: bool
) -> Size:
    """People per arm for a two-sided t test, or in all where the arms are `paired`.

    Args:
        sd: Of one person's value after adjustment, or of their difference between the arms.
        dof: The degrees of freedom with which the pilot measured `sd`.

    Example:
        >>> people_for_effect(1, 38, 0.5, 0.8, 0.05, paired=False)
        Size(best=64, low=43, high=106)
    """
    arms = 1 if paired else 2

    def power_deficit(n: float, effect_size: float) -> float:
        test_dof = arms * (n - 1)
        critical = stats.t.ppf(1 - alpha / 2, test_dof)
        return stats.nct.sf(critical, test_dof, effect_size * math.sqrt(n / arms)) - power

    def sample_size(effect_size: float) -> float:
        normal_approximation = (
            arms * ((stats.norm.ppf(1 - alpha / 2) + stats.norm.ppf(power)) / effect_size) ** 2
        )
        if normal_approximation > 1e5 or power_deficit(2, effect_size) >= 0:
            return max(normal_approximation, 2)
        return optimize.brentq(power_deficit, 2, 2 * normal_approximation + 20, args=(effect_size,))

    return _size(sample_size(abs(effect) / (sd * factor)) for factor in _sd_factors(dof))


def spread_in_trial(errors: Sequence[float], assigned: Sequence[int], paired: bool) -> float:
    """The standard deviation for `people_for_effect`, from the arms' standard errors.

    It is per person `assigned`, so that the pilot's drop-outs and missing values are allowed for.
    """
    weights = 1 / sum(assigned) if paired else 1 / assigned[0] + 1 / np.array(assigned[1:])
    return float(np.sqrt(np.mean(np.square(errors) / weights)))


def stepped_reliability(reliability: Sequence[float], length_ratio: float) -> np.ndarray:
    """Spearman-Brown (1910) reliability of a recording that is `length_ratio` as long."""
    clipped = np.clip(reliability, 0, 1)
    return length_ratio * clipped / (1 + (length_ratio - 1) * clipped)


def _sd_factors(dof: float) -> list[float]:
    """The ratio of the true standard deviation to the pilot's: 1, and its chi-squared limits."""
    return [1, *np.sqrt(dof / stats.chi2.ppf([(1 + LEVEL) / 2, (1 - LEVEL) / 2], dof))]


def _wilson_width(mean: float, span: float) -> float:
    """The `width` argument at which Wilson's interval has this span; it falls as 1 / n."""

    def excess(width: float) -> float:
        interval = wilson(mean, width)
        return interval.high - interval.low - min(span, 0.999)

    return float(optimize.brentq(excess, 1e-12, 1e6, xtol=1e-14))


def _size(counts: Iterable[float]) -> Size:
    best, *ends = (math.ceil(count - 1e-6) for count in counts)
    return Size(best, min(best, *ends), max(best, *ends))
