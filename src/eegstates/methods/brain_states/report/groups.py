"""The report's sections on how patients and controls differ in bands and states."""

import re
from collections.abc import Sequence
from itertools import product

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort, condition_suffix
from eegstates.core.findings import Code, Finding
from eegstates.core.grouping import grouping_of
from eegstates.core.outcome import Outcome
from eegstates.core.words import joined, number, p_phrase
from eegstates.evaluation.markers.contrasts import group_name
from eegstates.methods.brain_states.artefact_bands import ArtefactCheck
from eegstates.methods.brain_states.description import GroupDescription
from eegstates.methods.brain_states.embedding import MOST_FITTED
from eegstates.methods.brain_states.models import Bands, BandsStates
from eegstates.methods.brain_states.predictor import Predictor
from eegstates.methods.brain_states.report.figures import (
    draw_artefact_bands,
    draw_bands,
    draw_embeddings,
    draw_importances,
)
from eegstates.methods.brain_states.report.states import STATE_METHODS, UNITS
from eegstates.methods.brain_states.settings import BrainStatesParameters
from eegstates.report import style
from eegstates.report.anonymous_tables import in_order_of_values
from eegstates.report.audit.names import LEADING_FEATURES, WHAT_DIFFERS, quoted
from eegstates.report.names import readable
from eegstates.report.page import Details, Figure, Section, Topic
from eegstates.report.paper import Paper, method
from eegstates.report.parts import Parts
from eegstates.stats.unlisted import REMEDY

_MODEL = quoted(BandsStates.title)
_FEATURES_NAMED, _FEATURES_SHOWN, _FEATURES_IN_THE_PAPER = 3, 20, 40
_FAMILIES = (
    "Amplitudes and time in states had separate trees, which were averaged by the marginal "
    "likelihood of each kind under ridge regression in the training people."
)


def embedding_section(
    cohort: Cohort, description: GroupDescription, predictor: Predictor
) -> Section:
    """The section on the two UMAP embeddings and the predictor."""
    data = pd.concat([description.embedding.assign(side="everyone"), predictor.example])
    names = group_titles(cohort)
    figure = Figure(
        "embeddings",
        f"People by the features of {_MODEL}. (A) UMAP of everyone, without the outcome; "
        "descriptive. (B) Supervised UMAP of one split's training people (open), with its test "
        "people projected afterwards (filled).",
        draw_embeddings,
        in_order_of_values(data[["side", "label", "x", "y"]], "side"),
        (style.WIDE, 3.1),
        {"group_names": names},
    )
    text = (
        "Supervised UMAP pulls its training groups apart even in pure noise, so it is judged by "
        "the test people alone. Each person's predictor is the mean over the splits that held "
        f"them out. {_direction(cohort.outcome, names)}{_separation(cohort, predictor)}"
    )
    return Section("The UMAP predictor", [text, figure])


def leading_features_section(
    cohort: Cohort,
    description: GroupDescription,
    features: pd.DataFrame,
    state_names: Sequence[str],
    parameters: BrainStatesParameters,
) -> Section:
    """The paper's section on the most important features, and each group's mean of them."""
    count = _FEATURES_IN_THE_PAPER if parameters.modelling.paper_tables else _FEATURES_SHOWN
    ranked = description.importances.query("model == 'bands_states'").head(count)
    names = [
        re.sub(r"\bstate (\d+)", lambda m: f"{m[0]} ({state_names[int(m[1]) - 1]})", name)
        for name in (readable(code, cohort.conditions) for code in ranked["feature"])
    ]
    top = features.loc[cohort.visits["first"].to_numpy(bool), list(ranked["feature"])]
    scores = means_by_group((top - top.mean()) / top.std(), cohort)
    figure = Figure(
        "importances",
        f"(A) The {len(ranked)} most important features of {_MODEL}. (B) Each group's mean, with "
        "its standard error.",
        draw_importances,
        ranked.assign(name=names)[["feature", "name", "importance"]].merge(scores),
        (style.WIDE, 0.8 + 0.15 * len(ranked)),
        {"group_names": group_titles(cohort)},
    )
    leading = "; ".join(name[0].lower() + name[1:] for name in names[:_FEATURES_NAMED])
    text = f"Fitted on everyone, which describes and is no test, {_MODEL} leans most on: {leading}."
    return Section(LEADING_FEATURES, [text, figure])


def bands_section(
    cohort: Cohort, features: pd.DataFrame, parameters: BrainStatesParameters
) -> Section:
    """The supplement's figure of each group's band amplitudes."""
    people = features[cohort.visits["first"].to_numpy(bool)]
    cells = pd.DataFrame(
        [
            (b + condition_suffix(c), c, b)
            for c, b in product(cohort.conditions, parameters.spectral.bands)
        ],
        columns=["feature", "condition", "band"],
    )
    figure = Figure(
        "bands",
        "Mean band amplitude over all channels by group, with standard errors. It is no test.",
        draw_bands,
        cells.merge(means_by_group(people[cells["feature"]], cohort)),
        (style.WIDE, 2.4),
        {"group_names": group_titles(cohort), "unit": UNITS[parameters.features.amplitude]},
    )
    return Section(WHAT_DIFFERS, [Details("Band amplitudes", [figure])], Topic.DIFFERENCES)


