"""The recordings' timelines: as a figure, in brief, and as sentences for the Methods."""

from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.grouping import grouping_of
from eegstates.core.words import counted, joined
from eegstates.report import style
from eegstates.report.page import Figure, Table
from eegstates.report.participants import group_masks, mean_and_range
from eegstates.segments.states import STATE_NAMES, STATE_WORDS, State

STATE_LOOKS = {  # the name in the legend, and the colour
    "eyes_closed": ("Eyes closed", style.BLUE),
    "eyes_open": ("Eyes open", style.SKY),
    "drowsy": ("Drowsy", style.VERMILLION),
    "hyperventilation": ("Hyperventilation", style.GREEN),
    "photic": ("Photic", style.YELLOW),
    "task": ("Task", style.ORANGE),
    "calibration": ("Calibration", style.PURPLE),
    "artefact": ("Artefact", style.INK),
    "unknown": ("Unknown", style.LIGHT_GREY),
}
_SOURCES = {
    "signal": "the signal",
    "mark": "the recordings' marks",
    "study": "the study's rules",
    "user": "corrections by hand",
}
_SHARES = {"drowsy_share": "Drowsy (%)", "eyes_open_share": "Eyes open (%)"}
_LEFT_OUT = "Left out"
_COLUMNS, _MOST_ROWS = 900, 1000  # of the picture
_MOST_RULED = 80  # rows with a line between them


def timeline_blocks(cohort: Cohort) -> list[Any]:
    """The figure of every timeline, and the drowsy and open-eyed shares by group."""
    if cohort.segments.empty:
        return []
    grouping, keys = grouping_of(cohort), ["subject", "session"]
    titles = [*grouping.titles.values(), _LEFT_OUT]
    visits = cohort.visits[keys].assign(group=np.searchsorted([*grouping.titles], grouping.codes))
    data = cohort.segments.merge(visits, "left", keys)
    group = data["group"].where(data.groupby("file")["used"].transform("any"), len(titles) - 1)
    data = data[["file", "start", "end", "state"]].assign(
        used=data["used"].astype(int), group=group.astype(int)
    )
    files = data["file"].nunique()
    figure = Figure(
        "timeline",
        "A row for each recording: the state of every second (A), and the parts that were analysed "
        "(B). Within a group, rows follow the share that was analysed. Unusually long recordings "
        "run off the edge."
        + (f" {_MOST_ROWS:,} randomly chosen rows are drawn." if files > _MOST_ROWS else ""),
        _draw,
        data,
        (style.WIDE, min(1.4 + 0.09 * files, 7.5)),
        {"titles": titles},
    )
    groups = group_masks(cohort)
    rows = [
        (name, *(mean_and_range(100 * cohort.behaviour[column][mask]) for mask in groups.values()))
        for column, name in _SHARES.items()
    ]
    caption = "Shares of the whole recording at first visits: mean ± SD (range)."
    return [figure, Table(caption, pd.DataFrame(rows, columns=["", *groups]))]


def timeline_lines(cohort: Cohort) -> list[str]:
    """For each state, its share of all the time, the files that have it, and how much is used."""
    if cohort.segments.empty:
        return []
    segments = _with_seconds(cohort.segments)
    lines = []
    for state, (name, _) in STATE_LOOKS.items():
        if len(rows := segments[segments["state"] == state]):
            seconds, used = rows["seconds"].sum(), rows["seconds"][rows["used"]].sum()
            lines.append(
                f"{name}: {_share(seconds / segments['seconds'].sum())} of the time, in "
                f"{counted(rows['file'].nunique(), 'file')}; "
                f"{_share(used / seconds) if used else 'none'} of it is used."
            )
    return lines


