"""Drawing a figure into its files."""

import io
import string
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from eegstates.report import style
from eegstates.runtime.files import csv_bytes

_DPI = 300
_SHADING_DPI = 200  # of what a vector file holds as an image, such as hundreds of faint lines
_MOST_LETTERED = 12  # beyond this many panels, a letter stands for a row


@dataclass(frozen=True)
class Figure:
    """`draw(figure, data, **options)` draws on a matplotlib figure of `size` inches.

    `name` is the stem of its files, and never holds users' text. `data` is published beside it.
    Several panels get `letters` from A, in the order in which their axes were made.
    """

    name: str
    caption: str
    draw: Callable[..., None]
    data: pd.DataFrame
    size: tuple[float, float] = (style.WIDE, 2.8)
    options: dict[str, Any] = field(default_factory=dict)
    letters: bool = True


def figure_files(figure: Figure) -> dict[str, bytes]:
    """The figure as SVG and PNG, and its data as CSV, by suffix."""
    png = io.BytesIO()
    with _drawn(figure) as canvas:
        canvas.savefig(png, format="png", pil_kwargs={"compress_level": 2})
        return {"svg": _svg(canvas), "png": png.getvalue(), "csv": csv_bytes(figure.data)}


def figure_svg(figure: Figure) -> bytes:
    """For a page that publishes no files of its figures."""
    with _drawn(figure) as canvas:
        return _svg(canvas)


@contextmanager
def _drawn(figure: Figure) -> Iterator[Any]:
    import matplotlib.figure
    import matplotlib.style

    with matplotlib.style.context(["default", style.RC]), warnings.catch_warnings():
        # The SVG keeps such letters as text, and the browser finds a font for them.
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        canvas = matplotlib.figure.Figure(figure.size, _DPI, layout="constrained")
        figure.draw(canvas, figure.data, **figure.options)
        if figure.letters:
            _letter_panels(canvas)
        # Laid out once, rather than once for each format.
        if engine := canvas.get_layout_engine():
            engine.execute(canvas)
        canvas.set_layout_engine(None)
        yield canvas


def _svg(canvas: Any) -> bytes:
    svg = io.BytesIO()
    canvas.savefig(svg, format="svg", dpi=_SHADING_DPI, metadata={"Date": None, "Creator": None})
    return svg.getvalue()


def _letter_panels(canvas: Any) -> None:
    panels: dict[Any, Any] = {}
    for axes in canvas.axes:
        # Twin axes share a place, and colour bars are no panels.
        if axes.get_subplotspec() and axes.get_label() != "<colorbar>" and axes.get_visible():
            panels.setdefault(axes.get_subplotspec(), axes)
    if len(panels) > _MOST_LETTERED:
        panels = {place: axes for place, axes in panels.items() if place.is_first_col()}
    if len(panels) < 2:
        return
    for letter, axes in zip(string.ascii_uppercase, panels.values(), strict=False):
        # A head leaves its corner free, and a plot has its title and ticks there.
        offset, across, up = (
            ((-5, 5), "right", "bottom") if axes.axison else ((0, 0), "left", "top")
        )
        look = {"ha": across, "va": up, "fontsize": 10, "fontweight": "bold"}
        axes.annotate(letter, (0, 1), offset, "axes fraction", "offset points", **look)
