"""The report's section on change over visits."""

import math
import re
import textwrap
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from eegstates.core.cohort import ALL
from eegstates.core.findings import Finding
from eegstates.core.words import counted, joined, listing, number
from eegstates.evaluation.longitudinal.over_time import (
    CHECKS,
    CLINICAL,
    HEADLINE,
    MARKER,
    PREDICTOR,
    STATE,
    OverTime,
)
from eegstates.markers.catalogue import describe
from eegstates.report import style
from eegstates.report.drawing import panels
from eegstates.report.names import capitalised, condition_name, readable
from eegstates.report.page import Figure, Section, Spare, Table, Topic
from eegstates.report.paper import Paper, limitation, method
from eegstates.report.parts import Parts
from eegstates.report.tables import with_p_texts

_TITLE = "Over time"
_SEQUENCE_CODE = re.compile(r"\b(entropy|occupancy)_\w+")
_COLUMNS = 3
_LISTED = 10  # state measures in a table; the files hold all
_HEADINGS = {
    "slope": "change per month",
    "slope_low": "95% from",
    "slope_high": "to",
    "icc": "ICC",
    "icc_low": "95% from",
    "icc_high": "to",
    "icc_consistency": "ICC, shift forgiven",
    "share_between": "between people",
    "share_within": "within people",
    "share_trend": "common trend",
    "share_slopes": "own slopes",
    "share_residual": "residual",
    "months": "median months followed",
    "n": "people",
    "rho": "Spearman's ρ",
}
_SLOPE = ["slope", "slope_low", "slope_high", "tested_on", "p", "q"]


def over_time_parts(result: OverTime | None, units: Mapping[str, str]) -> Parts:
    """All that a report says of change over visits. `units` are keyed by a measure's prefix."""
    if result is None or result.slopes.empty:
        return Parts(findings=result.findings if result else [])
    named = _with_readable_names(result)
    attendance, *changes = _result_sentences(named)
    courses = Spare([_courses_figure(result, units)], 3)
    blocks = [attendance, *(Spare([text], 3) for text in changes), courses]
    sections = [
        method("Change over time", _methods(result)),
        Section(_TITLE, blocks, Topic.OVER_TIME),
        limitation("People who drop out as they worsen would hide decline."),
    ]
    return Parts(
        headline=_headline(result),
        findings=_readable_findings(result),
        sections=[Section(_TITLE, _tables(named), Topic.OVER_TIME)],
        tables=result.tables,
        paper=Paper(sections=sections),
    )


def _readable_names(result: OverTime) -> dict[str, str]:
    """Readable names for the EEG's measures. The user's own columns keep their spelling."""
    codes = result.slopes.loc[result.slopes["kind"] == STATE, "measure"]
    names = {code: readable(code, brackets=True) for code in codes}
    names[HEADLINE] = "Headline score"
    for code, (marker, condition) in result.markers.items():
        when = "" if condition == ALL else f" ({condition_name(condition)})"
        names[code] = describe(marker).label + when
    return {code: name[0].lower() + name[1:] for code, name in names.items()}


def _readable_findings(result: OverTime) -> list[Finding]:
    names = _readable_names(result)

    def in_words(sentence: str) -> str:
        sentence = re.sub(r"\w+_\w+", lambda code: names.get(code[0], code[0]), sentence)
        # These have no name yet where they could not be followed.
        return _SEQUENCE_CODE.sub(lambda code: readable(code[0], brackets=True).lower(), sentence)

    return [replace(finding, sentence=in_words(finding.sentence)) for finding in result.findings]


def _with_readable_names(result: OverTime) -> OverTime:
    names = {"measure": _readable_names(result)}
    tables = ("slopes", "contrasts", "rates", "reliability")
    return replace(result, **{name: getattr(result, name).replace(names) for name in tables})


def _headline(result: OverTime) -> list[str]:
    """A sentence for the top of the report."""
    eeg = result.slopes[result.slopes["kind"] != CLINICAL]
    counts = [
        f"{(rows['q'] <= result.settings.false_discovery_rate).sum()} of {len(rows)} in {group}"
        for group, rows in eeg.groupby("group", sort=False)
    ]
    return [f"EEG measures that change over the visits: {'; '.join(counts)}."] if counts else []


