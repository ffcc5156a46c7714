"""How many people a study needs, judged from a pilot, with the pilot's own uncertainty."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import optimize, stats

from eegstates.evaluation.intervals import Estimate, wilson

LEVEL = 0.95  # of the ranges that the pilot leaves open


class Size(NamedTuple):
    """People: the best guess, and the range that the pilot leaves open."""

    best: int
    low: int
    high: int


def people_for_width(pilot: Estimate, people: int, width: float, is_share: bool) -> Size:
    """For an interval of `width` around a score whose pilot had `people`.

    A share, such as an AUC, is surer the nearer it is to 1, so its range comes from the ends of
    the pilot's interval. Any other score's error falls with the root of the people.
    """
    seen = pilot.high - pilot.low
    if not is_share:
        return _size(people * (seen / width * factor) ** 2 for factor in _sd_factors(people - 1))
    information = people * _wilson_width(pilot.mean, seen)
    worst = min(max(0.5, pilot.low), pilot.high)
    return _size(information / _wilson_width(m, width) for m in (pilot.mean, pilot.high, worst))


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

    def shortfall(n: float, size: float) -> float:
        freedom = arms * (n - 1)
        critical = stats.t.ppf(1 - alpha / 2, freedom)
        return stats.nct.sf(critical, freedom, size * math.sqrt(n / arms)) - power

    def needed(size: float) -> float:
        rough = arms * ((stats.norm.ppf(1 - alpha / 2) + stats.norm.ppf(power)) / size) ** 2
        if rough > 1e5 or shortfall(2, size) >= 0:
            return max(rough, 2)
        return optimize.brentq(shortfall, 2, 2 * rough + 20, args=(size,))

    return _size(needed(abs(effect) / (sd * factor)) for factor in _sd_factors(dof))


def spread_in_trial(errors: Sequence[float], assigned: Sequence[int], paired: bool) -> float:
    """The `sd` for `people_for_effect`, from the standard error of each arm against the control.

    It is per person `assigned`, so that the pilot's drop-outs and missing values are allowed for.
    """
    weights = 1 / sum(assigned) if paired else 1 / assigned[0] + 1 / np.array(assigned[1:])
    return float(np.sqrt(np.mean(np.square(errors) / weights)))


def stepped_reliability(reliability: Sequence[float], times: float) -> np.ndarray:
    """Of a recording that is `times` as long (Spearman 1910; Brown 1910)."""
    known = np.clip(reliability, 0, 1)
    return times * known / (1 + (times - 1) * known)


def _sd_factors(dof: float) -> list[float]:
    """The true standard deviation over the pilot's: 1, and the ends of its interval."""
    return [1, *np.sqrt(dof / stats.chi2.ppf([(1 + LEVEL) / 2, (1 - LEVEL) / 2], dof))]


def _wilson_width(mean: float, span: float) -> float:
    """The `width` at which Wilson's interval has this span. It falls as one over the people."""

    def excess(width: float) -> float:
        interval = wilson(mean, width)
        return interval.high - interval.low - min(span, 0.999)

    return float(optimize.brentq(excess, 1e-12, 1e6, xtol=1e-14))


def _size(counts: Iterable[float]) -> Size:
    best, *ends = (math.ceil(count - 1e-6) for count in counts)
    return Size(best, min(best, *ends), max(best, *ends))
