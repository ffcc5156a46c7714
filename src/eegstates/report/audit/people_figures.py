"""Figures with a point per person: a held-out value against a confound or a clinical score."""

import math
from typing import Any

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.words import shortened
from eegstates.evaluation.audit.checks import Audit
from eegstates.evaluation.audit.clinical import ClinicalRelations
from eegstates.evaluation.loop import mean_scores
from eegstates.report import style
from eegstates.report.anonymous_tables import in_order_of_values
from eegstates.report.audit.names import named
from eegstates.report.drawing import jitter, legend_above, panels
from eegstates.report.names import capitalised
from eegstates.report.page import Figure
from eegstates.report.participants import group_headings

_PANELS_ACROSS = 3
_MOST_CATEGORIES = 8


def confound_figure(audit: Audit, cohort: Cohort, facts: dict[str, pd.Series]) -> Figure:
    """Each person's held-out score against the confounders in `facts`, given per visit."""
    first = cohort.visits["first"].to_numpy(dtype=bool)
    codes, _ = cohort.outcome[first].groups()
    people = {
        "label": codes,
        "score": mean_scores(cohort, audit.predictions, audit.headline)[first],
    }
    tables = [
        pd.DataFrame({"fact": name, "value": column.to_numpy(dtype=object)[first], **people})
        for name, column in facts.items()
    ]
    caption = (
        f"Each person's mean held-out score from {named(audit)}, against what goes most "
        "with the outcome. Evidence for the EEG lies where different outcomes occur at one value: "
        "there, they should stand apart."
    )
    size = (style.WIDE if len(facts) > 1 else 1.3 * style.NARROW, 2.8)
    data = in_order_of_values(pd.concat(tables, ignore_index=True), "fact")
    return Figure(
        "confound",
        caption,
        draw_confound,
        data,
        size,
        {"titles": group_headings(cohort)},
    )


def clinical_figure(clinical: ClinicalRelations, name: str, figure: str) -> Figure:
    count, fitted, beside = len(clinical.relations), clinical.fitted, clinical.beside
    return Figure(
        figure,
        f"The held-out {name} against each clinical score, with the unadjusted line through all "
        f"{fitted}."
        + (
            " Open triangles are those whose mean held-out score put them in the other group."
            if clinical.points["missed"].any()
            else ""
        )
        + (
            f" The {beside} stand at the left for comparison, and are not fitted." if beside else ""
        ),
        draw_clinical,
        in_order_of_values(clinical.points, "column"),
        (style.NARROW if count == 1 else style.WIDE, 0.4 + 2.4 * math.ceil(count / _PANELS_ACROSS)),
        {"name": name, "titles": (capitalised(beside), capitalised(fitted))},
    )


def draw_confound(figure: Any, data: pd.DataFrame, titles: list[str]) -> None:
    facts = data.groupby("fact", sort=False)
    axes = panels(figure, len(facts))
    for axis, (fact, points) in zip(axes, facts, strict=True):
        x = _positions(axis, points["value"].infer_objects())
        for label, title in enumerate(titles):
            members = (points["label"] == label).to_numpy()
            look = {"color": style.group_colour(label), "alpha": 0.7, "label": title}
            axis.plot(x[members], points["score"][members], style.group_marker(label), **look)
        axis.set_xlabel(fact)
    axes[0].set_ylabel("Held-out score")
    legend_above(figure, axes[0], min(len(titles), 3))


def _positions(axis: Any, values: pd.Series) -> np.ndarray:
    """The x position of each value: a number's own, or a jittered strip for each category."""
    if pd.api.types.is_numeric_dtype(values) and values.nunique() > _MOST_CATEGORIES // 2:
        return values.to_numpy(dtype=float)
    texts = values.map(
        lambda v: "not given" if pd.isna(v) or v == "" else str(v).removesuffix(".0")
    )
    common = texts.value_counts().index[:_MOST_CATEGORIES]
    codes, names = pd.factorize(texts.where(texts.isin(common), "other"), sort=True)
    axis.set_xticks(range(len(names)), [shortened(n, 44 // len(names)) for n in names])
    return codes + 0.5 * jitter(len(codes))


def draw_clinical(figure: Any, data: pd.DataFrame, name: str, titles: tuple[str, str]) -> None:
    columns = data.groupby("column", sort=False)
    axes = panels(figure, len(columns), _PANELS_ACROSS)
    for axis, (column, points) in zip(axes, columns, strict=True):
        _draw_panel(axis, points, titles)
        axis.set_xlabel(column)
    for axis in axes[::_PANELS_ACROSS]:
        axis.set_ylabel(f"Held-out {name}")
    legend_above(figure, axes[0], 2 if len(axes) == 1 else 3)


def _draw_panel(axis: Any, points: pd.DataFrame, titles: tuple[str, str]) -> None:
    from matplotlib.ticker import MaxNLocator

    controls, patients = (points[points["label"] == label] for label in (0, 1))
    x = patients["clinical"].to_numpy()
    low, high = (x.min(), x.max()) if len(x) else (0, 1)
    span = high - low or 1
    for missed, label in ((False, titles[1]), (True, "Misclassified")):
        if (selected := patients[patients["missed"] == missed]).empty:
            continue
        face = "white" if missed else style.PATIENT
        axis.plot(
            selected["clinical"], selected["value"], "^", color=style.PATIENT, mfc=face, label=label
        )
    if len(x) > 3 and high > low:
        line = np.polynomial.Polynomial.fit(x, patients["value"], 1)
        axis.plot([low, high], line(np.array([low, high])), color=style.INK)
    if controls.empty:
        return
    strip, edge = low - 0.25 * span, low - 0.12 * span
    scatter, look = span * 0.1 * jitter(len(controls)), {"alpha": 0.6, "label": titles[0]}
    axis.plot(strip + scatter, controls["value"], "o", color=style.CONTROL, **look)
    axis.axvline(edge, color=style.LIGHT_GREY, linewidth=0.6)
    ticks = np.asarray(MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(low, low + span))
    ticks = ticks[(ticks >= low - 0.08 * span) & (ticks <= high + 0.05 * span)]
    axis.set_xticks(
        [strip, *ticks],
        [shortened(titles[0].removeprefix("People in "), 10), *(f"{tick:g}" for tick in ticks)],
    )
