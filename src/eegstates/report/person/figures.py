"""The drawings of one person's page, apart from its traces."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from eegstates.core.words import shortened, with_minus
from eegstates.evaluation.markers.norms import FOLLOWED
from eegstates.evaluation.markers.person import Z_LIMIT
from eegstates.report import style
from eegstates.report.names import capitalised
from eegstates.report.person.drawing import Drawing
from eegstates.report.person.words import clock
from eegstates.report.scalp import flattened, has_surface, surface
from eegstates.report.timeline import STATE_LOOKS

COURSE_SIZE = (style.WIDE, 1.1)
MAP_LIMIT = 4
_WIDTH, _MARGIN = 172, 5
_MOST_FILES = 4


def draw_timeline(files: Sequence[pd.DataFrame]) -> Markup:
    """A bar for each file's rows of `segments.csv`, underlined where the signal was used."""
    files, longest = files[:_MOST_FILES], max(rows["end"].max() for rows in files)
    scale, bottom = (_WIDTH - 2 * _MARGIN) / longest, 5.0 * len(files)
    drawing = Drawing(_WIDTH, bottom + 7.5)
    for top, rows in zip(np.arange(0, bottom, 5), files, strict=True):
        for start, end, state, used in rows[["start", "end", "state", "used"]].to_numpy():
            left, right = _MARGIN + start * scale, _MARGIN + end * scale
            drawing.box(left, top, right, top + 3.2, STATE_LOOKS[state][1])
            if used:
                drawing.box(left, top + 3.7, right, top + 4.4, style.GREY)
    step = next((s for s in (10, 30, 60, 120, 300, 600, 1800) if longest < 12 * s), longest / 8)
    for second in np.arange(0, longest + 0.01, step):
        drawing.text(_MARGIN + second * scale, bottom + 1.3, clock(second), "middle")
    x, states = float(_MARGIN), {state for rows in files for state in rows["state"]}
    legend = [look for state, look in STATE_LOOKS.items() if state in states]
    for name, colour in [*legend, ("Used", style.GREY)]:
        height = 0.35 if name == "Used" else 1
        drawing.box(x, bottom + 5.5 - height, x + 2, bottom + 5.5 + height, colour)
        drawing.text(x + 2.7, bottom + 5.5, name)
        x += 5.5 + 1.3 * len(name)
    return drawing.svg()


def draw_spectrum_and_maps(
    hz: np.ndarray, spectrum: np.ndarray, maps: dict[str, np.ndarray], places: np.ndarray, unit: str
) -> Markup:
    """`spectrum` is that of a `Standing`. `maps` has each band's values, in `unit`."""
    drawing = Drawing(_WIDTH, 31)
    if np.isfinite(spectrum[0]).any():
        _draw_spectrum(drawing, hz, spectrum)
    width = min(21, 105 / max(len(maps), 1))
    for index, (band, values) in enumerate(maps.items()):
        x = 57 + width * (index + 0.5)
        drawing.text(x, 2.5, shortened(capitalised(band.replace("_", " ")), 14), "middle")
        _draw_map(drawing, x, 0.45 * width, values, places, is_z=unit == "z")
    if maps:
        drawing.image(163.5, 7, (2, 18), np.linspace(-1, 1, 32)[:, None])
        for y, label in ((7, f"{MAP_LIMIT}"), (16, "0"), (25, f"−{MAP_LIMIT}")):
            drawing.text(166.2, y, label)
        drawing.text(164.5, 2.5, unit, "middle")
    return drawing.svg()


def _draw_spectrum(drawing: Drawing, hz: np.ndarray, spectrum: np.ndarray) -> None:
    low, high = (
        10 * np.floor(np.nanmin(spectrum) / 10),
        10 * np.ceil(np.nanmax(spectrum) / 10 + 1e-9),
    )
    x, (person, _, lower, upper) = 9 + 44 * hz / hz[-1], 25 - 21 * (spectrum - low) / (high - low)
    drawing.line(np.r_[x, x[::-1]], np.r_[lower, upper[::-1]], width=0, fill=style.LIGHT_GREY)
    drawing.line(x, person, width=0.35)
    drawing.line([9, 9, 53], [4, 25, 25])
    for tick in np.arange(0, hz[-1], 10 * np.ceil(hz[-1] / 60)):
        drawing.text(9 + 44 * tick / hz[-1], 27, f"{tick:g}", "middle")
    for y, level in ((25, low), (14.5, (low + high) / 2), (4, high)):
        drawing.text(8, y, with_minus(f"{level + 0:g}"), "end")
    drawing.text(31, 29.5, "Frequency (Hz)", "middle")
    drawing.text(10, 2.5, "Power (dB re 1 µV²/Hz)")


