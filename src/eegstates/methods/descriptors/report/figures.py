"""Figures of the descriptors pipeline: the leak, convergence, and what was chosen."""

from typing import Any

import numpy as np
import pandas as pd

from eegstates.methods.descriptors.models import FINAL_MODEL, MODELS
from eegstates.methods.descriptors.svm_ladder import Choices
from eegstates.report import style
from eegstates.report.audit.names import quoted
from eegstates.report.drawing import GUIDE, legend_above
from eegstates.report.names import readable
from eegstates.report.page import Figure

TITLES = {model.name: model.title for model in MODELS}
LEAKY = "LEAKY: frames, folds over frames"
PEOPLE_FOLDS = "Honest: frames, folds over people"
HONEST = "Honest: people, common splits"
_MARKS = {
    LEAKY: {"marker": "X", "color": style.VERMILLION, "markersize": 7},
    PEOPLE_FOLDS: {"marker": "s", "color": style.GREY, "markersize": 5},
    HONEST: {"marker": "o", "color": style.GREEN, "markersize": 6},
}
_SEARCHES = {"Ant colony": "Inner error", "Grasshoppers": "Inner objective (1 − fitness)"}
_TOP_FEATURES = 20


def leak_figure(scores: pd.DataFrame) -> Figure:
    """Figure of balanced accuracy. `scores` has a row per `model`, a column per protocol."""
    data = scores.melt("model", list(_MARKS), "protocol", "balanced_accuracy")
    caption = (
        "Balanced accuracy under the published, leaky protocol, beside two honest ones. The line "
        "joins two scores that differ only in whether a person's frames are on both sides."
    )
    return Figure("leak", caption, draw_leak, data, (style.WIDE, 2.5))


def convergence_figure(choices: list[Choices]) -> Figure:
    curves = [
        pd.DataFrame(
            {"search": name, "split": split, "iteration": 1 + np.arange(len(costs)), "cost": costs}
        )
        for split, choice in enumerate(choices)
        for name, costs in zip(_SEARCHES, (choice.ant_costs, choice.grasshopper_costs), strict=True)
    ]
    caption = (
        "Convergence of (A) the ants and (B) the grasshoppers: the lowest cost so far in each "
        "split (grey) and their mean (black). These costs were minimised on the training people, "
        "so they are far below the error on new ones."
    )
    data = pd.concat(curves, ignore_index=True)
    return Figure("convergence", caption, draw_convergence, data, (style.WIDE, 2.4))


def chosen_features_figure(selection: pd.DataFrame) -> Figure:
    top = selection.nlargest(_TOP_FEATURES, FINAL_MODEL)
    caption = (
        f"The {len(top)} features that the ants chose most often, and how often "
        f"{quoted(TITLES['simple_selection'])} took the same ones. importances.csv lists all."
    )
    data = top[["feature", FINAL_MODEL, "simple_selection"]]
    return Figure("chosen_features", caption, draw_chosen_features, data, (style.WIDE, 3.6))


def chosen_kinds_figure(selection: pd.DataFrame) -> Figure:
    data = selection.groupby(["descriptor", "band"], sort=False)[FINAL_MODEL].sum()
    caption = (
        "How many features of each descriptor and band the ants chose in an average split, over "
        "all channels and conditions. Blank cells do not exist."
    )
    frame = data.rename("features_per_split").reset_index()
    return Figure("chosen_kinds", caption, draw_chosen_kinds, frame, (style.WIDE, 2.9))


def draw_leak(figure: Any, data: pd.DataFrame) -> None:
    axes = figure.subplots()
    wide = data.pivot_table("balanced_accuracy", "model", "protocol", sort=False) * 100
    rows = np.arange(len(wide))
    axes.hlines(rows - 0.12, wide[PEOPLE_FOLDS], wide[LEAKY], style.GREY, linewidth=0.8)
    for protocol, marks in _MARKS.items():
        shift = 0.2 if protocol == HONEST else -0.12
        axes.plot(wide[protocol], rows + shift, linestyle="", label=protocol, **marks)
    axes.axvline(50, **GUIDE)
    axes.set_yticks(rows, wide.index.map(TITLES))
    axes.set(xlabel="Balanced accuracy (%)", xlim=(None, 101), ylim=(len(wide) - 0.4, -0.6))
    legend_above(figure, axes, len(_MARKS), handletextpad=0.2)


def draw_convergence(figure: Any, data: pd.DataFrame) -> None:
    for axes, (search, label) in zip(figure.subplots(1, 2), _SEARCHES.items(), strict=True):
        costs = data[data["search"] == search].pivot_table("cost", "iteration", "split")
        axes.plot(costs, color=style.LIGHT_GREY, linewidth=0.6)
        axes.plot(costs.mean(axis=1), color=style.INK)
        axes.set(title=search, xlabel="Iteration", ylabel=label, ylim=(0, None))
        axes.locator_params("x", integer=True)


def draw_chosen_features(figure: Any, data: pd.DataFrame) -> None:
    axes, rows = figure.subplots(), np.arange(len(data))
    axes.barh(rows, 100 * data[FINAL_MODEL], 0.7, color=style.SKY, label=TITLES[FINAL_MODEL])
    simple = 100 * data["simple_selection"]
    axes.plot(simple, rows, "o", color=style.INK, label="Simple selection", clip_on=False)
    axes.set_yticks(rows, data["feature"].map(readable))
    axes.set(
        xlabel="Splits in which it was chosen (%)", xlim=(0, 100), ylim=(len(data) - 0.4, -0.6)
    )
    legend_above(figure, axes, 2)


def draw_chosen_kinds(figure: Any, data: pd.DataFrame) -> None:
    axes = figure.subplots()
    grid = data.pivot_table("features_per_split", "band", "descriptor", sort=False)
    mesh = axes.pcolormesh(grid.to_numpy(), vmin=0, edgecolors="white", linewidth=0.5)
    names = [readable(name.replace("_", " ")) for name in grid.columns]
    axes.set_xticks(np.arange(len(names)) + 0.5, names, rotation=45, ha="right")
    axes.set_yticks(np.arange(len(grid)) + 0.5, grid.index)
    axes.invert_yaxis()
    axes.spines[:].set_visible(False)
    figure.colorbar(mesh, label="Features per split")
