"""Rendering a figure as SVG and PNG, with its data as CSV."""

import gc
import io
import string
import struct
import warnings
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from eegstates.report import style
from eegstates.report.anonymous_tables import anonymous_figure_data
from eegstates.runtime.files import csv_bytes

_DPI = 300
_SHADING_DPI = 200  # of what a vector file holds as an image, such as hundreds of faint lines
_MOST_SHAPES = 1500  # in a panel of a vector file; more become an image, or the page would crawl
_MOST_LETTERED = 12  # beyond this many panels, a letter stands for a row


@dataclass(frozen=True)
class Figure:
    """A figure of `size` inches, which `draw(figure, data, **options)` draws with matplotlib.

    `name` is the stem of its files, and never holds users' text. `data` is published beside it.
    A figure carries no identifier: the columns `subject`, `file` and `session` are disguised before
    it is drawn, and identifiers belong nowhere else in it.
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
    figure = replace(figure, data=anonymous_figure_data(figure.data))
    png, svg = _rendered(figure, _png, _svg)
    return {"svg": svg, "png": png, "csv": csv_bytes(figure.data)}


def figure_svg(figure: Figure) -> bytes:
    """The figure as SVG alone, for a page that publishes no files of its figures."""
    return _rendered(figure, _svg)[0]


def _rendered(figure: Figure, *formats: Callable[[Any], bytes]) -> list[bytes]:
    import matplotlib.style

    house_style = matplotlib.style.context(["default", style.RC])
    with house_style, warnings.catch_warnings(), _collecting_once():
        # The SVG keeps such letters as text, and the browser finds a font for them.
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        canvas = _drawn(figure)
        files = [write(canvas) for write in formats]
        del canvas
    return files


@contextmanager
def _collecting_once() -> Iterator[None]:
    """Pause garbage collection, which a figure's many objects would set off repeatedly."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        gc.collect(0)
        if was_on:
            gc.enable()


def _drawn(figure: Figure) -> Any:
    import matplotlib.figure
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    canvas = matplotlib.figure.Figure(figure.size, _DPI, layout="constrained")
    # One renderer for the layout and the PNG, so that each text is measured once.
    FigureCanvasAgg(canvas)
    figure.draw(canvas, figure.data, **figure.options)
    if figure.letters:
        _letter_panels(canvas)
    for axes in canvas.axes:
        _rasterise_crowds(axes)
    # Laid out once, rather than once for each format.
    if engine := canvas.get_layout_engine():
        engine.execute(canvas)
    canvas.set_layout_engine(None)
    return canvas


def _png(canvas: Any) -> bytes:
    """The canvas as PNG, with the "Up" filter on every row.

    Pillow tries five filters on each row, which takes three times as long.
    """
    from PIL import Image

    canvas.canvas.draw()
    image = Image.fromarray(np.asarray(canvas.canvas.buffer_rgba())).convert("RGB")
    rows = np.asarray(image).reshape(image.height, -1)
    filtered = np.full((len(rows), 1 + rows.shape[1]), 2, np.uint8)  # 2 names that filter
    filtered[0, 1:] = rows[0]
    np.subtract(rows[1:], rows[:-1], out=filtered[1:, 1:])
    per_metre = round(_DPI / 0.0254)
    chunks = [
        b"IHDR" + struct.pack(">2I5B", *image.size, 8, 2, 0, 0, 0),  # 8 bits each of RGB
        b"pHYs" + struct.pack(">2IB", per_metre, per_metre, 1),
        b"IDAT" + zlib.compress(filtered.data, 1),
        b"IEND",
    ]
    framed = (struct.pack(f">I{len(c)}sI", len(c) - 4, c, zlib.crc32(c)) for c in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)


def _svg(canvas: Any) -> bytes:
    svg = io.BytesIO()
    canvas.savefig(svg, format="svg", dpi=_SHADING_DPI, metadata={"Date": None, "Creator": None})
    return svg.getvalue()


def _rasterise_crowds(axes: Any) -> None:
    """Rasterise the data of a panel with very many shapes. Axes and text stay vectors."""
    shapes = {
        artist: len(artist.get_xdata()) if artist.get_marker() != "None" else 1
        for artist in axes.lines
    }
    shapes |= {
        artist: max(len(artist.get_offsets()), len(artist.get_paths()))
        for artist in axes.collections
    }
    if sum(shapes.values()) > _MOST_SHAPES:
        for artist in shapes:
            artist.set_rasterized(True)


def _letter_panels(canvas: Any) -> None:
    """Label the panels A, B, …, or only the first of each row where there are many."""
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
        font = {"ha": across, "va": up, "fontsize": 10, "fontweight": "bold"}
        axes.annotate(letter, (0, 1), offset, "axes fraction", "offset points", **font)
