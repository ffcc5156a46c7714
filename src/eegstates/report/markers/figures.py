"""Figures of spectra, of the markers' effects and their scalp maps, and of raw signal."""

from typing import Any

import numpy as np
import pandas as pd

from eegstates.core.words import shortened
from eegstates.markers.catalogue import describe
from eegstates.report import style
from eegstates.report.drawing import GUIDE, legend_above, panels
from eegstates.report.names import capitalised, condition_name
from eegstates.report.scalp import draw_scalp, flattened

POWER_LABEL = "Power (dB re 1 µV²/Hz)"
_TICKS_HZ = (0.5, 1, 2, 4, 8, 14, 30, 60, 125, 250, 500, 1000, 2500, 10_000)
_PERSON_POINTS = 320  # of a faint line, spread evenly along the axis


def spectra_columns(conditions: int) -> int:
    return 3 if conditions == 1 else min(conditions, 4)


def draw_spectra(figure: Any, data: pd.DataFrame, people: dict[str, np.ndarray]) -> None:
    """Draw each group's median spectrum over its people's faint ones.

    `people` holds (people, bins) for each median of `data`, by the position of its first row.
    """
    parts = list(data.groupby(["region", "condition"], sort=False))
    names, conditions = list(data["group"].unique()), data["condition"].nunique()
    grid = panels(figure, len(parts), spectra_columns(conditions), sharey=True)
    for axes, ((region, condition), part) in zip(grid, parts, strict=True):
        for name, median in part.groupby("group", sort=False):
            index, x = names.index(name), np.log10(median["hz"].to_numpy())
            colour = style.group_colour(index)
            _draw_people(axes, x, people[str(median.index[0])], colour)
            look = {"color": colour, "linestyle": style.series_dashes(index), "linewidth": 1.4}
            axes.plot(x, median["median_db"], label=shortened(str(name), 30), **look)
        where = f", {condition_name(str(condition))}" if conditions > 1 else ""
        axes.set_title(capitalised(f"{region}{where}"))
        frequency_axis(axes, data["hz"].min(), data["hz"].max())
    # A filter's last plunge may leave the panel, which keeps room for the rhythms.
    grid[0].set_ylim(data["median_db"].quantile(0.1) - 8, data["median_db"].max() + 8)
    figure.supxlabel("Frequency (Hz)", fontsize="medium")
    figure.supylabel(POWER_LABEL, fontsize="medium")
    legend_above(figure, max(grid, key=lambda axes: len(axes.lines)), min(len(names), 4))


def frequency_axis(axes: Any, lowest: float, highest: float) -> None:
    """Label an axis of log10 Hz. A true log axis would take several times as long to lay out."""
    ticks = [tick for tick in _TICKS_HZ if lowest <= tick <= highest]
    axes.set_xticks(np.log10(ticks), [f"{tick:g}" for tick in ticks])
    axes.set_xlim(np.log10(lowest), np.log10(highest))


def _draw_people(axes: Any, x: np.ndarray, spectra: np.ndarray, colour: str) -> None:
    from matplotlib.collections import LineCollection

    kept = np.unique(np.geomspace(1, len(x), _PERSON_POINTS).round().astype(int)) - 1
    lines = np.dstack(np.broadcast_arrays(x[kept], spectra[:, kept]))
    alpha = float(np.clip(4 / len(spectra), 0.03, 0.25))
    look: Any = {"colors": colour, "linewidths": 0.4, "alpha": alpha, "rasterized": True}
    # Below every median, so that a vector file holds one image for all the groups.
    axes.add_collection(LineCollection(list(lines), zorder=1, **look), autolim=False)


