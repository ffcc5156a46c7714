"""The report of a trial: the primary endpoint's effect first, then all that bears on it."""

import re
from dataclasses import replace
from typing import Any

import pandas as pd

from eegstates.core.cohort import ALL
from eegstates.core.findings import Code, Finding
from eegstates.core.words import (
    NO_VALUE,
    counted,
    joined,
    listing,
    p_phrase,
    p_text,
    percent,
    with_minus,
)
from eegstates.evaluation.audit.baselines import ACQUISITION
from eegstates.evaluation.trial.analysis import Trial
from eegstates.report.audit.names import fact_name
from eegstates.report.explanations import other_explanations
from eegstates.report.names import condition_name
from eegstates.report.page import Confidential, Section, Spare, Table, Topic
from eegstates.report.paper import ESSENTIAL, Paper, limitation, method
from eegstates.report.participants import rows_by_group
from eegstates.report.parts import Parts
from eegstates.report.trial.figures import courses_figure, effects_figure
from eegstates.stats.mixed import STRUCTURES

_MOST_COURSES, _MOST_EFFECTS, _MOST_NAMED = 6, 40, 5
_CAUSES = {
    Code.PERIOD_CONFOUND: "change from one visit to the next",
    Code.ORDER_EFFECT: "carry-over between periods",
    Code.NO_BASELINE: "imbalance at the start",
    Code.BASELINE_IMBALANCE: "imbalance at the start",
    Code.DROP_OUTS: "unequal or heavy loss of people",
    Code.MISSING_ENDPOINT: "unequal or heavy loss of people",
    Code.ACQUISITION_CONFOUND: "the recording set-up",
    Code.SET_UP_CHANGED_OVER_TIME: "the recording set-up",
    Code.BEHAVIOUR_CONFOUND: "drowsiness, open eyes or muscle",
}
_LIMITS = (
    "A difference is the treatment's doing only if people were assigned at random and assessed "
    "blind, which the data cannot show. The checks of balance, drop-outs and set-up miss small "
    "faults in a small trial."
)


def trial_parts(trial: Trial) -> Parts:
    design, endpoints = trial.design, trial.endpoints
    visits = design.visits[["subject", "arm", "period", "baseline"]]
    numbered = visits.assign(period=visits["period"] + 1)
    headline = _headline(trial) if endpoints.named else _exploratory_headline(trial)
    sections = [_statistics(trial), _effects_section(trial, headline), _conduct_section(trial)]
    return Parts(
        headline=headline,
        findings=[_with_endpoint_names(trial, finding) for finding in trial.findings],
        paper=_abstract(trial) + Paper(sections=[*sections, limitation(_LIMITS)]),
        tables={
            "effects": trial.effects,
            **({"effects_by_visit": trial.by_visit} if len(trial.by_visit) else {}),
            "endpoints": pd.concat([numbered, endpoints.values], axis=1),
        },
        summary={"trial": _summary(trial)},
        uses=("treatment", "endpoints", "adjust"),
    )


def _abstract(trial: Trial) -> Paper:
    """The question, the design and the conclusion. Only the primary endpoint can confirm."""
    design, effects, named = trial.design, trial.effects, trial.endpoints.named
    control, *treatments = design.arms
    primary, arms = trial.endpoints.values.columns[0], listing(treatments)
    what = _in_sentence(trial, primary) if named else "the EEG"
    deciding = effects[effects["endpoint"] == primary] if named else effects
    differs = (deciding["q"] <= 1 - trial.level).any()
    if deciding["q"].isna().all():
        conclusion = "The effect could not be estimated."
    elif not differs:
        conclusion = f"No effect on {what} is shown, though one within the interval is possible."
    elif not named:
        conclusion = "An effect is suggested. A trial that names its endpoint must confirm it."
    elif trial.in_doubt:
        conclusion = "The arms differ, but the warnings leave open whether the treatment is why."
    else:
        conclusion = "The arms differ in the primary endpoint, and no check raised a warning."
    checked = [Code.DROP_OUTS, Code.ACQUISITION_CONFOUND]
    if design.kind == "parallel" and trial.starts.shape[1] > 1:
        checked.insert(0, Code.BASELINE_IMBALANCE)
    unchecked = ["assignment that was not random or not blind"]
    return Paper(
        question=f"{'Do' if treatments[1:] else 'Does'} {arms} change {what}, compared with "
        f"{control}?",
        objective=[f"To estimate the effect of {arms} on {what}."],
        design=[_design_sentence(trial)],
        conclusion=[conclusion],
    ) + other_explanations(trial.findings, _CAUSES, checked if differs else [], unchecked)


