"""The participants' characteristics by group: the first table of a paper."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.grouping import grouping_of
from eegstates.core.study import Study
from eegstates.core.words import NO_VALUE, counted, joined, with_minus
from eegstates.report.flow import flow_figure, flow_sentence
from eegstates.report.names import condition_name
from eegstates.report.page import Section, Spare, Table, Topic
from eegstates.report.paper import ESSENTIAL

_MOST_CATEGORIES = 12
_MOST_CODES = 2

Row = tuple[str, ...]


def participants_section(cohort: Cohort, study: Study) -> Section:
    """The paper's section on who was analysed."""
    # A trial describes its people by arm.
    tables = [_characteristics(cohort, study)] if cohort.has_outcome or not cohort.arms else []
    further = [flow_figure(cohort), *_matching(cohort, study)]
    blocks = [flow_sentence(cohort), Spare(tables, ESSENTIAL), *(Spare([b], -2) for b in further)]
    return Section("Participants", blocks, Topic.PARTICIPANTS)


def _characteristics(cohort: Cohort, study: Study) -> Table:
    """A table of outcome, covariates, clinical scores and usable signal at first visits."""
    visits, groups = cohort.visits, group_masks(cohort)
    if not cohort.outcome.has_groups and len(groups) > 1:
        groups = {"Everyone": visits["first"].to_numpy(dtype=bool), **groups}
    masks = list(groups.values())
    rows: list[Row] = [("People", *(str(group.sum()) for group in masks))]
    if not visits["first"].all():
        counts = (visits["subject"].isin(visits["subject"][group]).sum() for group in masks)
        rows.append(("Visits", *map(str, counts)))
    sites = [study.hold_out] if study.hold_out else []
    # A clinical column of text may be free text, which could name someone.
    scores = [n for n in study.clinical if pd.api.types.is_numeric_dtype(cohort.details[n])]
    named = {name: cohort.details[name] for name in [*study.covariates, *sites, *scores]}
    for name, column in (cohort.outcome.descriptive_columns(visits) | named).items():
        rows += rows_by_group(name, column, masks, codes=name in sites)
    for condition, seconds in cohort.usable_seconds().reindex(columns=cohort.conditions).items():
        name = "Usable seconds" + (
            f", {condition_name(str(condition))}" if len(cohort.conditions) > 1 else ""
        )
        cells = (_median_and_range(seconds.to_numpy()[group]) for group in masks)
        rows.append((f"{name}: median (range)", *cells))
    table = pd.DataFrame(rows, columns=["", *groups])
    caption = "Participants at their first visit."
    if any(", n = " in cell for row in rows for cell in row):
        caption += " Where some lack a value, n says how many have it."
    return Table(caption, table)


def group_headings(cohort: Cohort) -> list[str]:
    """The headings of the groups, in the order of the masks of `group_masks`."""
    return list(group_masks(cohort))


def rows_by_group(
    name: str, column: pd.Series, groups: list[np.ndarray], codes: bool = False
) -> Iterator[Row]:
    """Mean, SD and range in each group for a measure, or a row of counts per category."""
    column = column.mask(column == "")
    if pd.api.types.is_numeric_dtype(column) and column.nunique() > _MOST_CODES and not codes:
        yield (f"{name}: mean ± SD (range)", *(mean_and_range(column[g]) for g in groups))
        return
    counts = column[np.any(groups, axis=0)].value_counts()
    listed = sorted(counts.index[:_MOST_CATEGORIES])
    members = {f"{v:g}" if isinstance(v, float) else str(v): column == v for v in listed}
    members |= {"any other": column.notna() & ~column.isin(listed), "not given": column.isna()}
    for value, mask in members.items():
        in_groups = [mask.to_numpy(dtype=bool, na_value=False)[group] for group in groups]
        if any(in_group.any() for in_group in in_groups):
            cells = (
                f"{in_group.sum()} ({in_group.mean():.0%})" if len(in_group) else NO_VALUE
                for in_group in in_groups
            )
            yield (f"{name}: {value}", *cells)


def group_masks(cohort: Cohort) -> dict[str, np.ndarray]:
    """A mask of first visits under each heading: groups, or two ranges of any other outcome."""
    first = cohort.visits["first"].to_numpy(dtype=bool)
    grouping = grouping_of(cohort)
    return {title: first & (grouping.codes == code) for code, title in grouping.titles.items()}


def _matching(cohort: Cohort, study: Study) -> list[Table]:
    """The table of covariate balance, if the study was matched."""
    if cohort.balance.empty:
        return []
    measure = (
        "the largest difference between two groups, in standard deviations; up to 0.1"
        if cohort.outcome.has_groups
        else f"the correlation with {cohort.outcome.noun}; up to 0.05"
    )
    excluded = int(cohort.exclusions["step"].isin(["value to match", "match"]).sum())
    caption = (
        f"Balance before and after matching on {joined(study.match)}, which left out "
        f"{counted(excluded, 'person', 'people')}. Each value is {measure} counts as balanced. "
        "The results hold for people like those who remain."
    )
    table = cohort.balance[["variable", "before", "after"]]
    return [Table(caption, table.set_axis(["", "Before", "After"], axis=1))]


def mean_and_range(column: pd.Series) -> str:
    values = column.dropna()
    if values.empty:
        return NO_VALUE
    mean, spread, low, high = map(
        _rounded, (values.mean(), values.std(), values.min(), values.max())
    )
    text = f"{mean} ± {spread} ({low} to {high})" if len(values) > 1 else mean
    return text + (f", n = {len(values)}" if len(values) < len(column) else "")


def _median_and_range(seconds: np.ndarray) -> str:
    recorded = seconds[seconds > 0]
    if not len(recorded):
        return NO_VALUE
    text = f"{np.median(recorded):.0f} ({recorded.min():.0f} to {recorded.max():.0f})"
    return text + (f", n = {len(recorded)}" if len(recorded) < len(seconds) else "")


def _rounded(value: float) -> str:
    return with_minus(f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}")