def draw_effects(figure: Any, data: pd.DataFrame, unit: str, rate: float) -> None:
    """Draw a forest plot of the markers' effects, with a panel per condition."""
    markers, contrasts = list(data["marker"].unique()), list(data["contrast"].unique())
    parts = list(data.groupby("condition", sort=False))
    grid = panels(figure, len(parts), sharex=True, sharey=True)
    for axes, (condition, part) in zip(grid, parts, strict=True):
        for title, rows in part.groupby("contrast", sort=False):
            index, significant = contrasts.index(title), (rows["q"] <= rate).to_numpy()
            colour = style.series_colour(index) if len(contrasts) > 1 else style.INK
            y = rows["marker"].map(markers.index) + 0.7 * ((index + 0.5) / len(contrasts) - 0.5)
            look = {"color": colour, "marker": "os^Dv"[index % 5], "linestyle": ""}
            axes.hlines(y, rows["low"], rows["high"], colour, linewidth=0.9)
            axes.plot(
                rows["effect_size"][~significant], y[~significant], markerfacecolor="white", **look
            )
            axes.plot(
                rows["effect_size"][significant],
                y[significant],
                label=shortened(str(title), 40),
                **look,
            )
        axes.axvline(0, **GUIDE)
        axes.set_xlabel(unit)
        if len(parts) > 1:
            axes.set_title(capitalised(condition_name(str(condition))))
    grid[0].set_yticks(range(len(markers)), [describe(name).label for name in markers])
    grid[0].set_ylim(len(markers) - 0.4, -0.6)
    if len(contrasts) > 1:
        legend_above(figure, grid[0], min(len(contrasts), 3))


def draw_maps(
    figure: Any, data: pd.DataFrame, places: np.ndarray, unit: str, limit: float | None = None
) -> None:
    """Draw a scalp map for each `row` and `band`, with a ring where a channel is `marked`."""
    rows, bands = list(data["row"].unique()), list(data["band"].unique())
    # Placed by hand, because laying out this many panels takes as long as drawing them.
    figure.set_layout_engine(None)
    top = 1 - 0.25 / figure.get_figheight()
    frame = {"left": 0.06, "right": 0.89, "bottom": 0, "top": top, "wspace": 0.03, "hspace": 0.03}
    grid = figure.subplots(len(rows), len(bands), squeeze=False, gridspec_kw=frame)
    values, marked = (data[name].to_numpy().reshape(grid.size, -1) for name in ("value", "marked"))
    limit = limit or float(np.abs(np.nan_to_num(values)).max()) or 1.0
    for axes, topography, rings in zip(grid.flat, values, marked, strict=True):
        image = draw_scalp(axes, topography, places, limit)
        axes.plot(*flattened(places[rings]).T, "o", color=style.INK, mfc="white", ms=3.5, mew=0.8)
    for axes, band in zip(grid[0], bands, strict=True):
        axes.set_title(capitalised(band.replace("_", " ")))
    for axes, row in zip(grid[:, 0], rows, strict=True):
        look = {"rotation": 90, "ha": "right", "va": "center", "ma": "center", "fontsize": 7}
        axes.text(-0.02, 0.5, row, transform=axes.transAxes, **look)
    figure.colorbar(image, figure.add_axes((0.9, 0.1 * top, 0.015, 0.8 * top)), label=unit)


def draw_traces(figure: Any, data: pd.DataFrame, spacing: float) -> None:
    """Draw raw signal in a panel per `title`, with channels `spacing` µV apart."""
    parts = list(data.groupby("title", sort=False))
    for axes, (title, part) in zip(panels(figure, len(parts), 2), parts, strict=True):
        signal = part.drop(columns=["title", "seconds"]).dropna(axis=1, how="all")
        levels = -spacing * np.arange(signal.shape[1])
        axes.plot(part["seconds"], signal.to_numpy() + levels, color=style.INK, linewidth=0.35)
        axes.set_yticks(levels, signal.columns)
        axes.set(ylim=(levels[-1] - spacing, spacing), xmargin=0, xlabel="Time (s)")
        axes.set_title(title, fontsize="medium")
        axes.tick_params(axis="y", length=0, labelsize=7)
        axes.spines["left"].set_visible(False)
