"""Longitudinal analysis: change in EEG measures and clinical scores over people's visits."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort, condition_suffix
from eegstates.core.families import families_of
from eegstates.core.findings import Code, Finding
from eegstates.core.parameters.longitudinal import LongitudinalSettings
from eegstates.core.study import Study
from eegstates.core.words import listing
from eegstates.evaluation.longitudinal.courses import (
    FEW_VISITS,
    NOT_CONVERGED,
    Followed,
    follow_measure,
    own_slopes,
)
from eegstates.evaluation.longitudinal.timeline import VisitTimeline
from eegstates.evaluation.loop import mean_scores
from eegstates.markers.catalogue import main_markers
from eegstates.markers.cohort import CohortMarkers, at_rows
from eegstates.markers.visit import eye_state
from eegstates.runtime.parallel import cached_map
from eegstates.stats.fdr import q_values
from eegstates.stats.rates import correlate_rates

PREDICTOR, CLINICAL, MARKER, STATE = KINDS = "predictor", "clinical", "marker", "state"
HEADLINE = "headline_score"
CHECKS = {
    "normality_p": "residuals that are not normal",
    "independence_p": "residuals that carry over from visit to visit",
    "constant_variance_p": "scatter that changes with time",
    "linearity_p": "a course that bends",
}


@dataclass(frozen=True)
class OverTime:
    """The results of the longitudinal analysis.

    Tables go by `measure` and its `kind`, one of `KINDS`. Any may be empty.

    Attributes:
        courses: The values, a row per measure and visit.
        slopes: A mixed model per measure and group. Slopes are per month.
        contrasts: Group by time: each other group's slope minus that of the `reference`, the first.
        rates: Outside the first group, people's rates of change in the EEG against clinical ones.
        reliability: Agreement between people's first two visits.
        markers: The marker and the condition behind each measure that is one.
        attendance: How many people of each group came how often.
    """

    settings: LongitudinalSettings
    findings: list[Finding]
    courses: pd.DataFrame = field(default_factory=pd.DataFrame)
    slopes: pd.DataFrame = field(default_factory=pd.DataFrame)
    contrasts: pd.DataFrame = field(default_factory=pd.DataFrame)
    rates: pd.DataFrame = field(default_factory=pd.DataFrame)
    reliability: pd.DataFrame = field(default_factory=pd.DataFrame)
    attendance: pd.DataFrame = field(default_factory=pd.DataFrame)
    reference: str = ""
    markers: dict[str, tuple[str, str]] = field(default_factory=dict)
    has_families: bool = False

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The output files, by name."""
        names = ("slopes", "contrasts", "rates", "reliability", "courses")
        tables = {f"over_time_{name}": getattr(self, name) for name in names}
        return {name: table for name, table in tables.items() if len(table)}


