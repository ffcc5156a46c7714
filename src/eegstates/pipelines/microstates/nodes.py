from eegstates.core.cohort import Cohort
from eegstates.core.parameters.audit import AuditSettings
from eegstates.core.parameters.longitudinal import LongitudinalSettings
from eegstates.core.results import Results
from eegstates.core.study import Study
from eegstates.evaluation.audit.checks import Audit
from eegstates.evaluation.longitudinal.over_time import follow_over_time
from eegstates.evaluation.model import Evaluation
from eegstates.evaluation.splits import Split, remaining_splits
from eegstates.markers.cohort import measure_markers
from eegstates.methods.microstates.analysis import Analysis, relate_measures
from eegstates.methods.microstates.associations import subgroup_column
from eegstates.methods.microstates.cohort import (
    Features,
    Screened,
    fit_map_sets,
    measure_cohort,
    screen_cohort,
)
from eegstates.methods.microstates.group_maps import fit_group_maps
from eegstates.methods.microstates.maps import Maps
from eegstates.methods.microstates.report.report import microstate_report
from eegstates.methods.microstates.settings import MicrostateSettings
from eegstates.pipelines.auditing import audit_evaluations
from eegstates.pipelines.saving import with_saved_model
from eegstates.report.page import render
from eegstates.sequences.fits import Fits


def screen(cohort: Cohort, settings: MicrostateSettings, seed: int) -> Screened:
    for name in settings.subgroups:
        subgroup_column(cohort, name)  # a misspelt name should not wait for the whole analysis
    return screen_cohort(cohort, settings, seed)


def narrow_splits(screened: Screened, splits: list[Split]) -> tuple[Cohort, list[Split]]:
    """The people whom cleaning left, and the common splits without the others."""
    return screened.cohort, remaining_splits(splits, screened.cohort) if splits else []


def fit_maps(
    screened: Screened, splits: list[Split], settings: MicrostateSettings, seed: int
) -> Fits[Maps]:
    training = [split.train_rows(screened.cohort.visits) for split in splits]
    return fit_map_sets(screened, training, settings, seed)


def measure(screened: Screened, map_sets: Fits[Maps], settings: MicrostateSettings) -> Features:
    return measure_cohort(screened.cohort, map_sets, settings)


def audit_model(
    cohort: Cohort,
    splits: list[Split],
    features: Features,
    model: Evaluation | None,
    study: Study,
    settings: AuditSettings,
    seed: int,
) -> Audit | None:
    if model is None:
        return None
    headline = (model.name, features.fixed, settings, seed)
    return audit_evaluations(cohort, study, splits, [model], *headline, described=features.measures)


def analyse(
    screened: Screened,
    map_sets: Fits[Maps],
    features: Features,
    model: Evaluation | None,
    study: Study,
    settings: MicrostateSettings,
    longitudinal: LongitudinalSettings,
    seed: int,
) -> Analysis:
    predictions = model.predictions if model else None
    over_time = follow_over_time(
        screened.cohort, study, features.measures, longitudinal, predictions
    )
    group_maps = fit_group_maps(screened, map_sets.everyone, settings.maps, seed)
    return relate_measures(screened, features, study, settings, group_maps, over_time)


def write_report(
    screened: Screened,
    map_sets: Fits[Maps],
    features: Features,
    model: Evaluation | None,
    audited: Audit | None,
    analysis: Analysis,
    parameters: dict,
) -> Results:
    study, settings, cohort = parameters["study"], parameters["microstates"], screened.cohort
    report = microstate_report(
        screened, map_sets.everyone, features, model, audited, analysis, study, settings
    )
    if model and audited:
        markers = measure_markers(cohort, parameters["spectral"])
        report = with_saved_model(report, model, cohort, markers, audited, parameters)
    return render(report)
