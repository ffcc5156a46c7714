"""The analysis of a trial: treatment effects, and checks for what could imitate one."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.findings import Code, Finding
from eegstates.core.words import joined, listing, p_phrase
from eegstates.evaluation.longitudinal.over_time import set_up_changes
from eegstates.evaluation.longitudinal.timeline import VisitTimeline
from eegstates.evaluation.trial.design import TrialDesign
from eegstates.evaluation.trial.effects import (
    EndpointEffect,
    effects_table,
    estimate_effects,
    visit_effects_table,
)
from eegstates.evaluation.trial.endpoints import Endpoints
from eegstates.stats.imbalance import find_imbalance
from eegstates.stats.variables import holds_codes

# Stricter than 0.05, or each check would raise a false alarm in one trial of twenty.
_CHECK_LEVEL = 0.01
_HIGH_DROP_OUT_SHARE = 0.2


@dataclass(frozen=True)
class Trial:
    """The results of a trial, as its report shows them.

    Attributes:
        effects, by_visit: `effects.csv` and `effects_by_visit.csv`.
        starts: A row per person: `allocation`, covariates, and the endpoints at baseline.
        attendance: By `allocation` and `period`: `people` assigned, how many `attended`, and how
            many of those were `recorded` usably.
        set_up: By `fact` and `allocation`: the `people` in whom it changed between visits.
    """

    design: TrialDesign
    endpoints: Endpoints
    covariates: tuple[str, ...]
    level: float
    effects: pd.DataFrame
    by_visit: pd.DataFrame
    starts: pd.DataFrame
    attendance: pd.DataFrame
    set_up: pd.DataFrame
    findings: list[Finding]

    @property
    def same_order(self) -> bool:
        """Whether treatment is confounded with period, as everyone had the same sequence."""
        return any(finding.code == Code.PERIOD_CONFOUND for finding in self.findings)

    @property
    def in_doubt(self) -> bool:
        return any(finding.level == "warning" for finding in self.findings)


def analyse_trial(
    cohort: Cohort, design: TrialDesign, endpoints: Endpoints, level: float, seed: int
) -> Trial:
    """Estimate each endpoint's effect, and check balance, drop-outs and recording set-up."""
    timeline = VisitTimeline.of(cohort)
    covariates, facts = (
        timeline.details[list(cohort.covariates)],
        timeline.attach(cohort.acquisition),
    )
    behaviour = timeline.attach(cohort.behaviour.reindex(cohort.visits.index))
    is_recorded = timeline.attach(cohort.visits)["subject"].notna()
    effects = estimate_effects(design, endpoints.values, covariates, level)
    starts = _baseline_table(
        design, covariates, endpoints.values.iloc[:, : None if endpoints.named else 0]
    )
    changes = _changes_by_arm(design, cohort)
    findings = [
        *_model_findings(design, effects, endpoints.named),
        *_balance_findings(starts, seed),
        *_drop_out_findings(design, endpoints, seed),
        *_set_up_findings(design, facts, changes),
        *_behaviour_findings(design, behaviour),
        *endpoints.findings,
    ]
    tables = effects_table(effects, endpoints.named), visit_effects_table(design, effects)
    descriptives = (starts, _attendance(design, is_recorded), changes)
    return Trial(design, endpoints, cohort.covariates, level, *tables, *descriptives, findings)


def _baseline_table(
    design: TrialDesign, covariates: pd.DataFrame, values: pd.DataFrame
) -> pd.DataFrame:
    """Baseline characteristics: each person's allocation, covariates and endpoint values."""
    subjects, baseline = design.visits["subject"], design.visits["baseline"]
    first_covariates = (
        covariates.drop(columns=list(values), errors="ignore").groupby(subjects).first()
    )
    baseline_values = values[baseline].groupby(subjects[baseline]).mean().dropna(axis=1, how="all")
    allocation = design.allocation[design.allocation != ""].to_frame("allocation")
    return pd.concat([allocation, first_covariates, baseline_values], axis=1).loc[allocation.index]


def _attendance(design: TrialDesign, is_recorded: pd.Series) -> pd.DataFrame:
    """The number of people who attended, and who were recorded, by allocation and period."""
    allocation = design.visits["subject"].map(design.allocation).rename("allocation")
    keys = allocation, design.visits["period"]
    attended = pd.crosstab(*keys).drop(index="", errors="ignore")
    order = sorted(attended.index, key=lambda name: not name.startswith(design.arms[0]))
    table = attended.loc[order].stack().to_frame("attended")
    table["recorded"] = is_recorded.groupby(list(keys)).sum().reindex(table.index, fill_value=0)
    table = table.reset_index()
    return table.assign(people=table["allocation"].map(design.allocation.value_counts()))


def _changes_by_arm(design: TrialDesign, cohort: Cohort) -> pd.DataFrame:
    """The number of people in each arm whose recording set-up changed between visits."""
    counts = set_up_changes(cohort).groupby(design.allocation.rename("allocation")).sum()
    table = counts.loc[:, counts.any()].melt(
        var_name="fact", value_name="people", ignore_index=False
    )
    return table.reset_index()


