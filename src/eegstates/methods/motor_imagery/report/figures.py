"""Figures of decoded movements."""

import math
import textwrap
from typing import Any

import numpy as np
import pandas as pd

from eegstates.methods.motor_imagery.single_trials import SIGNAL, SPECTRUM
from eegstates.report import style
from eegstates.report.drawing import GUIDE, jitter, legend_above, panels

MAP_COLUMNS = 3
TIME, FREQUENCY = "Time after the cue (s)", "Frequency (Hz)"
POWER = "Power (dB re 1 µV²/Hz)"
MEASURE_NAMES = {
    "accuracy": "Peak accuracy",
    "nested_accuracy": "Nested accuracy",
    "frequency": "Best frequency (Hz)",
    "latency": "Latency (s)",
}
_MARKERS = "osD^vP<X>*"
_MOST_NAMED_PEOPLE = 40


def in_words(name: str) -> str:
    """A class or contrast name with spaces for its underscores."""
    return name.replace("_", " ")


def maps_size(panels: int) -> tuple[float, float]:
    width = style.WIDE * (min(panels, MAP_COLUMNS) + 0.6) / (MAP_COLUMNS + 0.6)
    return width, 0.5 + 1.6 * math.ceil(panels / MAP_COLUMNS)


def draw_maps(figure: Any, data: pd.DataFrame, window: tuple[float, float], top: float) -> None:
    """Draw an accuracy map for each `panel`, and ring the points where `peak` is true."""
    maps = data.groupby("panel", sort=False)
    grid = panels(figure, len(maps), MAP_COLUMNS)
    for axes, (title, points) in zip(grid, maps, strict=True):
        table = points.pivot(index="frequency", columns="time", values="accuracy")
        extent = (*_edges(table.columns), *_edges(table.index))
        image = axes.imshow(
            table,
            origin="lower",
            aspect="auto",
            interpolation="none",
            extent=extent,
            clim=(0.5, top),
        )
        axes.axvline(0, color="white", linewidth=0.8)
        axes.vlines(window, *extent[2:], color="white", linewidth=0.6, linestyle=":")
        peak = points[points["peak"]]
        for colour, width in ((style.INK, 2.2), ("white", 0.9)):  # visible on any colour
            axes.plot(peak["time"], peak["frequency"], "o", mfc="none", mec=colour, mew=width, ms=7)
        axes.set_title(_wrapped(title, 30), fontsize=8)
    for axes in grid[::MAP_COLUMNS]:
        axes.set_ylabel(FREQUENCY)
    for axes in grid[-MAP_COLUMNS:]:
        axes.set_xlabel(TIME)
    figure.colorbar(
        image,
        ax=grid,
        label="Balanced accuracy",
        extend="min",
        shrink=min(1, 2 / math.ceil(len(grid) / MAP_COLUMNS)),
    )


def draw_peaks(figure: Any, data: pd.DataFrame) -> None:
    """Draw each person's accuracies against the chance level, a panel per contrast."""
    people = pd.Index(data["person"].unique())
    contrasts = data.groupby("contrast", sort=False)
    grid = figure.subplots(len(contrasts), sharex=True, sharey=True, squeeze=False)[:, 0]
    for axes, (contrast, peaks) in zip(grid, contrasts, strict=True):
        x = people.get_indexer(peaks["person"])
        axes.axhline(0.5, **GUIDE)
        # Only under the peaks: the other two involve no search, and have far less to beat.
        chance = peaks["chance_accuracy"]
        axes.bar(x - 0.16, chance, 0.34, color=style.LIGHT_GREY, label="Peaks that luck reaches")
        axes.errorbar(
            x - 0.24, peaks["accuracy"], peaks["standard_error"], fmt="o", c=style.INK, label="Peak"
        )
        axes.plot(
            x - 0.08, peaks["tested_accuracy"], "o", c=style.INK, mfc="white", label="Tested peak"
        )
        axes.plot(x + 0.08, peaks["nested_accuracy"], "s", c=style.GREEN, label="Nested")
        axes.plot(x + 0.24, peaks["covariance_accuracy"], "D", c=style.ORANGE, label="CSP")
        axes.set(title=_wrapped(in_words(contrast), 90), ylabel="Balanced accuracy")
    lowest = data[["nested_accuracy", "covariance_accuracy", "accuracy"]].min(axis=None)
    grid[0].set_ylim(min(0.4, lowest - 0.05), 1.03)
    _name_people(grid[-1], people)
    legend_above(figure, grid[0], 5)


def draw_best(figure: Any, data: pd.DataFrame, limits: dict[str, tuple[float, float]]) -> None:
    """Draw each person's peak frequencies and latencies, with open marks where not decodable."""
    people = pd.Index(data["person"].unique())
    contrasts = data.groupby("contrast", sort=False)
    grid = figure.subplots(len(limits), sharex=True)
    for axes, (measure, (low, high)) in zip(grid, limits.items(), strict=True):
        for index, (contrast, peaks) in enumerate(contrasts):
            x = people.get_indexer(peaks["person"]) + 0.6 * ((index + 0.5) / len(contrasts) - 0.5)
            colour, marker = style.series_colour(index), _MARKERS[index % len(_MARKERS)]
            faces = np.where(peaks["decodable"], colour, "white")
            axes.scatter(x, peaks[measure], 16, faces, marker=marker, edgecolors=colour)
            axes.plot([], marker, color=colour, label=_wrapped(in_words(contrast), 36))
        margin = (high - low) / 20
        axes.set(ylabel=MEASURE_NAMES[measure], ylim=(low - margin, high + margin))
    _name_people(grid[-1], people)
    legend_above(figure, grid[0], 3)


