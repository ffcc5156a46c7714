"""Decoding accuracy against the study's clinical scores."""

from dataclasses import replace

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.outcome import Number
from eegstates.core.parameters.audit import AuditSettings
from eegstates.core.study import Study
from eegstates.evaluation.audit.clinical import ClinicalRelations, relate_to_clinical


def relate_decoding(
    cohort: Cohort, study: Study, first_peaks: pd.DataFrame, settings: AuditSettings
) -> ClinicalRelations:
    """Regress each person's mean nested accuracy on the clinical columns and a numeric target."""
    accuracy = cohort.visits["subject"].map(
        first_peaks.groupby("subject")["nested_accuracy"].mean()
    )
    columns = (*study.clinical, *cohort.outcome.clinical_columns)
    if not (cohort.has_outcome and cohort.outcome.has_groups):
        cohort = replace(cohort, target=Number(name=""))  # nobody is a control
    unclassified = np.full(len(accuracy), np.nan)
    study = study.model_copy(update={"clinical": columns})
    return relate_to_clinical(cohort, study, accuracy.to_numpy(float), unclassified, settings)
