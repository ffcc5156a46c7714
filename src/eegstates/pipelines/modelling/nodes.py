"""Without a target there are no splits, and the nodes that compare groups give None."""

from dataclasses import replace

import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.errors import EegstatesError
from eegstates.core.parameters.audit import AuditSettings
from eegstates.core.parameters.ingestion import IngestionSettings
from eegstates.core.parameters.longitudinal import LongitudinalSettings
from eegstates.core.parameters.spectral import SpectralSettings
from eegstates.core.results import Results
from eegstates.core.study import Study
from eegstates.evaluation.audit.checks import Audit, audit
from eegstates.evaluation.audit.clinical import ClinicalRelations, relate_to_clinical
from eegstates.evaluation.longitudinal.over_time import OverTime, follow_over_time
from eegstates.evaluation.loop import mean_scores
from eegstates.evaluation.markers.relations import MarkerRelations
from eegstates.evaluation.splits import Split
from eegstates.markers.cohort import CohortMarkers
from eegstates.methods.brain_states.amplitudes import (
    StateAmplitudes,
    amplitude_table,
    feature_names,
)
from eegstates.methods.brain_states.description import GroupDescription, Stability
from eegstates.methods.brain_states.detection import CodedRecording
from eegstates.methods.brain_states.hidden.classifier import MODEL as HIDDEN
from eegstates.methods.brain_states.hidden.classifier import REFERENCE, hidden_scores
from eegstates.methods.brain_states.hidden.cohort import HiddenDecoding
from eegstates.methods.brain_states.hidden.description import HiddenDescription
from eegstates.methods.brain_states.models import Predictor
from eegstates.methods.brain_states.report.gain import gain_parts
from eegstates.methods.brain_states.report.hidden import hidden_parts
from eegstates.methods.brain_states.report.paper import paper_parts
from eegstates.methods.brain_states.report.report import (
    TITLE,
    Compared,
    Described,
    brain_states_parts,
)
from eegstates.methods.brain_states.search import MODEL as TUNED
from eegstates.methods.brain_states.search import StateSearch
from eegstates.methods.brain_states.settings import BrainStatesParameters
from eegstates.methods.brain_states.states import KMeansStates
from eegstates.methods.cross_spectral.features import FullFeatures
from eegstates.methods.cross_spectral.model import NAME as FULL
from eegstates.methods.cross_spectral.model import FullResult, fit_full, refit_full
from eegstates.methods.cross_spectral.report import full_parts
from eegstates.methods.cross_spectral.settings import FullSettings
from eegstates.methods.own.measures import beside
from eegstates.methods.own.models import OwnModels
from eegstates.methods.own.report import own_parts, with_own_columns
from eegstates.model.files import model_files
from eegstates.model.saved import SavedModel, saved_model
from eegstates.model.scorer import Scorer
from eegstates.report.audit.report import audited_report
from eegstates.report.cohort import cohort_report
from eegstates.report.markers.report import markers_parts
from eegstates.report.page import render
from eegstates.report.parts import Parts
from eegstates.runtime.parallel import preload
from eegstates.sequences.fits import Fits

_DRAWING = ("matplotlib.figure", *(f"matplotlib.backends.backend_{k}" for k in ("agg", "svg")))


def fit_full_model(
    cohort: Cohort,
    features: FullFeatures,
    splits: list[Split],
    study: Study,
    ingestion: IngestionSettings,
    spectral: SpectralSettings,
    settings: FullSettings,
) -> FullResult | None:
    if not splits:
        return None
    return fit_full(cohort, study, features, splits, ingestion, spectral, settings)


def score_hidden_states(
    cohort: Cohort,
    splits: list[Split],
    amplitudes: StateAmplitudes,
    decoding: HiddenDecoding | None,
) -> pd.DataFrame | None:
    return hidden_scores(cohort, splits, amplitudes.bands, decoding)


def choose_saved_model(
    cohort: Cohort,
    full: FullResult | None,
    scorer: Scorer | None,
    headline: str,
    study: Study,
    ingestion: IngestionSettings,
    spectral: SpectralSettings,
) -> SavedModel | None:
    if full is None or scorer is None:
        return full.model if full else None
    spreads = full.settings.unusual_spreads
    return saved_model(headline, scorer, cohort, study, ingestion, spectral, spreads)


