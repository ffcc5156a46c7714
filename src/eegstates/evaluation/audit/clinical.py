"""Associations of a held-out value, and of the features, with clinical scores."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.findings import Code, Finding
from eegstates.core.outcome import Outcome
from eegstates.core.parameters.audit import AuditSettings
from eegstates.core.study import Study
from eegstates.stats.effects import adjusted_effects
from eegstates.stats.fdr import q_values
from eegstates.stats.regression import Line, regress
from eegstates.stats.variables import Variable, adjustable, as_numbers, design_matrix, variables


@dataclass(frozen=True)
class Relation:
    """The value regressed on one clinical column, alone and with the covariates `adjusted_for`."""

    column: str
    plain: Line
    adjusted: Line | None
    adjusted_for: list[str]

    @property
    def deciding(self) -> Line:
        """The line that a claim must rest on: the adjusted one, wherever there are covariates."""
        return self.adjusted or self.plain


@dataclass(frozen=True)
class ClinicalRelations:
    """The regressions of a held-out value on each clinical score, and the points to plot.

    `points` holds `column`, `clinical`, `value`, `label` and `missed`, by column and person.
    `label` is 1 for the people who were `fitted`, and 0 for the controls `beside` them, if there
    are any. `missed` lists the patients who fall among the controls, if two groups are compared
    and any clinical column is named: `subject`, `score` and those columns, text included.
    """

    relations: list[Relation]
    points: pd.DataFrame
    fitted: str
    beside: str
    confidence: float
    findings: list[Finding]
    missed: pd.DataFrame = field(default_factory=pd.DataFrame)


def relate_to_clinical(
    cohort: Cohort, study: Study, values: np.ndarray, scores: np.ndarray, settings: AuditSettings
) -> ClinicalRelations:
    """Regress `values` on each clinical column, with each person once, at the first visit.

    `values` and `scores` hold each visit's mean while held out. The scores say who was
    misclassified. Controls are shown but never fitted: they would turn the mere difference
    between the groups into a correlation.
    """
    rows = cohort.visits["first"].to_numpy(dtype=bool) & np.isfinite(values)
    details, outcome, values = cohort.details[rows], cohort.outcome[rows], values[rows]
    fitted, covariates = _fitted(outcome), _adjustment_variables(details, outcome, study)
    threshold = settings.threshold or outcome.threshold(calibrated=True)
    missed = fitted & (scores[rows] < threshold) & outcome.is_binary
    relations, points, findings = [], [], []
    for column in _clinical_columns(study, outcome):
        if not pd.api.types.is_numeric_dtype(details[column]):
            sentence = f"'{column}' holds text, so it is not correlated with the EEG."
            if missed.any():
                sentence += " It is listed for those whom the model puts in the other group."
            findings.append(Finding(Code.CLINICAL_NOT_NUMERIC, sentence, "note"))
            continue
        clinical = as_numbers(details[column])
        y, x = values[fitted], clinical[fitted]
        adjusters, terms = _terms(covariates, column, x)
        shared = settings.confidence, outcome[fitted].families
        plain = regress(y, x, None, *shared)
        adjusted = regress(y, x, terms, *shared) if adjusters else None
        relations.append(Relation(column, plain, adjusted, adjusters))
        plotted = {"clinical": clinical, "value": values, "label": 1 * fitted, "missed": missed}
        points.append(pd.DataFrame({"column": column, **plotted})[~fitted | np.isfinite(clinical)])
    table = pd.concat(points, ignore_index=True) if points else pd.DataFrame()
    listed = pd.DataFrame()
    if missed.any() and (columns := _clinical_columns(study, outcome)):
        who = cohort.visits.loc[rows, ["subject"]].assign(score=scores[rows])
        listed = pd.concat([who, details[columns]], axis=1)[missed].reset_index(drop=True)
    return ClinicalRelations(
        relations, table, *_people_names(outcome), settings.confidence, findings, listed
    )


def clinical_effects(
    cohort: Cohort, study: Study, features: pd.DataFrame, level: float
) -> pd.DataFrame:
    """The features' `adjusted_effects` per SD of each clinical score, in the fitted people.

    `q` is corrected over all features and scores.
    """
    first = cohort.visits["first"].to_numpy(dtype=bool)
    details, outcome = cohort.details[first], cohort.outcome[first]
    fitted, covariates = _fitted(outcome), _adjustment_variables(details, outcome, study)
    tables = []
    for column in _clinical_columns(study, outcome):
        x = as_numbers(details[column])[fitted]
        if pd.api.types.is_numeric_dtype(details[column]) and len(np.unique(x[~np.isnan(x)])) > 1:
            terms = _terms(covariates, column, x)[1]
            shared = terms, level, outcome[fitted].families
            tables.append(adjusted_effects(features[first][fitted], x / np.nanstd(x), *shared))
            tables[-1].insert(0, "clinical", column)
    if not tables:
        return pd.DataFrame()
    table = pd.concat(tables, ignore_index=True)
    return table.assign(q=q_values(table["p"]))


def _clinical_columns(study: Study, outcome: Outcome) -> list[str]:
    """The study's clinical columns, without one that the model was trained to predict."""
    trained_on = set(outcome.clinical_columns) - set(outcome.baseline_values())
    return [column for column in dict.fromkeys(study.clinical) if column not in trained_on]


def _fitted(outcome: Outcome) -> np.ndarray:
    """A mask of the people who enter the regressions: everyone but the controls."""
    return outcome.labels > 0 if outcome.has_controls else np.ones(len(outcome), dtype=bool)


def _people_names(outcome: Outcome) -> tuple[str, str]:
    """What the fitted people are called, and those who are only plotted beside them."""
    if not outcome.has_controls:
        return "people", ""
    return (
        (outcome.members(1), outcome.members(0)) if outcome.is_binary else ("patients", "controls")
    )


def _adjustment_variables(details: pd.DataFrame, outcome: Outcome, study: Study) -> list[Variable]:
    """The fitted people's covariates, and their group if they have more than one."""
    table = details[list(study.covariates)]
    if len(names := outcome.group_names) > 2:
        table = table.assign(**{outcome.name: np.array(names)[outcome.labels]})
    return variables(table[_fitted(outcome)])


def _terms(covariates: list[Variable], column: str, x: np.ndarray) -> tuple[list[str], np.ndarray]:
    adjusters = adjustable([v for v in covariates if v.name != column], [np.isfinite(x)])
    return [v.name for v in adjusters], design_matrix([v.curve_terms() for v in adjusters], len(x))
