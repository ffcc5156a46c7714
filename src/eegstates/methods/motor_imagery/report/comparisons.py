"""The report's comparisons of groups, movements, limbs, kinds of contrast and rhythms."""

from collections.abc import Sequence

import pandas as pd

from eegstates.core.words import p_text
from eegstates.methods.motor_imagery import groups
from eegstates.methods.motor_imagery.contrasts import AGAINST_REST
from eegstates.methods.motor_imagery.decoding import RHYTHMS_HZ
from eegstates.methods.motor_imagery.groups import KINDS, RHYTHMS, SUBGROUPS
from eegstates.methods.motor_imagery.report import figures
from eegstates.report import style
from eegstates.report.names import capitalised
from eegstates.report.page import Details, Figure, Section, Table
from eegstates.report.tables import with_p_texts

_MARKS = "Boxes describe contrasts; a dot is one person's mean."


def groups_section(peaks: pd.DataFrame, tests: pd.DataFrame, names: tuple[str, ...]) -> Section:
    """Section comparing groups, imagined and executed movements, and limbs; empty for one cell."""
    tests = tests[~_question_starts_with(tests, KINDS, RHYTHMS)]
    if tests.empty:
        return Section("Comparisons", [])
    blocks: list[object] = [
        "The paper counts each contrast as an observation, although one person gives several. "
        "Believe the tests per person, which take each person's mean; q is their false discovery "
        "rate over all these tests. A dash means too few values to test. A paired test needs six "
        "people to reach p < 0.05, and finding no difference does not show that there is none. "
        "Frequencies and latencies include peaks that could be luck, as in the paper."
    ]
    for kind, of_kind in peaks.groupby("kind", sort=False):
        if len(cells := groups.subgroups(of_kind, names)) > 1:
            caption = (
                f"{kind.capitalize()}: (A) peak and (B) nested accuracy, and the peak's "
                f"(C) frequency and (D) latency. {_MARKS}"
            )
            name = f"groups_{kind.replace(' ', '_')}"
            blocks.append(_box_figure(name, caption, cells, groups.MEASURES, names))
    detailed = tests["question"] == SUBGROUPS
    if not detailed.all():
        blocks.append(
            Table("Comparisons, with medians of people.", _comparison_table(tests[~detailed]))
        )
    if detailed.any():
        columns = ["kind", "measure", "unit", "test", "first", "second", "p", "q"]
        table = with_p_texts(tests.loc[detailed, columns])
        table["measure"] = table["measure"].map(figures.MEASURE_NAMES)
        table = table.rename(columns=lambda name: name.capitalize() if len(name) > 1 else name)
        blocks.append(Details("Subgroups", [Table("All subgroups, and each pair of them.", table)]))
    return Section("Comparisons", blocks)


def kinds_section(peaks: pd.DataFrame, tests: pd.DataFrame, names: tuple[str, ...]) -> Section:
    title = "Against rest, or against another movement?"
    if (tests := tests[_question_starts_with(tests, KINDS)]).empty:
        return Section(title, [])
    cells = {
        f"{subgroup}, {kind}": cell
        for subgroup, kinds in groups.kind_cells(peaks, names).items()
        for kind, cell in kinds.items()
    }
    caption = f"(A) Peak and (B) nested accuracy for each kind of contrast. {_MARKS}"
    return Section(
        title,
        [
            "Believe the tests per person, which pair each person's two means; q is their false "
            "discovery rate. Where rest has more trials than a movement, the two kinds also differ "
            "in how much there is to learn from, and in how high a lucky peak can be.",
            _box_figure("kinds", caption, cells, groups.ACCURACIES, names),
            Table("The two kinds of contrast, with medians of people.", _comparison_table(tests)),
        ],
    )


def rhythms_section(peaks: pd.DataFrame, tests: pd.DataFrame, names: tuple[str, ...]) -> Section:
    title, by_mode = "Does alpha peak before beta?", groups.rhythm_cells(peaks, names)
    if not (peaks["kind"] == AGAINST_REST).any():
        return Section(title, [])
    bands = " and ".join(f"{name} ({lo:g} to {hi:g} Hz)" for name, (lo, hi) in RHYTHMS_HZ.items())
    blocks: list[object] = [
        f"Each contrast against rest has a best point in {bands}. Its latency counts only where "
        "that point beats luck: a peak of noise falls anywhere in the window, and would pass for "
        "a late or an early rhythm."
    ]
    cells = {
        f"{label}, {mode}": cell
        for mode, mode_cells in by_mode.items()
        for label, cell in mode_cells.items()
    }
    if cells:
        caption = f"When each rhythm is decoded best. {_MARKS}"
        blocks.append(_box_figure("rhythm_latencies", caption, cells, ["latency"], names))
    if len(tests := tests[_question_starts_with(tests, RHYTHMS)]):
        caption = (
            "Latencies by rhythm, with medians of people. Believe the tests per person; q is their "
            "false discovery rate. A dash means too few values to test."
        )
        return Section(title, [*blocks, Table(caption, _comparison_table(tests))])
    return Section(title, [*blocks, "Too few points beat luck to compare any two latencies."])


def _question_starts_with(tests: pd.DataFrame, *starts: str) -> pd.Series:
    return tests["question"].astype(str).str.startswith(starts)


def _box_figure(
    name: str,
    caption: str,
    cells: dict[str, pd.DataFrame],
    measures: Sequence[str],
    group_names: tuple[str, ...],
) -> Figure:
    data = pd.concat([cell.assign(cell=title) for title, cell in cells.items()])
    colours = {group: style.group_colour(index) for index, group in enumerate(group_names)}
    return Figure(
        name,
        caption,
        figures.draw_groups,
        data[["cell", "group", "subject", "contrast", *measures]],
        (style.WIDE, 0.7 + 0.55 * len(cells)),
        {"colours": colours},
    )


def _comparison_table(tests: pd.DataFrame) -> pd.DataFrame:
    """Table of the test per person beside the paper's test per contrast."""
    keys = ["question", "kind", "measure", "first", "second"]
    person, contrast = (tests[tests["unit"] == unit] for unit in ("person", "contrast"))
    both = person.merge(contrast[[*keys, "p"]], on=keys, suffixes=("", "_contrast"))
    sides = {
        side.capitalize(): [
            f"{name}: {median:.3g} (n\N{NBSP}=\N{NBSP}{n})" if n else f"{name}: –"
            for name, median, n in both[[side, f"median_{side}", f"n_{side}"]].to_numpy()
        ]
        for side in ("first", "second")
    }
    return pd.DataFrame(
        {
            "Comparison": (both["question"] + ", " + both["kind"]).str.strip(", ").map(capitalised),
            "Measure": both["measure"].map(figures.MEASURE_NAMES),
            **sides,
            "p per person": both["p"].map(p_text),
            "q": both["q"].map(p_text),
            "p per contrast": both["p_contrast"].map(p_text),
        }
    )