def _model_findings(
    design: TrialDesign, effects: dict[str, EndpointEffect], has_primary: bool
) -> Iterator[Finding]:
    """Findings on period confounding, carry-over, a missing baseline and unfitted endpoints."""
    primary, primary_effect = next(iter(effects.items()))
    if any(effect.period_confounded for effect in effects.values()):
        yield Finding(
            Code.PERIOD_CONFOUND,
            "Everyone had the treatments in the same order, or the study does not say in which. "
            "Whatever changes from one visit to the next therefore counts as the treatment's "
            "effect. If the order varied, give each visit's date or number under 'time'.",
        )
    if has_primary and primary_effect.order_p < _CHECK_LEVEL:
        yield Finding(
            Code.ORDER_EFFECT,
            f"'{primary}' depends on the order of the treatments "
            f"({p_phrase(primary_effect.order_p)}). One may carry over into the next period, "
            "which would bias the effect.",
        )
    if design.kind == "parallel" and not design.has_baseline:
        yield Finding(
            Code.NO_BASELINE,
            "Every visit was taken as under treatment. With no baseline, "
            "the arms can be compared only as far as they were alike before.",
        )
    obstacles = pd.Series(
        {name: effect.obstacle for name, effect in effects.items() if effect.obstacle}
    )
    for obstacle, names in obstacles.groupby(obstacles).groups.items():
        sentence = f"There is no effect for {listing(names)}, as {obstacle}."
        yield Finding(Code.NO_EFFECT_ESTIMATED, sentence, "warning" if has_primary else "note")


def _balance_findings(starts: pd.DataFrame, seed: int) -> Iterator[Finding]:
    if starts["allocation"].nunique() < 2:
        return
    imbalanced = _imbalanced_columns(starts.drop(columns="allocation"), starts["allocation"], seed)
    if imbalanced:
        yield Finding(
            Code.BASELINE_IMBALANCE,
            f"The arms differ at the start in {joined(imbalanced)}, by more than random assignment "
            "usually gives. The model adjusts for that, but not for what was never measured: if "
            "people were not assigned at random, a difference need not be the treatment's doing.",
        )


def _drop_out_findings(design: TrialDesign, endpoints: Endpoints, seed: int) -> Iterator[Finding]:
    """A finding on people who left early, or else on those who came but lack the first endpoint."""
    allocation, visits = design.allocation[design.allocation != ""], design.visits
    losses = {
        (Code.DROP_OUTS, "The arms lost people unequally", "Many people left early"): visits[
            "period"
        ],
        (
            Code.MISSING_ENDPOINT,
            "The arms differ in how many came but have no late value of the first endpoint",
            "Many people came but have no late value of the first endpoint",
        ): visits["period"].where(endpoints.values.iloc[:, :1].notna().any(axis=1), -1),
    }
    for (code, unequally, many), periods in losses.items():
        last_period = periods.groupby(visits["subject"]).max()[allocation.index]
        is_lost = last_period < last_period.quantile(0.75, interpolation="lower")
        is_unequal = allocation.nunique() > 1 and _imbalanced_columns(
            last_period.to_frame(), allocation, seed
        )
        if is_unequal or is_lost.mean() > _HIGH_DROP_OUT_SHARE:
            counts = [
                f"{lost.sum()} of {len(lost)} ({arm})" for arm, lost in is_lost.groupby(allocation)
            ]
            yield Finding(
                code,
                f"{unequally if is_unequal else many}: {joined(counts)}. The model allows for a "
                "loss that earlier values foretell, but not for one that comes from an unseen "
                "worsening or a side effect.",
                "warning" if is_unequal else "note",
            )
            return


def _imbalanced_columns(facts: pd.DataFrame, allocation: pd.Series, seed: int) -> list[str]:
    """The columns in which an arm differs from the others, Bonferroni-corrected over the arms."""
    names = allocation.unique()[: None if allocation.nunique() > 2 else 1]
    level = _CHECK_LEVEL / len(names)
    tests = (find_imbalance(facts, (allocation == n).astype(int), level, seed) for n in names)
    return list(dict.fromkeys(name for test in tests for name in test.imbalanced_columns))


def _fact_in_words(fact: str) -> str:
    return re.sub("_(hz|db|uv)$", "", fact).replace("_", " ")


def _affected_by_treatment(design: TrialDesign, facts: pd.DataFrame) -> list[str]:
    """The facts that differ with the treatment, in words, after Bonferroni's correction."""
    effects = estimate_effects(design, facts, facts.iloc[:, :0], 0.95)
    p_values = {
        name: min(row["p"] for row in effect.rows)
        for name, effect in effects.items()
        if not effect.obstacle
    }
    tests = len(p_values) * (len(design.arms) - 1)
    return [_fact_in_words(name) for name, p in p_values.items() if p * tests < _CHECK_LEVEL]


def _behaviour_findings(design: TrialDesign, behaviour: pd.DataFrame) -> Iterator[Finding]:
    if affected := _affected_by_treatment(design, behaviour):
        yield Finding(
            Code.BEHAVIOUR_CONFOUND,
            f"What people did during the recording differs with the treatment: {joined(affected)}. "
            "Drowsiness, open eyes or muscle can pass for an effect on the brain.",
        )


def _set_up_findings(
    design: TrialDesign, facts: pd.DataFrame, changes: pd.DataFrame
) -> Iterator[Finding]:
    """Findings on a recording set-up that differs with treatment or changes between visits.

    Continuous measures always vary, so they count only where they show a treatment effect.
    """
    measured = facts[[name for name in facts if not holds_codes(facts[name])]]
    if affected := _affected_by_treatment(design, measured):
        yield Finding(
            Code.ACQUISITION_CONFOUND,
            f"The recordings' {joined(affected)} differ with the treatment. If that comes from how "
            "people were recorded, it can pass for an effect on the EEG.",
        )
    if len(changes):
        totals = changes.groupby("fact", sort=False)["people"].sum()
        changed = [f"{_fact_in_words(fact)} in {count}" for fact, count in totals.items()]
        yield Finding(
            Code.SET_UP_CHANGED_OVER_TIME,
            f"The recording set-up changed between people's visits: {listing(changed)} of "
            f"{len(design.allocation)} people. That can pass for an effect.",
        )
