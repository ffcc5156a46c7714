"""The people of a study without a target: their UMAP, and their clinical scores' correlates."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.study import Study
from eegstates.learn.imputation import fit_imputer
from eegstates.markers.catalogue import main_markers
from eegstates.markers.cohort import CohortMarkers, at_rows
from eegstates.methods.brain_states.amplitudes import StateAmplitudes
from eegstates.methods.brain_states.embedding import embed
from eegstates.methods.brain_states.settings import UmapSettings
from eegstates.runtime.parallel import cached_calls
from eegstates.stats.fdr import q_values
from eegstates.stats.ranks import spearman_table

_LEAST_MAPPED = 5


@dataclass(frozen=True)
class PeopleMap:
    """Each person once, at the first visit.

    Attributes:
        positions: `x` and `y` of the unsupervised UMAP. Empty for very few people.
        clinical: The study's clinical columns.
        correlations: Spearman's, by `condition`, `measure` and `score`: `n`, `rho`, `p` and `q`.
    """

    positions: pd.DataFrame
    clinical: pd.DataFrame
    correlations: pd.DataFrame


def map_people(
    cohort: Cohort,
    amplitudes: StateAmplitudes,
    markers: CohortMarkers,
    study: Study,
    settings: UmapSettings,
    seed: int,
) -> PeopleMap | None:
    """The UMAP of the people's states, and the main markers against the clinical scores.

    None with a target, where the groups are described instead.
    """
    if cohort.has_outcome:
        return None
    rows, points = np.flatnonzero(cohort.visits["first"]), np.empty((0, 2))
    if len(rows) >= _LEAST_MAPPED:
        profiles = amplitudes.profiles.everyone[rows]
        features = fit_imputer(profiles).transform(profiles)
        call = (embed, features, None, features[:0], settings, seed)
        [(points, _)] = cached_calls([call], "Mapping the people")
    clinical = cohort.details.filter(study.clinical).iloc[rows].reset_index(drop=True)
    main, tables = markers.values[main_markers(markers.values)], []
    for condition in markers.conditions:
        values = pd.DataFrame(at_rows(main, markers.rows_of(condition, rows)), columns=main.columns)
        table = spearman_table(
            values, clinical.select_dtypes("number"), cohort.outcome[rows].families
        )
        tables.append(table.drop(columns="power").assign(condition=condition))
    correlations = pd.concat(tables, ignore_index=True).dropna(subset="p")
    correlations = correlations.assign(q=q_values(correlations["p"])).sort_values(
        "p", kind="stable"
    )
    return PeopleMap(pd.DataFrame(points, columns=["x", "y"]), clinical, correlations)
