"""The report of the robustness pipeline: one sentence, one figure and what each analysis did."""

import re
from typing import Any

import pandas as pd

from eegstates.core.words import counted, joined, number, percent, with_interval
from eegstates.evaluation.audit.baselines import ACQUISITION
from eegstates.evaluation.robustness.analyses import AS_SPECIFIED, TITLES
from eegstates.evaluation.robustness.scores import Robustness
from eegstates.report import style
from eegstates.report.audit.names import SHORT_METRICS, fact_name, quoted
from eegstates.report.names import capitalised
from eegstates.report.page import Figure, Section, Spare, Table, Title, Topic
from eegstates.report.paper import Paper, limitation, method
from eegstates.report.parts import Parts

TITLE = Title("Robustness", "")
_LIMITS = (
    "An analysis that takes away signal or people can lose a real effect too, and a confound that "
    "none of them touches survives them all. So a score that falls is in doubt, not refuted, and "
    "one that stays is not proven."
)
_DOUBTS = {
    "does_not_survive": "The result is in doubt, as it depends on how the data are analysed.",
    "inseparable": "Only recordings of more comparable people can tell it from a confound.",
}
_CONCLUSIONS = {
    "survives": "The result does not rest on any one of these choices.",
    "no_result": "The study has no result to check.",
}


def robustness_parts(result: Robustness, confidence: float, title: str) -> Parts:
    """The robustness pipeline's report on the model with this `title`."""
    table, model = result.table, quoted(title)
    scores = table.set_index("analysis")[["mean", "low", "high"]].to_dict("index")
    opening = Parts(
        tables={"robustness": table},
        uses=("adjust",),
        summary={
            "models": {table["model"][0]: {table["metric"][0]: scores[AS_SPECIFIED]}},
            "robustness": {
                "verdict": result.verdict,
                "analyses": scores,
                "not_applicable": result.skipped,
                "differing": result.differing,
            },
        },
        paper=Paper(
            question=f"Does the score of {model} survive other analyses?",
            objective=["To test whether the study's result rests on its choices or on a confound."],
            design=[f"{model} was fitted and scored again under a fixed list of analyses."],
            conclusion=[] if result.verdict in _DOUBTS else [_CONCLUSIONS[result.verdict]],
        ),
    )
    return opening + robustness_results(result, confidence, title) + Parts(_not_applied(result))


def robustness_results(result: Robustness, confidence: float, title: str) -> Parts:
    """The verdict, a forest plot and a table of the score under each analysis, for any paper."""
    table, model = result.table, quoted(title)
    metric = SHORT_METRICS[table["metric"][0]]
    figure = Figure(
        "robustness",
        f"The {metric} of {model} in people it never saw, under each analysis, with "
        f"{percent(confidence)} intervals. A point is hollow where its interval reaches chance, "
        "the solid line. The dotted line is the study's own score.",
        _draw,
        table.assign(analysis=table["analysis"].map(TITLES)),
        (style.WIDE, 0.8 + 0.26 * len(table)),
        {"chance": result.chance, "metric": metric},
    )
    verdict = _verdict(result, model, metric)
    how = (
        f"{model} was refitted and tested on held-out people under a fixed list of analyses. The "
        "score was said to survive if its interval lay above chance in each one that applied."
    )
    blocks = [verdict, Spare([figure], 2), Spare([_table(result, metric)], -1)]
    sections = [
        method("Robustness", [how]),
        Section("The score under other analyses", blocks, Topic.ROBUSTNESS),
        limitation(_LIMITS),
    ]
    doubts = [_DOUBTS[result.verdict]] if result.verdict in _DOUBTS else []
    return Parts([verdict], paper=Paper(conclusion=doubts, sections=sections))


def _verdict(result: Robustness, model: str, metric: str) -> str:
    """One sentence on whether the score survives the other analyses."""
    as_specified, others = result.table.iloc[0], result.table.iloc[1:]
    score = f"The {metric} of {model}, {_interval(as_specified)},"
    if result.verdict == "no_result":
        return f"{score} is not shown to be above chance, so there is no result that could survive."
    if others.empty:
        return f"{score} could not be checked, as none of the analyses applies."
    lowest = others.loc[others["mean"].idxmin()]
    worst = f"{_interval(lowest)} under {_named([lowest['analysis']])}"
    applied = counted(len(others), "analysis that applies", "analyses that apply")
    if result.verdict == "does_not_survive":
        failed = _named(list(result.failed["analysis"]))
        return (
            f"{score} does not survive: of the {applied}, it is not shown above chance under "
            f"{failed}; the lowest is {worst}."
        )
    if result.verdict == "inseparable":
        return (
            f"{score} stays above chance under the {applied}, at worst {worst}, but may still be "
            f"a confound's: too few people are comparable for {_named(result.inseparable)}."
        )
    return f"{score} survives the {applied}; the lowest is {worst}."


def _not_applied(result: Robustness) -> list[str]:
    reasons = [f"{TITLES[name]}: {_in_words(why, result)}" for name, why in result.skipped.items()]
    return [f"These do not apply. {' '.join(reasons)}"] if reasons else []


def _table(result: Robustness, metric: str) -> Table:
    scored = result.table.set_index("analysis")
    rows = [
        (
            title,
            _interval(scored.loc[name]),
            scored["people"][name],
            capitalised(_in_words(result.how[name], result)),
        )
        if name in result.how
        else (title, "does not apply", None, capitalised(_in_words(result.skipped[name], result)))
        for name, title in TITLES.items()
    ]
    frame = pd.DataFrame(rows, columns=["Analysis", metric, "People", "What was done, or why not"])
    return Table(
        f"Every analysis. Chance is {number(result.chance)}.", frame.astype({"People": "Int64"})
    )


def _interval(row: "pd.Series | pd.DataFrame") -> str:
    return with_interval(*row[["mean", "low", "high"]].to_numpy(dtype=float))


def _named(names: list[str]) -> str:
    return joined([f"'{TITLES[name].lower()}'" for name in names])


def _in_words(sentence: str, result: Robustness) -> str:
    """The sentence without its capital, and with names for the codes of the set-up's facts."""
    for code in result.differing:
        sentence = re.sub(rf"\b{re.escape(code)}\b", fact_name(ACQUISITION, code), sentence)
    return sentence[0].lower() + sentence[1:]


def _draw(figure: Any, data: pd.DataFrame, chance: float, metric: str) -> None:
    """A forest plot of the score under each analysis."""
    axes = figure.subplots()
    axes.axvline(chance, color=style.GREY, linewidth=0.8)
    axes.axvline(data["mean"].iloc[0], color=style.GREY, linewidth=0.8, linestyle=":")
    for place, row in enumerate(data.to_dict("records")):
        colour = style.GREEN if place else style.INK
        axes.plot([row["low"], row["high"]], [place, place], color=colour)
        face = colour if row["low"] > chance else "white"
        axes.plot(row["mean"], place, "o", color=colour, markerfacecolor=face, markersize=5)
    labels = data["analysis"] + " (n = " + data["people"].astype(str) + ")"
    axes.set_yticks(range(len(data)), labels)
    axes.set(xlabel=metric, ylim=(len(data) - 0.5, -0.5))
    axes.set_xlim(right=1.01)
