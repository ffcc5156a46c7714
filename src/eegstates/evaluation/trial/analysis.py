"""A whole trial: its effects, and what else could pass for one."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.findings import Code, Finding
from eegstates.core.words import joined, listing, p_phrase
from eegstates.evaluation.longitudinal.over_time import set_up_changes
from eegstates.evaluation.trial.design import TrialDesign
from eegstates.evaluation.trial.effects import EndpointEffect, effects_table, estimate_effects
from eegstates.evaluation.trial.endpoints import Endpoints
from eegstates.stats.imbalance import find_imbalance
from eegstates.stats.variables import holds_codes

# For checks that should not cry wolf in one trial of twenty each.
_CHECK_LEVEL = 0.01
_MANY_LOST = 0.2


@dataclass(frozen=True)
class Trial:
    """What the report of a trial shows.

    Attributes:
        effects: `effects.csv`.
        starts: A row per person: `allocation`, covariates, and the endpoints at baseline.
        attendance: By `allocation` and `period`: `people` assigned, and how many `attended`.
        set_up: By `fact` and `allocation`: the `people` in whom it changed between visits.
    """

    design: TrialDesign
    endpoints: Endpoints
    covariates: tuple[str, ...]
    level: float
    effects: pd.DataFrame
    starts: pd.DataFrame
    attendance: pd.DataFrame
    set_up: pd.DataFrame
    findings: list[Finding]

    @property
    def same_order(self) -> bool:
        return any(finding.code == Code.PERIOD_CONFOUND for finding in self.findings)

    @property
    def in_doubt(self) -> bool:
        return any(finding.level == "warning" for finding in self.findings)


def analyse_trial(
    cohort: Cohort, design: TrialDesign, endpoints: Endpoints, level: float, seed: int
) -> Trial:
    covariates = cohort.details[list(cohort.covariates)]
    effects = estimate_effects(design, endpoints.values, covariates, level)
    starts = _starts(design, covariates, endpoints.values.iloc[:, : None if endpoints.named else 0])
    changes = _changes_by_arm(design, cohort)
    findings = [
        *_of_models(design, effects, endpoints.named),
        *_of_balance(starts, seed),
        *_of_drop_outs(design, seed),
        *_of_set_up(design, cohort.acquisition, changes),
        *endpoints.findings,
    ]
    table = effects_table(effects, endpoints.named)
    described = (starts, _attendance(design), changes)
    return Trial(design, endpoints, cohort.covariates, level, table, *described, findings)


def _starts(design: TrialDesign, covariates: pd.DataFrame, values: pd.DataFrame) -> pd.DataFrame:
    subjects, baseline = design.visits["subject"], design.visits["baseline"]
    known = covariates.drop(columns=list(values), errors="ignore").groupby(subjects).first()
    before = values[baseline].groupby(subjects[baseline]).mean().dropna(axis=1, how="all")
    allocation = design.allocation[design.allocation != ""].to_frame("allocation")
    return pd.concat([allocation, known, before], axis=1).loc[allocation.index]


def _attendance(design: TrialDesign) -> pd.DataFrame:
    allocation = design.visits["subject"].map(design.allocation).rename("allocation")
    attended = pd.crosstab(allocation, design.visits["period"]).drop(index="", errors="ignore")
    order = sorted(attended.index, key=lambda name: not name.startswith(design.arms[0]))
    table = attended.loc[order].stack().rename("attended").reset_index()
    return table.assign(people=table["allocation"].map(design.allocation.value_counts()))


def _changes_by_arm(design: TrialDesign, cohort: Cohort) -> pd.DataFrame:
    counts = set_up_changes(cohort).groupby(design.allocation.rename("allocation")).sum()
    table = counts.loc[:, counts.any()].melt(
        var_name="fact", value_name="people", ignore_index=False
    )
    return table.reset_index()


def _of_models(
    design: TrialDesign, effects: dict[str, EndpointEffect], named: bool
) -> Iterator[Finding]:
    primary, first = next(iter(effects.items()))
    if any(own.period_confounded for own in effects.values()):
        yield Finding(
            Code.PERIOD_CONFOUND,
            "Everyone had the treatments in the same order, or the study does not say in which. "
            "Whatever changes from one visit to the next therefore counts as the treatment's "
            "effect. If the order varied, give each visit's date or number under 'time'.",
        )
    if named and first.order_p < _CHECK_LEVEL:
        yield Finding(
            Code.ORDER_EFFECT,
            f"'{primary}' depends on the order of the treatments ({p_phrase(first.order_p)}). One "
            "may carry over into the next period, which would bias the effect.",
        )
    if design.kind == "parallel" and not design.has_baseline:
        yield Finding(
            Code.NO_BASELINE,
            "People have one visit each, which was taken as under treatment. With no baseline, "
            "the arms can be compared only as far as they were alike before.",
        )
    obstacles = pd.Series({name: own.obstacle for name, own in effects.items() if own.obstacle})
    for obstacle, names in obstacles.groupby(obstacles).groups.items():
        sentence = f"There is no effect for {listing(names)}, as {obstacle}."
        yield Finding(Code.NO_EFFECT_ESTIMATED, sentence, "warning" if named else "note")


def _of_balance(starts: pd.DataFrame, seed: int) -> Iterator[Finding]:
    if starts["allocation"].nunique() < 2:
        return
    found = _differing(starts.drop(columns="allocation"), starts["allocation"], seed)
    if found:
        yield Finding(
            Code.BASELINE_IMBALANCE,
            f"The arms differ at the start in {joined(found)}, by more than random assignment "
            "usually gives. The model adjusts for that, but not for what was never measured: if "
            "people were not assigned at random, a difference need not be the treatment's doing.",
        )


def _of_drop_outs(design: TrialDesign, seed: int) -> Iterator[Finding]:
    allocation = design.allocation[design.allocation != ""]
    reached = design.visits.groupby("subject")["period"].max()[allocation.index]
    lost = reached < reached.quantile(0.75, interpolation="lower")
    uneven = allocation.nunique() > 1 and _differing(reached.to_frame(), allocation, seed)
    if uneven or lost.mean() > _MANY_LOST:
        counts = [f"{own.sum()} of {len(own)} ({name})" for name, own in lost.groupby(allocation)]
        yield Finding(
            Code.DROP_OUTS,
            f"{'The arms lost people unequally' if uneven else 'Many people left early'}: "
            f"{joined(counts)}. The model allows for leaving that earlier values foretell, but not "
            "for leaving because of an unseen worsening or a side effect.",
            "warning" if uneven else "note",
        )


def _differing(facts: pd.DataFrame, allocation: pd.Series, seed: int) -> list[str]:
    """Each arm against the rest."""
    names = allocation.unique()[: None if allocation.nunique() > 2 else 1]
    level = _CHECK_LEVEL / len(names)
    tests = (find_imbalance(facts, (allocation == n).astype(int), level, seed) for n in names)
    return list(dict.fromkeys(name for test in tests for name in test.culprits))


def _spoken(fact: str) -> str:
    return re.sub("_(hz|db|uv)$", "", fact).replace("_", " ")


def _of_set_up(
    design: TrialDesign, facts: pd.DataFrame, changes: pd.DataFrame
) -> Iterator[Finding]:
    """Measured facts always vary, so they count only where they answer to the treatment."""
    measured = facts[[name for name in facts if not holds_codes(facts[name])]]
    effects = estimate_effects(design, measured, facts.iloc[:, :0], 0.95)
    p = {n: min(row["p"] for row in own.rows) for n, own in effects.items() if not own.obstacle}
    tests = len(p) * (len(design.arms) - 1)
    if moved := [_spoken(name) for name in p if p[name] * tests < _CHECK_LEVEL]:
        yield Finding(
            Code.ACQUISITION_CONFOUND,
            f"The recordings' {joined(moved)} differ with the treatment. If that comes from how "
            "people were recorded, it can pass for an effect on the EEG.",
        )
    if len(changes):
        totals = changes.groupby("fact", sort=False)["people"].sum()
        changed = [f"{_spoken(fact)} in {count}" for fact, count in totals.items()]
        yield Finding(
            Code.SET_UP_CHANGED_OVER_TIME,
            f"The recording set-up changed between people's visits: {listing(changed)} of "
            f"{len(design.allocation)} people. That can pass for an effect.",
        )