def timeline_sentences(cohort: Cohort) -> list[str]:
    """Where the states came from, and what was analysed and left out, in the recordings used."""
    if cohort.segments.empty:
        return []
    segments = _with_seconds(cohort.segments)
    segments = segments[segments.groupby("file")["used"].transform("any")]
    shares = segments["seconds"] / segments["seconds"].sum()
    by_source = shares.groupby(segments["source"]).sum().sort_values(ascending=False)
    sources = [f"{_SOURCES[str(name)]} ({_share(share)})" for name, share in by_source.items()]
    is_whole = cohort.all_recordings[0].preparation.select == "all"
    sentences = [
        f"Each second was given a state, blind to the outcome, from {joined(sources)}."
        + (" The analysis was not restricted to waking rest." if is_whole else "")
    ]
    for verb, rows in (("analysed", segments["used"]), ("left out", ~segments["used"])):
        by_state = shares[rows].groupby(segments["state"]).sum().sort_values(ascending=False)
        parts = [
            f"{_share(share)} {STATE_WORDS[State(STATE_NAMES.index(str(state)))]}"
            for state, share in by_state.items()
        ]
        if parts:
            sentences.append(
                f"Of the recorded time, {_share(by_state.sum())} was {verb}: {joined(parts)}."
            )
    return sentences


def _with_seconds(segments: pd.DataFrame) -> pd.DataFrame:
    return segments.assign(seconds=segments["end"] - segments["start"])


def _share(share: float) -> str:
    return "under 1%" if share < 0.005 else f"{share:.0%}"


def _draw(figure: Any, data: pd.DataFrame, titles: list[str]) -> None:
    """Two pictures with a row per recording, so that thousands cost no more shapes than ten."""
    from matplotlib.colors import to_rgba_array
    from matplotlib.patches import Patch

    data = _with_seconds(data).assign(kept=lambda rows: rows["seconds"] * rows["used"])
    files = data.groupby("file").agg({"group": "first", "end": "max", "kept": "sum"})
    files = files.assign(lost=-files["kept"] / files["end"]).sort_values(["group", "lost"])
    longest = min(files["end"].max(), 2 * files["end"].quantile(0.9))
    # Each pixel takes the last segment that starts before its middle.
    rows = files.index.get_indexer(data["file"])
    starts = (rows + np.minimum(data["start"] / longest, 1)).to_numpy()
    order = np.lexsort([rows, starts])
    middles = (np.arange(_COLUMNS) + 0.5) / _COLUMNS
    # At random, since even steps through alternating conditions would draw false bands.
    drawn = np.sort(np.random.default_rng(0).permutation(len(files))[:_MOST_ROWS])
    pixels = order[np.searchsorted(starts[order], drawn[:, None] + middles) - 1]
    is_recorded = middles * longest < files["end"].to_numpy()[drawn, None]
    palette = (255 * to_rgba_array([look[1] for look in STATE_LOOKS.values()])).round().astype("u1")
    colours = palette[pd.Index(list(STATE_LOOKS)).get_indexer(data["state"])[pixels]]
    shown = {"State": is_recorded, "Analysed": is_recorded & (data["used"].to_numpy()[pixels] == 1)}
    unit, seconds = ("Minutes", 60) if longest >= 180 else ("Seconds", 1)
    sizes = files["group"].value_counts(sort=False).sort_index()
    panels = figure.subplots(1, 2, sharey=True)
    for axes, (title, mask) in zip(panels, shown.items(), strict=True):
        axes.imshow(
            np.where(mask[..., None], colours, 255),
            aspect="auto",
            extent=(0, longest / seconds, len(files), 0),
            interpolation="none",
        )
        for edge in range(1, len(files)) if len(files) <= _MOST_RULED else ():
            axes.axhline(edge, color="white", linewidth=0.6)
        for edge in sizes.cumsum().iloc[:-1]:
            axes.axhline(edge, color="white", linewidth=2.4)
            axes.axhline(edge, color=style.INK, linewidth=0.8)
        axes.set(title=title, xlabel=unit)
        axes.tick_params(axis="y", length=0)
    labels = [
        f"{fill(titles[group], 18)}\n{counted(n, 'file')}"
        for group, n in zip(sizes.index, sizes, strict=True)
    ]
    panels[0].set_yticks(sizes.cumsum() - sizes / 2, labels)
    present = set(data["state"])
    patches = [Patch(color=c, label=name) for s, (name, c) in STATE_LOOKS.items() if s in present]
    figure.legend(handles=patches, loc="outside upper center", ncols=5)
