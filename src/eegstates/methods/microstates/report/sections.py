"""The sections of the microstates report."""

import math
from itertools import permutations

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort, condition_suffix
from eegstates.core.grouping import NO_GROUP, grouping_of
from eegstates.core.outcome import Outcome
from eegstates.core.words import listing, number, p_text, percent
from eegstates.methods.microstates.analysis import Analysis
from eegstates.methods.microstates.associations import people_sets
from eegstates.methods.microstates.cohort import Features
from eegstates.methods.microstates.maps import Maps
from eegstates.methods.microstates.report import figures as drawings
from eegstates.methods.microstates.settings import MicrostateSettings
from eegstates.report.anonymous_tables import in_order_of_values
from eegstates.report.audit.names import CLINICAL_SCORES, WHAT_DIFFERS
from eegstates.report.names import capitalised, condition_name, readable
from eegstates.report.page import Figure, Section, Spare, Table, Topic
from eegstates.report.sequences import g_test_table
from eegstates.report.style import WIDE
from eegstates.report.tables import with_p_texts
from eegstates.signal.positions import channel_positions

MAPS = "Microstate maps"
WITH_SCORES = "correlations of a measure with a clinical score hold"
WITH_CHANGE = "correlations of a measure with later change in a score hold"
MOST_ROWS = 15
PLOTTED_PAIRS = 6
HEADINGS = {
    "group": "People",
    "score": "Score",
    "measure": "Measure",
    "median_controls": "Controls' median",
    "median_patients": "Patients' median",
    "rank_biserial": "r",
    "auc": "AUC",
    "n": "n",
    "effect": "Effect",
    "rho": "Spearman's ρ",
    "p": "p",
    "q": "q",
    "q_family": "q in family",
    "power": "Power",
}
_UNORDERED = "the correlation ratio of the ranks, from 0 to 1, and the test is Kruskal–Wallis"
_HOW_TO_READ = {
    "q_family": "q is the adaptive false discovery rate over all these tests; q in family is over "
    "the classes of one measure alone, and so finds more by chance. Where most measures differ, q "
    "can fall below p, so a test counts only if both pass.",
    "power": "Power is that of a new study of this size at p < 0.05, were the effect as large as "
    "it looks here: it is no further evidence.",
}


def people_name(group: str, outcome: Outcome) -> str:
    """The reader's name for one of `people_sets`, with the study's own names for groups."""
    whole, comma, subgroup = group.partition(", ")
    if outcome.is_binary and whole in ("controls", "patients"):
        return capitalised(outcome.members(int(whole == "patients"))) + comma + subgroup
    return capitalised(group) if whole == "everyone" else group


def map_table(maps: Maps, channels: tuple[str, ...]) -> pd.DataFrame:
    """Table with a row per channel: its position, and its value in each map."""
    values = np.column_stack([channel_positions(channels), maps.values.T])
    table = pd.DataFrame(values, columns=["x", "y", "z", *maps.names])
    table.insert(0, "channel", channels)
    return table


def maps_section(maps: Maps, cohort: Cohort, sentence: str) -> Section:
    titles = {
        name: f"{name}\n{share:.0%} of variance" + (f"\nsimilarity {r:.2f}" if r >= 0 else "")
        for name, share, r in zip(maps.names, maps.explained, maps.similarity, strict=True)
    }
    caption = (
        "The maps of everyone's first visit, with the share of variance that each explains at the "
        "peaks of field power. The sign of a map means nothing."
    )
    if np.isfinite(maps.similarity).any():
        caption += " Similarity is the correlation with an idealised map of that class."
    height = 2.1 * math.ceil(len(titles) / drawings.MAPS_PER_ROW)
    data = map_table(maps, cohort.channels)
    blocks: list = [
        sentence,
        Figure(
            "maps", caption, drawings.draw_maps, data, (WIDE, height), {"titles": titles}, False
        ),
    ]
    if maps.choice is not None:
        caption = (
            "The number of maps, by cross-validation. (A) The variance explained in held-out "
            "peaks. (B) The criterion weighs the rest against the number of maps; the lowest wins."
        )
        figure = Figure("map_count", caption, drawings.draw_choice, maps.choice, (WIDE, 2.2))
        blocks.append(Spare([figure]))
    return Section(MAPS, blocks, Topic.MAIN_RESULT)