def _draw_map(
    drawing: Drawing, x: float, radius: float, values: np.ndarray, places: np.ndarray, is_z: bool
) -> None:
    is_drawn, y = np.isfinite(places).all(axis=1) & np.isfinite(values), 16
    points, values = flattened(places[is_drawn]), values[is_drawn]
    reach = 1.05 * np.hypot(*points.T).max(initial=0.95)
    image = surface(points, values, reach) / MAP_LIMIT
    drawing.image(x - radius, y - radius, (2 * radius, 2 * radius), image, "circle(50%)")
    drawing.circle(x, y, radius)
    drawing.line([x - 1.2, x, x + 1.2], np.array([0, -1.4, 0]) + y - radius)
    for (right, front), value in zip(points * radius / reach, values, strict=True):
        stands_out = is_z and abs(value) > Z_LIMIT
        drawing.circle(x + right, y - front, *((0.55, "white") if stands_out else (0.1, style.INK)))


def can_map(values: np.ndarray, places: np.ndarray) -> bool:
    return has_surface(flattened(places[np.isfinite(places).all(axis=1) & np.isfinite(values)]))


def draw_score(ranges: dict[str, np.ndarray], threshold: float | None) -> Markup:
    """A row for each middle and its two ends, the person's first. `threshold` is a probability."""
    ends = np.array(list(ranges.values()))
    low, high = (0, 1) if threshold else (np.nanmin(ends), np.nanmax(ends) + 1e-9)
    bottom, left, span = 4.0 * len(ranges) + 3, 22, 46
    drawing = Drawing(72, bottom + 4)
    for row, (name, values) in enumerate(ranges.items()):
        y, (middle, start, stop) = 5 + 4 * row, left + span * (values - low) / (high - low)
        drawing.text(left - 2, y, shortened(name, 14), "end")
        drawing.line(
            [start, stop], y, style.group_colour(row - 1) if row else style.INK, 1.2 if row else 0.3
        )
        if np.isfinite(middle):
            drawing.circle(middle, y, 0.8, "white" if row else style.INK)
    drawing.line([left, left + span], bottom)
    for share in (0, 0.5, 1):
        label = with_minus(f"{low + share * (high - low):.3g}")
        drawing.text(left + span * share, bottom + 2, label, "middle")
    if threshold:
        drawing.line(left + span * threshold, [2.6, bottom], style.GREY)
        drawing.text(left + span * min(threshold, 0.9), 1.2, "Threshold", "middle")
    return drawing.svg()


def draw_course(figure: Any, data: pd.DataFrame) -> None:
    """A panel per measure: its values over the visits, in the band of a repeat recording."""
    parts = list(data.groupby("title", sort=False))
    figure.set_layout_engine(None)  # automatic layout is slow
    frame = {"left": 0.06, "right": 0.99, "bottom": 0.18, "top": 0.73, "wspace": 0.35}
    grid = figure.subplots(1, 1 + len(FOLLOWED), gridspec_kw=frame)
    for spare in grid[len(parts) :]:
        spare.remove()
    for axes, (title, part) in zip(grid, parts, strict=False):
        x = np.arange(len(part))
        axes.fill_between(
            [-0.3, x[-1] + 0.3], *part[["low", "high"]].iloc[0], color=style.LIGHT_GREY, lw=0
        )
        axes.plot(x, part["value"], "o-", color=style.INK)
        axes.plot(
            x[part["beyond"]], part["value"][part["beyond"]], "D", color=style.VERMILLION, ms=6
        )
        ticks = x[:: -(-len(x) // 5)]
        axes.set_xticks(ticks, part["visit"].iloc[ticks])
        axes.set_xlim(-0.3, x[-1] + 0.3)
        axes.set_title(title, fontsize=7)
        axes.locator_params("y", nbins=4)
