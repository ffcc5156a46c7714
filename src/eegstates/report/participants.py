"""Who took part, by group: the first table of a paper."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.study import Study
from eegstates.core.words import NO_VALUE, with_minus
from eegstates.report.page import Section, Table
from eegstates.report.style import group_labels

_MOST_CATEGORIES = 12
_MOST_CODES = 2

Row = tuple[str, ...]


def participants_section(cohort: Cohort, study: Study) -> Section:
    """People, covariates, clinical scores and usable signal by group, at the first visit."""
    labels, first = cohort.visits["label"].to_numpy(), cohort.visits["first"].to_numpy(dtype=bool)
    groups = _groups(cohort)
    rows: list[Row] = [("People", *(str(group.sum()) for group in groups))]
    if not first.all():
        rows.append(("Visits", *(str((labels == label).sum()) for label in (0, 1))))
    sites = [study.hold_out] if study.hold_out else []
    for name in dict.fromkeys([*study.covariates, *sites, *study.clinical]):
        rows += described(name, cohort.details[name], cohort, codes=name in sites)
    for condition in cohort.conditions:
        seconds = _usable_seconds(cohort, condition)
        name = "Usable seconds" + (f", {condition}" if len(cohort.conditions) > 1 else "")
        cells = (_median_and_range(seconds[group]) for group in groups)
        rows.append((f"{name}: median (range)", *cells))
    table = pd.DataFrame(rows, columns=["", *group_labels(cohort.group_names)])
    caption = "Participants at their first visit. Where some lack a value, n says how many have it."
    return Section("Participants", [Table(caption, table)])


def described(name: str, column: pd.Series, cohort: Cohort, codes: bool = False) -> Iterator[Row]:
    """Rows of a title and a cell per group, for a `column` with a value per visit."""
    column, groups = column.mask(column == ""), _groups(cohort)
    if pd.api.types.is_numeric_dtype(column) and column.nunique() > _MOST_CODES and not codes:
        yield (f"{name}: mean ± SD (range)", *(_mean_and_range(column[g]) for g in groups))
        return
    counts = column[groups[0] | groups[1]].value_counts()
    listed = sorted(counts.index[:_MOST_CATEGORIES])
    members = {f"{v:g}" if isinstance(v, float) else str(v): column == v for v in listed}
    members |= {"any other": column.notna() & ~column.isin(listed), "not given": column.isna()}
    for value, mask in members.items():
        found = [mask.to_numpy(dtype=bool, na_value=False)[group] for group in groups]
        if any(own.any() for own in found):
            yield (f"{name}: {value}", *(f"{own.sum()} ({own.mean():.0%})" for own in found))


def _groups(cohort: Cohort) -> list[np.ndarray]:
    first = cohort.visits["first"].to_numpy(dtype=bool)
    return [first & (cohort.visits["label"].to_numpy() == label) for label in (0, 1)]


def _mean_and_range(column: pd.Series) -> str:
    known = column.dropna()
    if known.empty:
        return NO_VALUE
    mean, spread, low, high = map(_rounded, (known.mean(), known.std(), known.min(), known.max()))
    text = f"{mean} ± {spread} ({low} to {high})" if len(known) > 1 else mean
    return text + (f", n = {len(known)}" if len(known) < len(column) else "")


def _median_and_range(seconds: np.ndarray) -> str:
    known = seconds[seconds > 0]
    if not len(known):
        return NO_VALUE
    text = f"{np.median(known):.0f} ({known.min():.0f} to {known.max():.0f})"
    return text + (f", n = {len(known)}" if len(known) < len(seconds) else "")


def _rounded(value: float) -> str:
    return with_minus(f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}")


def _usable_seconds(cohort: Cohort, condition: str) -> np.ndarray:
    return np.array(
        [
            sum(
                (stretch.stop - stretch.start) / recording.sfreq
                for recording in visit
                for stretch in recording.stretches
                if stretch.condition == condition
            )
            for visit in cohort.recordings
        ]
    )