def follow_over_time(
    cohort: Cohort,
    study: Study,
    measures: pd.DataFrame,
    settings: LongitudinalSettings,
    predictions: pd.DataFrame | None = None,
    markers: CohortMarkers | None = None,
) -> OverTime | None:
    """Model change over visits. Clinical scores count without a recording too.

    None where nobody came twice.

    Args:
        measures: A numeric column per measure, aligned by row with `cohort.visits`. Columns named
            `predictor` and `headline_score` hold scores from models that never saw the person.
        predictions: Instead of the former, one model's prediction table.
        markers: Their main ones are followed too.
    """
    timeline = VisitTimeline.of(cohort)
    visits = timeline.visits
    # For a later change or an event, only the first visit is analysed.
    if not visits["subject"].duplicated().any() or cohort.outcome.kind in ("change", "event"):
        return None
    if visits["months"].isna().all():
        sentence = (
            "Some people have several visits, but their change was not analysed. To follow them, "
            "name a column of dates or months under 'time' in the study file."
        )
        return OverTime(settings, [Finding(Code.VISITS_WITHOUT_TIME, sentence, "note")])

    main = _main_by_visit(markers, len(cohort.visits)) if markers else {}
    marker_of = {marker + condition_suffix(when): (marker, when) for marker, when in main}
    measures = measures.assign(**{name: main[key] for name, key in marker_of.items()})
    values, kinds = _values(cohort, timeline, study, measures, predictions)
    kinds |= dict.fromkeys(marker_of, MARKER)
    outcome = cohort.outcome
    # Ranges of a score are no groups: those who start high fall back by chance alone.
    names: tuple[str, ...] = ("", "the cohort")
    labels = np.ones(len(visits), dtype=int)
    if cohort.has_outcome and outcome.has_groups:
        # A person stays in the group of their first analysed visit, whatever they convert to.
        analysed = timeline.attach(cohort.visits)["label"].groupby(visits["subject"])
        listed = visits["label"].groupby(visits["subject"])
        first = analysed.transform("first").fillna(listed.transform("first"))
        names, labels = outcome.group_names, first.to_numpy(int)
    visits = visits.assign(label=labels)
    visits = visits.dropna(subset="months").sort_values(["subject", "months"], kind="stable")
    columns = visits.filter(["subject", "session", "family", "label", "months"])
    courses = {name: columns.assign(value=values[name]).dropna(subset="value") for name in values}
    jobs = [(course.drop(columns="session"), settings) for course in courses.values()]
    followed = dict(zip(courses, cached_map(follow_measure, jobs, "Following people"), strict=True))

    def table(rows: dict[str, list[dict]]) -> pd.DataFrame:
        frame = pd.DataFrame(
            {"measure": name, "kind": kinds[name], **row} for name in rows for row in rows[name]
        )
        if "label" in frame:
            frame.insert(2, "group", np.array(names)[frame["label"]])
        return _with_q(frame.drop(columns="family", errors="ignore"))

    slopes = table({name: result.slopes for name, result in followed.items()})
    modelled = {name: courses[name] for name, result in followed.items() if result.slopes}
    return OverTime(
        settings=settings,
        findings=[
            *_skip_findings(followed, names),
            *_model_findings(slopes, settings),
            *_set_up_findings(cohort),
        ],
        courses=table({name: course.to_dict("records") for name, course in modelled.items()}),
        slopes=slopes,
        contrasts=table({name: r.contrasts for name, r in followed.items()}),
        rates=_rates(modelled, kinds, visits),
        reliability=table({name: result.reliability for name, result in followed.items()}),
        attendance=_attendance(visits.assign(group=np.array(names)[visits["label"]])),
        reference=names[0],
        markers=marker_of,
        has_families="family" in visits,
    )


def _values(
    cohort: Cohort,
    timeline: VisitTimeline,
    study: Study,
    measures: pd.DataFrame,
    predictions: pd.DataFrame | None,
) -> tuple[pd.DataFrame, dict[str, str]]:
    """A column per measure on the timeline's rows, and the kind of each."""
    columns = {str(name): measures[name].to_numpy(dtype=float) for name in measures}
    if predictions is not None:
        (model,) = predictions["model"].unique()
        columns[PREDICTOR] = mean_scores(cohort, predictions, model)
    kinds = {name: PREDICTOR if name in (PREDICTOR, HEADLINE) else STATE for name in columns}
    values = timeline.attach(pd.DataFrame(columns, index=range(len(cohort.visits))))
    for score in dict.fromkeys([*cohort.outcome.clinical_columns, *study.clinical]):
        if not pd.api.types.is_numeric_dtype(timeline.details[score]):
            continue
        name = f"{score} (clinical)" if score in columns else score
        values[name] = timeline.details[score].to_numpy(dtype=float)
        kinds[name] = CLINICAL
    order = sorted(kinds, key=lambda name: KINDS.index(kinds[name]))
    return values[order].replace([np.inf, -np.inf], np.nan), kinds


def _main_by_visit(markers: CohortMarkers, visits: int) -> dict[tuple[str, str], np.ndarray]:
    """The value at each visit of every main marker that was measured, by marker and condition."""
    columns = {
        (name, when): at_rows(markers.values[name], markers.rows_of(when, np.arange(visits)))
        for when in markers.conditions
        for name in main_markers(markers.values)
        if name != "alpha_reactivity" or eye_state(when) == "closed"  # the same in every condition
    }
    return {key: values for key, values in columns.items() if np.isfinite(values).any()}


def _with_q(table: pd.DataFrame) -> pd.DataFrame:
    """Add q-values by the false discovery rate, within each group and family of measures.

    Clinical scores are a family apart: their sure change must not ease the bar for the EEG.
    """
    if "p" in table:
        families = [table["kind"] == CLINICAL, *([table["label"]] if "label" in table else [])]
        q = table.groupby(families)["p"].transform(q_values)
        table.insert(list(table).index("p") + 1, "q", q)
    return table


