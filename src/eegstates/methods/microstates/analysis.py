"""Everything that is asked of a cohort's microstate measures."""

from dataclasses import dataclass

import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.findings import Code, Finding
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
    """The `microstates` model and its audit; nothing, without two groups to tell apart."""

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
    used = quality[(quality["problem"] == "") & quality["label"].notna()]
    cleaning = pd.DataFrame(
        {
            "bad channels": used["n_bad_channels"],
            "rejected epochs": used["rejected_seconds"]
            / (used["rejected_seconds"] + used["seconds"]),
            "label": used["label"],
        }
    )
    by_person = cleaning.groupby(used["subject"]).mean()
    if by_person["label"].nunique() < 2:
        return []
    test = find_imbalance(by_person.drop(columns="label"), by_person["label"], UNEQUAL_CLEANING)
    more = by_person.groupby("label").mean().idxmax()
    return [
        Finding(
            Code.UNEQUAL_CLEANING,
            f"The {cohort.group_names[int(more[name])]} group had more {name} "
            f"({p_phrase(test.single[name])}). Differences in microstates may reflect the quality "
            "of recording.",
        )
        for name in test.culprits
    ]
