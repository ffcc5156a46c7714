"""The flow of participants, as a diagram and a sentence: who was left out at which step."""

from typing import Any

import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.words import counted, joined, shortened
from eegstates.evaluation.markers.contrasts import group_name
from eegstates.report import style
from eegstates.report.page import Figure

# In the order in which ingestion takes them.
_STEPS = {
    "recordings": "no recording was listed",
    "participants": "not in the participants table",
    "listing": "files could not be assigned",
    "include": "did not meet the inclusion rules",
    "target": "no usable outcome, or in another group",
    "reading": "files could not be read",
    "channels": "channels were missing or doubtful",
    "signal": "too little usable signal",
    "duplicates": "recordings duplicated another person's",
    "rest": "too little waking rest",
    "pass band": "a filter passed much less than in the other recordings",
    "value to match": "a value to match on was missing",
    "match": "no match was found",
    "screening": "too little clean signal for this analysis",
}
_BOX = {"boxstyle": "square,pad=0.6", "facecolor": "white", "edgecolor": style.INK, "lw": 0.7}
_ARROW = {"arrowstyle": "-|>", "color": style.INK, "linewidth": 0.7, "shrinkA": 0, "shrinkB": 0}
_MOST_GROUPS = 4


def flow_table(cohort: Cohort) -> pd.DataFrame:
    """A row for everyone listed, for each step that excluded people, and for those analysed.

    The columns are `step`, `people`, `reason` and `groups`.
    """
    first, excluded = cohort.visits["first"].to_numpy(dtype=bool), cohort.exclusions
    outcome, kept = cohort.outcome[first], pd.Series(dtype=str)
    if cohort.has_outcome and outcome.has_groups:
        kept = pd.Series(outcome.group_names)[outcome.labels]
    rows = [
        ("listed", first.sum() + len(excluded), "", _tally(pd.concat([kept, excluded["group"]])))
    ]
    for step in dict.fromkeys([*_STEPS, *excluded["step"]]):
        if len(at_step := excluded[excluded["step"] == step]):
            # A person's own reason may name them.
            reason = _STEPS.get(step, f"at the step '{step}'")
            rows.append((step, len(at_step), reason, _tally(at_step["group"])))
    rows.append(("analysed", first.sum(), "", _tally(kept)))
    return pd.DataFrame(rows, columns=["step", "people", "reason", "groups"])


def flow_sentence(cohort: Cohort) -> str:
    listed, *losses, analysed = flow_table(cohort).itertuples()
    start = f"Of {counted(listed.people, 'person', 'people')} listed"
    end = f" ({analysed.groups})" if analysed.groups else ""
    if not losses:
        return f"{start}, all were analysed{end}."
    reasons = joined([f"{loss.people} ({loss.reason})" for loss in losses])
    return f"{start}, {analysed.people} were analysed{end}. Left out were {reasons}."


def flow_figure(cohort: Cohort) -> Figure:
    data, used = flow_table(cohort), len(cohort.all_recordings)
    files = f"{used} of {counted(len(cohort.account), 'file')}"
    if len(cohort.visits) > data["people"].iloc[-1]:
        files = f"{counted(len(cohort.visits), 'visit')}, {files}"
    return flow_diagram(data, files, "The flow of participants.")


def flow_diagram(data: pd.DataFrame, files: str, caption: str) -> Figure:
    """The flow diagram of a table like `flow_table`. `files` ends the box of those analysed."""
    size = (style.WIDE, 0.4 + 0.62 * max(len(data), 3))
    caption += " recordings.csv gives the reason for every file."
    return Figure("flow", caption, draw_flow, data, size, {"files": files})


def draw_flow(figure: Any, data: pd.DataFrame, files: str) -> None:
    figure.set_layout_engine(None)
    axes = figure.add_axes((0, 0, 1, 1), frameon=False, xticks=[], yticks=[])
    listed, *losses, analysed = data.itertuples()
    last = max(len(losses), 1) + 1
    axes.set(xlim=(0, 1), ylim=(last + 0.75, -0.55))

    def box(x: float, y: float, across: str, *lines: str) -> Any:
        text = "\n".join(filter(None, lines))
        return axes.text(x, y, text, ha=across, va="center", bbox=_BOX, linespacing=1.4)

    top = box(0.27, 0, "center", f"Listed: {listed.people}", listed.groups)
    bottom = box(0.27, last, "center", f"Analysed: {analysed.people}", analysed.groups, files)
    ends = {
        "xycoords": bottom,
        "textcoords": top,
        "arrowprops": _ARROW | {"shrinkB": 5, "shrinkA": 5},
    }
    axes.annotate("", (0.5, 1), (0.5, 0), **ends)
    lines = [(f"Left out: {loss.people}, {loss.reason}", loss.groups) for loss in losses]
    for row, text in enumerate(lines or [("Left out: nobody", "")], 1):
        box(0.46, row, "left", *text)
        axes.plot([0.27, 0.443], [row, row], ">-", markevery=[1], color=style.INK, linewidth=0.7)


def _tally(groups: pd.Series) -> str:
    counts = groups[groups != ""].value_counts().sort_index()
    if len(counts) > _MOST_GROUPS:
        return counted(len(counts), "group")
    return ", ".join(
        f"{shortened(group_name(str(name)), 20)}: {count}" for name, count in counts.items()
    )