def draw_spectra(figure: Any, data: pd.DataFrame) -> None:
    """Draw power spectra, with a row per group, a column per channel and a line per class."""
    groups, channels, events = (
        data[key].unique().tolist() for key in ("group", "channel", "event")
    )
    grid = figure.subplots(len(groups), len(channels), sharex=True, sharey=True, squeeze=False)
    lines = {}
    for (group, channel, event), spectrum in data.groupby(
        ["group", "channel", "event"], sort=False
    ):
        axes = grid[groups.index(group), channels.index(channel)]
        index = events.index(event)
        line_style = {"color": style.series_colour(index), "linestyle": style.series_dashes(index)}
        [lines[event]] = axes.plot(spectrum["frequency"], spectrum["power_db"], **line_style)
        axes.set_title(_wrapped(", ".join(filter(None, [group, channel])), 30))
    for axes in grid[:, 0]:
        axes.set_ylabel(POWER)
    for axes in grid[-1]:
        axes.set_xlabel(FREQUENCY)
    figure.legend(lines.values(), map(in_words, lines), loc="outside upper center", ncols=4)


def draw_trials(figure: Any, data: pd.DataFrame, window: tuple[float, float]) -> None:
    """Draw the signal and spectrum of each example trial in `Decoding.single_trials`."""
    people = data.groupby(["subject", "group", "channel"], sort=False)
    grid = figure.subplots(len(people), 2, squeeze=False, width_ratios=(5, 3))
    for (signal, spectrum), ((_, group, channel), trials) in zip(grid, people, strict=True):
        for colour, (event, trial) in zip(
            (style.GREEN, style.GREY), trials.groupby("event", sort=False), strict=True
        ):
            for axes, view, width in ((signal, SIGNAL, 0.6), (spectrum, SPECTRUM, 1.1)):
                line = trial[trial["view"] == view]
                axes.plot(line["x"], line["y"], c=colour, lw=width, label=in_words(event))
        for edge in window:
            signal.axvline(edge, color=style.INK, linewidth=0.8, linestyle=":")
        title = ", ".join(filter(None, [group, f"at {channel}"]))
        signal.set(title=_wrapped(title, 60), xlabel=TIME, ylabel="Voltage (µV)")
        spectrum.set(xlabel=FREQUENCY, ylabel=POWER)
        spectrum.legend(loc="lower center", bbox_to_anchor=(0.55, 0.97), ncols=2, handlelength=1.2)


def draw_groups(figure: Any, data: pd.DataFrame, colours: dict[str, str]) -> None:
    """Draw each measure as a box plot of the contrasts in each `cell`, with a dot per person."""
    cells = data.groupby("cell", sort=False)
    measures = {measure: label for measure, label in MEASURE_NAMES.items() if measure in data}
    grid = panels(figure, len(measures), sharey=True)
    for axes, (measure, label) in zip(grid, measures.items(), strict=True):
        axes.boxplot(
            [peaks[measure] for _, peaks in cells],
            positions=range(len(cells)),
            orientation="horizontal",
            widths=0.6,
            medianprops={"color": style.INK},
            flierprops={"marker": "+", "markersize": 4},
            manage_ticks=False,
        )
        for row, (_, peaks) in enumerate(cells):
            means = peaks.groupby("subject")[measure].mean()
            y = row + 0.5 * jitter(len(means))
            colour = colours.get(peaks["group"].iloc[0], style.GREEN)
            axes.plot(means, y, "o", color=colour, alpha=0.8, markersize=3.5)
        axes.set_xlabel(label)
        axes.locator_params("x", nbins=12 // len(measures))
    grid[0].set_yticks(range(len(cells)), [_wrapped(name, 20) for name, _ in cells])
    grid[0].set_ylim(len(cells) - 0.5, -0.5)


def _name_people(axes: Any, people: pd.Index) -> None:
    step = math.ceil(len(people) / _MOST_NAMED_PEOPLE)
    names = [name[:24] for name in people[::step]]
    crowded = len(names) * max(map(len, names)) > 80
    axes.set_xticks(range(0, len(people), step), names, rotation=90 if crowded else 0)
    axes.set(xlabel="Person", xlim=(-0.6, len(people) - 0.4))


def _edges(centres: pd.Index) -> tuple[float, float]:
    half = (centres[1] - centres[0]) / 2 if len(centres) > 1 else 0.5
    return centres[0] - half, centres[-1] + half


def _wrapped(text: str, width: int) -> str:
    return textwrap.fill(text, width, max_lines=3, placeholder="…")
