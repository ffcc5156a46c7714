"""The panel beside the scores, which depends on the kind of outcome."""

from typing import Any

import numpy as np
import pandas as pd

from eegstates.core.words import shortened
from eegstates.evaluation.audit.baselines import BASELINES
from eegstates.report import style
from eegstates.report.drawing import GUIDE

UNIT_SQUARE = {
    "xticks": [0, 0.5, 1],
    "yticks": [0, 0.5, 1],
    "xlim": (-0.02, 1.02),
    "ylim": (-0.02, 1.02),
}
_RISK_COLOURS = (style.BLUE, style.GREY, style.VERMILLION)
_BESIDE = {"loc": "upper left", "bbox_to_anchor": (1, 1), "borderaxespad": 0}


def model_colour(model: str, index: int) -> str:
    return style.GREY if model in BASELINES else style.series_colour(index)


def draw_roc(axis: Any, curves: pd.DataFrame, of: str) -> None:
    """Draw ROC curves of "groups", or of "models", which the panel of scores names by colour."""
    for index, (name, curve) in enumerate(curves.groupby("series", sort=False)):
        colour, label = style.group_colour(index), shortened(name, 24)
        if of == "models":
            colour = model_colour(name, index)
            label = curve["title"].iloc[0] if name in BASELINES else ""
        dashes = style.series_dashes(index) if label else "-"
        axis.plot(curve["x"], curve["y"], color=colour, linestyle=dashes, label=label)
    axis.plot([0, 1], [0, 1], **GUIDE)
    axis.set(xlabel="1 − specificity", ylabel="Sensitivity", **UNIT_SQUARE)
    axis.legend(loc="lower right")


def draw_predicted(axis: Any, points: pd.DataFrame, name: str) -> None:
    ends = [points[["x", "y"]].min().min(), points[["x", "y"]].max().max()]
    axis.plot(ends, ends, **GUIDE)
    axis.plot(points["x"], points["y"], "o", color=style.INK, alpha=0.6)
    axis.set(xlabel=f"Observed {shortened(name, 32)}", ylabel="Predicted")


def draw_survival(axis: Any, curves: pd.DataFrame, time: str) -> None:
    for index, (name, curve) in enumerate(curves.groupby("series", sort=False)):
        x, colour = np.append(0, curve["x"]), _RISK_COLOURS[index]
        y, low, high = (np.append(1, curve[column]) for column in ("y", "low", "high"))
        axis.fill_between(x, low, high, step="post", color=colour, alpha=0.12, linewidth=0)
        axis.step(x, y, where="post", color=colour, ls=style.series_dashes(index), label=name)
    axis.set(xlabel=time, ylabel="Share without the event", xlim=(0, None), ylim=(0, 1.02))
    axis.legend(title="Risk", **_BESIDE)
