"""The report's comparisons of groups, movements, limbs, kinds of contrast and rhythms."""

from collections.abc import Sequence

import pandas as pd

from eegstates.core.words import counted, p_phrase, p_text
from eegstates.methods.motor_imagery import groups
from eegstates.methods.motor_imagery.contrasts import AGAINST_REST
from eegstates.methods.motor_imagery.decoding import RHYTHMS_HZ
from eegstates.methods.motor_imagery.groups import KINDS, RHYTHMS, SUBGROUPS
from eegstates.methods.motor_imagery.report import figures
from eegstates.report import style
from eegstates.report.names import capitalised
from eegstates.report.page import Figure, Section, Spare, Table, Topic
from eegstates.report.tables import with_p_texts

_MARKS = "Boxes describe contrasts; a dot is one person's mean."


def groups_section(peaks: pd.DataFrame, tests: pd.DataFrame, names: tuple[str, ...]) -> Section:
    """Section comparing groups, imagined and executed movements, and limbs; empty for one cell."""
    title, tests = (
        "Groups, movements and limbs",
        tests[~_question_starts_with(tests, KINDS, RHYTHMS)],
    )
    if tests.empty:
        return Section(title, [])
    blocks: list[object] = [Spare([" ".join([*group_sentences(tests), _count_sentence(tests)])], 4)]
    for kind, of_kind in peaks.groupby("kind", sort=False):
        if len(cells := groups.subgroups(of_kind, names)) > 1:
            caption = (
                f"{kind.capitalize()}: (A) peak and (B) nested accuracy, and the peak's "
                f"(C) frequency and (D) latency, including peaks that could be luck. {_MARKS}"
            )
            name = f"groups_{kind.replace(' ', '_')}"
            blocks.append(Spare([_box_figure(name, caption, cells, groups.MEASURES, names)], 2))
    detailed = tests["question"] == SUBGROUPS
    if not detailed.all():
        blocks.append(Spare([_comparison_table("Comparisons", tests[~detailed])], 1))
    if detailed.any():
        columns = ["kind", "measure", "unit", "test", "first", "second", "p", "q"]
        table = with_p_texts(tests.loc[detailed, columns])
        table["measure"] = table["measure"].map(figures.MEASURE_NAMES)
        table = table.rename(columns=lambda name: name.capitalize() if len(name) > 1 else name)
        blocks.append(Spare([Table("All subgroups, and each pair of them.", table)], -2))
    return Section(title, blocks, Topic.DIFFERENCES)


def group_sentences(tests: pd.DataFrame) -> list[str]:
    """A sentence on the nested accuracy of each two groups, for each kind of contrast."""
    chosen = tests[
        _question_starts_with(tests, "groups")
        & (tests["measure"] == "nested_accuracy")
        & (tests["unit"] == "person")
    ]
    return [
        f"For {row.question.removeprefix('groups, ')} {row.kind}, median nested accuracy is "
        f"{row.median_first:.0%} in {row.first} and {row.median_second:.0%} in {row.second} "
        f"({row.n_first} and {row.n_second} people; "
        f"{_significance(row.p, row.test)})."
        for row in chosen.itertuples()
    ]


def _significance(p: float, test: str) -> str:
    correction = "corrected for the pairs of groups alone" if "Šidák" in test else "uncorrected"
    return "too few to test" if pd.isna(p) else f"{p_phrase(p)}, {correction}"


def _count_sentence(tests: pd.DataFrame) -> str:
    q_values = tests.loc[tests["unit"] == "person", "q"].dropna()
    if q_values.empty:
        return "There are too few people to test a difference."
    return (
        f"On people's means, the lowest false discovery rate (q) is {p_text(q_values.min())}, in "
        f"{counted(len(q_values), 'test')}."
    )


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
    blocks = [
        f"{_count_sentence(tests)} Where rest has more trials than a movement, the two kinds also "
        "differ in how much there is to learn from, and in how high a lucky peak can be.",
        Spare([_box_figure("kinds", caption, cells, groups.ACCURACIES, names)]),
        Spare([_comparison_table("The two kinds of contrast", tests)]),
    ]
    return Section(title, blocks)


def rhythms_section(peaks: pd.DataFrame, tests: pd.DataFrame, names: tuple[str, ...]) -> Section:
    title, by_mode = "Does alpha peak before beta?", groups.rhythm_cells(peaks, names)
    if not (peaks["kind"] == AGAINST_REST).any():
        return Section(title, [])
    bands = " and ".join(f"{name} ({lo:g} to {hi:g} Hz)" for name, (lo, hi) in RHYTHMS_HZ.items())
    tests = tests[_question_starts_with(tests, RHYTHMS)]
    verdict = _count_sentence(tests) if len(tests) else "Too few do to compare any two latencies."
    blocks: list[object] = [
        f"Each contrast against rest has a best point in {bands}. Its latency counts only where "
        f"that point beats luck, as a peak of noise falls anywhere in the window. {verdict}"
    ]
    cells = {
        f"{label}, {mode}": cell
        for mode, mode_cells in by_mode.items()
        for label, cell in mode_cells.items()
    }
    if cells:
        caption = f"When each rhythm is decoded best. {_MARKS}"
        blocks.append(Spare([_box_figure("rhythm_latencies", caption, cells, ["latency"], names)]))
    if len(tests):
        blocks.append(Spare([_comparison_table("Latencies by rhythm", tests)]))
    return Section(title, blocks)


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


def _comparison_table(subject: str, tests: pd.DataFrame) -> Table:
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
    table = pd.DataFrame(
        {
            "Comparison": (both["question"] + ", " + both["kind"]).str.strip(", ").map(capitalised),
            "Measure": both["measure"].map(figures.MEASURE_NAMES),
            **sides,
            "p per person": both["p"].map(p_text),
            "q": both["q"].map(p_text),
            "p per contrast": both["p_contrast"].map(p_text),
        }
    )
    dash = " A dash means too few values to test." if both["p"].isna().any() else ""
    return Table(f"{subject}, with medians of people. Believe the tests per person.{dash}", table)
