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
from eegstates.report.drawing import jitter, legend_above, panels
from eegstates.report.page import Figure

_PANELS_ACROSS = 3
_MOST_CATEGORIES = 8


def confound_figure(audit: Audit, cohort: Cohort, facts: dict[str, pd.Series]) -> Figure:
    """`facts` have a value per visit."""
    first = cohort.visits["first"].to_numpy(dtype=bool)
    people = {
        "label": cohort.visits["label"].to_numpy()[first].astype(int),
        "score": mean_scores(cohort.visits, audit.predictions, audit.headline)[first],
    }
    tables = [
        pd.DataFrame({"fact": name, "value": column.to_numpy(dtype=object)[first], **people})
        for name, column in facts.items()
    ]
    caption = (
        f"Each person's mean held-out score from '{audit.headline}', against what differs most "
        "between the groups. Evidence for the EEG lies where both groups occur: there, patients "
        "should stand above controls."
    )
    size = (style.WIDE if len(facts) > 1 else 1.3 * style.NARROW, 2.8)
    data = pd.concat(tables, ignore_index=True)
    return Figure(
        "confound",
        caption,
        draw_confound,
        data,
        size,
        {"titles": style.group_labels(cohort.group_names)},
    )


def clinical_figure(clinical: ClinicalRelations, name: str) -> Figure:
    count = len(clinical.relations)
    return Figure(
        "clinical",
        f"The held-out {name} against each clinical score, with the unadjusted line through all "
        "patients. Open triangles are patients whose mean held-out score called them controls. "
        "Controls stand at the left for comparison, and are not fitted.",
        draw_clinical,
        clinical.points,
        (style.NARROW if count == 1 else style.WIDE, 0.4 + 2.4 * math.ceil(count / _PANELS_ACROSS)),
        {"name": name, "group_names": clinical.group_names},
    )


def draw_confound(figure: Any, data: pd.DataFrame, titles: tuple[str, str]) -> None:
    facts = data.groupby("fact", sort=False)
    axes = panels(figure, len(facts))
    for axis, (fact, points) in zip(axes, facts, strict=True):
        x = _positions(axis, points["value"].infer_objects())
        for label, title in enumerate(titles):
            own = (points["label"] == label).to_numpy()
            look = {"color": style.GROUP_COLOURS[label], "alpha": 0.7, "label": title}
            axis.plot(x[own], points["score"][own], style.GROUP_MARKERS[label], **look)
        axis.set(xlabel=fact, ylim=(-0.03, 1.03))
    axes[0].set_ylabel("Held-out score")
    legend_above(figure, axes[0], 2)


def _positions(axis: Any, values: pd.Series) -> np.ndarray:
    """Numbers stand where they are. Categories get a strip and a label each."""
    if pd.api.types.is_numeric_dtype(values) and values.nunique() > _MOST_CATEGORIES // 2:
        return values.to_numpy(dtype=float)
    texts = values.map(
        lambda v: "not given" if pd.isna(v) or v == "" else str(v).removesuffix(".0")
    )
    common = texts.value_counts().index[:_MOST_CATEGORIES]
    codes, names = pd.factorize(texts.where(texts.isin(common), "other"), sort=True)
    axis.set_xticks(range(len(names)), [shortened(n, 44 // len(names)) for n in names])
    return codes + 0.5 * jitter(len(codes))


def draw_clinical(figure: Any, data: pd.DataFrame, name: str, group_names: tuple[str, str]) -> None:
    columns = data.groupby("column", sort=False)
    axes = panels(figure, len(columns), _PANELS_ACROSS)
    for axis, (column, points) in zip(axes, columns, strict=True):
        _draw_panel(axis, points, group_names)
        axis.set_xlabel(column)
    for axis in axes[::_PANELS_ACROSS]:
        axis.set_ylabel(f"Held-out {name}")
    legend_above(figure, axes[0], 2 if len(axes) == 1 else 3)


def _draw_panel(axis: Any, points: pd.DataFrame, group_names: tuple[str, str]) -> None:
    from matplotlib.ticker import MaxNLocator

    controls, patients = (points[points["label"] == label] for label in (0, 1))
    x = patients["clinical"].to_numpy()
    low, high = (x.min(), x.max()) if len(x) else (0, 1)
    span = high - low or 1
    strip = low - 0.25 * span
    scatter = span * 0.1 * jitter(len(controls))
    label, patient = style.group_labels(group_names)
    axis.plot(strip + scatter, controls["value"], "o", color=style.CONTROL, alpha=0.6, label=label)
    for missed, label in ((False, patient), (True, "Misclassified")):
        own = patients[patients["missed"] == missed]
        face = "white" if missed else style.PATIENT
        axis.plot(own["clinical"], own["value"], "^", color=style.PATIENT, mfc=face, label=label)
    if len(x) > 3 and high > low:
        line = np.polynomial.Polynomial.fit(x, patients["value"], 1)
        axis.plot([low, high], line(np.array([low, high])), color=style.INK)
    edge = low - 0.12 * span
    axis.axvline(edge, color=style.LIGHT_GREY, linewidth=0.6)
    ticks = np.asarray(MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(low, low + span))
    ticks = ticks[(ticks >= low - 0.08 * span) & (ticks <= high + 0.05 * span)]
    axis.set_xticks([strip, *ticks], ["Controls", *(f"{tick:g}" for tick in ticks)])
