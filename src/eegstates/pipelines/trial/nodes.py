"""The steps of the trial pipeline: design, endpoints, effects and report."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.errors import EegstatesError
from eegstates.core.findings import Code, Finding
from eegstates.core.parameters.audit import AuditSettings
from eegstates.core.results import Results
from eegstates.core.study import Study
from eegstates.evaluation.markers.relations import split_half_reliability
from eegstates.evaluation.trial.analysis import Trial, analyse_trial
from eegstates.evaluation.trial.design import TrialDesign, design_of
from eegstates.evaluation.trial.endpoints import Endpoints, choose_endpoints
from eegstates.markers.cohort import CohortMarkers
from eegstates.markers.cohort_spectra import measure_spectra
from eegstates.methods.brain_states.amplitudes import measure_amplitudes
from eegstates.methods.brain_states.detection import code_recordings, fit_study_states
from eegstates.model.new_people import read_people
from eegstates.model.visits import score_visits
from eegstates.pipelines.features.nodes import tabulate_features
from eegstates.project.predicting import load_model
from eegstates.report.cohort import cohort_report
from eegstates.report.markers.report import measuring_sentences
from eegstates.report.page import Title, render
from eegstates.report.parts import Parts
from eegstates.report.trial.report import trial_parts

_VISIT = ["subject", "session"]


def check_design(cohort: Cohort, study: Study) -> TrialDesign:
    if study.treatment is None:
        raise EegstatesError(
            "A trial needs 'treatment' in the study file, such as "
            "`treatment: {column: arm, control: placebo}`."
        )
    cohort.require_people()
    return design_of(cohort.timeline, cohort.arms)


def gather_endpoints(cohort: Cohort, markers: CohortMarkers, **parameters: Any) -> Endpoints:
    names = parameters["study"].endpoints
    folders = [name for name in names if Path(name).is_absolute()]
    # Numbered in the study's order, since tables and figures must hold no path.
    scored = {
        folder: _model_scores(Path(folder), f"score of saved model {number}", cohort, parameters)
        for number, folder in enumerate(folders, 1)
    }
    scores = {name: values for name, (values, _) in scored.items()}
    chosen = choose_endpoints(
        names, cohort, markers, scores, lambda: _state_measures(cohort, parameters)
    )
    return replace(chosen, findings=[f for _, findings in scored.values() for f in findings])


def estimate(
    cohort: Cohort, design: TrialDesign, endpoints: Endpoints, audit: AuditSettings, seed: int
) -> Trial:
    return analyse_trial(cohort, design, endpoints, audit.confidence, seed)


def report(cohort: Cohort, study: Study, markers: CohortMarkers, trial: Trial) -> Results:
    first = np.flatnonzero(cohort.visits["first"])
    rows = {condition: markers.rows_of(condition, first) for condition in markers.conditions}
    tables = {"markers": markers.table, "marker_reliability": split_half_reliability(markers, rows)}
    measuring = measuring_sentences(markers) if trial.endpoints.markers else []
    parts = Parts(methods=measuring, tables=tables) + trial_parts(trial)
    return render(cohort_report(Title("Effect of a treatment", ""), cohort, study, parts))


def _state_measures(cohort: Cohort, parameters: dict[str, Any]) -> pd.DataFrame:
    """Each visit's brain-state features, from states fitted on first visits, blind to the arms."""
    states, features = parameters["states"], parameters["features"]
    spectra = measure_spectra(cohort, parameters["spectral"], parameters["device"])
    coded = code_recordings(
        spectra, fit_study_states(cohort, spectra, [], states, parameters["seed"]), states.amplitude
    )
    amplitudes = measure_amplitudes(spectra, coded, features)
    return tabulate_features(cohort, spectra, coded, amplitudes, features).iloc[:, 3:]


def _model_scores(
    folder: Path, name: str, cohort: Cohort, parameters: dict[str, Any]
) -> tuple[pd.Series, list[Finding]]:
    """A saved model's score for each visit, and the model's warnings as findings."""
    model = load_model(folder)
    people, _ = read_people(parameters["study"], model)
    scored = score_visits(people, model, parameters["device"])
    if scored.in_training.any():
        raise EegstatesError(
            f"endpoints: the model in {folder} was trained on recordings of this trial, so it may "
            "know their arms. Use a model from another study."
        )
    outcome = model.training.target
    scores = pd.Series(outcome.severity(outcome.scores_in(scored.table)), name=name)
    scores.index = pd.MultiIndex.from_frame(scored.table[_VISIT])
    cautions = model.training.warnings()
    if scored.unlike.any():
        cautions = [*cautions, f"{scored.unlike.sum()} of the visits are unlike its training data."]
    finding = Finding(Code.DOUBTFUL_ENDPOINT, f"On the {name}: {' '.join(cautions)}")
    return scores.reindex(pd.MultiIndex.from_frame(cohort.visits[_VISIT])), [
        finding
    ] if cautions else []
