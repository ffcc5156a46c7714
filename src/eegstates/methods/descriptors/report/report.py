"""The report of the descriptors pipeline."""

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.findings import Code, Finding
from eegstates.core.study import Study
from eegstates.evaluation.audit.checks import Audit
from eegstates.evaluation.model import Evaluation
from eegstates.methods.descriptors.comparisons import Comparisons
from eegstates.methods.descriptors.models import ALL_FEATURES, FINAL_MODEL, MODELS
from eegstates.methods.descriptors.report import figures
from eegstates.methods.descriptors.report.comparisons import comparison_parts
from eegstates.methods.descriptors.report.frames import (
    descriptor_methods,
    frame_findings,
    frames_section,
    model_methods,
)
from eegstates.methods.descriptors.settings import DescriptorSettings
from eegstates.methods.descriptors.svm_ladder import Choices
from eegstates.methods.descriptors.table import DescriptorTable
from eegstates.report.audit.clinical import clinical_summary
from eegstates.report.audit.report import audited_report
from eegstates.report.cohort import cohort_report
from eegstates.report.page import Report, Section, Table, Title
from eegstates.report.parts import Parts, listed_models

_TITLE = Title("Nonlinear descriptors", "Mohseni and Moghaddasi (2022)")


def descriptors_report(
    cohort: Cohort,
    study: Study,
    table: DescriptorTable,
    evaluations: dict[str, Evaluation],
    frame_scores: pd.DataFrame | None,
    compared: Comparisons | None,
    audit: Audit,
    settings: DescriptorSettings,
) -> Report:
    """The report for two groups. The leaky `frame_scores` stay out of the metrics."""
    choices = evaluations[FINAL_MODEL].explanation
    selection = _selection(table.columns, choices)
    tables = {
        "importances": selection.melt(
            "feature", [FINAL_MODEL, "simple_selection"], "model", "importance"
        )[["model", "feature", "importance"]],
        "features": cohort.labelled(table.per_visit()),
        "tuning": _tuning(choices),
    }
    sections = [_searches_section(selection, choices)]
    methods = [*descriptor_methods(table, settings), "", *model_methods(settings)]
    headline, summary = [], {"clinical": clinical_summary(audit.clinical)}
    if frame_scores is not None:
        scores = _three_protocols(frame_scores, audit)
        sections.insert(0, _leak_section(scores, frame_scores, settings, cohort))
        methods.append(_leak_method(frame_scores, settings))
        headline.append(_leak_sentence(scores))
        tables["leaky_demonstration"] = frame_scores
        summary["descriptors"] = {"leaky_demonstration": _leak_summary(frame_scores)}
    parts = listed_models(evaluations.values()) + Parts(
        sections=sections,
        methods=methods,
        packages=["scikit-learn", "pywavelets"],
        headline=headline,
        findings=[*_gamma_findings(selection), *frame_findings(cohort, table, settings)],
        tables=tables,
        summary=summary,
    )
    parts += comparison_parts(compared, audit.settings)
    parts += Parts(sections=[frames_section(table, settings)])
    return audited_report(_TITLE, cohort, study, audit, parts)


def feature_sets_report(
    cohort: Cohort,
    study: Study,
    table: DescriptorTable,
    evaluations: dict[str, Evaluation],
    audit: Audit,
    settings: DescriptorSettings,
) -> Report:
    """The report for other outcomes: the three sets of features, without the paper's searches."""
    importances = evaluations[ALL_FEATURES].explanation
    ranked = table.columns[["feature"]].assign(importance=np.mean(importances, axis=0))
    ranked.insert(0, "model", ALL_FEATURES)
    left_out = (
        f"'simple_selection', '{FINAL_MODEL}', the comparisons of their steps and the "
        "demonstration of the paper's leak only make sense for two groups, and are left out. The "
        "three sets of features get a linear model."
    )
    parts = listed_models(evaluations.values()) + Parts(
        sections=[frames_section(table, settings)],
        methods=[
            *descriptor_methods(table, settings),
            "Each set of descriptors was averaged over a visit's frames and standardised, with the "
            "training people's mean for a missing value, and fitted by ridge regression with its "
            "penalty chosen by marginal likelihood.",
        ],
        packages=["pywavelets"],
        findings=[
            Finding(Code.NO_MODEL, left_out, "note"),
            *frame_findings(cohort, table, settings),
        ],
        tables={
            "importances": ranked.sort_values("importance", ascending=False, kind="stable"),
            "features": cohort.labelled(table.per_visit()),
        },
        summary={"clinical": clinical_summary(audit.clinical)},
    )
    return audited_report(_TITLE, cohort, study, audit, parts)


def unlabelled_report(
    cohort: Cohort, study: Study, table: DescriptorTable, settings: DescriptorSettings
) -> Report:
    """The report of a study without a target: descriptors, and no models."""
    headline = (
        f"features.csv holds {len(table.columns):,} descriptors for each of {len(cohort.visits)} "
        "visits. To fit models, add 'target' to the study file."
    )
    parts = Parts(
        headline=[headline],
        findings=frame_findings(cohort, table, settings),
        sections=[frames_section(table, settings)],
        methods=descriptor_methods(table, settings),
        packages=["pywavelets"],
        tables={"features": cohort.labelled(table.per_visit())},
    )
    return cohort_report(_TITLE, cohort, study, parts)


