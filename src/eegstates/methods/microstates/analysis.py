"""Statistical analysis of a cohort's microstate measures."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.findings import Code, Finding
from eegstates.core.grouping import grouping_of
from eegstates.core.parameters.longitudinal import LongitudinalSettings
from eegstates.core.study import Study
from eegstates.core.words import p_phrase
from eegstates.evaluation.longitudinal.over_time import OverTime, follow_over_time
from eegstates.evaluation.model import Evaluation
from eegstates.methods.microstates.associations import (
    clinical_correlations,
    group_tests,
    later_change_correlations,
    people_sets,
    yearly_changes,
)
from eegstates.methods.microstates.cohort import Features, Screened
from eegstates.methods.microstates.group_maps import GroupMaps, fit_group_maps
from eegstates.methods.microstates.maps import Maps
from eegstates.methods.microstates.settings import MicrostateSettings
from eegstates.methods.microstates.stationarity import (
    Rejections,
    Stationarity,
    compare_stationarity,
    compare_symmetry,
)
from eegstates.sequences.fits import Fits
from eegstates.stats.imbalance import find_imbalance

# Cleaning that differs between the groups with a smaller p-value than this is reported.
UNEQUAL_CLEANING = 0.01


@dataclass(frozen=True)
class Analysis:
    """Tests of the measures against groups and scores. A table is empty where no test is possible.

    Attributes:
        later: The first visit's measures against `changes`, which has a row per visit.
        symmetry: None in an analysis that an earlier release stored.
    """

    groups: pd.DataFrame
    clinical: pd.DataFrame
    later: pd.DataFrame
    changes: pd.DataFrame
    stationarity: Stationarity
    group_maps: GroupMaps | None
    over_time: OverTime | None
    findings: list[Finding]
    symmetry: Rejections | None = None


def relate_measures(
    screened: Screened,
    map_sets: Fits[Maps],
    features: Features,
    model: Evaluation | None,
    study: Study,
    settings: MicrostateSettings,
    longitudinal: LongitudinalSettings,
    seed: int,
) -> Analysis:
    """Compare the groups, correlate with the clinical scores, and follow measures over time."""
    predictions = model.predictions if model else None
    cohort, subgroups, fdr = screened.cohort, settings.subgroups, settings.false_discovery_rate
    measured = (cohort, features.measures, features.families)
    target = cohort.outcome.clinical_columns
    changes = yearly_changes(cohort, list(dict.fromkeys([*target, *study.clinical])))
    people = _groups_and_stages(cohort, subgroups)
    return Analysis(
        groups=group_tests(*measured, fdr),
        clinical=clinical_correlations(*measured, study.clinical, subgroups, fdr),
        later=later_change_correlations(cohort, features.measures, changes, subgroups),
        changes=changes,
        stationarity=compare_stationarity(features.stationarity, people),
        symmetry=compare_symmetry(features.g_tests, features.stationarity, people),
        group_maps=fit_group_maps(screened, map_sets.everyone, settings.maps, seed),
        over_time=follow_over_time(cohort, study, features.measures, longitudinal, predictions),
        findings=_cleaning_findings(cohort, screened.quality),
    )


def _groups_and_stages(cohort: Cohort, subgroups: tuple[str, ...]) -> dict[str, np.ndarray]:
    """Masks of first visits by group. Without groups, two ranges of the outcome stand in."""
    sets = people_sets(cohort, subgroups)
    if cohort.has_outcome and not cohort.outcome.has_groups:
        grouping = grouping_of(cohort)
        del sets["everyone"]
        sets = {title: grouping.codes == code for code, title in grouping.titles.items()} | sets
    else:  # the outcome's groups in their own order, so that they keep their colours
        whole = list(sets)[: len(grouping_of(cohort).titles)]
        sets = {name: sets[name] for name in reversed(whole)} | sets
    return {
        name: members & cohort.visits["first"].to_numpy(dtype=bool)
        for name, members in sets.items()
    }


def _cleaning_findings(cohort: Cohort, quality: pd.DataFrame) -> list[Finding]:
    """Findings where the amount of cleaning goes with the outcome.

    Interpolation smooths maps, and artefacts shorten segments.
    """
    if not cohort.has_outcome:
        return []
    used, first = quality[quality["problem"] == ""], cohort.visits["first"].to_numpy(dtype=bool)
    rejected = used["rejected_seconds"] / (used["rejected_seconds"] + used["seconds"])
    cleaning = pd.DataFrame({"bad channels": used["n_bad_channels"], "rejected epochs": rejected})
    by_person = cleaning.groupby(used["subject"]).mean().reindex(cohort.visits["subject"][first])
    grouping = grouping_of(cohort)
    most_cleaned = by_person.groupby(grouping.codes[first]).mean().idxmax()
    if len(set(grouping.codes)) < 2:
        return []
    imbalance = find_imbalance(by_person, cohort.outcome[first], UNEQUAL_CLEANING)
    return [
        Finding(
            Code.UNEQUAL_CLEANING,
            f"{cohort.outcome.differs(name)} ({p_phrase(imbalance.single[name])}); the most are "
            f"in {grouping.titles[most_cleaned[name]]}. Differences in microstates may reflect "
            "the quality of recording.",
        )
        for name in imbalance.imbalanced_columns
    ]
