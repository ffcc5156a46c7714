"""Each marker's relation to the outcome, its scalp map and its reliability."""

from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.grouping import grouping_of
from eegstates.core.parameters.audit import AuditSettings
from eegstates.evaluation.change import Adjustment, confounders_of
from eegstates.evaluation.markers.contrasts import (
    EFFECT_COLUMNS,
    MarkerContrast,
    contrasts_of,
    group_name,
)
from eegstates.evaluation.markers.permutation import family_p_values
from eegstates.markers.catalogue import describe, scaled_table
from eegstates.markers.cohort import CohortMarkers, at_rows
from eegstates.markers.visit import eye_state
from eegstates.stats.fdr import q_values
from eegstates.stats.reliability import intraclass_correlation
from eegstates.stats.variables import adjustable, variables

_RELIABILITY = ["condition", "marker", "n", "icc", "reliability", "low", "high"]


@dataclass(frozen=True)
class MarkerRelations:
    """The markers' effects, scalp maps and reliability, from each person's first visit.

    Attributes:
        people: Their rows in `Cohort.visits`.
        groups: Masks of `people` by name, for figures.
        effects: By `contrast`, `condition` and `marker`: `EFFECT_COLUMNS` on the marker's scale,
            and `q` over all rows.
        maps: By `contrast`, `condition`, `band` and `channel`: the `effect_size` in relative
            power, and `p_family`, which allows for every row.
        reliability: By `condition` and `marker`: the `icc` between halves, and the `reliability`
            of the whole recording that follows from it, with its 95% interval.
    """

    people: np.ndarray
    groups: dict[str, np.ndarray]
    contrasts: list[MarkerContrast]
    adjusted_for: list[str]
    effects: pd.DataFrame
    maps: pd.DataFrame
    reliability: pd.DataFrame
    settings: AuditSettings


def relate_markers(
    cohort: Cohort, markers: CohortMarkers, settings: AuditSettings, seed: int
) -> MarkerRelations:
    """Relate each marker to the outcome. Without a target, only reliability is estimated."""
    people = np.flatnonzero(cohort.visits["first"].to_numpy(dtype=bool))
    # By name, so that the order of the user's tables has no say in the shuffles.
    people = people[np.argsort(cohort.visits["subject"].to_numpy(dtype=object)[people])]
    grouping = grouping_of(cohort)
    groups = {
        group_name(name): grouping.codes[people] == code for code, name in grouping.titles.items()
    }
    contrasts = contrasts_of(cohort.outcome[people]) if cohort.has_outcome else []
    adjusters = adjustable(variables(_covariates(cohort).iloc[people]), list(groups.values()))
    adjustment = Adjustment.of(adjusters, cohort.outcome[people])
    rows = {name: markers.rows_of(name, people) for name in markers.conditions}
    return MarkerRelations(
        people,
        groups,
        contrasts,
        adjustment.names,
        _effects(markers, rows, contrasts, adjustment, settings.confidence),
        _maps(markers, rows, contrasts, adjustment, settings, np.random.default_rng(seed)),
        split_half_reliability(markers, rows),
        settings,
    )


def split_half_reliability(markers: CohortMarkers, rows: dict[str, np.ndarray]) -> pd.DataFrame:
    """Split-half reliability: the ICC of the halves, stepped up by Spearman and Brown."""
    results = []
    for condition, selected in rows.items():
        halves = np.dstack([at_rows(scaled_table(half), selected) for half in markers.halves])
        for name, pairs in zip(markers.values, halves.swapaxes(0, 1), strict=True):
            complete = pairs[np.isfinite(pairs).all(axis=1)]
            icc = intraclass_correlation(complete)
            half = np.maximum([icc.agreement, icc.low, icc.high], 0)
            results.append(
                (condition, name, len(complete), icc.agreement, *(2 * half / (1 + half)))
            )
    return pd.DataFrame(results, columns=_RELIABILITY)


def _covariates(cohort: Cohort) -> pd.DataFrame:
    """The audit's covariates, and the site."""
    sites = {cohort.site: cohort.details[cohort.site].map(str, "ignore")} if cohort.site else {}
    return confounders_of(cohort).assign(**sites)


def _effects(
    markers: CohortMarkers,
    rows: dict[str, np.ndarray],
    contrasts: list[MarkerContrast],
    adjustment: Adjustment,
    level: float,
) -> pd.DataFrame:
    scaled, tables = scaled_table(markers.values), []
    for contrast, (condition, selected) in product(contrasts, rows.items()):
        table = pd.DataFrame(at_rows(scaled, selected), columns=scaled.columns).dropna(
            axis=1, how="all"
        )
        if eye_state(condition) != "closed":  # it is the same in every condition
            table = table.drop(columns="alpha_reactivity", errors="ignore")
        keys = pd.DataFrame(
            {"contrast": contrast.title, "condition": condition, "marker": [*table]}
        )
        tables.append(keys.join(adjustment.effects(partial(contrast.effects, table, level=level))))
    if not tables:
        return pd.DataFrame(columns=["contrast", "condition", "marker", *EFFECT_COLUMNS, "q"])
    effects = pd.concat(tables, ignore_index=True)
    return effects.assign(q=q_values(effects["p"]))


def _maps(
    markers: CohortMarkers,
    rows: dict[str, np.ndarray],
    contrasts: list[MarkerContrast],
    adjustment: Adjustment,
    settings: AuditSettings,
    rng: np.random.Generator,
) -> pd.DataFrame:
    keys = ["contrast", "condition", "band", "channel"]
    levels = [contrast.title for contrast in contrasts], rows, markers.bands, markers.channels
    maps = pd.DataFrame(product(*levels), columns=keys).assign(effect_size=np.nan, p_family=np.nan)
    if maps.empty:
        return maps
    shares = describe("relative_power").scaled(markers.relative.reshape(len(markers.rows), -1))
    measures = np.hstack([at_rows(shares, selected) for selected in rows.values()])

    def tested(contrast: MarkerContrast, terms: np.ndarray) -> pd.DataFrame:
        effects = contrast.effects(pd.DataFrame(measures), terms, settings.confidence)
        used = contrast.among & np.isfinite(terms).all(axis=1)
        shuffled = measures[used], contrast.outcome.targets()[used[contrast.among], 0], terms[used]
        families = contrast.outcome[used[contrast.among]].families
        return effects.assign(
            p=family_p_values(*shuffled, settings.confound_permutations, rng, families)
        )

    tests = pd.concat([adjustment.effects(partial(tested, contrast)) for contrast in contrasts])
    # Bonferroni's correction covers the contrasts, which are shuffled apart.
    p_family = np.minimum(tests["p"].to_numpy() * len(contrasts), 1)
    return maps.assign(effect_size=tests["effect_size"].to_numpy(), p_family=p_family)
