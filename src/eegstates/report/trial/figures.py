"""A trial's figures: each arm's course over the visits, and a forest plot of the effects."""

import math
import textwrap
from typing import Any

import numpy as np
import pandas as pd

from eegstates.core.words import percent, shortened
from eegstates.evaluation.trial.analysis import Trial
from eegstates.report import style
from eegstates.report.drawing import GUIDE, jitter, legend_above, panels
from eegstates.report.page import Figure

_PANELS_PER_ROW = 3
_MOST_PEOPLE = 150  # more faint lines would hide the means, and swell the page


def courses_figure(trial: Trial, titles: dict[str, str]) -> Figure:
    """Individual and mean courses by arm, with a panel for each endpoint in `titles`."""
    visits, groups = trial.design.visits, trial.design.allocation
    people = visits[["subject", "period"]].assign(group=visits["subject"].map(groups))
    data = pd.concat([people, trial.endpoints.values[list(titles)].add_prefix("=")], axis=1)
    data = data.melt(list(people), var_name="endpoint").dropna().query("group != ''")
    data["endpoint"] = data["endpoint"].str[1:]
    # Each visit stands at its usual time, where the study has one for all.
    places = visits.groupby("period")["time"].median()
    in_months = trial.design.in_months and bool((places.diff().iloc[1:] > 0).all())
    data["at"] = data["period"].map(places) if in_months else data["period"] + 1
    baseline = visits.loc[visits["baseline"], "period"].max() + 1
    where = "Month 0" if in_months else f"Visit {baseline}"
    baseline_note = f" {where} is the baseline." if trial.design.has_baseline else ""
    picked = "" if trial.endpoints.named else " These markers were picked for the lowest p-values."
    return Figure(
        "courses",
        "Each person's course (faint), and the mean of those who came, with its standard error. "
        f"These means are not adjusted.{baseline_note}{picked}",
        draw_courses,
        data,
        (
            style.WIDE if len(titles) > 1 else 1.3 * style.NARROW,
            0.5 + 2.3 * math.ceil(len(titles) / _PANELS_PER_ROW),
        ),
        {
            "titles": titles,
            "groups": list(trial.attendance["allocation"].unique()),
            "axis": "Months" if in_months else "Visit",
        },
    )


def effects_figure(trial: Trial, titles: dict[str, str]) -> Figure:
    """A forest plot of the standardised effects on the endpoints in `titles`."""
    rows = trial.effects[trial.effects["endpoint"].isin(titles)].dropna(subset="p")
    spread = rows["endpoint"].map(trial.endpoints.values.std())
    sizes = rows[["difference", "low", "high"]].div(spread, axis=0)
    return Figure(
        "effects",
        f"Each arm minus {trial.design.arms[0]}, in standard deviations of the endpoint, with "
        f"{percent(trial.level)} intervals that are not widened for their number.",
        draw_effects,
        pd.concat([rows[["endpoint", "arm"]], sizes], axis=1),
        (style.WIDE, 0.9 + 0.22 * len(rows)),
        {"titles": titles, "arms": trial.design.arms},
    )


def draw_courses(
    figure: Any, data: pd.DataFrame, titles: dict[str, str], groups: list[str], axis: str
) -> None:
    ticks = np.unique(data["at"])
    step = np.ptp(ticks) / max(len(ticks) - 1, 1) or 1
    grid = panels(figure, len(titles), _PANELS_PER_ROW)
    for axes, (endpoint, title) in zip(grid, titles.items(), strict=True):
        for index, group in enumerate(groups):
            group_rows = data[(data["endpoint"] == endpoint) & (data["group"] == group)]
            colour, shift = style.group_colour(index), 0.1 * step * (index - (len(groups) - 1) / 2)
            person = pd.factorize(group_rows["subject"])[0]
            x = group_rows["at"] + shift + 0.06 * step * jitter(len(group_rows))[person]
            points = np.column_stack([x, group_rows["value"]])[person < _MOST_PEOPLE]
            breaks = np.flatnonzero(np.diff(person[person < _MOST_PEOPLE])) + 1
            lines = np.insert(points, breaks, np.nan, axis=0).T
            axes.plot(*lines, ".-", color=colour, alpha=0.2, lw=0.5, ms=2.5, mew=0)
            means = group_rows.groupby("at")["value"].agg(["mean", "sem"])
            line_style = {"color": colour, "marker": style.GROUP_MARKERS[index % 2], "label": group}
            axes.errorbar(means.index + shift, means["mean"], means["sem"], zorder=3, **line_style)
        axes.set(xlabel=axis, ylabel=textwrap.fill(title, 32))
        if axis == "Visit":
            axes.set_xticks(ticks)
        axes.set_xlim(ticks.min() - 0.4 * step, ticks.max() + 0.4 * step)
    legend_above(figure, grid[0], min(len(groups), 4))


def draw_effects(
    figure: Any, data: pd.DataFrame, titles: dict[str, str], arms: tuple[str, ...]
) -> None:
    axes = figure.subplots()
    for place, row in enumerate(data.itertuples()):
        ends, colour = [row.low, row.difference, row.high], style.group_colour(arms.index(row.arm))
        axes.plot(ends, [place] * 3, "o-", markevery=[1], color=colour)
    names = [
        shortened(titles[row.endpoint], 55)
        + (f": {shortened(row.arm, 16)}" if len(arms) > 2 else "")
        for row in data.itertuples()
    ]
    axes.axvline(0, **GUIDE)
    axes.set_yticks(range(len(names)), names)
    axes.set(xlabel="Difference (standard deviations)", ylim=(len(names) - 0.5, -0.5))
