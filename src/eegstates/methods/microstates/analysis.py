"""Everything that is asked of a cohort's microstate measures."""

from dataclasses import dataclass

import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.findings import Code, Finding
from eegstates.core.grouping import grouping_of
from eegstates.core.study import Study
from eegstates.core.words import p_phrase
from eegstates.evaluation.audit.checks import Audit
from eegstates.evaluation.longitudinal.over_time import OverTime
from eegstates.methods.microstates.associations import clinical_correlations, group_tests
from eegstates.methods.microstates.cohort import Features, Screened
from eegstates.methods.microstates.settings import MicrostateSettings
from eegstates.stats.imbalance import find_imbalance

# Cleaning that differs between the groups with a smaller p-value than this is reported.
UNEQUAL_CLEANING = 0.01


@dataclass(frozen=True)
class Model:
    """The `microstates` model and its audit; nothing, without an outcome to predict."""

    audit: Audit | None = None
    predictions: pd.DataFrame | None = None
    importances: pd.DataFrame | None = None


@dataclass(frozen=True)
class Analysis:
    """Either table is empty where the study allows no such test."""

    groups: pd.DataFrame
    clinical: pd.DataFrame
    over_time: OverTime | None
    findings: list[Finding]


def relate_measures(
    screened: Screened,
    features: Features,
    study: Study,
    settings: MicrostateSettings,
    over_time: OverTime | None,
) -> Analysis:
    """Compare the groups, and correlate with the clinical scores."""
    given = (screened.cohort, features.measures, features.families)
    return Analysis(
        group_tests(*given, settings.false_discovery_rate),
        clinical_correlations(
            *given, study.clinical, settings.subgroups, settings.false_discovery_rate
        ),
        over_time,
        _cleaning_findings(screened.cohort, screened.quality),
    )


def _cleaning_findings(cohort: Cohort, quality: pd.DataFrame) -> list[Finding]:
    """Interpolation smooths maps and artefacts shorten segments, in whichever group has more."""
    if not cohort.has_outcome:
        return []
    used, first = quality[quality["problem"] == ""], cohort.visits["first"].to_numpy(dtype=bool)
    rejected = used["rejected_seconds"] / (used["rejected_seconds"] + used["seconds"])
    cleaning = pd.DataFrame({"bad channels": used["n_bad_channels"], "rejected epochs": rejected})
    by_person = cleaning.groupby(used["subject"]).mean().reindex(cohort.visits["subject"][first])
    grouping = grouping_of(cohort)
    most = by_person.groupby(grouping.codes[first]).mean().idxmax()
    if len(set(grouping.codes)) < 2:
        return []
    test = find_imbalance(by_person, cohort.outcome[first], UNEQUAL_CLEANING)
    return [
        Finding(
            Code.UNEQUAL_CLEANING,
            f"{cohort.outcome.differs(name)} ({p_phrase(test.single[name])}); the most are in "
            f"{grouping.titles[most[name]]}. Differences in microstates may reflect the quality of "
            "recording.",
        )
        for name in test.culprits
    ]