def measure_figures(features: Features, names: tuple[str, ...], cohort: Cohort) -> list[Figure]:
    """The figure of each class's measures, and that of the transitions."""
    people, groups = _by_condition(features.measures, cohort), _groups(cohort)
    by_class = pd.concat(
        people[["condition", "label"]].assign(
            **{"class": name}, **{kind: people[f"{kind}_{name}"] for kind in drawings.PER_CLASS}
        )
        for name in names
    ).reset_index(drop=True)
    means = people.groupby(["condition", "label"]).mean()
    transitions = pd.DataFrame(
        [
            (_panel(condition, groups[label], cohort), old, new, row[f"transition_{old}_{new}"])
            for (condition, label), row in means.iterrows()
            for old, new in permutations(names, 2)
        ],
        columns=["panel", "from", "to", "probability"],
    )
    return [
        Figure(
            "class_measures",
            "Each person at their first visit, with the median. features.csv has all visits.",
            drawings.draw_measures,
            in_order_of_values(by_class, "condition", "class"),
            (WIDE, 0.3 + 2 * people["condition"].nunique()),
            {"groups": groups},
            letters=False,  # they would be taken for the classes
        ),
        Figure(
            "transitions",
            "The class that follows when one ends: mean probabilities over people, not "
            "corrected for how often each class occurs.",
            drawings.draw_transitions,
            transitions,
            (
                WIDE if len(means) > 1 else WIDE / 2,
                2 * math.ceil(len(means) / drawings.TRANSITIONS_PER_ROW),
            ),
            letters=False,
        ),
    ]


def sequence_section(
    features: Features, names: tuple[str, ...], cohort: Cohort, settings: MicrostateSettings
) -> Section:
    people, groups = _by_condition(features.measures, cohort), _groups(cohort)
    headings = {
        "entropy": "Entropy (nats)",
        "entropy_rate": "Entropy rate (nats per sample)",
        "autoinformation": f"Auto-information at {settings.measures.lag_ms:g} ms (nats)",
    }
    rows = [
        {"People": _panel(condition, groups[label], cohort), "n": len(members)}
        | dict(zip(headings.values(), members[list(headings)].median(), strict=True))
        for (condition, label), members in people.groupby(["condition", "label"])
    ]
    caption = "Medians at the first visit."
    if short := people["entropy_rate"].isna().sum():
        caption += (
            f" {short} of {len(people)} sequences are too short for an entropy rate over blocks of "
            f"{settings.measures.longest_block}: lower `microstates.measures.longest_block`."
        )
    return Section(
        "Memory in the sequence",
        [
            Table(caption, pd.DataFrame(rows)),
            Figure(
                "autoinformation",
                "How much the present class tells of the class a lag later: means over people, "
                "overall by group (left) and by class (right). An alpha rhythm shows as peaks "
                "about 50 ms apart, half its period.",
                drawings.draw_information,
                features.information,
                (WIDE, 2.2 * people["condition"].nunique()),
                {"classes": names, "groups": groups},
            ),
            g_test_table(features.g_tests[cohort.visits["first"]]),
        ],
    )


