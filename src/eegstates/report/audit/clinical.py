"""The report's section on a held-out value against clinical scores."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from eegstates.core.words import (
    NO_VALUE,
    p_text,
    percent,
    with_interval,
    with_minus,
)
from eegstates.evaluation.audit.clinical import ClinicalRelations, Relation
from eegstates.report.audit.people_figures import clinical_figure
from eegstates.report.page import Section, Table
from eegstates.stats.regression import Line


def clinical_section(clinical: ClinicalRelations, name: str = "predictor") -> Section:
    """`name` is what the text calls the value. Without clinical columns the section is empty."""
    title = f"The {name} and clinical scores"
    if not clinical.relations:
        return Section(title, [finding.sentence for finding in clinical.findings])
    level = percent(clinical.confidence)
    rows = [_row(r.column, "none", r.plain) for r in clinical.relations]
    rows += [
        _row(r.column, ", ".join(r.adjusted_for), r.adjusted)
        for r in clinical.relations
        if r.adjusted
    ]
    table = pd.DataFrame(rows, columns=["Score", "Adjusted for", "n", "Slope", "Correlation", "p"])
    caption = (
        f"Regression of the {name} on each score within patients, with {level} intervals. The "
        "slope is per unit of the score; with covariates, the correlation is partial. The p-values "
        "are not adjusted for the number of scores."
    )
    return Section(
        title,
        [
            f"Each patient counts once, with the mean of the {name} over the splits that held them "
            "out. No model was trained on these scores.",
            " ".join(_sentence(relation, name) for relation in clinical.relations),
            *(finding.sentence for finding in clinical.findings),
            clinical_figure(clinical, name),
            Table(caption, table),
        ],
    )


def clinical_summary(clinical: ClinicalRelations) -> dict[str, Any]:
    """For `summary.json`: by column, the `plain` and the `adjusted` line."""
    return {relation.column: asdict(relation) for relation in clinical.relations}


def _row(column: str, adjusted_for: str, line: Line) -> tuple:
    if np.isnan(line.r):
        return column, adjusted_for, line.n, *[NO_VALUE] * 3
    slope = with_minus(f"{line.slope:.3g} ({line.slope_low:.3g} to {line.slope_high:.3g})")
    return column, adjusted_for, line.n, slope, _correlation(line), p_text(line.p)


def _sentence(relation: Relation, name: str) -> str:
    plain, adjusted = relation.plain, relation.adjusted
    if np.isnan(plain.r):
        return f"Too few patients have differing values of {relation.column} to relate it."
    trend = (
        "rises with"
        if plain.slope_low > 0
        else "falls with"
        if plain.slope_high < 0
        else "is not shown to change with"
    )
    text = f"The {name} {trend} {relation.column}: r = {_correlation(plain)} in {plain.n} patients"
    if adjusted and not np.isnan(adjusted.r):
        text += f", and {_correlation(adjusted)} with the covariates held fixed"
    return text + "."


def _correlation(line: Line) -> str:
    return with_interval(line.r, line.r_low, line.r_high)
