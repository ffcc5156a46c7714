"""Rank tests of peaks between groups, imagined and executed movements, limbs, kinds and rhythms.

The paper counts every contrast as an observation. One person's contrasts are not independent, so
each comparison is also made on one mean per person, and that is the one to believe.
"""

from collections.abc import Iterator
from dataclasses import astuple, dataclass, fields
from itertools import combinations, product

import numpy as np
import pandas as pd

from eegstates.methods.motor_imagery.contrasts import (
    AGAINST_REST,
    BETWEEN_MOVEMENTS,
    EXECUTED,
    IMAGINED,
)
from eegstates.methods.motor_imagery.decoding import RHYTHMS_HZ
from eegstates.stats.fdr import q_values
from eegstates.stats.kruskal import kruskal_dunn, sidak, signed_rank_p
from eegstates.stats.ranks import LEAST_PER_GROUP, compare_groups

ACCURACIES = ("accuracy", "nested_accuracy")
MEASURES = (*ACCURACIES, "frequency", "latency")
AFFECTED, UNAFFECTED = "affected", "unaffected"
SUBGROUPS, KINDS, RHYTHMS = "subgroups", "kinds", "rhythms"
Cells = dict[str, pd.DataFrame]


@dataclass(frozen=True)
class CellTest:
    """The result of one rank test. An omnibus test over more than two cells has no `second`."""

    test: str
    first: str
    second: str
    n_first: int
    n_second: int
    median_first: float
    median_second: float
    p: float


def compare_peaks(peaks: pd.DataFrame, group_names: tuple[str, ...]) -> pd.DataFrame:
    """Table of all comparisons, a row per test, from the peaks of one visit per person.

    `q` is within each of three families: the kinds of contrast, the rhythms, and all the rest.
    """
    comparisons: list[tuple[str, str, str, tuple[str, ...], Cells]] = [
        ("", question, kind, MEASURES, cells)
        for kind, of_kind in peaks.groupby("kind", sort=False)
        for question, cells in _questions(of_kind, group_names)
    ]
    for subgroup, cells in kind_cells(peaks, group_names).items():
        comparisons.append((KINDS, f"{KINDS}, {subgroup}", "", ACCURACIES, cells))
    for mode, cells in rhythm_cells(peaks, group_names).items():
        comparisons.append((RHYTHMS, f"{RHYTHMS}, {mode}", AGAINST_REST, ("latency",), cells))
    rows = [
        (family, question, kind, measure, unit, *astuple(cell_test))
        for family, question, kind, measures, cells in comparisons
        if len(cells) > 1
        for measure in measures
        for unit, test in (("person", _per_person), ("contrast", _per_contrast))
        for cell_test in test(
            {name: cell.set_index("subject")[measure] for name, cell in cells.items()}
        )
    ]
    keys = ["family", "question", "kind", "measure", "unit"]
    table = pd.DataFrame(rows, columns=[*keys, *(field.name for field in fields(CellTest))])
    per_person = table["p"].where(table["unit"] == "person")
    return table.assign(q=per_person.groupby(table["family"]).transform(q_values)).iloc[:, 1:]


def kind_cells(peaks: pd.DataFrame, group_names: tuple[str, ...]) -> dict[str, Cells]:
    """Peaks of each group and mode, split into contrasts against rest and between movements."""
    by_subgroup = subgroups(peaks.assign(limb=""), group_names).items()
    return {
        name: _cells(of_subgroup, "kind", (AGAINST_REST, BETWEEN_MOVEMENTS))
        for name, of_subgroup in by_subgroup
    }


def rhythm_cells(peaks: pd.DataFrame, group_names: tuple[str, ...]) -> dict[str, Cells]:
    """Peaks against rest of each mode, split by group and rhythm, with the rhythm's `latency`."""
    cells: dict[str, Cells] = {}
    modes = _cells(peaks[peaks["kind"] == AGAINST_REST], "mode", (IMAGINED, EXECUTED))
    for mode, group, rhythm in product(modes, dict.fromkeys([*group_names, ""]), RHYTHMS_HZ):
        timed = modes[mode].assign(latency=modes[mode][f"{rhythm}_latency"])
        if len(timed := timed[(timed["group"] == group) & timed["latency"].notna()]):
            cells.setdefault(mode, {})[", ".join(filter(None, [group, rhythm]))] = timed
    return cells


