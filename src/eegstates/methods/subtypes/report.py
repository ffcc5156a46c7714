"""The report on subtypes: the verdict, what each subtype is like, and what else goes with it."""

from collections.abc import Sequence
from itertools import compress, product
from typing import Any

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.findings import Code, Finding
from eegstates.core.words import counted, joined, number, p_phrase, p_text, percent
from eegstates.evaluation.audit.baselines import ACQUISITION, BEHAVIOUR, COVARIATES
from eegstates.markers.cohort import CohortMarkers
from eegstates.markers.regions import region_channels
from eegstates.methods.subtypes import bisection, search
from eegstates.methods.subtypes.analysis import SITE, UNLISTED, CohortSubtypes
from eegstates.report import style
from eegstates.report.anonymous_tables import in_order_of_values
from eegstates.report.audit.names import fact_name
from eegstates.report.drawing import legend_above
from eegstates.report.markers.figures import draw_maps
from eegstates.report.markers.report import spectra_figure
from eegstates.report.names import adjustment_phrase, condition_name
from eegstates.report.page import Figure, Section, Spare, Table, Topic
from eegstates.report.paper import Paper, limitation, method
from eegstates.report.parts import Parts
from eegstates.report.scalp import NOSE_UP
from eegstates.signal.positions import channel_positions
from eegstates.stats.unlisted import LEVEL
from eegstates.stats.variables import holds_codes

_CAUSES = {
    SITE: ("the site or machine", Code.ACQUISITION_CONFOUND),
    ACQUISITION: ("the recording set-up", Code.ACQUISITION_CONFOUND),
    BEHAVIOUR: ("behaviour during the recording", Code.BEHAVIOUR_CONFOUND),
    COVARIATES: ("a covariate", Code.COVARIATE_CONFOUND),
    UNLISTED: ("a column without a role", Code.UNLISTED_CONFOUND),
}
_LEAST_SHOWN = 3
_NAMED_SHARE = 0.7  # of the largest region's departure, from which another is named too
_LIMITS = (
    "Only relative power and its map were searched, so kinds that differ in anything else are "
    "missed. Two groups that differ in one local pattern may still be two stages of it, which "
    "only follow-up can tell. Equipment that neither the files nor the tables record cannot be "
    "ruled out. Severity is a property of the EEG, and no clinical stage."
)


def subtypes_parts(
    cohort: Cohort,
    result: CohortSubtypes,
    markers: CohortMarkers,
    occupancy: pd.DataFrame,
) -> Parts:
    """All but the participants. `occupancy` has each visit's share of time in each named state."""
    subtypes, rows = result.subtypes, result.people[result.is_searched]
    is_split = subtypes.count > 1
    titles = [f"Subtype {n}" for n in range(1, subtypes.count + 1)] if is_split else ["Everyone"]
    groups = {title: subtypes.labels == label for label, title in enumerate(titles)}
    names = [_name(maps, list(result.bands), cohort.channels) for maps in subtypes.departures]
    people = _people_table(cohort, result)
    verdict, followed = _verdict(result, names), _followed(result)
    by_subtype = _by_subtype(cohort, result, groups, occupancy)
    confounds = _confounds(result)
    sections = [
        method("Search for subtypes", _methods(result, "family" in cohort.visits)),
        Section(
            "Subtypes" if is_split else "No subtypes are shown",
            [" ".join(verdict), _people_figure(result, titles), Spare([_splits_table(result)], 2)],
            Topic.MAIN_RESULT,
        ),
        Section(
            "Spectra, maps and states" if is_split else "Spectra and states",
            [
                "This describes the people, and tests nothing. The brain states were found by "
                "k-means as in Mórocz et al. (2025), and had no part in the search.",
                *(_maps_figure(cohort, result, titles) if is_split else []),
                spectra_figure(markers, rows, groups),
                Table("Severity, time in each state and clinical scores.", by_subtype),
            ],
            Topic.DIFFERENCES,
        ),
        Section("Clinical columns", _clinical(result), Topic.CLINICAL),
        limitation(_LIMITS),
    ]
    conclusion = (
        "These subtypes of EEG need a second cohort before they are taken for kinds of disease."
        if is_split
        else "These recordings give no ground for subtypes; each person has a severity instead."
    )
    paper = Paper(
        question="Are there subtypes of EEG among these people?",
        objective=["To find out whether the people fall into kinds, or lie along a continuum."],
        design=[
            f"The spectra of {counted(len(rows), 'person', 'people')} were searched for clusters, "
            "without any clinical column, and compared with cohorts that have none."
        ],
        ruled_out=["chance", "diffuse slowing"] if is_split else [],
        not_ruled_out=["medication", "unrecorded equipment"] if is_split else ["subtler kinds"],
        conclusion=[conclusion],
        sections=sections,
    )
    summary = {
        "count": subtypes.count,
        "people": len(rows),
        "names": list(names) if is_split else [],
        "sizes": np.bincount(subtypes.labels).tolist(),
        "follows": list(dict.fromkeys(followed["cause"])),
        **next(iter(_last_search(result)[["p", "separation", "needed"]].to_dict("records")), {}),
    }
    return Parts(
        headline=[*verdict, *_stages(result)],
        findings=[*confounds, *_left_out(result)],
        tables={"subtypes": people, "splits": subtypes.splits, "comparisons": result.comparisons},
        summary={"subtypes": summary},
        packages=["scikit-learn"],
        uses=("adjust",),
        paper=paper,
    )


