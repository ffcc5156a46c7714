"""The report's section on a held-out value against clinical scores."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from eegstates.evaluation.clinical import ClinicalRelations, Relation
from eegstates.report import audit_words as words
from eegstates.report import style
from eegstates.report.page import Figure, Section, Table
from eegstates.stats.regression import Line

_PANELS_ACROSS = 3


def clinical_section(clinical: ClinicalRelations, name: str = "predictor") -> Section:
    """`name` is what the text calls the value. Without clinical columns the section is empty."""
    title = f"The {name} and clinical scores"
    if not clinical.relations:
        return Section(title, [finding.sentence for finding in clinical.findings])
    level = words.percent(clinical.confidence)
    rows = [_row(r.column, "none", r.plain) for r in clinical.relations]
    rows += [
        _row(r.column, ", ".join(r.adjusted_for), r.adjusted)
        for r in clinical.relations
        if r.adjusted
    ]
    table = pd.DataFrame(rows, columns=["Score", "Adjusted for", "n", "Slope", "Correlation", "p"])
    count = len(clinical.relations)
    across = min(count, _PANELS_ACROSS)
    figure = Figure(
        "clinical",
        f"The held-out {name} against each clinical score, with the unadjusted line through all "
        "patients. Open triangles are patients whose mean held-out score called them controls. "
        "Controls stand at the left for comparison, and are not fitted.",
        draw_clinical,
        clinical.points,
        (style.NARROW if count == 1 else style.WIDE, 0.4 + 2.4 * -(-count // across)),
        {"name": name, "group_names": clinical.group_names},
    )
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
            figure,
            Table(caption, table),
        ],
    )


def clinical_summary(clinical: ClinicalRelations) -> dict[str, Any]:
    """For `summary.json`: by column, the `plain` and the `adjusted` line."""
    return {relation.column: asdict(relation) for relation in clinical.relations}


def draw_clinical(figure: Any, data: pd.DataFrame, name: str, group_names: tuple[str, str]) -> None:
    panels = list(data.groupby("column", sort=False))
    across = min(len(panels), _PANELS_ACROSS)
    for index, (column, points) in enumerate(panels):
        axis = figure.add_subplot(-(-len(panels) // across), across, index + 1)
        _draw_panel(axis, points, group_names)
        axis.set(xlabel=column, ylabel=f"Held-out {name}" if index % across == 0 else None)
    figure.legend(*axis.get_legend_handles_labels(), loc="outside upper center", ncols=across + 1)


def _draw_panel(axis: Any, points: pd.DataFrame, group_names: tuple[str, str]) -> None:
    from matplotlib.ticker import MaxNLocator

    controls, patients = (points[points["label"] == label] for label in (0, 1))
    x = patients["clinical"].to_numpy()
    low, high = (x.min(), x.max()) if len(x) else (0, 1)
    span = high - low or 1
    strip = low - 0.25 * span
    scatter = span * 0.1 * (np.arange(len(controls)) * 0.618 % 1 - 0.5)
    label = f"Controls ({group_names[0]})"
    axis.plot(strip + scatter, controls["value"], "o", color=style.CONTROL, alpha=0.6, label=label)
    for missed, label in ((False, f"Patients ({group_names[1]})"), (True, "Misclassified")):
        own = patients[patients["missed"] == missed]
        face = "white" if missed else style.PATIENT
        axis.plot(own["clinical"], own["value"], "^", color=style.PATIENT, mfc=face, label=label)
    if len(x) > 3 and high > low:
        line = np.polynomial.Polynomial.fit(x, patients["value"], 1)
        axis.plot([low, high], line(np.array([low, high])), color=style.INK)
    edge = low - 0.12 * span
    axis.axvline(edge, color=style.LIGHT_GREY, linewidth=0.6)
    ticks = MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(low, low + span)
    ticks = ticks[(ticks >= low - 0.08 * span) & (ticks <= high + 0.05 * span)]
    axis.set_xticks([strip, *ticks], ["Controls", *(f"{tick:g}" for tick in ticks)])


def _row(column: str, adjusted_for: str, line: Line) -> tuple:
    if np.isnan(line.r):
        return column, adjusted_for, line.n, "–", "–", "–"
    slope = f"{line.slope:.3g} ({line.slope_low:.3g} to {line.slope_high:.3g})".replace("-", "−")
    return column, adjusted_for, line.n, slope, _correlation(line), words.p_text(line.p)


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
    return words.with_interval(line.r, line.r_low, line.r_high)
