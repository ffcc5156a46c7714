"""The normative data that a saved model keeps, to compare new people with. It names nobody."""

import re
from dataclasses import dataclass, field, replace
from typing import Literal, Self

import numpy as np
import pandas as pd
from scipy import special

from eegstates.core.cohort import Cohort
from eegstates.core.outcome import Outcome
from eegstates.core.outcome.groups import is_healthy_name
from eegstates.markers.background import normed_background
from eegstates.markers.catalogue import describe, scaled_table
from eegstates.markers.cohort import CohortMarkers, at_rows
from eegstates.markers.norms import LEAST_CONTROLS, Norm, Repeatability, reliable_change_threshold
from eegstates.markers.welch import grid
from eegstates.runtime.parallel import cached_map

LEVEL = 0.95
# The markers followed over visits. Few, and prespecified, since each widens the limits of all.
FOLLOWED = ("alpha_peak_hz", "slow_fast_ratio", "aperiodic_exponent")
Repeats = Literal["controls", "everyone", "halves"]
_AGE = re.compile(r"age([\s_]*\(?(in[\s_])?(y|yrs?|years?)\)?|[\s_]at[\s_].*)?", re.I)
_LEAST_PROBABILITY = 1e-6


@dataclass(frozen=True)
class ConditionNorms:
    """The controls' norms in one condition, for the three arrays of `normed_measures`."""

    markers: Norm
    maps: Norm
    spectrum: Norm


@dataclass(frozen=True)
class ScoreNorms:
    """The distribution of the headline model's held-out scores, on the scale of `scaled_scores`.

    Attributes:
        outcome: `Outcome.spec`.
        groups: Names, with the `mean` and `spread` of the scores in each.
        refit: The SD of a person's score over models that learn from other people like these.
        repeat: Of one measure. NaN without repeat visits.
        metrics: The means of the held-out metrics.
    """

    outcome: dict
    groups: list[str]
    mean: np.ndarray
    spread: np.ndarray
    refit: float
    repeat: Repeatability
    metrics: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class StudyNorms:
    """All the norms of a study. Arrays of markers are in the order of `markers`.

    Attributes:
        group: The name of the `controls`, who are healthy. Without any, `by_condition` is empty.
        background: By condition, for `markers.background.NORMED`.
        is_stated_healthy: Whether the controls are those under the study's `healthy`.
        repeat: By condition: how markers differ between two recordings of one person.
        repeats_of: Whose repeat visits gave that. `halves` of single recordings only bound it.
        reach: By condition, with repeat visits: the `FOLLOWED` markers' reliable-change threshold.
    """

    markers: list[str]
    group: str
    controls: int
    by_condition: dict[str, ConditionNorms]
    repeat: dict[str, Repeatability]
    repeats_of: Repeats
    scores: ScoreNorms
    reach: dict[str, float] = field(default_factory=dict)
    background: dict[str, Norm] = field(default_factory=dict)
    is_stated_healthy: bool = False

    def of_healthy_only(self) -> Self:
        """Without a norm that came from patients, as earlier releases could save one."""
        if self.is_stated_healthy or is_healthy_name(self.group):
            return self
        repeats_of = "everyone" if self.repeats_of == "controls" else self.repeats_of
        return replace(self, group="", controls=0, by_condition={}, repeats_of=repeats_of)


def healthy_people(cohort: Cohort) -> tuple[Cohort, np.ndarray, str]:
    """The cohort that holds the healthy people, the rows of their first visits, and their name.

    They are those under the study's `healthy`, or else the groups whose names say so.
    """
    if cohort.healthy is not None:
        return cohort.healthy, np.flatnonzero(cohort.healthy.visits["first"]), "healthy"
    outcome = cohort.outcome
    names = outcome.group_names if outcome.has_groups else ()
    groups = [code for code, name in enumerate(names) if is_healthy_name(name)]
    rows = np.flatnonzero(np.isin(outcome.values, groups) & cohort.visits["first"])
    return cohort, rows, "/".join(names[code] for code in groups)


def learn_norms(
    cohort: Cohort,
    markers: CohortMarkers,
    held_out: pd.DataFrame,
    healthy_markers: CohortMarkers | None = None,
) -> StudyNorms:
    """Fit norms on the healthy people's first visits.

    `held_out` has one model's predictions, and `healthy_markers` are those of `cohort.healthy`.
    """
    visits, (healthy, controls, group) = cohort.visits, healthy_people(cohort)
    ages, by_condition, normal = ages_of(healthy)[controls], {}, healthy_markers or markers
    for condition in normal.conditions if len(controls) >= LEAST_CONTROLS else []:
        rows = normal.rows_of(condition, controls)
        fits = (Norm.fit(at_rows(values, rows), ages) for values in normed_measures(normal))
        by_condition[condition] = ConditionNorms(*fits)
    is_control = visits["subject"].isin(healthy.visits["subject"].iloc[controls]).to_numpy()
    repeats_of, repeating = _retest_visits(visits, is_control)
    return StudyNorms(
        list(markers.values),
        group,
        len(controls),
        by_condition,
        {name: _repeatability(markers, name, repeating) for name in markers.conditions},
        repeats_of,
        _score_norms(cohort, held_out, visits["subject"].iloc[repeating]),
        {
            name: _change_threshold(markers, name, repeating)
            for name in markers.conditions
            if len(repeating)
        },
        is_stated_healthy=cohort.healthy is not None,
    )


