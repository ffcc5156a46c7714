"""The audit of evaluated models, for every pipeline that has any."""

from collections.abc import Collection
from typing import Any

import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.study import Study
from eegstates.evaluation.audit.checks import Audit, audit
from eegstates.evaluation.model import Evaluation
from eegstates.evaluation.splits import Split


def audit_evaluations(
    cohort: Cohort,
    study: Study,
    splits: list[Split],
    models: Collection[Evaluation],
    *arguments: Any,
    **options: Any,
) -> Audit:
    """`audit` of these models' predictions, each against its reference and under its title."""
    predictions = pd.concat([model.predictions for model in models], ignore_index=True)
    options["pairs"] = [(model.name, model.reference) for model in models if model.reference]
    options["titles"] = {model.name: model.title for model in models}
    return audit(cohort, study, splits, predictions, *arguments, **options)