def subgroups(peaks: pd.DataFrame, group_names: tuple[str, ...]) -> dict[str, pd.DataFrame]:
    """Peaks split as in the paper: by group, imagined or executed, and limb where it is known."""
    return {
        ", ".join(filter(None, [group, mode, limb])): cell
        for group in dict.fromkeys([*group_names, ""])
        for mode, of_mode in _cells(
            peaks[peaks["group"] == group], "mode", (EXECUTED, IMAGINED)
        ).items()
        for limb, cell in _cells(of_mode, "limb", ("", UNAFFECTED, AFFECTED)).items()
    }


def _questions(
    peaks: pd.DataFrame, group_names: tuple[str, ...]
) -> Iterator[tuple[str, dict[str, pd.DataFrame]]]:
    modes = _cells(peaks, "mode", (IMAGINED, EXECUTED))
    for mode, of_mode in modes.items():
        yield f"groups, {mode}", _cells(of_mode, "group", group_names)
    yield "imagined or executed", modes
    if (peaks["kind"] == AGAINST_REST).all():
        for mode, of_mode in modes.items():
            yield f"limbs, {mode}", _cells(of_mode, "limb", (UNAFFECTED, AFFECTED))
    if len(cells := subgroups(peaks, group_names)) > 2:
        yield SUBGROUPS, cells


def _cells(peaks: pd.DataFrame, column: str, names: tuple[str, ...]) -> dict[str, pd.DataFrame]:
    return {name: peaks[peaks[column] == name] for name in names if (peaks[column] == name).any()}


def _per_contrast(cells: dict[str, pd.Series]) -> list[CellTest]:
    """Kruskal–Wallis test with Dunn's follow-up, counting each contrast as an observation."""
    testable = [name for name, values in cells.items() if len(values) >= LEAST_PER_GROUP]
    overall, follow_up = np.nan, {}
    if len(testable) > 1:
        overall, p_values = kruskal_dunn([cells[name].round(9) for name in testable])
        follow_up = dict(zip(combinations(testable, 2), p_values, strict=True))
    if len(cells) == 2:
        return [_cell_test("Kruskal–Wallis", cells, overall)]
    count = sum(len(cells[name]) for name in testable)
    tests = [CellTest("Kruskal–Wallis", "all", "", count, 0, np.nan, np.nan, overall)]
    for pair in combinations(cells, 2):
        p = follow_up.get(pair, np.nan)
        tests.append(_cell_test("Dunn–Šidák", {name: cells[name] for name in pair}, p))
    return tests


def _per_person(cells: dict[str, pd.Series]) -> list[CellTest]:
    """Pairwise tests of one mean per person, with Šidák's correction."""
    means = {name: values.groupby(level=0).mean().round(9) for name, values in cells.items()}
    tests = [_two_cells({name: means[name] for name in pair}) for pair in combinations(means, 2)]
    corrected = sidak([p for _, _, p in tests])
    suffix = ", Šidák" if len(tests) > 1 else ""
    return [
        _cell_test(name + suffix, used, p)
        for (name, used, _), p in zip(tests, corrected, strict=True)
    ]


def _two_cells(means: dict[str, pd.Series]) -> tuple[str, dict[str, pd.Series], float]:
    """Wilcoxon test of people in both cells, or Mann–Whitney if more are in one cell only."""
    first, second = means.values()
    both = first.index.intersection(second.index)
    apart = {name: values.drop(both) for name, values in means.items()}
    sizes = [len(values) for values in apart.values()]
    if len(both) >= min(sizes):
        p = signed_rank_p(first[both] - second[both]) if len(both) >= LEAST_PER_GROUP else np.nan
        return "Wilcoxon signed-rank", {name: values[both] for name, values in means.items()}, p
    # For two samples this is the Kruskal–Wallis test, in a form that holds for few people.
    values = np.concatenate(list(apart.values()))
    table = compare_groups(pd.DataFrame({"value": values}), np.repeat([0, 1], sizes))
    return "Mann–Whitney", apart, float(table["p"].iloc[0])


def _cell_test(test: str, pair: dict[str, pd.Series], p: float) -> CellTest:
    (name_a, a), (name_b, b) = pair.items()
    return CellTest(test, name_a, name_b, len(a), len(b), a.median(), b.median(), p)
