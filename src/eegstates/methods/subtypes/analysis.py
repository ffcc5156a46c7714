"""A cohort's subtypes and severity, and their comparison with what the search never saw."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pandas as pd

from eegstates.core.arrays import Dims
from eegstates.core.cohort import Cohort
from eegstates.core.errors import EegstatesError
from eegstates.core.families import families_of
from eegstates.core.outcome.groups import is_healthy_name
from eegstates.core.parameters.audit import AuditSettings
from eegstates.core.parameters.spectral import SpectralSettings
from eegstates.core.recording import pass_band_of
from eegstates.core.study import Study
from eegstates.evaluation.audit.baselines import ACQUISITION, BEHAVIOUR, COVARIATES
from eegstates.io.ingest.withheld import all_columns
from eegstates.io.tables.quantities import is_age
from eegstates.markers.visit import eye_state
from eegstates.markers.welch import Band
from eegstates.methods.subtypes.measures import BANDS, half_measures, slowing_weights
from eegstates.methods.subtypes.search import Subtypes, find_subtypes, terms
from eegstates.runtime.parallel import cached_map
from eegstates.stats import unlisted
from eegstates.stats.imbalance import imbalance, shuffled_orders
from eegstates.stats.regression import column_basis, residuals
from eegstates.stats.variables import design_matrix, names_equipment, variables

SITE, CLINICAL, UNLISTED = "site", "clinical", "unlisted"
_LEAST_PEOPLE = 4
_COMMON = 0.8  # of the people in the commonest condition, for closed eyes to be preferred


@dataclass(frozen=True)
class CohortSubtypes:
    """The search in a cohort, with each person once, at the first visit, in the order of names.

    Attributes:
        people: The rows of `Cohort.visits` of the patients, or of everyone.
        is_searched: Who has two halves in the `condition`, and channels that fit their labels.
            Of relatives it is only the first, since large families would pass for subtypes. These
            are the people of `subtypes`.
        severity: Diffuse slowing beyond the covariates, in the people's standard deviations.
        comparisons: For each `kind` of `column`, its p-value `against` subtype or severity,
            corrected for the other columns of its kind.
    """

    people: np.ndarray
    is_searched: Annotated[np.ndarray, Dims("people")]
    severity: Annotated[np.ndarray, Dims("people")]
    subtypes: Subtypes
    comparisons: pd.DataFrame
    condition: str
    bands: dict[str, Band]
    covariates: list[str]
    level: float

    @property
    def clinical_tests(self) -> pd.DataFrame:
        return self.comparisons[self.comparisons["kind"] == CLINICAL]


def search_cohort(
    cohort: Cohort, study: Study, spectral: SpectralSettings, audit: AuditSettings, seed: int
) -> CohortSubtypes:
    """Measure the patients, search them for subtypes, and then compare the other columns."""
    cohort.require_people()
    people, level = _patients(cohort), round(1 - audit.confidence, 6)
    counts = cohort.usable_seconds().iloc[people].count().sort_index()
    condition = max(counts.index, key=lambda c: counts[c] / (_COMMON if _is_closed(c) else 1))
    shared = spectral.model_copy(update={"bands": BANDS})
    bands = shared.within(pass_band_of(cohort.all_recordings)).bands
    averaged = spectral.uses_average_reference(len(cohort.channels))
    jobs = [(cohort.recordings[row], condition, [*bands.values()], averaged) for row in people]
    halves = np.array(cached_map(half_measures, jobs, "Measuring spectra"))
    is_measured = np.isfinite(halves).all(axis=(1, 2, 3))
    is_searched = is_measured & [not any(r.misplaced for r in job[0]) for job in jobs]
    families = pd.Series(families_of(cohort.visits)[people])
    is_searched &= ~families.where(is_searched).duplicated().to_numpy()
    slowing = slowing_weights(list(bands))
    if is_searched.sum() < _LEAST_PEOPLE or not slowing.any():
        raise EegstatesError(
            f"Subtypes need at least {_LEAST_PEOPLE} unrelated patients whose channels fit their "
            f"labels, with waves both below and above 8 Hz. There are {is_searched.sum()}, with "
            f"the bands {', '.join(bands)}; `eegstates check` lists every file."
        )

    columns = all_columns(cohort)
    covariates = columns[list(dict.fromkeys([*cohort.covariates, *cohort.adjust]))]
    severity = np.full(len(people), np.nan)
    slowed = halves[is_measured].mean(axis=(1, 3)) @ slowing
    blocks = terms(variables(covariates.iloc[people[is_measured]]))
    slowed = residuals(slowed, column_basis(design_matrix(blocks, len(slowed))))
    severity[is_measured] = slowed / max(slowed.std(), 1e-9)

    rows = people[is_searched]
    named = [*study.clinical, *([study.target.column] if study.target else [])]
    tables = {kind: table.iloc[rows] for kind, table in _causes(cohort, columns, named).items()}
    facts = {kind: variables(table) for kind, table in tables.items()}
    adjusters = variables(covariates.iloc[rows])
    subtypes = find_subtypes(halves[is_searched], slowing, adjusters, facts, level, seed)

    others = unlisted.without_role(columns, study).iloc[rows]
    others = others.drop(columns=[*tables[SITE], *tables[COVARIATES]], errors="ignore")
    clinical = {CLINICAL: columns.filter(list(dict.fromkeys(named))).iloc[rows]}
    tests = _tests("severity", severity[is_searched, None], clinical, seed)
    if subtypes.count > 1:
        tables |= clinical | {UNLISTED: unlisted.testable_columns(others)}
        tests += _tests("subtype", np.eye(subtypes.count)[subtypes.labels], tables, seed)
    comparisons = pd.DataFrame(tests, columns=["against", "kind", "column", "p"])
    names = [variable.name for variable in adjusters]
    return CohortSubtypes(
        people, is_searched, severity, subtypes, comparisons, condition, bands, names, level
    )


def _is_closed(condition: str) -> bool:
    return eye_state(condition) == "closed"


def _patients(cohort: Cohort) -> np.ndarray:
    """The first visits of all who are not known to be healthy, in the order of their names."""
    visits = cohort.visits.reset_index(drop=True)
    is_healthy = visits["subject"].isin(cohort.healthy.visits["subject"] if cohort.healthy else [])
    if cohort.has_outcome and cohort.outcome.has_groups:
        is_healthy |= visits["label"].isin(
            np.flatnonzero([is_healthy_name(name) for name in cohort.outcome.group_names])
        )
    if (patients := visits[visits["first"] & ~is_healthy]).empty:
        raise EegstatesError(
            "Everyone in this study is healthy. Leave `healthy` out to search them."
        )
    return patients.sort_values("subject").index.to_numpy()


def _causes(cohort: Cohort, columns: pd.DataFrame, clinical: list[str]) -> dict[str, pd.DataFrame]:
    """What a split may follow without being a subtype, by kind, with a row per visit."""
    columns = columns[[n for n in columns if n not in clinical or n.casefold() == "age"]]
    sites = [
        name
        for name in columns
        if name == cohort.site or unlisted.names_sites(name) or names_equipment(name)
    ]
    personal = [n for n in columns if n in (*cohort.covariates, *cohort.adjust) or is_age(n)]
    tables = {
        SITE: columns[sites],
        COVARIATES: columns[[name for name in personal if name not in sites]],
        ACQUISITION: cohort.acquisition,
        BEHAVIOUR: cohort.behaviour,
    }
    return {kind: table.reindex(columns.index) for kind, table in tables.items()}


def _tests(
    against: str, targets: np.ndarray, tables: dict[str, pd.DataFrame], seed: int
) -> list[tuple[str, str, str, float]]:
    """A permutation test of each table's columns against `targets` (people, columns)."""
    strata = np.zeros(len(targets), int)
    orders = shuffled_orders(strata, 1999, np.random.default_rng(seed))
    return [
        (against, kind, column, p)
        for kind, table in tables.items()
        for column, p in imbalance(variables(table), targets, orders, strata, 1).adjusted.items()
    ]
