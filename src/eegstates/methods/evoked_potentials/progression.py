"""Whether disability progressed after a visit, from a person's dated scores."""

from calendar import monthrange
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

from eegstates.methods.evoked_potentials.settings import OutcomeSettings

TOLERANCE = 1e-9  # 4.1 − 3.1 is a little under 1 in floating point


@dataclass(frozen=True)
class Progression:
    """A visit's outcome. `label` is 1 for progression; if it is None, `missing` says why."""

    label: int | None = None
    missing: str = ""
    baseline_date: date | None = None
    baseline: float | None = None
    follow_up_date: date | None = None
    follow_up: float | None = None


def outcome_of(visit: date, scores: Mapping[date, float], rule: OutcomeSettings) -> Progression:
    """Whether EDSS progressed after a visit.

    Limits are calendar months, and inclusive. Of two scores equally near, the earlier counts.
    """
    start = _nearest(scores, visit, -rule.baseline_months, 0, rule.baseline_months)
    if start is None:
        return Progression(missing=f"no score within {rule.baseline_months} months of the visit")
    end = _nearest(scores, start, rule.earliest_months, rule.follow_up_months, rule.latest_months)
    if end is None:
        span = f"{rule.earliest_months} to {rule.latest_months} months"
        return Progression(None, f"no score {span} after the baseline", start, scores[start])
    needed = rule.high_rise if scores[start] > rule.high_score else rule.rise
    label = int(scores[end] - scores[start] >= needed - TOLERANCE)
    return Progression(label, "", start, scores[start], end, scores[end])


def _nearest(
    scores: Mapping[date, float], origin: date, earliest: int, aim: int, latest: int
) -> date | None:
    first, target, last = (_months_after(origin, months) for months in (earliest, aim, latest))
    within = (day for day in scores if first <= day <= last)
    return min(within, key=lambda day: (abs(day - target), day), default=None)


def _months_after(day: date, months: int) -> date:
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))
