"""The report of the descriptors pipeline."""

from dataclasses import replace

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
    audit: Audit | None,
    settings: DescriptorSettings,
) -> Report:
    """The report on the descriptors, and on whichever models the study's outcome allows."""
    if audit is None:
        headline = (
            f"features.csv holds {len(table.columns):,} descriptors for each of "
            f"{len(cohort.visits)} visits. To fit models, add 'target' to the study file."
        )
        models = Parts(headline=[headline])
    elif FINAL_MODEL in evaluations:
        models = _search_parts(table, evaluations[FINAL_MODEL].explanation, settings)
        if frame_scores is not None:
            models = _with_leak(models, frame_scores, cohort, audit, settings)
        models += comparison_parts(compared, audit.settings)
    else:
        models = _ridge_parts(table, evaluations[ALL_FEATURES].explanation)
    parts = replace(models, methods=descriptor_methods(table, settings) + models.methods) + Parts(
        findings=frame_findings(cohort, table, settings),
        sections=[frames_section(table, settings)],
        packages=["pywavelets"],
        tables={"features": cohort.labelled(table.per_visit())},
    )
    if audit is None:
        return cohort_report(_TITLE, cohort, study, parts)
    parts = Parts(summary={"clinical": clinical_summary(audit.clinical)}) + parts
    return audited_report(_TITLE, cohort, study, audit, listed_models(evaluations.values()) + parts)


def _search_parts(
    table: DescriptorTable, choices: list[Choices], settings: DescriptorSettings
) -> Parts:
    """For two groups: what the ants and the grasshoppers chose."""
    selection = _selection(table.columns, choices)
    shares = selection.melt("feature", [FINAL_MODEL, "simple_selection"], "model", "importance")
    return Parts(
        sections=[_searches_section(selection, choices)],
        methods=["", *model_methods(settings)],
        packages=["scikit-learn"],
        findings=_gamma_findings(selection),
        tables={
            "importances": shares[["model", "feature", "importance"]],
            "tuning": _tuning(choices),
        },
    )


def _with_leak(
    parts: Parts, frames: pd.DataFrame, cohort: Cohort, audit: Audit, settings: DescriptorSettings
) -> Parts:
    """Add the leak demonstration, whose scores of single `frames` stay out of the metrics."""
    scores = _three_protocols(frames, audit)
    method = (
        f"To show the leak of folds over frames, {frames['frames'].iloc[0]:,} single frames were "
        f"also classified in up to {settings.leaky.n_folds} folds over frames, and over people."
    )
    by_protocol = {
        f"folds_over_{unit}": rows.set_index("model")[["balanced_accuracy"]].to_dict("index")
        for unit, rows in frames.groupby("folds_over")
    }
    leak = Parts(
        headline=[_leak_sentence(scores)],
        sections=[_leak_section(scores, frames, settings, cohort)],
        tables={"leaky_demonstration": frames},
        summary={"descriptors": {"leaky_demonstration": by_protocol}},
    )
    return leak + replace(parts, methods=[*parts.methods, method])


def _ridge_parts(table: DescriptorTable, importances: list[np.ndarray]) -> Parts:
    """For other outcomes than two groups: the sets of features, without the paper's searches."""
    ranked = table.columns[["feature"]].assign(importance=np.mean(importances, axis=0))
    ranked.insert(0, "model", ALL_FEATURES)
    left_out = (
        f"'simple_selection', '{FINAL_MODEL}', the comparisons of their steps and the "
        "demonstration of the paper's leak only make sense for two groups, and are left out. The "
        "three sets of features get a linear model."
    )
    return Parts(
        methods=[
            "Each set of descriptors was averaged over a visit's frames and standardised, with the "
            "training people's mean for a missing value, and fitted by ridge regression with its "
            "penalty chosen by marginal likelihood."
        ],
        findings=[Finding(Code.NO_MODEL, left_out, "note")],
        tables={"importances": ranked.sort_values("importance", ascending=False, kind="stable")},
    )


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
