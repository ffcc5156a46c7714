"""The figures of the hidden states."""

import math
from typing import Any

import numpy as np
import pandas as pd

from eegstates.methods.brain_states.report.figures import GroupNames, group_means
from eegstates.report import style
from eegstates.report.drawing import GUIDE, legend_above, panels
from eegstates.report.scalp import draw_scalp
from eegstates.signal.positions import channel_positions

ACROSS = 2
ROW_INCHES, MARGIN_INCHES = 1.08, 0.25
# Left edge and width within a state's cell: map, spectrum and signal.
_COLUMNS = ((0.0, 0.24), (0.33, 0.21), (0.63, 0.34))


def draw_portraits(figure: Any, data: pd.DataFrame, titles: dict[int, str]) -> None:
    """Draw each state's scalp map, spectrum and example signal.

    `data` has `state`, `part` (map, spectrum or signal), `channel`, `x`, `value` and `active`.
    """
    figure.set_layout_engine(None)  # solving for so many axes would take seconds
    rows, height = math.ceil(len(titles) / ACROSS), figure.get_figheight()
    limit = np.abs(data.loc[data["part"] == "spectrum", "value"]).max() * 1.1 or 1
    for index, (state, parts) in enumerate(data.groupby("state")):
        left = index % ACROSS / ACROSS
        bottom = (MARGIN_INCHES + (rows - 1 - index // ACROSS) * ROW_INCHES + 0.17) / height
        head, spectrum, signal = (
            figure.add_axes((left + start / ACROSS, bottom, width / ACROSS, 0.66 / height))
            for start, width in _COLUMNS
        )
        figure.text(left + 0.005, bottom + 0.75 / height, titles[state], weight="bold")
        by_part = dict(list(parts.groupby("part")))
        _draw_map(head, by_part["map"])
        _draw_spectrum(spectrum, by_part["spectrum"], limit)
        _draw_signal(signal, by_part["signal"])
        if index >= len(titles) - ACROSS:
            spectrum.set_xlabel("Frequency (Hz)")
            signal.set_xlabel("Time (s)")


def draw_shares(figure: Any, data: pd.DataFrame, group_names: GroupNames) -> None:
    """Draw each group's occupancy of the states, in per cent.

    `data` has `condition`, `state`, `label`, `mean` and `error`.
    """
    parts = data.groupby("condition", sort=False)
    axes = panels(figure, len(parts), 1, sharex=True)
    for axis, (condition, rows) in zip(axes, parts, strict=True):
        group_means(axis, rows, group_names)
        axis.set(ylabel="Time (%)", ylim=(0, None), title=condition if len(parts) > 1 else "")
    states = data["state"].unique()
    axes[-1].set_xticks(range(len(states)), states)
    axes[-1].set_xlabel("Hidden state")
    legend_above(figure, axes[0], min(len(group_names), 4))


def _draw_map(axis: Any, rows: pd.DataFrame) -> None:
    values, places = rows["value"].to_numpy(), channel_positions(list(rows["channel"]))
    limit = np.abs(values).max()
    if np.isfinite(places).all(axis=1).mean() >= 0.5:
        draw_scalp(axis, values, places, limit)
    else:  # channels without a known place, in their order
        axis.barh(-np.arange(len(values)), values, color=style.GREY)
        axis.set_axis_off()
    label = f"{rows['x'].iloc[0]:g} Hz, ±{limit:.1f} dB"
    axis.text(0.5, -0.02, label, transform=axis.transAxes, ha="center", va="top", size=7)


def _draw_spectrum(axis: Any, rows: pd.DataFrame, limit: float) -> None:
    axis.axhline(0, **GUIDE)
    axis.plot(rows["x"], rows["value"], color=style.INK)
    mark = math.floor(limit) or round(limit, 1)
    axis.set(ylim=(-limit, limit), xticks=[10, 20], yticks=[-mark, mark])
    axis.set_ylabel("dB", labelpad=-9)
    axis.tick_params(labelsize=7, length=2, pad=1)


def _draw_signal(axis: Any, rows: pd.DataFrame) -> None:
    step = 2 * np.abs(rows["value"]).quantile(0.99) or 1
    channels = rows.groupby("channel", sort=False)
    for line, (_, trace) in enumerate(channels):
        axis.plot(trace["x"], trace["value"] / step - line, color=style.INK, linewidth=0.5)
    active = rows.loc[rows["active"].astype(bool), "x"]
    axis.axvspan(active.min(), active.max(), color=style.SKY, alpha=0.35, linewidth=0)
    axis.set_yticks(-np.arange(len(channels)), rows["channel"].unique())
    axis.set(xticks=[0, 1, 2], xlim=(0, 2), ylim=(0.3 - len(channels), 0.7))
    axis.text(1, 1, f"{step:.3g} µV apart", transform=axis.transAxes, ha="right", size=6)
    axis.spines["left"].set_visible(False)
    axis.tick_params(labelsize=7, length=2, pad=1, left=False)