def _with_endpoint_names(trial: Trial, finding: Finding) -> Finding:
    """The finding with each marker's code in words."""
    names = {code: _in_sentence(trial, code) for code in trial.endpoints.markers}
    sentence = re.sub(r"\w+_\w+", lambda code: names.get(code[0], code[0]), finding.sentence)
    return replace(finding, sentence=sentence)


def _name(trial: Trial, endpoint: str) -> str:
    condition = trial.endpoints.markers.get(endpoint, ("", ALL))[1]
    label = trial.endpoints.label(endpoint)
    return label if condition == ALL else f"{label}, {condition_name(condition)}"


def _in_sentence(trial: Trial, endpoint: str) -> str:
    """The name within a sentence. A column keeps its spelling, and so does an abbreviation."""
    if endpoint not in trial.endpoints.markers:
        return endpoint
    label, condition = trial.endpoints.label(endpoint), trial.endpoints.markers[endpoint][1]
    label = label[0].lower() + label[1:] if label[1].islower() else label
    return label if condition == ALL else f"{label} ({condition_name(condition)})"


def _title(trial: Trial, endpoint: str) -> str:
    unit = trial.endpoints.unit(endpoint)
    return _name(trial, endpoint) + (f" ({unit})" if unit else "")


def _numbers(row: Any) -> list[str]:
    """The difference and its limits as text, rounded to two digits of the interval's width."""
    digits = max(0, 1 - int(f"{row.high - row.low:e}".partition("e")[2]))
    return [
        with_minus(f"{round(v, digits) + 0:.{digits}f}")
        for v in (row.difference, row.low, row.high)
    ]


def _headline(trial: Trial) -> list[str]:
    primary, *others = trial.endpoints.values
    rows, alpha = trial.effects[trial.effects["endpoint"] == primary], 1 - trial.level
    sentences = [_primary_sentence(trial, row, len(rows) > 1) for row in rows.itertuples()]
    secondary = trial.effects[trial.effects["endpoint"] != primary].dropna(subset="q")
    if len(secondary):
        significant = _endpoints_and_directions(trial, secondary[secondary["q"] <= alpha])
        corrected = ", corrected for the number of tests" if len(secondary) > 1 else ""
        sentences.append(
            f"Of {counted(len(others), 'further endpoint')}{corrected}, "
            + (
                f"a difference is shown in {significant}."
                if significant
                else "none is shown to differ."
            )
        )
    return sentences


def _primary_sentence(trial: Trial, row: Any, has_several_arms: bool) -> str:
    name, control = _name(trial, row.endpoint), trial.design.arms[0]
    if pd.isna(row.p):
        return f"{name}, the primary endpoint, cannot be compared between {row.arm} and {control}."
    difference, low, high = _numbers(row)
    unit = trial.endpoints.unit(row.endpoint).replace("share", "as a share")
    is_significant = row.q <= 1 - trial.level
    direction = "higher" if row.difference > 0 else "lower"
    verb = (
        f"is {direction} with {row.arm} than with {control}: the difference"
        if is_significant
        else f"is not shown to differ between {row.arm} and {control}: {row.arm} minus {control}"
    )
    test = p_phrase(row.q) + (
        " after correction for the number of arms" if has_several_arms else ""
    )
    caveat = " That may not be the treatment's doing: see the warnings."
    doubt = caveat if is_significant and trial.in_doubt else ""
    return (
        f"{name}, the primary endpoint, {verb} is "
        f"{f'{difference} {unit}'.strip()} ({percent(trial.level)} interval {low} to {high}; "
        f"{test}; {row.people:.0f} people).{doubt}"
    )


def _endpoints_and_directions(trial: Trial, effects: pd.DataFrame) -> str:
    phrases = [
        f"{_in_sentence(trial, r.endpoint)}, {'higher' if r.difference > 0 else 'lower'} "
        f"with {r.arm}"
        for r in effects.itertuples()
    ]
    return "; ".join(phrases[:_MOST_NAMED]) + ("; and more" if phrases[_MOST_NAMED:] else "")


