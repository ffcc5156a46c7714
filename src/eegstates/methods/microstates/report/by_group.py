"""The parts of the microstates report that set groups side by side: maps and stationarity."""

import math

import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.words import joined, number, percent
from eegstates.methods.microstates.group_maps import GroupMaps
from eegstates.methods.microstates.naming import can_name
from eegstates.methods.microstates.report import figures as drawings
from eegstates.methods.microstates.report.sections import MOST_ROWS, map_table, people_name
from eegstates.methods.microstates.stationarity import Stationarity
from eegstates.report.names import condition_name
from eegstates.report.page import Details, Figure, Table
from eegstates.report.style import WIDE
from eegstates.report.tables import with_p_texts
from eegstates.sequences.measures import REJECTED_BELOW


def group_map_table(group_maps: GroupMaps | None, cohort: Cohort) -> pd.DataFrame:
    """The `map_table` of each `group`, stacked."""
    if group_maps is None:
        return pd.DataFrame()
    tables = {group: map_table(maps, cohort.channels) for group, maps in group_maps.maps.items()}
    return pd.concat(tables, names=["group", None]).reset_index("group").reset_index(drop=True)


def group_map_blocks(group_maps: GroupMaps | None, cohort: Cohort) -> list[str | Figure]:
    if group_maps is None:
        return []
    titles = {
        group: {
            name: f"{name}: {share:.0%}\nr = {number(r)}"
            for name, share, r in zip(maps.names, maps.explained, maps.similarity, strict=True)
        }
        for group, maps in group_maps.maps.items()
    }
    names = next(iter(group_maps.maps.values())).names
    totals = [f"{maps.explained.sum():.0%} in {group}" for group, maps in group_maps.maps.items()]
    agreements = [
        f"{number(r)} for {name}" for name, r in zip(names, group_maps.agreement, strict=True)
    ]
    bound = "no less than " if len(group_maps.maps) > 2 else ""
    blocks: list[str | Figure] = [
        f"Fitted to each group apart, the maps explain {joined(totals)} of the variance at the "
        f"peaks. Between the groups they correlate at {bound}{joined(agreements)}. This is no "
        "test: the maps of a few people differ by chance. Every measure below uses the maps of "
        "everyone."
    ]
    data = group_map_table(group_maps, cohort)
    if can_name(data[["x", "y", "z"]].to_numpy()[: len(cohort.channels)]):
        caption = (
            "The maps of each group, a row each, with the share of that group's variance that "
            "each explains at the peaks. r is the correlation with everyone's map of that class, "
            "which these people helped to make."
        )
        size = (WIDE, len(titles) * (0.5 + min(1.2, 5.5 / len(names))))
        options = {"titles": titles}
        blocks.append(
            Figure("group_maps", caption, drawings.draw_group_maps, data, size, options, False)
        )
    return blocks


def stationarity_blocks(stationarity: Stationarity, cohort: Cohort, fdr: float) -> list[object]:
    if stationarity.shares.empty:
        return []
    shares, tests = stationarity.shares, stationarity.tests
    names = {group: people_name(group, cohort.outcome) for group in shares["group"]}
    caption = (
        f"People whose transitions differ between blocks of their recording (p < {REJECTED_BELOW}"
        "), by the length of the blocks. A longer recording gives the test more power, so the "
        "legend gives the people and their median clean signal. stationarity.csv has the counts."
    )
    size = (WIDE, 2.4 + 0.2 * math.ceil(len(names) / 2))
    data = shares.assign(group=shares["group"].map(names))
    blocks: list[object] = [Figure("stationarity", caption, drawings.draw_stationarity, data, size)]
    if tests.empty:
        return blocks
    best = with_p_texts(tests.sort_values("p", kind="stable").head(MOST_ROWS))
    table = pd.DataFrame(
        {
            "Condition": best["condition"].map(condition_name),
            "Block (s)": best["block_seconds"].map("{:g}".format),
            **{
                side.title(): best[side].map(names) + best[f"share_{side}"].map(": {:.0%}".format)
                for side in ("first", "second")
            },
            "p": best["p"],
            "q": best["q"],
        }
    )
    sentence = (
        f"That share differs in {(tests['q'] <= fdr).sum() or 'none'} of {len(tests)} comparisons "
        f"of two groups at one length, at a false discovery rate of {percent(fdr)}."
    )
    caption = "Fisher's exact tests with the smallest p-values. stationarity_tests.csv has all."
    tests_table = Table(caption, table if len(cohort.conditions) > 1 else table.iloc[:, 1:])
    return [*blocks, sentence, Details("Stationarity between groups", [tests_table])]
