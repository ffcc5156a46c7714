"""Helpers that many figures share: panels, legends and jitter."""

import math
from typing import Any

import numpy as np

from eegstates.report import style

# A line that only guides the eye, such as chance.
GUIDE = {"color": style.GREY, "linewidth": 0.6, "linestyle": ":", "zorder": 0}


def panels(figure: Any, count: int, across: int | None = None, **sharing: Any) -> list[Any]:
    """A list of `count` axes in reading order: in one row, or in rows of at most `across`."""
    across = min(count, across or count)
    grid = figure.subplots(math.ceil(count / across), across, squeeze=False, **sharing)
    for spare in grid.flat[count:]:
        spare.remove()
    return list(grid.flat[:count])


def legend_above(figure: Any, axes: Any, columns: int, **options: Any) -> None:
    """Place the legend of `axes` above the whole figure, where it hides nothing."""
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside upper center", ncols=columns, **options
    )


def jitter(count: int) -> np.ndarray:
    """Deterministic offsets from −0.5 to 0.5, spread evenly by the golden ratio."""
    return (np.arange(count) * 0.618 + 0.5) % 1 - 0.5
