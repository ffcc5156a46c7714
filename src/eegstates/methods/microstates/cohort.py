"""Microstates of a cohort: screening of visits, fitting of maps, and tables of measures."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pandas as pd

from eegstates.core.arrays import Dims
from eegstates.core.cohort import Cohort, condition_suffix
from eegstates.core.grouping import grouping_of
from eegstates.evaluation.splits import Split
from eegstates.methods.microstates.maps import Maps, find_maps, fixed_maps
from eegstates.methods.microstates.screening import (
    check_montage,
    quality_table,
    subgroup_column,
    usable_cohort,
)
from eegstates.methods.microstates.settings import MicrostateSettings
from eegstates.methods.microstates.visits import ConditionMeasures, inspect_visit, measure_visit
from eegstates.runtime.parallel import cached_map
from eegstates.sequences.fits import Fits
from eegstates.signal.positions import channel_positions


@dataclass(frozen=True)
class Screened:
    """The cohort without the visits that cleaning lost, and the peaks of each remaining visit.

    `peaks` is (peaks, channels).
    """

    cohort: Cohort
    peaks: Annotated[list[np.ndarray], Dims("peaks", "channels")]
    quality: pd.DataFrame


@dataclass(frozen=True)
class Features:
    """Tables of microstate measures, with a row per visit. A column's name ends in its condition.

    Attributes:
        measures: From the maps of everyone, as are `g_tests` and `information`.
        fixed: From fixed maps, for scores that must learn nothing across people.
        per_split: From the maps of each split's training people.
        families: For each column of `measures`, its condition and kind, such as `coverage_ec`.
        information: Mean auto-information of first visits, by group, condition, class and lag.
        stationarity: Per `visit`, `condition` and `block_seconds`: `p`, and `seconds` of signal.
    """

    measures: pd.DataFrame
    g_tests: pd.DataFrame
    fixed: pd.DataFrame
    per_split: list[pd.DataFrame]
    families: list[str]
    information: pd.DataFrame
    stationarity: pd.DataFrame


def screen_cohort(cohort: Cohort, settings: MicrostateSettings, seed: int) -> Screened:
    """Clean every recording, and leave out those that cannot be used."""
    for name in settings.subgroups:
        subgroup_column(cohort, name)  # a misspelt name should not wait for the whole analysis
    cohort.require_people()
    findings = check_montage(cohort, settings)
    jobs = [(visit, settings.preparation, settings.peaks, seed) for visit in cohort.recordings]
    inspected = cached_map(inspect_visit, jobs, "Finding peaks of field power")
    quality = quality_table(cohort, inspected)
    peaks = [visit.peaks for visit in inspected if len(visit.peaks)]
    return Screened(usable_cohort(cohort, inspected, quality, findings), peaks, quality)


def fit_map_sets(
    screened: Screened, splits: list[Split], settings: MicrostateSettings, seed: int
) -> Fits[Maps]:
    """Fit maps to each split's training visits, and to everyone's first visit."""
    training_rows = [split.train_rows(screened.cohort.visits) for split in splits]
    everyone = np.flatnonzero(screened.cohort.visits["first"])
    positions = channel_positions(screened.cohort.channels)
    jobs = [
        ([screened.peaks[row] for row in rows], positions, settings.maps, seed)
        for rows in Fits(training_rows, everyone)
    ]
    return Fits.of(cached_map(find_maps, jobs, "Fitting microstate maps"))


def measure_cohort(cohort: Cohort, maps: Fits[Maps], settings: MicrostateSettings) -> Features:
    """Back-fit each of `fit_map_sets` to every visit."""
    map_sets = [maps.everyone, *maps.per_split, fixed_maps(channel_positions(cohort.channels))]
    jobs = [
        (visit, map_sets, settings.preparation, settings.measures) for visit in cohort.recordings
    ]
    visits = cached_map(measure_visit, jobs, "Back-fitting microstates")
    present = {name: measured for visit in visits for name, measured in visit.items()}
    suffixes = {name: condition_suffix(name) for name in sorted(present)}

    def table(row_of: Callable[[ConditionMeasures], dict[str, float]]) -> pd.DataFrame:
        parts = [
            pd.DataFrame([row_of(v[name]) if name in v else {} for v in visits]).add_suffix(suffix)
            for name, suffix in suffixes.items()
        ]
        return pd.concat(parts, axis=1)

    def measures_under(map_set: int) -> pd.DataFrame:
        return table(lambda measured: measured.measures[map_set])

    everyone, *per_split, fixed = map(measures_under, range(len(map_sets)))
    g_tests = table(lambda measured: measured.g_tests)
    families = [
        key.split("_")[0] + suffix
        for name, suffix in suffixes.items()
        for key in present[name].measures[0]
    ]
    information = _mean_information(cohort, visits, maps.everyone.names)
    stationarity = pd.DataFrame(
        {
            "visit": row,
            "condition": name,
            "block_seconds": block,
            "p": p,
            "seconds": measured.seconds,
        }
        for row, visit in enumerate(visits)
        for name, measured in visit.items()
        for block, p in measured.stationarity.items()
    )
    return Features(everyone, g_tests, fixed, per_split, families, information, stationarity)


def _mean_information(
    cohort: Cohort, visits: list[dict[str, ConditionMeasures]], names: tuple[str, ...]
) -> pd.DataFrame:
    labels = grouping_of(cohort).codes
    curves = pd.concat(
        pd.DataFrame(measured.information, columns=list(names)).assign(
            overall=measured.information.sum(axis=1),
            label=labels[row],
            condition=condition,
            lag_ms=measured.lags_ms,
        )
        for row in np.flatnonzero(cohort.visits["first"])
        for condition, measured in visits[row].items()
    )
    return curves.groupby(["condition", "label", "lag_ms"], as_index=False).mean()