def groups_section(
    tests: pd.DataFrame, figures: list[Figure], cohort: Cohort, fdr: float
) -> Section:
    """Section on each measure against the outcome. Without tests, it has the `figures` alone."""
    if tests.empty:
        sentence = "Each class was measured in each person, as were the transitions between them."
        return Section("Microstate measures", [Spare([sentence, *figures], 3)], Topic.DIFFERENCES)
    outcome, headings = cohort.outcome, {}
    effect = f"Spearman's correlation with {'the stage' if outcome.has_groups else outcome.noun}"
    if outcome.has_unordered_groups:
        effect = _UNORDERED
    caption = f"Rank tests at the first visit, not adjusted for covariates. The effect is {effect}."
    if outcome.is_binary:
        caption = (
            "Mann–Whitney tests at the first visit, not adjusted for covariates. The rank-biserial "
            f"r is positive, and AUC above 0.5, where {outcome.members(1)} have higher values."
        )
        medians = [f"Median of {outcome.members(group)}" for group in (0, 1)]
        headings = dict(zip(("median_controls", "median_patients"), medians, strict=True))
    table = _test_table(tests, cohort, fdr, caption, "group_tests.csv", headings)
    sentence = groups_sentence(tests, cohort, fdr)
    return Section(
        WHAT_DIFFERS, [sentence, Spare([*figures], 3), Spare([table], 2)], Topic.DIFFERENCES
    )


def groups_sentence(tests: pd.DataFrame, cohort: Cohort, fdr: float) -> str:
    """How many measures go with the outcome, and the clearest of them."""
    sentence = count_sentence(tests, f"microstate measures {cohort.outcome.association}", fdr)
    clearest = tests.nsmallest(min(3, discoveries(tests, fdr)), "p")["measure"]
    names = [readable(code, cohort.conditions, brackets=True) for code in clearest]
    lowered = [name[0].lower() + name[1:] for name in names]
    return sentence + (f" The clearest: {listing(lowered)}." if names else "")


def count_sentence(tests: pd.DataFrame, claim: str, fdr: float) -> str:
    return (
        f"{discoveries(tests, fdr) or 'None'} of {tests['p'].count()} {claim} at a false discovery "
        f"rate of {percent(fdr)}, by rank tests with no adjustment for confounds."
    )


def clinical_section(tests: pd.DataFrame, cohort: Cohort, fdr: float) -> Section:
    if tests.empty:
        return Section(CLINICAL_SCORES, [])
    caption = "Spearman correlations at the first visit, not adjusted for covariates."
    table = _test_table(tests, cohort, fdr, caption, "correlations.csv")
    sentence = count_sentence(tests, WITH_SCORES, fdr)
    return Section(CLINICAL_SCORES, [sentence, Spare([table], 1)], Topic.CLINICAL)


def later_section(
    analysis: Analysis, measures: pd.DataFrame, cohort: Cohort, settings: MicrostateSettings
) -> Section:
    """Section on the first visit's measures against the later change in each score."""
    title, tests = "Microstates and later change", analysis.later
    if tests.empty:
        return Section(title, [])
    sets, first = people_sets(cohort, settings.subgroups), cohort.visits["first"].to_numpy(bool)
    best = tests.sort_values("p", kind="stable").head(PLOTTED_PAIRS)
    data = pd.concat(
        pd.DataFrame(
            {
                "panel": f"{people_name(row.group, cohort.outcome)}\nρ = {number(row.rho)}, "
                f"q {'= ' if row.q >= 0.001 else ''}{p_text(row.q)}",
                "measure": readable(row.measure, cohort.conditions),
                "score": row.score,
                "value": measures[row.measure],
                "change": analysis.changes[row.score],
            }
        )[first & sets[row.group]].dropna()
        for row in best.itertuples()
    )
    caption = (
        f"The {len(best)} pairs with the smallest p-values, whether or not they pass; being picked "
        "flatters them. A dot is a person's measure at the first visit, in the unit of "
        "features.csv, against the slope of their score over all their visits."
    )
    size = (WIDE, 2.3 * math.ceil(len(best) / drawings.PAIRS_PER_ROW))
    figure = Figure("later_change", caption, drawings.draw_later_change, data, size)
    caption = (
        "Spearman correlations of the first visit's measures with each person's change a year. "
        "They are not adjusted for covariates or the first score, and are no held-out prediction: "
        "for that, make the score's change the study's target."
    )
    fdr = settings.false_discovery_rate
    table = _test_table(tests, cohort, fdr, caption, "later_change.csv")
    blocks = [count_sentence(tests, WITH_CHANGE, fdr), Spare([figure], 2), Spare([table])]
    return Section(title, blocks, Topic.OVER_TIME)