def _rates(
    courses: dict[str, pd.DataFrame], kinds: dict[str, str], visits: pd.DataFrame
) -> pd.DataFrame:
    """Correlations of people's rates of change in the EEG with those in clinical scores."""
    slopes = pd.DataFrame({name: own_slopes(c[c["label"] > 0]) for name, c in courses.items()})
    people = visits.drop_duplicates("subject").set_index("subject", drop=False).loc[slopes.index]
    if len(slopes):  # or groups that change at different rates would make a correlation
        slopes -= slopes.groupby(people["label"]).transform("median")
    scores = [name for name in slopes if kinds[name] == CLINICAL]
    return correlate_rates(slopes.drop(columns=scores), slopes[scores], families_of(people))


def _attendance(visits: pd.DataFrame) -> pd.DataFrame:
    people = visits.groupby(["group", "subject"])["months"].agg(visits="size", months="max")
    return (
        people.groupby(["group", "visits"]).months.agg(people="size", months="median").reset_index()
    )


def _skip_findings(followed: dict[str, Followed], groups: tuple[str, ...]) -> list[Finding]:
    by_reason: dict[str, list[str]] = {}
    for name, result in followed.items():
        if not result.slopes and not result.skipped:
            by_reason.setdefault("it has no numbers", []).append(name)
        for label, reason in result.skipped.items():
            in_group = f" in {groups[label]}" if result.slopes else ""
            by_reason.setdefault(reason, []).append(name + in_group)
    return [
        Finding(
            Code.NOT_FOLLOWED_OVER_TIME,
            f"A measure is not followed over time if {reason}: {listing(dict.fromkeys(names))}.",
            "note",
        )
        for reason, names in by_reason.items()
    ]


def _model_findings(slopes: pd.DataFrame, settings: LongitudinalSettings) -> list[Finding]:
    if slopes.empty:
        return []
    notes = [
        (
            Code.MIXED_MODEL_NOT_CONVERGED,
            slopes["simplified"].str.startswith(NOT_CONVERGED),
            "The mixed model did not converge, and was refitted with fewer random effects,",
        ),
        (
            Code.MIXED_MODEL_SIMPLIFIED,
            slopes["simplified"] == FEW_VISITS,
            f"Fewer than {settings.min_people} people of a group have three visits, so the mixed "
            "model has a random intercept and no random slope",
        ),
        (
            Code.RANK_TRANSFORMED,
            slopes["tested_on"] == "ranks",
            "Residuals were not normal, so change over time was tested on ranks",
        ),
    ]
    for check, violation in CHECKS.items():
        text = f"The straight-line model of change over time is in doubt, with {violation},"
        doubtful = pd.Series(q_values(slopes[check]) <= settings.residual_level)
        notes.append((Code.MIXED_MODEL_DOUBTFUL, doubtful, text))
    return [
        Finding(code, f"{text} for: {listing(slopes.loc[applies, 'measure'].unique())}.", "note")
        for code, applies, text in notes
        if applies.any()
    ]


def set_up_changes(cohort: Cohort) -> pd.DataFrame:
    """Whether each stated fact or filter differs between a person's visits: (people, facts)."""
    facts = cohort.acquisition.reset_index(drop=True)
    discrete = [
        name
        for name in facts
        if name in ("sampling_rate", "high_pass_hz", "drift_db", "low_pass_hz", "notch_hz")
        or not pd.api.types.is_numeric_dtype(facts[name])
    ]
    return facts[discrete].groupby(cohort.visits["subject"].to_numpy()).nunique() > 1


def _set_up_findings(cohort: Cohort) -> list[Finding]:
    """A warning of a changed recording set-up, which can look like a change in the brain."""
    changed = set_up_changes(cohort)
    if not changed.any(axis=None):
        return []
    sentence = (
        f"The recording set-up ({listing(changed.columns[changed.any()])}) changed between the "
        f"visits of {changed.any(axis=1).sum()} of {len(changed)} people. A change in their EEG "
        "over time may come from the equipment."
    )
    return [Finding(Code.SET_UP_CHANGED_OVER_TIME, sentence)]
