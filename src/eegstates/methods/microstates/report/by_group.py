"""The parts of the microstates report that set groups side by side: maps and transitions."""

import math

import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.words import joined, number, p_phrase, percent
from eegstates.methods.microstates.analysis import Analysis
from eegstates.methods.microstates.group_maps import GroupMaps
from eegstates.methods.microstates.naming import can_name
from eegstates.methods.microstates.report import figures as drawings
from eegstates.methods.microstates.report.sections import MOST_ROWS, map_table, people_name
from eegstates.methods.microstates.stationarity import Rejections, Stationarity
from eegstates.report.names import condition_name
from eegstates.report.page import Figure, Section, Spare, Table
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
        "test: the maps of a few people differ by chance. Every measure uses the maps of "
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


def transitions_section(analysis: Analysis, cohort: Cohort, fdr: float) -> Section:
    """Section on the symmetry and stationarity of transitions, by group and stage."""
    blocks = _symmetry_blocks(analysis.symmetry, cohort, fdr)
    blocks += _stationarity_blocks(analysis.stationarity, cohort, fdr)
    return Section("Symmetry and stationarity", blocks)


def _symmetry_blocks(symmetry: Rejections | None, cohort: Cohort, fdr: float) -> list[object]:
    if symmetry is None or symmetry.shares.empty:
        return []
    shares = symmetry.shares
    names = shares["group"].map(lambda group: people_name(group, cohort.outcome))
    if len(cohort.conditions) > 1:
        names += ", " + shares["condition"].map(condition_name)
    counts = [
        f"{name}: {row.rejected} of {row.tested}, on a median of {row.seconds:.0f} s of signal."
        for name, row in zip(names, shares.itertuples(), strict=True)
    ]
    sentence = (
        f"These people's transitions were asymmetric (p < {REJECTED_BELOW}), so more frequent one "
        f"way than back. {' '.join(counts)} {_count_sentence(symmetry, 'such people', fdr)}"
    )
    return [Spare([sentence], 2), *_fisher_table(symmetry, "symmetry", cohort)]


def _stationarity_blocks(stationarity: Stationarity, cohort: Cohort, fdr: float) -> list[object]:
    if (shares := stationarity.shares).empty:
        return []
    names = {group: people_name(group, cohort.outcome) for group in shares["group"]}
    caption = (
        f"People whose transitions differ between blocks of their recording (p < {REJECTED_BELOW}"
        "), by the length of the blocks. A longer recording gives the test more power, so the "
        "legend gives the people and their median clean signal. stationarity.csv has the counts."
    )
    size = (WIDE, 2.4 + 0.2 * math.ceil(len(names) / 2))
    data = shares.assign(group=shares["group"].map(names))
    figure = Figure("stationarity", caption, drawings.draw_stationarity, data, size)
    sentence = _count_sentence(stationarity, "people who are not stationary", fdr)
    return [Spare([sentence, figure], 1), *_fisher_table(stationarity, "stationarity", cohort)]


def _count_sentence(rejections: Rejections, people: str, fdr: float) -> str:
    if (tests := rejections.tests).empty:
        return f"There were no two groups in which to compare the share of {people}."
    if len(tests) == 1:
        verb = "differs" if tests["q"].iloc[0] <= fdr else "is not shown to differ"
        return f"The share of {people} {verb} between the groups ({p_phrase(tests['p'].iloc[0])})."
    return (
        f"The share of {people} differs in {(tests['q'] <= fdr).sum() or 'none'} of "
        f"{len(tests)} comparisons of two groups, at a false discovery rate of "
        f"{percent(fdr)}."
    )


def _fisher_table(rejections: Rejections, hypothesis: str, cohort: Cohort) -> list[Spare]:
    if rejections.tests.empty:
        return []
    best = with_p_texts(rejections.tests.sort_values("p", kind="stable").head(MOST_ROWS))
    columns = {"Condition": best["condition"].map(condition_name)} if cohort.conditions[1:] else {}
    if "block_seconds" in best:
        columns["Block (s)"] = best["block_seconds"].map("{:g}".format)
    for side in ("first", "second"):
        names = best[side].map(lambda group: people_name(group, cohort.outcome))
        columns[side.title()] = names + best[f"share_{side}"].map(": {:.0%}".format)
    caption = (
        f"Shares of people who reject {hypothesis}: Fisher's exact tests with the smallest "
        f"p-values. {hypothesis}_tests.csv has all."
    )
    return [Spare([Table(caption, pd.DataFrame(columns).assign(p=best["p"], q=best["q"]))], -2)]
