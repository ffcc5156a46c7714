"""The report of a trial: the primary endpoint's effect first, then all that bears on it."""

from typing import Any

import pandas as pd

from eegstates.core.cohort import ALL
from eegstates.core.words import NO_VALUE, counted, joined, p_phrase, p_text, percent, with_minus
from eegstates.evaluation.audit.baselines import ACQUISITION
from eegstates.evaluation.trial.analysis import Trial
from eegstates.report.audit.names import fact_name
from eegstates.report.names import condition_name
from eegstates.report.page import Confidential, Details, Section, Table
from eegstates.report.participants import rows_by_group
from eegstates.report.parts import Parts
from eegstates.report.trial.figures import courses_figure, effects_figure
from eegstates.stats.mixed import STRUCTURES

_MOST_COURSES, _MOST_EFFECTS = 6, 40


def trial_parts(trial: Trial) -> Parts:
    design, endpoints = trial.design, trial.endpoints
    visits = design.visits[["subject", "arm", "period", "baseline"]]
    numbered = visits.assign(period=visits["period"] + 1)
    return Parts(
        headline=_headline(trial) if endpoints.named else _exploratory_headline(trial),
        findings=trial.findings,
        sections=[_effects_section(trial), _conduct_section(trial)],
        methods=_methods(trial),
        tables={
            "effects": trial.effects,
            **({"effects_by_visit": trial.by_visit} if len(trial.by_visit) else {}),
            "endpoints": pd.concat([numbered, endpoints.values], axis=1),
        },
        summary={"trial": _summary(trial)},
        uses=("treatment", "endpoints", "adjust"),
    )


def _name(trial: Trial, endpoint: str) -> str:
    condition = trial.endpoints.markers.get(endpoint, ("", ALL))[1]
    label = trial.endpoints.label(endpoint)
    return label if condition == ALL else f"{label}, {condition_name(condition)}"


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
    return [*sentences, _design_sentence(trial)]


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
        f"{_name(trial, r.endpoint)} ({'higher' if r.difference > 0 else 'lower'} with {r.arm})"
        for r in effects.itertuples()
    ]
    return joined(phrases)


def _exploratory_headline(trial: Trial) -> list[str]:
    tested = trial.effects.dropna(subset="q").sort_values("p", kind="stable")
    significant = tested[tested["q"] <= 1 - trial.level]
    leading = _endpoints_and_directions(trial, significant.head(3))
    return [
        "This analysis is exploratory: the study names no 'endpoints', so it can suggest an effect "
        "and cannot confirm one.",
        f"{len(significant) or 'None'} of {len(tested)} comparisons of markers "
        f"pass a false discovery rate of {percent(round(1 - trial.level, 6))}."
        + (f" The clearest: {leading}." if leading else ""),
        _design_sentence(trial),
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


def _effects_section(trial: Trial) -> Section:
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
        f"{percent(trial.level)} intervals. {correction}",
        pd.DataFrame(rows, columns=["Endpoint", "Arm", "People", "Difference", "p", "q"]),
    )
    blocks: list[Any] = [courses_figure(trial, titles), table] if titles else [table]
    blocks += _by_visit_blocks(trial, list(titles))
    if len(fitted) > 2:
        names = {name: _name(trial, name) for name in fitted[:_MOST_EFFECTS]}
        blocks.append(Details("The effects beside one another", [effects_figure(trial, names)]))
    return Section("The effect of the treatment", blocks)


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
    blocks: list[Any] = [
        Table("Balance at the start.", pd.DataFrame(rows, columns=["", *names])),
        _with_visit_names(trial, caption, attendance),
    ]
    if trial.set_up.empty:
        blocks.append(
            "No stated fact of the set-up, nor any filter, changed between a person's visits."
        )
    else:
        changes = trial.set_up.pivot(index="fact", columns="allocation", values="people")
        changes = changes.reindex(columns=names).rename(lambda fact: fact_name(ACQUISITION, fact))
        caption = "People whose set-up changed between their visits."
        blocks.append(Table(caption, changes.reset_index(names="Fact")))
    return Section("Could something else explain it?", blocks)


def _methods(trial: Trial) -> list[str]:
    design = trial.design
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
    return [
        f"In this {design.kind} trial, each endpoint at the visits under treatment was regressed "
        f"on {joined(['the arm', *terms])}.",
        *_model_sentences(trial),
        *(
            ["For the effect at each visit, the arm and the baseline had a term per visit."]
            if len(trial.by_visit)
            else []
        ),
        "Standard errors were clustered by person (Bell and McCaffrey, 2002).",
        "Every visit with a value was used, with or without a recording. The baseline was the last "
        "value before treatment, and the mean stood in for a missing baseline or covariate.",
        f"{multiplicity} (Benjamini and Hochberg, 1995).",
        "No endpoint was fitted with knowledge of the arms.",
    ]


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