def _name(departure: np.ndarray, bands: list[str], channels: tuple[str, ...]) -> str:
    """The largest excess in (bands, channels), as in "more frontal theta", and a larger deficit."""
    regions = region_channels(channels) or {"": list(range(len(channels)))}
    means = np.array([departure[:, members].mean(axis=1) for members in regions.values()])

    def largest(sign: int) -> str:
        band = (sign * means).max(axis=0).argmax()
        sizes = sign * means[:, band]
        places = list(compress(regions, sizes >= _NAMED_SHARE * sizes.max()))
        return f"{joined(places)} {bands[band]}" if len(places) <= len(regions) / 2 else bands[band]

    deficit = f" and less {largest(-1)}" if -means.min() > means.max() else ""
    return f"more {largest(1)}{deficit}"


def _people_table(cohort: Cohort, result: CohortSubtypes) -> pd.DataFrame:
    """`subtypes.csv`. Where there are several subtypes, one who was not searched has none."""
    subtypes = result.subtypes
    placed = np.full((2, len(result.people)), 1.0 if subtypes.count == 1 else np.nan)
    placed[:, result.is_searched] = subtypes.labels + 1, subtypes.probabilities.max(axis=1)
    columns = {"subtype": placed[0], "probability": placed[1], "severity": result.severity}
    subjects = cohort.visits["subject"].to_numpy()[result.people]
    return pd.DataFrame({"subject": subjects, **columns}).round(4).astype({"subtype": "Int64"})


def _followed(result: CohortSubtypes) -> pd.DataFrame:
    return result.subtypes.splits.query("cause != ''").drop_duplicates(["cause", "fact"])


def _last_search(result: CohortSubtypes) -> pd.DataFrame:
    return result.subtypes.splits.query("cause == ''")


def _verdict(result: CohortSubtypes, names: Sequence[str]) -> list[str]:
    subtypes, tests = result.subtypes, _last_search(result)
    among = f"among {counted(len(subtypes.labels), 'person', 'people')}"
    if tests.empty:
        reason = f"a search needs {search.LEAST_SEARCHED}"
        why = "every split followed something else" if len(subtypes.splits) else reason
        return [f"No subtypes are shown {among}: {why}."]
    first = tests.iloc[0]
    split = (
        f"The best split in two lies {first['separation']:.1f} standard deviations apart "
        f"({p_phrase(first['p'])} against cohorts with one mode)."
    )
    if subtypes.recurrence.empty:
        needed = (
            f"Subtypes would have had to lie about {first['needed']:.1f} apart, with few people "
            f"between them and at least {bisection.least_side(first['people'])} in each."
        )
        return [
            f"No subtypes are shown {among}.",
            *([split] if first["separation"] else []),
            needed,
        ]
    last = subtypes.recurrence.iloc[-1]
    agreement = (
        f"The adjusted Rand index is {number(last['resamples'])} when people are resampled and "
        f"{number(last['halves'])} between the halves of the recordings, where "
        f"{search.LEAST_RECURRENCE} is needed."
    )
    if subtypes.count == 1:
        return [
            f"No subtypes are shown {among}, because the split does not recur.",
            split,
            agreement,
        ]
    sizes = np.bincount(subtypes.labels)
    listed = [f"{n + 1}, {name} ({sizes[n]:,} people)" for n, name in enumerate(names)]
    return [f"{subtypes.count} subtypes are shown {among}: {'; '.join(listed)}.", split, agreement]


