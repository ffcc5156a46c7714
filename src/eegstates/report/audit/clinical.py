"""The report's section on a held-out value against clinical scores."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from eegstates.core.words import (
    NO_VALUE,
    joined,
    number,
    p_text,
    percent,
    with_interval,
    with_minus,
)
from eegstates.evaluation.audit.checks import Audit
from eegstates.evaluation.audit.clinical import ClinicalRelations, Relation
from eegstates.report.audit.names import CLINICAL_SCORES, named
from eegstates.report.audit.people_figures import clinical_figure
from eegstates.report.audit.sections import clearest_effects
from eegstates.report.blocks import Confidential
from eegstates.report.names import by_sign
from eegstates.report.page import Details, Section, Spare, Table, Topic
from eegstates.report.paper import Paper
from eegstates.report.parts import Parts
from eegstates.stats.regression import Line
from eegstates.stats.variables import as_text

_MISSED = "Who was misclassified"


def score_and_clinical_parts(audit: Audit, figure: str) -> Parts:
    """The headline model's score and the features against the clinical columns."""
    parts = clinical_parts(audit.clinical, f"score of {named(audit)}", figure)
    if audit.clinical_effects.empty or (tested := audit.clinical_effects.dropna(subset="q")).empty:
        return parts
    rate = audit.settings.false_discovery_rate
    sentence = (
        f"Of {len(tested):,} pairs of a feature and a clinical score, "
        f"{(tested['q'] <= rate).sum():,} go together at a false discovery rate of "
        f"{percent(rate)}, in the same people and with the same adjustment. clinical_effects.csv "
        "lists them all."
    )
    table = clearest_effects(tested, "per standard deviation of the clinical score", audit)
    features = Details("The models' features", [sentence, table])
    return parts + Parts(sections=[Section(CLINICAL_SCORES, [features], Topic.CLINICAL)])


def clinical_parts(
    clinical: ClinicalRelations, name: str = "predictor", figure: str = "clinical", source: str = ""
) -> Parts:
    """The sentences of `relation_sentences` for the paper, and the `clinical_section`."""
    sentences = Spare([" ".join(relation_sentences(clinical, name))], 1)
    return Parts(
        findings=clinical.findings,
        sections=[clinical_section(clinical, name, figure, source)],
        paper=Paper(sections=[Section(CLINICAL_SCORES, [sentences], Topic.CLINICAL)]),
    )


def clinical_section(
    clinical: ClinicalRelations, name: str = "predictor", figure: str = "clinical", source: str = ""
) -> Section:
    """The figure and tables of a held-out value, called `name`, against clinical scores, if any.

    `source` says what each person's value is, unless it is a mean over splits.
    """
    if not clinical.relations:
        return Section(CLINICAL_SCORES, [], Topic.CLINICAL)
    source = source or f"the mean of the {name} over the splits that held them out"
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
    blocks = [
        f"Each person counts once, with {source}. No model was trained on these scores.",
        clinical_figure(clinical, name, figure),
        Table(caption, table),
    ]
    return Section(CLINICAL_SCORES, [Details(f"The {name}", blocks)], Topic.CLINICAL)


def relation_sentences(clinical: ClinicalRelations, name: str) -> list[str]:
    """A sentence on the value called `name` and each clinical score."""
    return [_sentence(relation, name, clinical.fitted) for relation in clinical.relations]


def clinical_summary(clinical: ClinicalRelations) -> dict[str, Any]:
    """The entries of `summary.json`: by clinical column, the `plain` and the `adjusted` line."""
    return {relation.column: asdict(relation) for relation in clinical.relations}


def missed_section(clinical: ClinicalRelations, model: str) -> Section:
    """The patients whom `model` puts among the controls, with their clinical columns."""
    if (missed := clinical.missed).empty:
        return Section(_MISSED, [])
    scores = missed.iloc[:, 1]
    cells = [
        missed.iloc[:, 0],
        scores.map(number),
        *(as_text(c) for _, c in missed.iloc[:, 2:].items()),
    ]
    table = pd.DataFrame(dict(enumerate(cells))).iloc[np.argsort(scores.to_numpy(), kind="stable")]
    caption = (
        f"The {clinical.fitted} whose mean held-out score from {model} put them among the "
        f"{clinical.beside}, lowest first. This is a list to read, and no test."
    )
    headings = ["Person", "Held-out score", *missed.columns[2:]]
    listed = Confidential([Table(caption, table.set_axis(headings, axis=1))])
    return Section(_MISSED, [listed], Topic.MAIN_RESULT)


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