def with_background_norms(norms: StudyNorms, cohort: Cohort, averaged: bool) -> StudyNorms:
    """Add the norms by which diffuse slowing and excess beta are judged."""
    healthy, controls, _ = healthy_people(cohort)
    ages, fits = ages_of(healthy)[controls], {}
    for condition in norms.by_condition:
        jobs = [(healthy.recordings[row], condition, averaged) for row in controls]
        measures = cached_map(normed_background, jobs, "Measuring the healthy background")
        fits[condition] = Norm.fit(np.array(measures), ages)
    return replace(norms, background=fits)


def normed_measures(markers: CohortMarkers) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The arrays that get norms: markers, relative power by band and channel, and spectra."""
    shares = describe("relative_power").scaled(markers.relative.reshape(len(markers.rows), -1))
    hz = spectrum_frequencies(markers)
    spectra = pd.DataFrame(markers.posterior, columns=grid(markers.posterior.shape[1]))
    return scaled_table(markers.values).to_numpy(), shares, spectra.reindex(columns=hz).to_numpy()


def spectrum_frequencies(markers: CohortMarkers) -> np.ndarray:
    """The frequencies in Hz of the normed spectrum, which spans the bands."""
    edges, step = np.array(list(markers.bands.values())), grid(2)[1]
    return np.arange(np.ceil(edges.min() / step), edges.max() / step) * step


def ages_of(cohort: Cohort) -> np.ndarray:
    """The age at each visit, from a column such as `age` or `Age (years)`, or else NaN."""
    names = sorted((name for name in cohort.details if _AGE.fullmatch(str(name))), key=len)
    if not names:
        return np.full(len(cohort.visits), np.nan)
    return pd.to_numeric(cohort.details[names[0]], errors="coerce").to_numpy(dtype=float)


def scaled_scores(outcome: Outcome, table: pd.DataFrame) -> np.ndarray:
    """One number for each row of scores, with a probability as its logit."""
    severity = outcome.severity(outcome.scores_in(table))
    if not outcome.has_unordered_groups:
        return severity
    return special.logit(np.clip(severity, _LEAST_PROBABILITY, 1 - _LEAST_PROBABILITY))


def _retest_visits(visits: pd.DataFrame, is_control: np.ndarray) -> tuple[Repeats, np.ndarray]:
    """Whose visits give the test–retest spread, and their rows.

    Controls are used where enough came back, since patients may truly have changed.
    """
    came_back = visits["subject"].duplicated(keep=False).to_numpy()
    choices: dict[Repeats, np.ndarray] = {"controls": came_back & is_control, "everyone": came_back}
    for who, mask in choices.items():
        if visits["subject"][mask].nunique() >= LEAST_CONTROLS:
            return who, np.flatnonzero(mask)
    return "halves", np.empty(0, dtype=int)


def _repeatability(markers: CohortMarkers, condition: str, visits: np.ndarray) -> Repeatability:
    rows = markers.rows[markers.rows["condition"] == condition]
    if len(visits):
        rows = rows[rows["visit"].isin(visits)]
        values = scaled_table(markers.values.loc[rows.index]).to_numpy()
        return Repeatability.fit(values, rows["subject"].to_numpy())
    halves = np.vstack([scaled_table(half.loc[rows.index]) for half in markers.halves])
    # A whole recording has half the variance of a half.
    return Repeatability.fit(halves / np.sqrt(2), np.tile(rows.index, 2))


def _change_threshold(markers: CohortMarkers, condition: str, visits: np.ndarray) -> float:
    rows = markers.rows[
        markers.rows["condition"].eq(condition) & markers.rows["visit"].isin(visits)
    ]
    values = scaled_table(markers.values.loc[rows.index, list(FOLLOWED)]).to_numpy()
    share = len(FOLLOWED) / (len(FOLLOWED) + 1)  # the rest of the risk is the score's
    return reliable_change_threshold(values, rows["subject"].to_numpy(), share * (1 - LEVEL))


def _score_norms(cohort: Cohort, held_out: pd.DataFrame, repeating: pd.Series) -> ScoreNorms:
    outcome, first = cohort.outcome, cohort.visits["first"].to_numpy(dtype=bool)
    people = cohort.visits.loc[first, ["subject", "session"]]
    codes, names = outcome[first].groups()
    scores = held_out[["split", "subject", "session"]].assign(
        score=scaled_scores(outcome, held_out)
    )
    at_first = scores.merge(people.assign(group=codes))
    by_group = at_first.groupby("group")["score"].agg(["mean", "std"]).reindex(range(len(names)))
    # Fits on a share of the people vary by (1 − share) / share as much as fits on new cohorts.
    tested = len(at_first) / at_first["split"].nunique() / len(people)
    refit = np.sqrt(at_first.groupby("subject")["score"].var().mean() * (1 - tested) / tested)
    return ScoreNorms(
        outcome.spec(),
        list(names),
        by_group["mean"].to_numpy(),
        by_group["std"].to_numpy(),
        float(np.nan_to_num(refit)),
        _score_repeatability(scores[scores["subject"].isin(repeating)]),
    )


def _score_repeatability(scores: pd.DataFrame) -> Repeatability:
    """The score's test–retest spread. Visits are compared under one fit; people count once."""
    by_fit = scores.groupby(["subject", "split"])["score"].agg(["var", "count"])
    by_person = by_fit.groupby("subject").mean()
    dof = by_person["count"] - 1
    if len(by_person) < LEAST_CONTROLS:
        return Repeatability(np.array([np.nan]), np.array([0]))
    spread = np.sqrt(2 * (by_person["var"] * dof).sum() / dof.sum())
    return Repeatability(np.array([spread]), np.array([round(dof.sum())]))