def audit_models(
    cohort: Cohort,
    splits: list[Split],
    amplitudes: StateAmplitudes,
    boosted: pd.DataFrame | None,
    hidden: pd.DataFrame | None,
    saved: SavedModel,
    full: FullResult,
    full_features: FullFeatures,
    search: StateSearch | None,
    own: OwnModels,
    study: Study,
    spectral: SpectralSettings,
    full_settings: FullSettings,
    settings: AuditSettings,
    seed: int,
) -> Audit | None:
    if boosted is None:
        return None
    preload(*_DRAWING)  # the workers have nothing to do until the report
    tables, pairs = [boosted], [("bands_states", "bands")]
    if search:
        tables.append(search.predictions)
        pairs.append((TUNED, "bands_states"))
    if hidden is not None:
        tables.append(hidden)
        pairs.append((HIDDEN, REFERENCE))
    described = amplitude_table(amplitudes, list(spectral.bands), cohort.conditions)
    return audit(
        cohort,
        study,
        splits,
        pd.concat([*tables, full.predictions, *own.predictions], ignore_index=True),
        saved.name,
        pd.DataFrame(amplitudes.by_channel.reshape(len(cohort.visits), -1)),
        settings,
        seed,
        pairs=pairs,
        described=beside(described, own.features),
        refit=refit_full(full_features, full_settings) if saved.name == FULL else None,
    )


def relate_predictor(
    cohort: Cohort,
    predictor: Predictor | None,
    boosted: pd.DataFrame,
    study: Study,
    settings: AuditSettings,
) -> ClinicalRelations | None:
    if predictor is None:
        return None
    scores = mean_scores(cohort, boosted, "bands_states")
    return relate_to_clinical(cohort, study, predictor.values, scores, settings)


def follow_people(
    cohort: Cohort,
    features: pd.DataFrame,
    predictor: Predictor | None,
    study: Study,
    spectral: SpectralSettings,
    settings: LongitudinalSettings,
) -> OverTime | None:
    names = feature_names([*spectral.bands, "entropy", "entropy_rate"], cohort.conditions)
    measures = features.filter([*names, *features.filter(regex="^occupancy_")])
    if predictor:
        measures = measures.assign(predictor=predictor.values)
    return follow_over_time(cohort, study, measures, settings)


def write_report(
    cohort: Cohort,
    models: Fits[KMeansStates],
    coded: list[list[CodedRecording]],
    amplitudes: StateAmplitudes,
    features: pd.DataFrame,
    over_time: OverTime | None,
    audited: Audit | None,
    full: FullResult,
    predictor: Predictor,
    clinical: ClinicalRelations,
    description: GroupDescription,
    stability: Stability,
    search: StateSearch | None,
    hidden: HiddenDescription | None,
    gains: pd.DataFrame | None,
    saved: SavedModel,
    markers: CohortMarkers,
    relations: MarkerRelations,
    own: OwnModels,
    parameters: dict,
) -> Results:
    if audited is None and over_time is None:
        raise EegstatesError(
            "Comparing groups needs 'target' in the study file, such as "
            "`target: {column: group, control: HC}`. Without one, give several visits and 'time', "
            "or use --pipelines microstates, descriptors or motor_imagery."
        )
    study = parameters["study"]
    settings = BrainStatesParameters(
        **{k: parameters[k] for k in BrainStatesParameters.model_fields}
    )
    described = Described(cohort, models.everyone, coded, amplitudes, features, over_time)
    known = markers_parts(cohort, markers, relations, audited)
    fast = hidden_parts(cohort, hidden, settings)
    if audited is None:
        parts = brain_states_parts(settings, described, None) + fast + known + own_parts(own)
        return render(with_own_columns(cohort_report(TITLE, cohort, study, parts), own))
    compared = Compared(predictor, clinical, description, stability, search)
    states, best = brain_states_parts(settings, described, compared), full_parts(full, cohort)
    paper = paper_parts(cohort, study, audited, predictor, settings.modelling)
    # The headline model's section leads.
    leading = {FULL: best.sections, HIDDEN: fast.sections}.get(saved.name, [])
    rest = gain_parts(gains) + states + fast + best
    rest = replace(
        rest, sections=[s for s in rest.sections if all(s is not first for first in leading)]
    )
    parts = paper + own_parts(own) + known + Parts(sections=leading) + rest
    report = with_own_columns(audited_report(TITLE, cohort, study, audited, parts), own)
    saved = saved.with_norms(cohort, markers, audited)
    return render(replace(report, files=model_files(saved, report.findings, audited)))
