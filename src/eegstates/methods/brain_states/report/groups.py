"""The report's sections on how patients and controls differ in bands and states."""

from itertools import product

import pandas as pd

from eegstates.core.cohort import Cohort, condition_suffix
from eegstates.core.findings import Code, Finding
from eegstates.core.words import number, p_phrase
from eegstates.methods.brain_states.artefact_bands import ArtefactCheck
from eegstates.methods.brain_states.description import GroupDescription
from eegstates.methods.brain_states.models import Predictor
from eegstates.methods.brain_states.report.figures import (
    draw_artefact_bands,
    draw_bands,
    draw_embeddings,
    draw_importances,
)
from eegstates.methods.brain_states.report.states import UNITS
from eegstates.methods.brain_states.settings import BrainStatesParameters
from eegstates.report import style
from eegstates.report.page import Figure, Section

_FEATURES_SHOWN = 20


def embedding_section(
    cohort: Cohort, description: GroupDescription, predictor: Predictor
) -> Section:
    data = pd.concat([description.embedding.assign(side="everyone"), predictor.example])
    figure = Figure(
        "embeddings",
        "People by their state features. Left: UMAP of everyone, without labels; descriptive. "
        "Right: supervised UMAP of one split's training people (open), with its test people "
        "projected afterwards (filled).",
        draw_embeddings,
        data[["side", "label", "x", "y"]].reset_index(drop=True),
        (style.WIDE, 3.1),
        {"group_names": style.group_labels(cohort.group_names)},
    )
    return Section(
        "Embeddings and the predictor",
        [
            "Supervised UMAP pulls its training groups apart even in pure noise, so judge it by "
            "the test people alone. The predictor is its first principal axis, standardised on "
            "each split's training people with patients high, and averaged over the splits that "
            "held a person out.",
            figure,
        ],
    )


def differences_section(
    cohort: Cohort,
    description: GroupDescription,
    features: pd.DataFrame,
    parameters: BrainStatesParameters,
) -> Section:
    people = features[cohort.visits["first"].to_numpy(bool)]
    ranked = description.importances.query("model == 'bands_states'").head(_FEATURES_SHOWN)
    top = people[ranked["feature"]]
    scores = _means_by_group((top - top.mean()) / top.std(), people["label"])
    cells = pd.DataFrame(
        [
            (b + condition_suffix(c), c, b)
            for c, b in product(cohort.conditions, parameters.spectral.bands)
        ],
        columns=["feature", "condition", "band"],
    )
    names = {"group_names": style.group_labels(cohort.group_names)}
    return Section(
        "Where the groups differ",
        [
            "These figures describe the whole cohort, from the fit on everyone. They are no test.",
            Figure(
                "importances",
                "The most important features of 'bands_states', named by band, state and "
                "condition, and below them each group's mean with its standard error.",
                draw_importances,
                ranked[["feature", "importance"]].merge(scores),
                (style.WIDE, 3.6),
                names,
            ),
            Figure(
                "bands",
                "Mean band amplitude over all channels by group, with standard errors.",
                draw_bands,
                cells.merge(_means_by_group(people[cells["feature"]], people["label"])),
                (style.WIDE if len(cohort.conditions) > 1 else style.NARROW, 2.4),
                names | {"unit": UNITS[parameters.features.amplitude]},
            ),
        ],
    )


def artefact_section(
    cohort: Cohort, check: ArtefactCheck, parameters: BrainStatesParameters
) -> tuple[Section, list[Finding]]:
    title = "Could eyes or muscles explain it?"
    if check.tests.empty:
        return Section(title, ["The montage names no frontal or temporal channels to check."]), []
    first = cohort.visits["first"].to_numpy(bool)
    labels = cohort.visits["label"][first].astype(int)
    sentences, findings = [], []
    for test in check.tests.itertuples():
        detail = f"ROC AUC {number(max(test.auc, 1 - test.auc))}, {p_phrase(test.p)}"
        if test.p <= 1 - parameters.audit.confidence:
            sentences.append(
                f"{test.measure} is {'higher' if test.auc > 0.5 else 'lower'} in patients "
                f"({detail}). The {test.source} show there as well as the brain, and no "
                "artefacts were removed, so they could explain part of the result."
            )
            findings.append(Finding(Code(f"{test.source}_may_contribute"), sentences[-1], "note"))
        else:
            sentences.append(
                f"{test.measure}, where the {test.source} show most, is not shown to differ "
                f"({detail})."
            )
    figure = Figure(
        "eyes_and_muscles",
        "Each person's amplitude where eyes and muscles show most, with group medians.",
        draw_artefact_bands,
        check.levels.assign(label=labels).melt("label", var_name="measure"),
        (5.0 if len(check.tests) > 1 else style.NARROW, 2.3),
        {
            "group_names": style.group_labels(cohort.group_names),
            "unit": UNITS[parameters.features.amplitude],
        },
    )
    return Section(title, [" ".join(sentences), figure]), findings


def classifier_methods(parameters: BrainStatesParameters) -> list[str]:
    trees, umap = parameters.modelling.catboost, parameters.modelling.umap
    return [
        "Channel groups and states were fitted anew on each split's training people.",
        f"CatBoost ({trees.iterations} trees of depth {trees.depth}, learning rate "
        f"{trees.learning_rate:g}) classified people from bands alone ('bands') and from bands by "
        "state ('bands_states').",
        f"The predictor was the first principal axis of a supervised UMAP embedding "
        f"({umap.n_neighbors} neighbours, minimum distance {umap.min_dist:g}) of the training "
        "people, into which test people were projected.",
    ]


def _means_by_group(values: pd.DataFrame, labels: pd.Series) -> pd.DataFrame:
    """`feature`, `label`, `mean` and `error`."""
    long = values.assign(label=labels.astype(int)).melt("label", var_name="feature")
    by_cell = long.groupby(["feature", "label"])["value"]
    return by_cell.agg(mean="mean", error="sem").reset_index()
