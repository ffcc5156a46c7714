"""Drawing a figure into its files."""

import io
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from eegstates.report import style
from eegstates.runtime.files import csv_bytes

_DPI = 200


@dataclass(frozen=True)
class Figure:
    """`draw(figure, data, **options)` draws on a matplotlib figure of `size` inches.

    `name` is the stem of its files, and never holds users' text. `data` is published beside it.
    """

    name: str
    caption: str
    draw: Callable[..., None]
    data: pd.DataFrame
    size: tuple[float, float] = (style.WIDE, 2.8)
    options: dict[str, Any] = field(default_factory=dict)


def figure_files(figure: Figure) -> dict[str, bytes]:
    """The figure as SVG and PNG, and its data as CSV, by suffix."""
    import matplotlib.figure
    import matplotlib.style

    svg, png = io.BytesIO(), io.BytesIO()
    with matplotlib.style.context(["default", style.RC]), warnings.catch_warnings():
        # The SVG keeps such letters as text, and the browser finds a font for them.
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        canvas = matplotlib.figure.Figure(figure.size, _DPI, layout="constrained")
        figure.draw(canvas, figure.data, **figure.options)
        # Laid out once, rather than once for each format.
        if engine := canvas.get_layout_engine():
            engine.execute(canvas)
        canvas.set_layout_engine(None)
        canvas.savefig(png, format="png", pil_kwargs={"compress_level": 3})
        canvas.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    return {"svg": svg.getvalue(), "png": png.getvalue(), "csv": csv_bytes(figure.data)}