def cleaning_section(quality: pd.DataFrame, cohort: Cohort) -> Section:
    grouping, rows = grouping_of(cohort), []
    codes = quality["subject"].map(dict(zip(cohort.visits["subject"], grouping.codes, strict=True)))
    if cohort.outcome.has_groups:  # which places those whom cleaning lost, too
        codes = quality["label"]
    for code, recordings in quality.groupby(codes.fillna(NO_GROUP)):
        used = recordings[recordings["problem"] == ""]
        rejected = used["rejected_seconds"].sum()
        total = (used["seconds"] + used["rejected_seconds"]).sum()
        rows.append(
            {
                "People": grouping.titles.get(int(code), "Left out"),
                "Recordings": len(recordings),
                "Left out": len(recordings) - len(used),
                "Bad channels (mean)": used["n_bad_channels"].mean(),
                "Time rejected (%)": 100 * rejected / (total or np.nan),
                "Clean seconds (median)": used["seconds"].median(),
            }
        )
    caption = "Recordings by condition, and the cleaning of those used. cleaning.csv lists each."
    return Section(
        "Cleaning for microstates", [Table(caption, pd.DataFrame(rows))], Topic.PARTICIPANTS
    )


def discoveries(tests: pd.DataFrame, fdr: float, column: str = "q") -> int:
    """The number of tests whose q and p both pass.

    Where most measures differ, the adaptive q alone would pass even a p of 0.3.
    """
    return int((tests[[column, "p"]] <= fdr).all(axis=1).sum())


def _test_table(
    tests: pd.DataFrame,
    cohort: Cohort,
    fdr: float,
    caption: str,
    file: str,
    headings: dict[str, str] | None = None,
) -> Table:
    best = tests.dropna(subset="p").sort_values("p", kind="stable").head(MOST_ROWS)
    best["measure"] = [readable(code, cohort.conditions) for code in best["measure"]]
    if "group" in best:
        best["group"] = [people_name(group, cohort.outcome) for group in best["group"]]
    table = with_p_texts(best)[[column for column in HEADINGS if column in best]].rename(
        columns=HEADINGS | (headings or {})
    )
    notes = [caption, f"These have the smallest p-values, and {file} has all."]
    notes += [text for column, text in _HOW_TO_READ.items() if column in tests]
    if "q_family" in tests:
        notes.append(f"In all, {discoveries(tests, fdr, 'q_family') or 'none'} pass in family.")
    return Table(" ".join(notes), table)


def _groups(cohort: Cohort) -> dict[int, str]:
    """The groups present and their names."""
    grouping = grouping_of(cohort)
    return {code: title for code, title in grouping.titles.items() if code in grouping.codes}


def _panel(condition: str, group: str, cohort: Cohort) -> str:
    return f"{group},\n{condition_name(condition)}" if len(cohort.conditions) > 1 else group


def _by_condition(measures: pd.DataFrame, cohort: Cohort) -> pd.DataFrame:
    """A row per first visit and usable condition, with the measures under their plain names."""
    first, parts = cohort.visits["first"], []
    for condition in cohort.conditions:
        suffix = condition_suffix(condition)
        if f"gev{suffix}" in measures:
            of_condition = measures.loc[first, measures.columns.str.endswith(suffix)]
            of_condition.columns = of_condition.columns.str.removesuffix(suffix)
            labels = grouping_of(cohort).codes[first]
            parts.append(
                of_condition.assign(condition=condition, label=labels).dropna(subset="gev")
            )
    return pd.concat(parts, ignore_index=True)
