"""Drawings of microstate maps and measures."""

import math
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd

from eegstates.methods.microstates.naming import can_name
from eegstates.report import style
from eegstates.report.drawing import GUIDE, jitter, legend_above, panels
from eegstates.report.names import condition_name
from eegstates.report.scalp import draw_scalp

MAPS_PER_ROW = 6
TRANSITIONS_PER_ROW = 4
PAIRS_PER_ROW = 3
PER_CLASS = {
    "coverage": "Coverage (share of time)",
    "duration_ms": "Duration (ms)",
    "occurrence": "Occurrence (per s)",
    "gev": "Explained variance (share)",
    "gfp": "Field power (µV)",
}


def draw_maps(figure: Any, data: pd.DataFrame, titles: dict[str, str]) -> None:
    """Draw scalp maps. `data` has a row per channel: `x`, `y`, `z`, and a column per class."""
    positions, limit = data[["x", "y", "z"]].to_numpy(), data[list(titles)].abs().max(axis=None)
    if not can_name(positions):
        _draw_unplaced(figure, data, titles, limit)
        return
    rows = math.ceil(len(titles) / MAPS_PER_ROW)
    grid = panels(figure, len(titles), math.ceil(len(titles) / rows))
    for axes, (name, title) in zip(grid, titles.items(), strict=True):
        image = draw_scalp(axes, data[name].to_numpy(), positions, limit)
        axes.set_title(title)
    figure.colorbar(image, ax=grid, shrink=0.7, label="Potential (unit map)")


def draw_group_maps(figure: Any, data: pd.DataFrame, titles: dict[str, dict[str, str]]) -> None:
    """Draw a row of scalp maps per `group`. `titles` are by group and class."""
    classes = list(next(iter(titles.values())))
    grid = figure.subplots(len(titles), len(classes))
    limit = data[classes].abs().max(axis=None)
    for row, (group, maps) in zip(grid, data.groupby("group", sort=False), strict=True):
        positions = maps[["x", "y", "z"]].to_numpy()
        for axes, name in zip(row, classes, strict=True):
            image = draw_scalp(axes, maps[name].to_numpy(), positions, limit)
            axes.set_title(titles[group][name], fontsize=8)
        beside = {"rotation": 90, "ha": "right", "va": "center", "multialignment": "center"}
        row[0].text(-0.05, 0.5, fill(group, 18), transform=row[0].transAxes, **beside)
    figure.colorbar(image, ax=grid, shrink=1.2 / len(titles), label="Potential (unit map)")


def draw_stationarity(figure: Any, data: pd.DataFrame) -> None:
    """Draw the share of non-stationary people by block length, from `Stationarity.shares`."""
    conditions, groups = data.groupby("condition"), data["group"].unique().tolist()
    grid, legend = panels(figure, len(conditions), sharey=True), {}
    for axes, (condition, rows) in zip(grid, conditions, strict=True):
        for group, shares in rows.groupby("group", sort=False):
            index = groups.index(group)
            line_style = {"linestyle": style.series_dashes(index), **_group_style(index)}
            [legend[group]] = axes.plot(
                shares["block_seconds"], 100 * shares["share"], **line_style
            )
        blocks = data["block_seconds"].unique()
        axes.set(xscale="log", xlabel="Length of a block (s)", ylim=(-4, 104))
        axes.set_xticks(blocks, [f"{seconds:g}" for seconds in blocks])
        axes.minorticks_off()
        axes.set_title(condition_name(condition) if len(conditions) > 1 else "")
    grid[0].set_ylabel("People who are not stationary (%)")
    fullest = data.sort_values("tested").groupby("group").last()
    names = [f"{g} (n = {fullest['tested'][g]}, {fullest['seconds'][g]:.0f} s)" for g in legend]
    figure.legend(legend.values(), names, loc="outside upper center", ncols=2)


def draw_later_change(figure: Any, data: pd.DataFrame) -> None:
    """Draw each person's yearly `change` in a `score` against the `value` of a `measure`."""
    pairs = data.groupby(["panel", "measure", "score"], sort=False)
    for axes, ((title, measure, score), people) in zip(
        panels(figure, len(pairs), PAIRS_PER_ROW), pairs, strict=True
    ):
        axes.axhline(0, **GUIDE)
        axes.plot(
            people["value"], people["change"], "o", color=style.INK, alpha=0.7, markeredgewidth=0
        )
        axes.set(xlabel=fill(measure, 32), ylabel=fill(f"Change in {score} a year", 24))
        axes.set_title(title, fontsize=8)
        axes.locator_params("x", nbins=4)


def draw_choice(figure: Any, data: pd.DataFrame) -> None:
    labels = {"explained_variance": "Explained variance (share)", "criterion": "Criterion"}
    best = data["maps"][data["criterion"].idxmin()]
    for axes, (column, label) in zip(figure.subplots(1, 2), labels.items(), strict=True):
        axes.plot(data["maps"], data[column], "o-", color=style.INK)
        axes.axvline(best, **GUIDE)
        axes.set(xlabel="Number of maps", ylabel=label, xticks=data["maps"])


