from eegstates.core.cohort import Cohort
from eegstates.core.parameters.audit import AuditSettings
from eegstates.core.parameters.longitudinal import LongitudinalSettings
from eegstates.core.results import Results
from eegstates.core.study import Study
from eegstates.evaluation.audit.checks import audit
from eegstates.evaluation.longitudinal.over_time import follow_over_time
from eegstates.evaluation.splits import Split, remaining_splits
from eegstates.methods.microstates.analysis import Analysis, Model, relate_measures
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
from eegstates.methods.microstates.model import MODEL, validate_model
from eegstates.methods.microstates.report.report import microstate_report
from eegstates.methods.microstates.settings import MicrostateSettings
from eegstates.report.page import render
from eegstates.sequences.fits import Fits


def screen(cohort: Cohort, settings: MicrostateSettings, seed: int) -> Screened:
    for name in settings.subgroups:
        subgroup_column(cohort, name)  # a misspelt name should not wait for the whole analysis
    return screen_cohort(cohort, settings, seed)


def narrow_splits(screened: Screened, splits: list[Split]) -> list[Split]:
    return remaining_splits(splits, screened.cohort) if splits else []


def fit_maps(
    screened: Screened, splits: list[Split], settings: MicrostateSettings, seed: int
) -> Fits[Maps]:
    training = [split.train_rows(screened.cohort.visits) for split in splits]
    return fit_map_sets(screened, training, settings, seed)


def measure(screened: Screened, map_sets: Fits[Maps], settings: MicrostateSettings) -> Features:
    return measure_cohort(screened.cohort, map_sets, settings)


def validate(
    screened: Screened,
    splits: list[Split],
    features: Features,
    study: Study,
    settings: MicrostateSettings,
    checks: AuditSettings,
    seed: int,
) -> Model:
    if not splits:
        return Model()
    cohort = screened.cohort
    tested = validate_model(cohort, splits, features.per_split, settings.penalty, seed)
    audited = audit(
        cohort,
        study,
        splits,
        tested.predictions,
        MODEL,
        features.fixed,
        checks,
        seed,
        described=features.measures,
    )
    return Model(audited, tested.predictions, tested.importances)


def analyse(
    screened: Screened,
    map_sets: Fits[Maps],
    features: Features,
    model: Model,
    study: Study,
    settings: MicrostateSettings,
    longitudinal: LongitudinalSettings,
    seed: int,
) -> Analysis:
    over_time = follow_over_time(
        screened.cohort, study, features.measures, longitudinal, model.predictions
    )
    group_maps = fit_group_maps(screened, map_sets.everyone, settings.maps, seed)
    return relate_measures(screened, features, study, settings, group_maps, over_time)


def report(
    screened: Screened,
    map_sets: Fits[Maps],
    features: Features,
    model: Model,
    analysis: Analysis,
    study: Study,
    settings: MicrostateSettings,
) -> Results:
    return render(
        microstate_report(screened, map_sets.everyone, features, model, analysis, study, settings)
    )