def _exploratory_headline(trial: Trial) -> list[str]:
    tested = trial.effects.dropna(subset="q").sort_values("p", kind="stable")
    significant = tested[tested["q"] <= 1 - trial.level]
    leading = _endpoints_and_directions(trial, significant.head(3))
    return [
        "This analysis is exploratory: the study names no endpoints, so it can suggest an effect "
        "and cannot confirm one.",
        f"{len(significant) or 'None'} of {len(tested)} comparisons of markers "
        f"pass a false discovery rate of {percent(round(1 - trial.level, 6))}."
        + (f" The clearest: {leading}." if leading else ""),
    ]


def _design_sentence(trial: Trial) -> str:
    design = trial.design
    sizes = joined([f"{name}: {count}" for name, count in _assigned(trial).items()])
    adjustments = ["baseline", *trial.covariates] if design.has_baseline else list(trial.covariates)
    if design.kind == "crossover" and not trial.same_order:
        adjustments = ["period", "order", *adjustments]
    adjusted = f" The effect is adjusted for {joined(adjustments)}." if adjustments else ""
    people = counted(len(design.allocation), "person", "people")
    split = "" if trial.same_order else f" ({sizes})"  # one order may mean that none was given
    return f"This is a {design.kind} trial of {people}{split}.{adjusted}"


def _assigned(trial: Trial) -> dict[str, int]:
    return trial.attendance.groupby("allocation", sort=False)["people"].first().to_dict()


def _effects_section(trial: Trial, sentences: list[str]) -> Section:
    effects, named = trial.effects, trial.endpoints.named
    ranked = effects if named else effects.sort_values("p", kind="stable")
    fitted = list(ranked.dropna(subset="p")["endpoint"].unique())
    titles = {name: _title(trial, name) for name in fitted[:_MOST_COURSES]}
    rows = [
        (_title(trial, r.endpoint), r.arm, r.people, _interval(r), p_text(r.p), p_text(r.q))
        for r in ranked.itertuples()
    ]
    correction = (
        "For the primary endpoint, q is Holm's p-value over its arms; for the others, the false "
        "discovery rate over them all."
        if named
        else "q is the false discovery rate. The clearest come first, so their sizes are likely "
        "to be overstated."
    )
    table = Table(
        f"Each arm minus {trial.design.arms[0]}, in the endpoint's own unit, with "
        f"{percent(trial.level)} intervals. People are those with a value under treatment. "
        f"{correction}",
        pd.DataFrame(rows, columns=["Endpoint", "Arm", "People", "Difference", "p", "q"]),
    )
    blocks: list[Any] = [" ".join(sentences), *([courses_figure(trial, titles)] if titles else [])]
    blocks.append(Spare([table], -1 if table.is_tall else ESSENTIAL))
    if len(fitted) > 2:
        names = {name: _name(trial, name) for name in fitted[:_MOST_EFFECTS]}
        blocks.append(effects_figure(trial, names))
    blocks.append(Spare(_by_visit_blocks(trial, list(titles)), 1))
    return Section("The effect of the treatment", blocks, Topic.MAIN_RESULT)


def _by_visit_blocks(trial: Trial, endpoints: list[str]) -> list[Any]:
    """The table of these endpoints' effects at each visit, where there are several."""
    effects = pd.DataFrame({"endpoint": endpoints}, dtype=object).merge(
        trial.by_visit.astype({"endpoint": object})
    )
    rows = [
        (r.period - 1, _title(trial, r.endpoint), r.arm, _interval(r), p_text(r.p), p_text(r.q))
        for r in effects.itertuples()
    ]
    caption = (
        f"Each arm minus {trial.design.arms[0]} at each visit. These are secondary results, and q "
        "is the false discovery rate over all endpoints and visits."
    )
    table = pd.DataFrame(rows, columns=["period", "Endpoint", "Arm", "Difference", "p", "q"])
    return [_with_visit_names(trial, caption, table.set_index("period"))] if rows else []


def _with_visit_names(trial: Trial, caption: str, by_period: pd.DataFrame) -> Confidential:
    """A table whose first column names the visits. An export has their numbers instead."""
    named = by_period.rename(trial.design.visit_name).reset_index(names="Visit")
    numbered = by_period.rename(lambda period: period + 1).reset_index(names="Visit number")
    return Confidential([Table(caption, named)], instead=[Table(caption, numbered)])