def _methods(result: OverTime) -> list[str]:
    """Sentences for the methods paragraph."""
    settings, cluster = result.settings, "family" if result.has_families else "person"
    sentences = [
        "Change per month since the first visit was estimated in each group with linear mixed "
        "models (REML), with a random intercept and slope per person where the data "
        f"supported both. Standard errors were clustered by {cluster} (CR2 with a Kenward–Roger "
        "term and Satterthwaite degrees of freedom), and the false discovery rate was controlled "
        f"at {settings.false_discovery_rate:.0%} (Benjamini and Hochberg, 1995)."
    ]
    if (result.slopes["tested_on"] == "ranks").any():
        sentences.append(
            f"Where residuals were not normal (Lilliefors test at {settings.residual_level:g}), "
            "slopes were tested after a rank-based inverse normal transform."
        )
    return sentences


def _result_sentences(result: OverTime) -> list[str]:
    people, fdr = result.attendance["people"], result.settings.false_discovery_rate
    clinical = set(result.slopes.loc[result.slopes["kind"] == CLINICAL, "measure"])
    single_visit = people[result.attendance["visits"] == 1].sum()
    sentences = [
        f"{people.sum()} people made {people @ result.attendance['visits']} visits."
        + (f" The models keep the {single_visit} with a single visit." if single_visit else "")
        + f" A result counts at a false discovery rate of {fdr:.0%}. One that does not may "
        "still be real."
    ]
    for group, rows in result.slopes.groupby("group", sort=False):
        sentences.append(
            f"In {group}, " + _directions(rows, clinical, fdr, "rising", "falling", "change")
        )
    for group, rows in result.contrasts.groupby("group") if len(result.contrasts) else ():
        words = (f"slope higher in {group}", f"slope lower in {group}", "difference in slope")
        sentences.append(
            f"Between {group} and {result.reference}, " + _directions(rows, clinical, fdr, *words)
        )
    if len(rates := result.rates):
        significant = rates[rates["q"] <= fdr].sort_values("p")
        pairs = [
            f"{r.measure} with {r.score} (ρ = {number(r.rho)})" for r in significant.itertuples()
        ]
        sentences.append(
            f"People's rates of change go together in {len(significant) or 'none'} of {len(rates)} "
            "pairs of an EEG measure and a clinical score"
            + (f": {listing(pairs)}." if pairs else ".")
        )
    return sentences


def _directions(
    rows: pd.DataFrame, clinical: set[str], fdr: float, up: str, down: str, noun: str
) -> str:
    """A sentence on how many measures change significantly, and which go up and down."""
    significant = rows[rows["q"] <= fdr].sort_values("p")
    is_clinical = rows["measure"].isin(clinical)
    counts = [
        f"{(of_kind['q'] <= fdr).sum() or 'none'} of {counted(len(of_kind), kind)}"
        for kind, of_kind in (
            ("EEG measure", rows[~is_clinical]),
            ("clinical score", rows[is_clinical]),
        )
        if len(of_kind)
    ]
    parts = [f"there is a clear {noun} in {joined(counts)}."]
    for word, chosen in ((up, significant["t"] > 0), (down, significant["t"] < 0)):
        if chosen.any():
            parts.append(f"{capitalised(word)}: {listing(significant.loc[chosen, 'measure'])}.")
    return " ".join(parts)


def _leading_measures(slopes: pd.DataFrame, count: int) -> list[str]:
    """The models' and the clinical scores, and the `count` other measures that change most."""
    is_score = slopes["kind"].isin([PREDICTOR, CLINICAL])
    scores = slopes.loc[is_score, "measure"].unique().tolist()
    ranked = slopes[~is_score].sort_values("p", kind="stable")["measure"].unique().tolist()
    return scores + ranked[: max(count, not scores)]


