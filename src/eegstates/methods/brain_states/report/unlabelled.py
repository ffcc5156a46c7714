"""The report's parts on a cohort without a target."""

from typing import Any

import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.words import counted, joined, number, percent, shortened
from eegstates.markers.catalogue import describe
from eegstates.methods.brain_states.report.groups import umap_sampling
from eegstates.methods.brain_states.unlabelled import PeopleMap
from eegstates.report import style
from eegstates.report.anonymous_tables import in_order_of_values
from eegstates.report.audit.names import CLINICAL_SCORES
from eegstates.report.drawing import panels
from eegstates.report.names import condition_name
from eegstates.report.page import Figure, Section, Spare, Table, Topic
from eegstates.report.paper import Paper
from eegstates.report.parts import Parts
from eegstates.report.tables import with_p_texts

_ACROSS, _MOST_PANELS, _MOST_CATEGORIES, _ROWS_SHOWN = 3, 6, 8, 8
_PAPER = Paper(
    question="What does this cohort's EEG look like?",
    objective=["To describe the EEG's spectra, clinical markers and brain states."],
    design=["A descriptive study of each person's first visit, without a target."],
    conclusion=[
        "This describes the cohort, and predicts nothing. `--pipelines subtypes` tests whether "
        "its people fall into kinds, and a `target` in the study file compares groups."
    ],
)


def unlabelled_parts(cohort: Cohort, people: PeopleMap, rate: float, is_followed: bool) -> Parts:
    """The UMAP and the clinical scores. A study that `is_followed` has a question already."""
    size = counted(len(people.clinical), "person", "people")
    opening = f"Without a target, no groups were compared. The report describes {size}."
    text = (
        "UMAP (McInnes et al., 2018) places people with like brain states near each other. It "
        "draws islands even in a continuum, so they are no evidence of subtypes."
    )
    text = " ".join([text, *umap_sampling(cohort)])
    mapped = [Spare([text, _map_figure(people)], 2)] if len(people.positions) else []
    paper = Paper(sections=[Section("A map of the people", mapped)])
    parts = Parts([opening], paper=paper if is_followed else _PAPER + paper)
    return parts + _clinical_parts(cohort, people.correlations, rate)


def _clinical_parts(cohort: Cohort, correlations: pd.DataFrame, rate: float) -> Parts:
    if correlations.empty:
        return Parts()
    names = correlations["measure"].map(lambda marker: describe(marker).label)
    if len(cohort.conditions) > 1:
        names += correlations["condition"].map(lambda name: f" ({condition_name(name)})")
    passed, best = int((correlations["q"] <= rate).sum()), correlations.iloc[0]
    sentence = (
        f"Of {counted(len(correlations), 'correlation')} of the main markers with "
        f"{joined(sorted(set(correlations['score'])))}, {passed or 'none'} passed a false "
        f"discovery rate of {percent(rate)}, not adjusted for any covariate."
    )
    if passed:
        sentence += (
            f" The clearest is that of {best['score']} with “{names.iloc[0]}” (Spearman's "
            f"rho {number(best['rho'])})."
        )
    shown = correlations[["score", "n", "rho", "p", "q"]].rename(columns={"n": "People"})
    shown = pd.concat([names.rename("Marker"), shown.rename(columns={"score": "Score"})], axis=1)
    table = Table("The clearest rank correlations.", with_p_texts(shown.head(_ROWS_SHOWN)))
    section = Section(CLINICAL_SCORES, [sentence, Spare([table], 1)], Topic.CLINICAL)
    return Parts(
        [sentence], tables={"marker_correlations": correlations}, paper=Paper(sections=[section])
    )


def _is_categorical(column: pd.Series) -> bool:
    """Whether text holds a few common values. Free text could name someone."""
    sizes = column.value_counts()
    return len(sizes) <= _MOST_CATEGORIES and sizes.min() >= 3


def _map_figure(people: PeopleMap) -> Figure:
    columns = [
        name
        for name, column in people.clinical.items()
        if column.count() and (pd.api.types.is_numeric_dtype(column) or _is_categorical(column))
    ][:_MOST_PANELS]
    # A table for each panel, so that no row joins one person's scores.
    tables = [people.positions.assign(score=c, value=people.clinical[c]) for c in columns]
    data = pd.concat(tables or [people.positions.assign(score="", value=None)], ignore_index=True)
    count = max(len(columns), 1)
    coloured = ", coloured by each clinical score; grey is not given" if columns else ""
    size = (style.WIDE if count > 1 else 1.3 * style.NARROW, 2.8 * -(-count // _ACROSS))
    caption = f"Unsupervised UMAP of the people{coloured}."
    return Figure("people_map", caption, draw_map, in_order_of_values(data, "score"), size)


def draw_map(figure: Any, data: pd.DataFrame) -> None:
    scores = data.groupby("score", sort=False)
    for axes, (score, points) in zip(panels(figure, len(scores), _ACROSS), scores, strict=True):
        missing, scored = points[points["value"].isna()], points.dropna().infer_objects()
        axes.plot(missing["x"], missing["y"], "o", color=style.GREY, alpha=0.6)
        axes.set(xlabel="UMAP 1", ylabel="UMAP 2", xticks=[], yticks=[])
        axes.set_title(shortened(str(score), 30))
        if len(scored) and pd.api.types.is_numeric_dtype(scored["value"]):
            figure.colorbar(axes.scatter(scored["x"], scored["y"], 16, scored["value"]), ax=axes)
        elif len(scored):
            for index, (value, members) in enumerate(scored.groupby("value")):
                look = {"color": style.group_colour(index), "label": shortened(str(value), 20)}
                axes.plot(members["x"], members["y"], style.group_marker(index), **look)
            axes.legend()
