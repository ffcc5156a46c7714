"""The figures of the brain-states study."""

import math
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd

from eegstates.report import style
from eegstates.report.drawing import GUIDE, jitter, legend_above, panels
from eegstates.report.names import capitalised, condition_name

GroupNames = tuple[str, ...]
_COMMON = 0.05  # of the time
_MOST_UPRIGHT = 8  # states whose names fit side by side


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


def draw_gains(figure: Any, data: pd.DataFrame, metric: str, titles: dict[str, str]) -> None:
    """Draw each split's score without and with states, and the gains.

    `data` has a row per `model` and split: `reference`, `without`, `with`, and the mean gain as
    `difference`, `low` and `high`.
    """
    pairs = data.groupby("model", sort=False)
    *paired, gains = panels(figure, len(pairs) + 1)
    labels = []
    for place, (axis, (model, rows)) in enumerate(zip(paired, pairs, strict=False)):
        scores, gain = rows[["without", "with"]], rows.iloc[0]
        names = [fill(titles.get(str(name), str(name)), 12) for name in (gain["reference"], model)]
        axis.plot(scores.to_numpy().T, color=style.LIGHT_GREY, linewidth=0.6)
        axis.plot(scores.mean().to_numpy(), "o-", color=style.INK)
        axis.set_xticks([0, 1], names)
        axis.set(xlim=(-0.4, 1.4), ylabel=metric)
        if place:
            axis.sharey(paired[0])
        by_split = rows["with"] - rows["without"]
        gains.plot(np.full(len(rows), place + 0.15), by_split, "_", color=style.GREY, alpha=0.6)
        ends = gain[["low", "difference", "high"]]
        gains.plot([place] * 3, ends, "o-", markevery=[1], color=style.INK)
        labels.append(names[1])
    paired[0].autoscale(axis="y")
    gains.axhline(0, **GUIDE)
    gains.set_xticks(range(len(labels)), labels)
    gains.set(xlim=(-0.5, len(labels) - 0.5), ylabel="Gain from states")


def draw_importances(figure: Any, data: pd.DataFrame, group_names: GroupNames) -> None:
    """Draw the leading features' importances, beside each group's mean of them.

    `data` has `feature`, `name`, `importance`, `label`, `mean` and `error`.
    """
    left, right = figure.subplots(1, 2, sharey=True)
    features = data.drop_duplicates("feature")
    left.barh(range(len(features)), features["importance"], color=style.GREY)
    left.set_yticks(range(len(features)), features["name"])
    left.set(xlabel="Importance (%)", ylim=(len(features) - 0.4, -0.6))
    group_means(right, data, group_names, "horizontal")
    right.axvline(0, **GUIDE)
    right.set(xlabel="Group mean (z score)")
    legend_above(figure, right, min(len(group_names), 4))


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

    `data` has `state`, `name`, `occupancy`, `group`, `band` and `value`, in that order.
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
        [
            f"{row.state}: {row.occupancy:.1%}\n{fill(row.name, 11, break_long_words=False)}"
            for row in data.drop_duplicates("state").itertuples()
        ],
        rotation=0 if len(states) <= _MOST_UPRIGHT else 90,
    )
    axis.set_yticks(range(len(bands)), bands)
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


def group_means(
    axis: Any, data: pd.DataFrame, group_names: GroupNames, direction: str = "vertical"
) -> None:
    """Draw each group's means with their standard errors, which run in that `direction`."""
    lines, step = (axis.vlines, 1) if direction == "vertical" else (axis.hlines, -1)
    for label, rows in data.groupby("label"):
        ticks = np.arange(len(rows)) + 0.48 * ((label + 0.5) / len(group_names) - 0.5)
        colour, marker = style.group_colour(label), style.group_marker(label)
        lines(ticks, rows["mean"] - rows["error"], rows["mean"] + rows["error"], colour)
        axis.plot(*(ticks, rows["mean"])[::step], marker, color=colour, label=group_names[label])