def _tables(result: OverTime) -> list[Table | str]:
    listed = pd.DataFrame({"measure": _leading_measures(result.slopes, _LISTED)})
    slopes, reliability = listed.merge(result.slopes), listed.merge(result.reliability)
    contrasts, rates = (
        table.nsmallest(_LISTED, "p") if len(table) else table
        for table in (result.contrasts, result.rates)
    )
    keys = ["measure", "group"] if slopes["group"].nunique() > 1 else ["measure"]
    shares = [name for name in slopes if name.startswith("share_")]
    retest = ["people", "months_apart", "icc", "icc_low", "icc_high", "icc_consistency"]
    tables = [
        ("People by their number of visits.", result.attendance, list(result.attendance)),
        (
            "Change per month, in each measure's own unit. Where the test is on ranks, p and q "
            "come from that model, and need not agree with the interval.",
            slopes,
            [*keys, "people", "visits", *_SLOPE],
        ),
        (
            f"Group by time: each group's change per month minus that of {result.reference}.",
            contrasts,
            [*keys, *_SLOPE],
        ),
        (
            "Correlations between people's own rates of change"
            + (f", within the groups other than {result.reference}." if len(keys) > 1 else "."),
            rates,
            list(rates),
        ),
        (
            "Shares of variance between and within people. The last three add up to the latter.",
            slopes,
            [*keys, *shares],
        ),
        (
            "Test–retest reliability, as the intraclass correlation (ICC) between the first two "
            "visits. Real change lowers it too.",
            reliability,
            [*keys, *retest],
        ),
        (
            "Each model, and checks on the scale tested. A small p speaks against the model.",
            slopes,
            [*keys, "model", *(["simplified"] if slopes["simplified"].any() else []), *CHECKS],
        ),
    ]
    return [
        f"The tables list up to {_LISTED} EEG measures, those with the smallest p-values, whose "
        "sizes are therefore likely to be overstated. The over_time files list them all.",
        *(
            Table(caption, with_p_texts(frame[columns]).rename(columns=_heading))
            for caption, frame, columns in tables
            if len(frame)
        ),
    ]


def _heading(column: str) -> str:
    heading = _HEADINGS.get(column, column.replace("_", " "))
    return heading if len(heading.split()[0]) == 1 else capitalised(heading)


def _courses_figure(result: OverTime, units: Mapping[str, str]) -> Figure:
    slopes = result.slopes
    states = slopes.loc[slopes["kind"].isin([MARKER, STATE]), "measure"].unique()
    plotted = _leading_measures(slopes, result.settings.plotted_measures)
    data = pd.DataFrame({"measure": plotted}).merge(result.courses, on="measure")
    lines = data[["measure", "label"]].merge(slopes, how="left")
    data["fitted"] = lines["intercept"] + lines["slope"] * data["months"]
    caption = (
        "Each person's course (thin lines; a lone dot is a single visit) and each group's fitted "
        "line (thick)."
    )
    if not set(states) <= set(plotted):
        caption += " Of the EEG measures, those with the clearest change are shown."
    if {PREDICTOR, HEADLINE} & set(plotted):
        caption += " A model's score comes only from models that never saw the person."
    rows = math.ceil(len(plotted) / _COLUMNS)
    width = style.NARROW if len(plotted) == 1 else style.WIDE
    kinds = dict(zip(slopes["measure"], slopes["kind"], strict=True))
    names = _readable_names(result)
    in_shares = {
        code: describe(m).unit.replace("%", "share") for code, (m, _) in result.markers.items()
    }
    units = {**in_shares, **units}
    titles = {
        code: _titled(code, code, {})
        if kinds[code] == CLINICAL
        else _titled(code, capitalised(names.get(code, code)), units)
        for code in plotted
    }
    size = (width, 0.5 + 1.9 * rows)
    return Figure("over_time_courses", caption, draw_courses, data, size, {"titles": titles})


def _titled(code: str, name: str, units: Mapping[str, str]) -> str:
    unit = next((unit for start, unit in units.items() if code.startswith(start)), None)
    return textwrap.fill(name, 24) + (f"\n({unit})" if unit else "")


def draw_courses(figure: Any, data: pd.DataFrame, titles: dict[str, str]) -> None:
    """Draw each person's course and each group's fitted line, in a panel per measure."""
    measures = data.groupby("measure", sort=False)
    legend = {}
    for axes, (measure, panel) in zip(
        panels(figure, len(measures), _COLUMNS), measures, strict=True
    ):
        for (label, group), rows in panel.groupby(["label", "group"]):
            colour, marker = style.group_colour(label), style.GROUP_MARKERS[label % 2]
            # One line, broken between people, draws far faster than a line each.
            breaks = np.flatnonzero(~rows["subject"].duplicated())
            x, y = np.insert(rows[["months", "value"]].to_numpy(), breaks, np.nan, axis=0).T
            axes.plot(x, y, color=colour, alpha=0.35, lw=0.5, marker=marker, ms=2, mew=0)
            ends = rows.sort_values("months").iloc[[0, -1]]
            (legend[group],) = axes.plot(
                ends["months"], ends["fitted"], color=colour, lw=2, marker=marker, zorder=3
            )
        axes.set(xlabel="Months since first visit", ylabel=titles[measure])
    if len(legend) > 1:
        figure.legend(legend.values(), legend, loc="outside upper center", ncols=len(legend))
