"""Small vector drawings, in millimetres. They are far quicker than matplotlib's figures."""

import base64
import io
import json

import numpy as np
from markupsafe import Markup, escape
from matplotlib.image import imsave
from numpy.typing import ArrayLike

from eegstates.report import style

_STEPS = 20  # per millimetre


class Drawing:
    """An SVG of this `width` and `height`. The origin is at the top left."""

    def __init__(self, width: float, height: float) -> None:
        self.width, self.height = width, height
        self._shapes: list[str] = []

    def line(
        self,
        x: ArrayLike,
        y: ArrayLike,
        colour: str = style.INK,
        width: float = 0.2,
        fill: str = "",
    ) -> None:
        """A line through the finite points or, with `fill`, the area within it."""
        points = np.column_stack(np.broadcast_arrays(x, y))
        steps = np.rint(points[np.isfinite(points).all(axis=1)] * _STEPS).astype(int)
        numbers = json.dumps(steps.ravel().tolist(), separators=(" ", ":"))[1:-1]
        self._shapes.append(
            f'<polyline points="{numbers}" stroke="{colour}" '
            f'transform="scale({1 / _STEPS})" stroke-width="{width * _STEPS:g}" '
            f'fill="{fill or "none"}"/>'
        )

    def box(self, left: float, top: float, right: float, bottom: float, colour: str) -> None:
        self.line([left, right, right, left], [top, top, bottom, bottom], width=0, fill=colour)

    def circle(self, x: float, y: float, radius: float, fill: str = "none") -> None:
        self._shapes.append(
            f'<circle cx="{x:.2f}" cy="{y:.2f}" r="{radius:g}" fill="{fill}" '
            f'stroke="{style.INK}" stroke-width="0.2"/>'
        )

    def text(self, x: float, y: float, words: str, anchor: str = "start") -> None:
        """Text whose middle is at height `y`. `anchor` is "start", "middle" or "end"."""
        self._shapes.append(
            f'<text x="{x:.1f}" y="{y + 0.8:.1f}" text-anchor="{anchor}">{escape(words)}</text>'
        )

    def image(
        self, x: float, y: float, size: tuple[float, float], values: np.ndarray, clip: str = "none"
    ) -> None:
        """Values from −1 to 1 in the diverging colours, with the first row at the bottom."""
        png = io.BytesIO()
        imsave(
            png,
            values,
            vmin=-1,
            vmax=1,
            cmap=style.DIVERGING,
            origin="lower",
            metadata={"Software": ""},
        )
        self._shapes.append(
            f'<image x="{x:.2f}" y="{y:.2f}" width="{size[0]:g}" height="{size[1]:g}" '
            f'preserveAspectRatio="none" style="clip-path: {clip}" '
            f'href="data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"/>'
        )

    def svg(self) -> Markup:
        return Markup(
            f'<svg role="img" viewBox="0 0 {self.width:g} {self.height:g}" font-size="2.4" '
            f'fill="{style.INK}" stroke-linejoin="round">{"".join(self._shapes)}</svg>'
        )