def _stages(result: CohortSubtypes) -> list[str]:
    sentence = "One split follows diffuse slowing: those are stages of severity, and no subtypes."
    return [sentence] if search.SEVERITY in set(_followed(result)["cause"]) else []


def _confounds(result: CohortSubtypes) -> list[Finding]:
    """A warning for each cause that a split followed, or in which the subtypes differ."""
    followed = _followed(result)
    differing = result.comparisons.query(f"against == 'subtype' and p <= {LEVEL}")
    findings = []
    for kind, (cause, code) in _CAUSES.items():
        if facts := [fact_name(kind, f) for f in followed["fact"][followed["cause"] == kind]]:
            sentence = (
                f"A split of the people follows {cause} ({joined(facts)}), and is no subtype. It "
                "was taken out before the search went on, along with any kind that goes with it."
            )
            findings.append(Finding(code, sentence))
        if facts := [fact_name(kind, f) for f in differing["column"][differing["kind"] == kind]]:
            sentence = f"The subtypes differ in {cause} ({joined(facts)}), which may explain them."
            findings.append(Finding(code, sentence))
    return findings


def _left_out(result: CohortSubtypes) -> list[Finding]:
    sentence = (
        f"The search left out {counted(int((~result.is_searched).sum()), 'person', 'people')} with "
        "too little signal in its condition, with channels that do not fit their labels, or with a "
        "relative who was searched."
    )
    return [] if result.is_searched.all() else [Finding(Code.NOT_SEARCHED, sentence, "note")]


def _methods(result: CohortSubtypes, has_families: bool) -> list[str]:
    bands = ", ".join(f"{name} {low:g}–{high:g}" for name, (low, high) in result.bands.items())
    condition = "" if result.condition == "all" else f" ({condition_name(result.condition)})"
    who = "Leaving out the healthy, one of each family" if has_families else "All but the healthy"
    return [
        f"{who} took part, with their first visit{condition}. Each channel's log "
        f"power (Welch, 1967) in {bands} Hz was taken relative to its mean over these bands, and "
        f"was {adjustment_phrase(result.covariates)}. Severity was slow against fast power over "
        "the whole head.",
        f"The best split in two of {bisection.COMPONENTS} whitened principal components was "
        f"compared with those of {bisection.NULL_COHORTS} cohorts with the same correlations and "
        f"skew but one mode. It needed p ≤ {result.level:g} and a valley between its sides, which "
        "were then split in turn.",
        f"A split was taken out if site, set-up, behaviour, age or a covariate explained "
        f"{percent(search.FOLLOWS_FACT)} of it, or if it was mostly diffuse slowing.",
        f"Subtypes had to recur in {search.RESAMPLES} resamples of "
        f"{percent(search.RESAMPLED_SHARE)} of the people, and between the halves of the "
        "recordings. Probabilities are means over the resamples' linear discriminants.",
    ]


def _splits_table(result: CohortSubtypes) -> Table | str:
    splits = result.subtypes.splits
    shown = {
        "People": splits["people"],
        "Smaller side": splits["smaller"],
        "Separation (SD)": splits["separation"],
        "Needed (SD)": splits["needed"],
        "p": splits["p"].map(p_text),
        "Valley": splits["has_valley"],
        "Follows": [fact_name(c, f) if c else "" for c, f in splits[["cause", "fact"]].to_numpy()],
    }
    return (
        Table("The splits that were tested, in order.", pd.DataFrame(shown)) if len(splits) else ""
    )


