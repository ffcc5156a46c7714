"""The figures of one person's page. Panels are placed by hand, as automatic layout is slow."""

from typing import Any

import numpy as np
import pandas as pd

from eegstates.core.words import shortened
from eegstates.evaluation.markers.norms import FOLLOWED
from eegstates.report import style
from eegstates.report.markers.figures import POWER_LABEL, frequency_axis

_BAND = {"color": style.LIGHT_GREY, "linewidth": 0}
_MEASURES = 1 + len(FOLLOWED)
COURSE_SIZE = (style.WIDE, 1.3)


def draw_standing(
    figure: Any, data: pd.DataFrame, groups: pd.DataFrame, score: list[float], label: str
) -> None:
    """The person's `score` with its range among `groups`, and a spectrum for each `title`."""
    parts = list(data.groupby("title", sort=False))
    first, *others = _placed(figure, 1 + len(parts), below=0.42, left=0.13, wspace=0.38)
    for row, group in enumerate(groups.itertuples(), 1):
        bar = {"color": style.group_colour(row - 1), "linewidth": 5, "solid_capstyle": "butt"}
        first.plot([group.low, group.high], [row, row], alpha=0.35, **bar)
        first.plot(group.middle, row, "|", color=bar["color"], markersize=9, markeredgewidth=1.5)
    first.plot(score[1:], [0, 0], color=style.INK)
    first.plot(score[0], 0, "o", color=style.INK, markersize=6, clip_on=False)
    names = ["This person", *(shortened(name, 14) for name in groups["name"])]
    first.set_yticks(range(len(names)), names)
    first.set(ylim=(len(names) - 0.5, -0.6), xlabel=label)
    first.locator_params("x", nbins=4)
    for axes, (title, part) in zip(others, parts, strict=True):
        x = np.log10(part["hz"])
        axes.fill_between(x, part["low"], part["high"], **_BAND)
        axes.plot(x, part["usual"], color=style.GREY, linewidth=0.7, linestyle="--")
        axes.plot(x, part["power"], color=style.INK)
        frequency_axis(axes, part["hz"].min(), part["hz"].max())
        axes.set(xlabel="Frequency (Hz)", ylabel=POWER_LABEL)
        axes.set_title(title)
        axes.locator_params("y", nbins=4)


def draw_course(figure: Any, data: pd.DataFrame) -> None:
    """A panel per measure: its values over the visits, in the band of a repeat recording."""
    parts = list(data.groupby("title", sort=False))
    grid = _placed(figure, _MEASURES, below=0.2, left=0.06, wspace=0.35)
    for spare in grid[len(parts) :]:
        spare.remove()
    for axes, (title, part) in zip(grid, parts, strict=False):
        x = np.arange(len(part))
        axes.fill_between([-0.3, x[-1] + 0.3], *part[["low", "high"]].iloc[0], **_BAND)
        axes.plot(x, part["value"], "o-", color=style.INK)
        axes.plot(
            x[part["beyond"]], part["value"][part["beyond"]], "D", color=style.VERMILLION, ms=6
        )
        ticks = x[:: -(-len(x) // 5)]
        axes.set_xticks(ticks, part["visit"].iloc[ticks])
        axes.set_xlim(-0.3, x[-1] + 0.3)
        axes.set_title(title, fontsize=7)
        axes.locator_params("y", nbins=4)


def _placed(figure: Any, columns: int, below: float, **frame: float) -> np.ndarray:
    """A row of panels, with a margin `below` in inches."""
    figure.set_layout_engine(None)
    inch = 1 / figure.get_figheight()
    frame |= {"right": 0.99, "bottom": below * inch, "top": 1 - 0.32 * inch}
    return figure.subplots(1, columns, squeeze=False, gridspec_kw=frame)[0]