def _three_protocols(frame_scores: pd.DataFrame, audit: Audit) -> pd.DataFrame:
    """Balanced accuracy: a row per model and a column per protocol."""
    frames = frame_scores.set_index(["folds_over", "model"])["balanced_accuracy"]
    return pd.DataFrame(
        {
            "model": model,
            figures.LEAKY: frames["frames", model],
            figures.PEOPLE_FOLDS: frames["people", model],
            figures.HONEST: audit.models[model]["balanced_accuracy"].mean,
        }
        for model in (model.name for model in MODELS)
    )


def _leak_sentence(scores: pd.DataFrame) -> str:
    by_model = scores.set_index("model")
    final, highest = by_model.loc[FINAL_MODEL], by_model[figures.LEAKY].idxmax()
    sentence = (
        f"The paper's LEAKY protocol, with frames of each person on both sides, gives "
        f"'{FINAL_MODEL}' a balanced accuracy of {final[figures.LEAKY]:.0%}. On unseen people it "
        f"is {final[figures.PEOPLE_FOLDS]:.0%} per frame and "
        f"{final[figures.HONEST]:.0%} per person."
    )
    if highest != FINAL_MODEL:
        row = by_model.loc[highest]
        sentence += (
            f" For '{highest}' the three are {row[figures.LEAKY]:.0%} (leaky), "
            f"{row[figures.PEOPLE_FOLDS]:.0%} and {row[figures.HONEST]:.0%}."
        )
    return sentence + " Never report a leaky figure as a result."


def _leak_section(
    scores: pd.DataFrame, frame_scores: pd.DataFrame, settings: DescriptorSettings, cohort: Cohort
) -> Section:
    unadjusted = (
        " Unlike the study's result, no score of frames is adjusted." if cohort.adjust else ""
    )
    shares = scores.set_index("model").map("{:.1%}".format).reset_index(names="Model")
    return Section(
        "The paper's leaky protocol",
        [
            "The paper reports 99% from folds over frames. Overlapping frames of one person then "
            "stand on both sides, and a model can score by recognising the person, with no sign of "
            f"the disease. Here the same was done with {frame_scores['frames'].iloc[0]:,} single "
            f"frames of your recordings in up to {settings.leaky.n_folds} folds, and then again "
            "with folds over people. The leaky figures say nothing about a new person, and are "
            f"not in metrics.csv.{unadjusted}",
            figures.leak_figure(scores),
            Table("Balanced accuracy. Only the last column is this study's result.", shares),
        ],
    )


def _leak_method(frame_scores: pd.DataFrame, settings: DescriptorSettings) -> str:
    return (
        f"To show the leak of folds over frames, {frame_scores['frames'].iloc[0]:,} single frames "
        f"were also classified in up to {settings.leaky.n_folds} folds over frames, and over "
        "people."
    )


def _leak_summary(frame_scores: pd.DataFrame) -> dict[str, dict[str, dict[str, float]]]:
    return {
        f"folds_over_{unit}": rows.set_index("model")[["balanced_accuracy"]].to_dict("index")
        for unit, rows in frame_scores.groupby("folds_over")
    }


def _searches_section(selection: pd.DataFrame, choices: list[Choices]) -> Section:
    shares, tuning = selection[FINAL_MODEL], _tuning(choices)
    low, high = tuning.min(), tuning.max()
    return Section(
        "What the searches chose",
        [
            f"Both searches ran afresh on the training people of each of {len(choices)} splits. "
            f"The ants chose {(shares > 0).sum():,} different features, the commonest in "
            f"{shares.max():.0%} of the splits. Many descriptors are near copies of one "
            "another, so a feature that is seldom chosen may still carry the effect. C ranged from "
            f"{low['c']:.3g} to {high['c']:.3g}, and gamma from {low['gamma']:.2g} to "
            f"{high['gamma']:.2g} (tuning.csv).",
            figures.convergence_figure(choices),
            figures.chosen_features_figure(selection),
            figures.chosen_kinds_figure(selection),
        ],
    )


def _gamma_findings(selection: pd.DataFrame) -> list[Finding]:
    chosen = selection[FINAL_MODEL]
    share = chosen[selection["band"] == "gamma"].sum() / chosen.sum()
    if share <= 0.5:
        return []
    sentence = (
        f"Of the features that the ants chose, {share:.0%} come from the gamma band. At the scalp, "
        "that band is largely muscle activity and the amplifier's own filters and noise, so check "
        "that the groups were recorded alike before crediting the brain."
    )
    return [Finding(Code.MOSTLY_GAMMA, sentence, "note")]


def _selection(columns: pd.DataFrame, choices: list[Choices]) -> pd.DataFrame:
    """`columns`, with the share of the splits in which each selecting model took the feature."""

    def share(chosen: list[np.ndarray]) -> np.ndarray:
        return np.bincount(np.concatenate(chosen), minlength=len(columns)) / len(chosen)

    return columns.assign(
        simple_selection=share([choice.simple for choice in choices]),
        **{FINAL_MODEL: share([choice.ant_colony for choice in choices])},
    )


def _tuning(choices: list[Choices]) -> pd.DataFrame:
    return pd.DataFrame(
        {"split": split, "features": len(choice.ant_colony), "c": choice.c, "gamma": choice.gamma}
        for split, choice in enumerate(choices)
    )