def artefact_parts(
    cohort: Cohort, check: ArtefactCheck, parameters: BrainStatesParameters
) -> Parts:
    """The section on eye and muscle activity, and a finding if either goes with the outcome."""
    title = "Could eyes or muscles explain it?"
    if check.tests.empty:
        sentence = "The montage names no frontal or temporal channels to check."
        return Parts(sections=[Section(title, [sentence], Topic.CONFOUNDS)])
    cleaned = parameters.cleaning.method != "none"
    removed = "cleaning never removes all of them" if cleaned else "no artefacts were removed"
    sentences, findings, sources = [], [], []
    for test in check.tests.itertuples():
        trend, size = _trend(cohort.outcome, test.effect)
        detail = f"{size}, {p_phrase(test.p)}"
        if test.p <= 1 - parameters.audit.confidence:
            sentence = (
                f"{test.measure} {trend} ({detail}). The {test.source} show there as well as the "
                f"brain, and {removed}, so they could explain part of the result."
            )
            code = Code(f"{test.source}_may_contribute")
            findings.append(Finding(code, f"{sentence} {REMEDY}", "note"))
            sources.append(str(test.source))
        else:
            sentences.append(
                f"{test.measure}, where the {test.source} show most, is not shown to go with "
                f"{cohort.outcome.noun} ({detail})."
            )
    figure = Figure(
        "eyes_and_muscles",
        "Each person's amplitude where eyes and muscles show most, with group medians.",
        draw_artefact_bands,
        in_order_of_values(
            check.levels.assign(label=_codes(cohort)).melt("label", var_name="measure"), "measure"
        ),
        (style.WIDE if len(check.tests) > 1 else style.NARROW, 2.3),
        {
            "group_names": group_titles(cohort),
            "unit": UNITS[parameters.features.amplitude],
        },
    )
    return Parts(
        findings=findings,
        sections=[Section(title, [" ".join(sentences), figure], Topic.CONFOUNDS)],
        paper=Paper(not_ruled_out=[f"a part played by the {joined(sources)}"] if sources else []),
    )


def umap_sampling(cohort: Cohort) -> list[str]:
    """For the Methods, where the cohort is too large for UMAP to be fitted on everyone."""
    sentence = (
        f"No UMAP was fitted on more than {MOST_FITTED:,} people. Where there were more, it took "
        "a random sample, and the others were projected into its map."
    )
    return [sentence] if cohort.visits["first"].sum() > MOST_FITTED else []


def classifier_methods(cohort: Cohort, parameters: BrainStatesParameters) -> Parts:
    """The Methods text on CatBoost and UMAP."""
    trees, umap = parameters.modelling.catboost, parameters.modelling.umap
    outcome, fitting = cohort.outcome, "classified people"
    if not outcome.is_binary:
        fitting = f"predicted {outcome.noun} by least squares, calibrated on inner folds,"
    sentences = [
        f"CatBoost (Prokhorenkova et al., 2018; {trees.iterations} trees of depth {trees.depth}, "
        f"learning rate {trees.learning_rate:g}) {fitting} for {quoted(Bands.title)} and {_MODEL}.",
        f"The predictor was the first principal axis of a supervised UMAP embedding (McInnes et "
        f"al., 2018; {umap.n_neighbors} neighbours, minimum distance {umap.min_dist:g}), "
        "standardised on the training people, into which test people were projected.",
        *umap_sampling(cohort),
    ]
    details = [
        f"In {_MODEL}, a missing condition took the training people's mean, shifted by the "
        "person's level in their other conditions.",
        *([_FAMILIES] if parameters.features.time_in_states else []),
    ]
    paper = Paper(sections=[method(STATE_METHODS, sentences)])
    return Parts(methods=details, packages=["catboost"], paper=paper)


def means_by_group(values: pd.DataFrame, cohort: Cohort) -> pd.DataFrame:
    """Each group's mean and standard error: `feature`, `label`, `mean` and `error`.

    `values` has a row per first visit.
    """
    long = values.assign(label=_codes(cohort)).melt("label", var_name="feature")
    by_cell = long.groupby(["feature", "label"])["value"]
    return by_cell.agg(mean="mean", error="sem").reset_index()


def group_titles(cohort: Cohort) -> tuple[str, ...]:
    return tuple(grouping_of(cohort).titles.values())


def _codes(cohort: Cohort) -> np.ndarray:
    """Each person's position in `group_titles`."""
    return np.maximum(grouping_of(cohort).codes, 0)[cohort.visits["first"].to_numpy(bool)]


def _separation(cohort: Cohort, predictor: Predictor) -> str:
    """The groups' median predictors, with a leading space."""
    values = pd.Series(predictor.values[cohort.visits["first"].to_numpy(bool)])
    medians, titles = values.groupby(_codes(cohort)).median().dropna(), group_titles(cohort)
    if not cohort.outcome.has_groups:
        titles = ("the first", "the second")
    parts = [
        f"{number(median)} for {group_name(titles[code])}"
        for code, median in medians.to_dict().items()
    ]
    return f" Its held-out median is {joined(parts)}."


def _direction(outcome: Outcome, names: tuple[str, ...]) -> str:
    if outcome.is_binary:
        return f"It is turned to be high for the {outcome.members(1)} among the training people."
    if not outcome.has_groups:
        return (
            f"The embedding is guided by two groups, {joined(names)}, and is high for the second."
        )
    return (
        f"With {len(names)} groups, one axis shows only their strongest contrast, and need not "
        "keep their order. It tends to be high for groups that come later in the study's list."
    )


def _trend(outcome: Outcome, effect: float) -> tuple[str, str]:
    """What a measure does, and how strongly, from the `effect` of `associate`."""
    if outcome.is_binary:
        trend = f"is {'higher' if effect > 0 else 'lower'} in {outcome.members(1)}"
        return trend, f"ROC AUC {number((1 + abs(effect)) / 2)}"
    if outcome.has_unordered_groups:
        return "differs between the groups", f"correlation ratio {number(effect)}"
    trend = f"{'rises' if effect > 0 else 'falls'} with {outcome.noun}"
    return trend, f"rank correlation {number(effect)}"
