"""The figures of the brain-states study."""

import math
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd

from eegstates.report import style
from eegstates.report.drawing import jitter, legend_above, panels
from eegstates.report.names import capitalised, condition_name

GroupNames = tuple[str, ...]
_COMMON = 0.05  # of the time


def draw_embeddings(figure: Any, data: pd.DataFrame, group_names: GroupNames) -> None:
    """Draw the unsupervised and the supervised UMAP.

    `data` has `side` (everyone, train or test), `label`, `x` and `y`.
    """
    plain, supervised = figure.subplots(1, 2)
    for (side, label), points in data.groupby(["side", "label"]):
        colour, training = style.group_colour(label), side == "train"
        (plain if side == "everyone" else supervised).plot(
            points["x"],
            points["y"],
            style.group_marker(label),
            color=colour,
            markerfacecolor="none" if training else colour,
            alpha=0.45 if training else 0.9,
            label=group_names[label] + ("" if side == "everyone" else f", {side}"),
        )
    plain.set(title="Unsupervised", xticks=[], yticks=[])
    plain.set(xlabel="UMAP 1 (arbitrary units)", ylabel="UMAP 2 (arbitrary units)")
    supervised.set(title="Supervised, first split", xlabel="Predictor (training SD)")
    supervised.set(ylabel="Second axis (same scale)")
    supervised.locator_params(nbins=5)
    legend_above(figure, supervised, 4)


def draw_importances(figure: Any, data: pd.DataFrame, group_names: GroupNames) -> None:
    """Draw the leading features' importances, above each group's mean of them.

    `data` has `feature`, `name`, `importance`, `label`, `mean` and `error`.
    """
    top, bottom = figure.subplots(2, 1, sharex=True)
    features = data.drop_duplicates("feature")
    ticks = np.arange(len(features))
    top.vlines(ticks, 0, features["importance"], style.GREY, linewidth=min(9, 240 / len(features)))
    top.set(ylabel="Importance (%)", ylim=(0, None))
    group_means(bottom, data, group_names)
    bottom.axhline(0, color=style.LIGHT_GREY, linewidth=0.6, zorder=0)
    bottom.set_xticks(ticks, features["name"], rotation=60, ha="right", rotation_mode="anchor")
    bottom.set(ylabel="Group mean (z score)")
    legend_above(figure, bottom, min(len(group_names), 4))


def draw_bands(figure: Any, data: pd.DataFrame, group_names: GroupNames, unit: str) -> None:
    """Draw each group's mean band amplitudes.

    `data` has `condition`, `band`, `label`, `mean` and `error`.
    """
    parts = data.groupby("condition", sort=False)
    axes = panels(figure, len(parts), sharey=True)
    for axis, (condition, rows) in zip(axes, parts, strict=True):
        group_means(axis, rows, group_names)
        bands = rows["band"].unique()
        axis.set_xticks(range(len(bands)), bands)
        axis.set(
            title=capitalised(condition_name(condition)) if len(parts) > 1 else "", xlabel="Band"
        )
    axes[0].set_ylabel(unit)
    legend_above(figure, axes[0], min(len(group_names), 4))


def draw_artefact_bands(
    figure: Any, data: pd.DataFrame, group_names: GroupNames, unit: str
) -> None:
    """Draw each person's amplitudes by group. `data` has `measure`, `label` and `value`."""
    parts = data.groupby("measure", sort=False)
    axes = panels(figure, len(parts))
    for axis, (measure, rows) in zip(axes, parts, strict=True):
        for label, people in rows.groupby("label"):
            scatter = 0.4 * jitter(len(people))
            marker, colour = style.group_marker(label), style.group_colour(label)
            axis.plot(label + scatter, people["value"], marker, color=colour, alpha=0.7)
            axis.hlines(people["value"].median(), label - 0.3, label + 0.3, style.INK, zorder=3)
        axis.set_xticks(range(len(group_names)), [fill(name, 14) for name in group_names])
        axis.set(title=measure, xlim=(-0.6, len(group_names) - 0.4))
    axes[0].set_ylabel(unit)


def draw_states(figure: Any, data: pd.DataFrame, unit: str, centred: bool) -> None:
    """Draw the centres of the states side by side, as heat maps.

    `data` has `state`, `occupancy`, `group`, `band` and `value`, and is sorted in that order.
    """
    states, groups, bands = (data[name].unique() for name in ("state", "group", "band"))
    blocks = data["value"].to_numpy().reshape(len(states), len(groups), len(bands))
    gaps = np.full((len(states), 1, len(bands)), np.nan)
    picture = np.hstack([blocks, gaps]).reshape(-1, len(bands))[:-1].T
    shares = data.groupby("state")["occupancy"].first()
    # A rare artefact would otherwise take the whole colour scale.
    limit = np.abs(blocks[shares >= min(_COMMON, shares.max())]).max()
    colours = {"cmap": style.DIVERGING, "vmin": -limit, "vmax": limit} if centred else {}
    axis = figure.subplots()
    image = axis.imshow(picture, aspect="auto", interpolation="none", origin="lower", **colours)
    step = len(groups) + 1
    axis.set_xticks(
        np.arange(len(states)) * step + (len(groups) - 1) / 2,
        [f"{state}\n{share:.1%}" for state, share in shares.items()],
    )
    axis.set_yticks(range(len(bands)), bands)
    axis.set_xlabel(
        f"State and its share of the time; within each, channel groups 1 to {len(groups)}"
    )
    axis.tick_params(length=0)
    axis.spines[:].set_visible(False)
    beyond = "both" if centred and np.abs(blocks).max() > limit else "neither"
    bar = figure.colorbar(image, label=unit, aspect=15, pad=0.02, extend=beyond)
    bar.ax.locator_params(nbins=4)


def draw_sequences(figure: Any, data: pd.DataFrame, n_states: int) -> None:
    """Draw example state sequences. `data` has `example`, `seconds`, `state` and `weight`."""
    parts = data.groupby("example", sort=False)
    axes = panels(figure, len(parts), 1, sharex=True)
    for axis, (example, rows) in zip(axes, parts, strict=True):
        axis.step(rows["seconds"], rows["state"], where="mid", color=style.LIGHT_GREY, zorder=0)
        axis.scatter(rows["seconds"], rows["state"], 14 * rows["weight"] ** 2, style.INK, lw=0)
        axis.set(ylabel="State", ylim=(0.4, n_states + 0.6))
        axis.set_yticks(range(1, n_states + 1, math.ceil(n_states / 4)))
        axis.set_title(example, loc="left")
    axes[-1].set_xlabel("Time (s)")


def group_means(axis: Any, data: pd.DataFrame, group_names: GroupNames) -> None:
    """Draw each group's means with their standard errors."""
    for label, rows in data.groupby("label"):
        ticks = np.arange(len(rows)) + 0.48 * ((label + 0.5) / len(group_names) - 0.5)
        colour, marker = style.group_colour(label), style.group_marker(label)
        axis.vlines(ticks, rows["mean"] - rows["error"], rows["mean"] + rows["error"], colour)
        axis.plot(ticks, rows["mean"], marker, color=colour, label=group_names[label])
