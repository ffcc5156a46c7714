"""The style of every figure, in the colours of Okabe and Ito, which suit colour-blind readers."""

from typing import Any

BLUE, VERMILLION, GREEN = "#0072B2", "#D55E00", "#009E73"
ORANGE, SKY, PURPLE, YELLOW = "#E69F00", "#56B4E9", "#CC79A7", "#F0E442"
INK, GREY, LIGHT_GREY = "#1F2933", "#7B8794", "#D9DEE3"

CONTROL, PATIENT = BLUE, VERMILLION
GROUP_COLOURS = (CONTROL, PATIENT)  # by label
GROUP_MARKERS = ("o", "^")
# For models, states and other series; blue and vermillion come late, as they mean the groups.
SERIES = (GREEN, ORANGE, PURPLE, SKY, INK, BLUE, VERMILLION, YELLOW)
SEQUENTIAL, DIVERGING = "viridis", "RdBu_r"

# A journal's full and single column, in inches.
WIDE, NARROW = 7.0, 3.5

RC: dict[Any, Any] = {
    "font.size": 8,
    "axes.titlesize": 9,
    "axes.titley": 1.0,  # or each drawing would measure the whole panel to place its title
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.prop_cycle": f"cycler('color', {[colour[1:] for colour in SERIES]})",
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "legend.frameon": False,
    "image.cmap": SEQUENTIAL,
    "text.parse_math": False,  # users' text stays text
    "text.hinting": "none",  # slow, and of no use at 300 dpi
    "svg.fonttype": "none",
    "svg.hashsalt": "eegstates",
    "pdf.fonttype": 42,
}


def group_colour(index: int) -> str:
    """The colour of a group. The first two are those of controls and patients."""
    return (*GROUP_COLOURS, GREEN, PURPLE, ORANGE, SKY, INK, YELLOW)[index % 8]


def group_marker(index: int) -> str:
    return "o^sDvP"[index % 6]


def series_colour(index: int) -> str:
    return SERIES[index % len(SERIES)]


def series_dashes(index: int) -> str:
    """The line style of a series, so that lines also differ in a grey print."""
    return ("-", "--", "-.", ":")[index % 4]