def _interval(row: Any) -> str:
    return NO_VALUE if pd.isna(row.p) else "{} ({} to {})".format(*_numbers(row))


def _conduct_section(trial: Trial) -> Section:
    """The section on baseline balance, attendance and changes of the recording set-up."""
    starts, names = trial.starts, list(_assigned(trial))
    groups = [(starts["allocation"] == name).to_numpy() for name in names]
    rows = [("People", *(str(group.sum()) for group in groups))]
    for name, column in starts.drop(columns="allocation").items():
        rows += rows_by_group(_title(trial, name), column, groups)
    attendance = trial.attendance.assign(
        cell=[f"{r.attended} of {r.people} ({r.recorded})" for r in trial.attendance.itertuples()]
    ).pivot(index="period", columns="allocation", values="cell")[names]
    caption = "People who came to each visit, and in brackets those with a usable recording."
    changed = "No stated fact of the set-up, nor any filter, changed between a person's visits."
    tables = [
        Spare([Table("Balance at the start.", pd.DataFrame(rows, columns=["", *names]))], 3),
        Spare([_with_visit_names(trial, caption, attendance)], 2),
    ]
    if len(trial.set_up):
        changed = "The set-up changed between some people's visits."
        changes = trial.set_up.pivot(index="fact", columns="allocation", values="people")
        changes = changes.reindex(columns=names).rename(lambda fact: fact_name(ACQUISITION, fact))
        caption = "People whose set-up changed between their visits."
        tables.append(Spare([Table(caption, changes.reset_index(names="Fact"))]))
    last = trial.attendance.groupby("allocation", sort=False).last()
    came = f"{last['attended'].sum()} of {last['people'].sum()} people came to the last visit."
    return Section(
        "Balance, attendance and set-up", [f"{came} {changed}", *tables], Topic.CONFOUNDS
    )


def _statistics(trial: Trial) -> Section:
    design = trial.design
    cluster = "family" if "family" in design.visits else "person"
    terms = [] if trial.same_order else ["the period and the order of the treatments"]
    if design.kind == "parallel":
        repeated = design.visits.loc[design.visits["treated"], "subject"].duplicated().any()
        terms = ["the visit", "time (also by arm and by baseline)"] if repeated else []
    if design.has_baseline:
        terms.append("the baseline value")
    terms += trial.covariates
    multiplicity = (
        "The first endpoint was the primary one, with Holm's correction over its arms; the others "
        "had their false discovery rate controlled"
        if trial.endpoints.named
        else "No endpoint was named beforehand, and the false discovery rate was controlled"
    )
    sentences = [
        f"In this {design.kind} trial, each endpoint at the visits under treatment was regressed "
        f"on {joined(['the arm', *terms])}.",
        *_model_sentences(trial),
        *(
            ["For the effect at each visit, the arm and the baseline had a term per visit."]
            if len(trial.by_visit)
            else []
        ),
        f"Standard errors were clustered by {cluster} (Bell and McCaffrey, 2002).",
        "Every visit with a value was used, with or without a recording. The baseline was the last "
        "value before treatment, and the mean stood in for a missing baseline or covariate.",
        f"{multiplicity} (Benjamini and Hochberg, 1995).",
        "No endpoint was fitted with knowledge of the arms.",
    ]
    return method("Statistics", sentences)


def _model_sentences(trial: Trial) -> list[str]:
    fitted = [name for name in STRUCTURES[1:] if trial.effects["model"].eq(name).any()]
    if not fitted:
        return []
    qualifier = ", as the data allowed" if trial.effects["model"].nunique() > 1 else ""
    timing = (
        " The effect is that at the visits' mean time." if trial.design.kind == "parallel" else ""
    )
    return [f"The models were mixed (REML), with a {' or a '.join(fitted)}{qualifier}.{timing}"]


def _summary(trial: Trial) -> dict[str, Any]:
    names = ["difference", "low", "high", "p", "q"]
    by_endpoint = trial.effects.set_index("arm").groupby("endpoint", sort=False)
    return {
        "design": trial.design.kind,
        "exploratory": not trial.endpoints.named,
        "control": trial.design.arms[0],
        "assigned": _assigned(trial),
        "endpoints": {name: trial.endpoints.markers.get(name) for name in trial.endpoints.values},
        "effects": {name: rows[names].to_dict("index") for name, rows in by_endpoint},
    }