def _people_figure(result: CohortSubtypes, titles: list[str]) -> Figure:
    points = pd.DataFrame(result.subtypes.positions, columns=["x", "y"]).assign(
        severity=result.severity[result.is_searched], label=result.subtypes.labels
    )
    caption = "Each person (A) on the two leading components of the search, and (B) by severity."
    data, size = in_order_of_values(points), (style.WIDE, 3.0)
    return Figure("people", caption, draw_people, data, size, {"titles": titles})


def draw_people(figure: Any, data: pd.DataFrame, titles: list[str]) -> None:
    plane, histogram = figure.subplots(1, 2)
    bins = np.histogram_bin_edges(data["severity"], 16)
    for label, title in enumerate(titles):
        members, colour = data[data["label"] == label], style.group_colour(label)
        look = {"color": colour, "alpha": 0.7, "label": title}
        plane.plot(members["x"], members["y"], style.group_marker(label), **look)
        dashes = style.series_dashes(label)
        histogram.hist(members["severity"], bins, histtype="step", color=colour, linestyle=dashes)
    plane.set(xlabel="Component 1 (SD)", ylabel="Component 2 (SD)")
    histogram.set(xlabel="Severity: diffuse slowing (SD)", ylabel="People")
    legend_above(figure, plane, len(titles))


def _maps_figure(cohort: Cohort, result: CohortSubtypes, titles: list[str]) -> list[Figure]:
    if np.isnan(places := channel_positions(cohort.channels)).all():
        return []
    cells = product(titles, result.bands, cohort.channels)
    data = pd.DataFrame(cells, columns=["row", "band", "channel"])
    data = data.assign(value=result.subtypes.departures.ravel(), marked=False)
    caption = f"Each subtype's relative power, less everyone's. Red is more. {NOSE_UP}"
    size, options = (style.WIDE, 0.3 + 1.25 * len(titles)), {"places": places, "unit": "dB"}
    return [Figure("subtype_maps", caption, draw_maps, data, size, options, letters=False)]


def _by_subtype(
    cohort: Cohort, result: CohortSubtypes, groups: dict[str, np.ndarray], occupancy: pd.DataFrame
) -> pd.DataFrame:
    """Medians with quartiles, and shares for categories, with a column per subtype."""
    rows = result.people[result.is_searched]
    measures = {"Severity (SD)": result.severity[result.is_searched]}
    measures |= {f"Time in {name} (%)": 100 * t.to_numpy()[rows] for name, t in occupancy.items()}
    clinical = cohort.details.filter(result.clinical_tests["column"].unique())
    lines = []
    for name, column in clinical.iloc[rows].items():
        if not holds_codes(column):
            measures[str(name)] = column.to_numpy(float)
            continue
        sizes = column.value_counts()  # a rare value may be free text, which could name someone
        for value in sizes.index[sizes >= _LEAST_SHOWN][:6]:
            counts = (
                (column == value).to_numpy(bool)[members].sum() for members in groups.values()
            )
            lines.append([f"{name}: {value} (people)", *map(str, counts)])
    medians = [
        [name, *(_quartiles(values[members]) for members in groups.values())]
        for name, values in measures.items()
    ]
    return pd.DataFrame(medians + lines, columns=["Median (quartiles)", *groups])


def _quartiles(values: np.ndarray) -> str:
    if np.isnan(values).all():
        return ""
    return "{:.1f} ({:.1f} to {:.1f})".format(*np.nanquantile(values, [0.5, 0.25, 0.75])).replace(
        "-", "−"
    )


def _clinical(result: CohortSubtypes) -> list[Any]:
    sentences = []
    for against, tests in result.clinical_tests.groupby("against", sort=False):
        columns = [f"{name} ({p_phrase(p)})" for name, p in tests[["column", "p"]].to_numpy()]
        sentences.append(f"Against {against}: {joined(columns)}.")
    opening = (
        "Clinical columns were compared only after the search, by permutation tests that allow "
        "for their number."
    )
    return [" ".join([opening, *sentences])] if sentences else []