def draw_measures(figure: Any, data: pd.DataFrame, groups: dict[int, str]) -> None:
    """Draw each of the `PER_CLASS` measures by condition, group and class, a dot per person."""
    conditions, classes = data["condition"].unique(), data["class"].unique()
    grid = figure.subplots(len(conditions), len(PER_CLASS), squeeze=False, sharey="col")
    width = 0.8 / len(groups)
    for row, condition in zip(grid, conditions, strict=True):
        row[0].set_title(condition_name(condition) if len(conditions) > 1 else "", loc="left")
        for side, (label, name) in enumerate(groups.items()):
            people = data[(data["condition"] == condition) & (data["label"] == label)]
            centre = pd.Index(classes).get_indexer(people["class"]) - 0.4 + width * (side + 0.5)
            spread = centre + 0.6 * width * jitter(len(people))
            for axes, measure in zip(row, PER_CLASS, strict=True):
                dots = {
                    "markersize": 2.5,
                    "alpha": 0.6,
                    "markeredgewidth": 0,
                    **_group_style(label),
                }
                axes.plot(spread, people[measure], linestyle="", label=name, **dots)
                medians = people[measure].groupby(centre).median()
                ends = (medians.index - width / 2, medians.index + width / 2)
                axes.hlines(medians, *ends, color=style.INK, linewidth=1, zorder=3)
        for axes, label_text in zip(row, PER_CLASS.values(), strict=True):
            axes.set_xticks(range(len(classes)), classes)
            axes.set(xlabel="Class", ylabel=label_text)
    if len(groups) > 1:
        legend_above(figure, grid[0, 0], min(len(groups), 4), markerscale=2)


def draw_transitions(figure: Any, data: pd.DataFrame) -> None:
    """Draw a matrix of transition probabilities for each `panel`."""
    matrices = data.groupby("panel", sort=False)
    grid = panels(figure, len(matrices), TRANSITIONS_PER_ROW)
    low, high = data["probability"].min(), data["probability"].max()
    for axes, (title, transitions) in zip(grid, matrices, strict=True):
        classes = transitions["from"].unique()
        matrix = transitions.pivot(index="from", columns="to", values="probability").loc[
            classes, classes
        ]
        image = axes.imshow(matrix, vmin=low, vmax=high)
        axes.set_xticks(range(len(classes)), classes)
        axes.set_yticks(range(len(classes)), classes)
        axes.set(title=title, xlabel="To class", ylabel="From class")
        for (row, column), value in np.ndenumerate(matrix.to_numpy()):
            if len(classes) <= 5 and np.isfinite(value):
                ink = "white" if value < (low + high) / 2 else "black"
                axes.text(column, row, f"{value:.2f}", ha="center", va="center", c=ink, size=6)
    figure.colorbar(image, ax=grid, shrink=0.7, label="Probability")


def draw_information(
    figure: Any, data: pd.DataFrame, classes: tuple[str, ...], groups: dict[int, str]
) -> None:
    """Draw auto-information against lag for each condition: overall by group, and by class."""
    conditions = data["condition"].unique()
    grid = figure.subplots(len(conditions), 2, squeeze=False)
    for (overall, by_class), condition in zip(grid, conditions, strict=True):
        curves = data[data["condition"] == condition]
        for label, name in groups.items():
            curve = curves[curves["label"] == label]
            line_style = {
                "color": _group_style(label)["color"],
                "linestyle": style.series_dashes(max(label, 0)),
            }
            overall.semilogy(curve["lag_ms"], curve["overall"], label=name, **line_style)
        mean = curves.groupby("lag_ms")[list(classes)].mean()
        for index, name in enumerate(classes):
            by_class.semilogy(
                mean[name], color=style.series_colour(index), linewidth=0.8, label=name
            )
        where = f", {condition_name(condition)}" if len(conditions) > 1 else ""
        for axes, title in ((overall, "Overall"), (by_class, "Share of each class")):
            axes.set(xlabel="Lag (ms)", ylabel="Auto-information (nats)", title=title + where)
            axes.yaxis.set_major_formatter("{x:g}")
            axes.yaxis.set_minor_formatter("")
            axes.legend(ncols=4 if axes is by_class else 1)


def _group_style(label: int) -> dict[str, str]:
    if label < 0:
        return {"color": style.INK, "marker": "o"}
    return {"color": style.group_colour(label), "marker": style.GROUP_MARKERS[label % 2]}


def _draw_unplaced(figure: Any, data: pd.DataFrame, titles: dict[str, str], limit: float) -> None:
    axes = figure.subplots()
    values = data[list(titles)].to_numpy().T
    image = axes.imshow(values, cmap=style.DIVERGING, vmin=-limit, vmax=limit, aspect="auto")
    ticks = range(0, len(data), math.ceil(len(data) / 40))
    axes.set_xticks(ticks, data["channel"].iloc[ticks], rotation=90)
    axes.set_yticks(range(len(titles)), titles)
    axes.set(xlabel="Channel", ylabel="Class")
    figure.colorbar(image, label="Potential (unit map)")
