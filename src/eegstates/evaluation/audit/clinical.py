"""A held-out value against clinical scores, within patients."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.findings import Code, Finding
from eegstates.core.parameters.audit import AuditSettings
from eegstates.core.study import Study
from eegstates.stats.regression import Line, regress
from eegstates.stats.variables import adjustable, design_matrix, variables


@dataclass(frozen=True)
class Relation:
    """The value regressed on one clinical column, alone and with the covariates `adjusted_for`."""

    column: str
    plain: Line
    adjusted: Line | None
    adjusted_for: list[str]


@dataclass(frozen=True)
class ClinicalRelations:
    """`points` holds `column`, `clinical`, `value`, `label` and `missed`, by column and person."""

    relations: list[Relation]
    points: pd.DataFrame
    group_names: tuple[str, str]
    confidence: float
    findings: list[Finding]


def relate_to_clinical(
    cohort: Cohort, study: Study, values: np.ndarray, scores: np.ndarray, settings: AuditSettings
) -> ClinicalRelations:
    """Regress `values` on each clinical column, with each patient once, at the first visit.

    `values` and `scores` hold each visit's mean while held out. The scores say who was
    misclassified. Controls are shown but never fitted: they would turn the mere difference
    between the groups into a correlation.
    """
    rows = cohort.visits["first"].to_numpy(dtype=bool) & np.isfinite(values)
    details, labels = cohort.details[rows], cohort.visits["label"].to_numpy()[rows].astype(int)
    values, patients = values[rows], labels == 1
    missed = patients & (scores[rows] < settings.threshold)
    covariates = variables(details.loc[patients, list(study.covariates)])
    relations, points, findings = [], [], []
    for column in dict.fromkeys(study.clinical):
        if not pd.api.types.is_numeric_dtype(details[column]):
            sentence = f"'{column}' holds text, so it is not compared with the EEG. Use numbers."
            findings.append(Finding(Code.CLINICAL_NOT_NUMERIC, sentence, "note"))
            continue
        clinical = details[column].to_numpy(dtype=float, na_value=np.nan)
        y, x = values[patients], clinical[patients]
        held = adjustable([v for v in covariates if v.name != column], [np.isfinite(x)])
        terms = design_matrix([variable.curve_terms() for variable in held], len(x))
        plain = regress(y, x, level=settings.confidence)
        adjusted = regress(y, x, terms, settings.confidence) if held else None
        relations.append(Relation(column, plain, adjusted, [variable.name for variable in held]))
        shown = {"clinical": clinical, "value": values, "label": labels, "missed": missed}
        points.append(pd.DataFrame({"column": column, **shown})[~patients | np.isfinite(clinical)])
    table = pd.concat(points, ignore_index=True) if points else pd.DataFrame()
    return ClinicalRelations(relations, table, cohort.group_names, settings.confidence, findings)
