"""The report's section on a held-out value against clinical scores."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

from eegstates.core.words import (
    NO_VALUE,
    joined,
    p_text,
    percent,
    with_interval,
    with_minus,
)
from eegstates.evaluation.audit.checks import Audit
from eegstates.evaluation.audit.clinical import ClinicalRelations, Relation
from eegstates.report.audit.people_figures import clinical_figure
from eegstates.report.audit.sections import clearest_effects
from eegstates.report.names import by_sign
from eegstates.report.page import Section, Table
from eegstates.stats.regression import Line


def score_and_clinical_section(audit: Audit, figure: str) -> Section:
    """The section on the headline score and the features against the clinical columns."""
    section = clinical_section(audit.clinical, f"score of '{audit.headline}'", figure)
    if audit.clinical_effects.empty or (tested := audit.clinical_effects.dropna(subset="q")).empty:
        return section
    rate = audit.settings.false_discovery_rate
    sentence = (
        f"Of {len(tested):,} pairs of a feature and a clinical score, "
        f"{(tested['q'] <= rate).sum():,} go together at a false discovery rate of "
        f"{percent(rate)}, in the same people and with the same adjustment. clinical_effects.csv "
        "lists them all."
    )
    table = clearest_effects(tested, "per standard deviation of the clinical score", audit)
    return replace(section, blocks=[*section.blocks, sentence, table])


def clinical_section(
    clinical: ClinicalRelations, name: str = "predictor", figure: str = "clinical"
) -> Section:
    """The section on a held-out value, called `name`, against clinical scores, if any."""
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
        f"Regression of the {name} on each score within {clinical.fitted}, with {level} intervals. "
        "The slope is per unit of the score; with covariates, the correlation is partial. The "
        "p-values are not adjusted for the number of scores."
    )
    return Section(
        title,
        [
            f"Each person counts once, with the mean of the {name} over the splits that held them "
            "out. No model was trained on these scores.",
            " ".join(_sentence(relation, name, clinical.fitted) for relation in clinical.relations),
            *(finding.sentence for finding in clinical.findings),
            clinical_figure(clinical, name, figure),
            Table(caption, table),
        ],
    )


def clinical_summary(clinical: ClinicalRelations) -> dict[str, Any]:
    """The entries of `summary.json`: by clinical column, the `plain` and the `adjusted` line."""
    return {relation.column: asdict(relation) for relation in clinical.relations}


def _row(column: str, adjusted_for: str, line: Line) -> tuple:
    if np.isnan(line.r):
        return column, adjusted_for, line.n, *[NO_VALUE] * 3
    slope = with_minus(f"{line.slope:.3g} ({line.slope_low:.3g} to {line.slope_high:.3g})")
    return column, adjusted_for, line.n, slope, _correlation(line), p_text(line.p)


def _sentence(relation: Relation, name: str, people: str) -> str:
    plain, deciding = relation.plain, relation.deciding
    if np.isnan(plain.r):
        return f"Too few {people} have differing values of {relation.column} to relate it."
    verbs = "rises with", "falls with", "is not shown to change with"
    trend = by_sign(deciding.slope_low, deciding.slope_high, *verbs)
    start, alone = f"The {name} {trend} {relation.column}", f"r = {_correlation(plain)}"
    if relation.adjusted is None:
        return f"{start}: {alone} in {plain.n} {people}."
    adjusters = joined(relation.adjusted_for)
    if np.isnan(deciding.r):
        return (
            f"{start}, which cannot be told from {adjusters}; unadjusted, {alone} in {plain.n} "
            f"{people}."
        )
    return (
        f"{start}, with {adjusters} held fixed: r = {_correlation(deciding)} in {deciding.n} "
        f"{people}, and {_correlation(plain)} unadjusted."
    )


def _correlation(line: Line) -> str:
    return with_interval(line.r, line.r_low, line.r_high)
