"""The report of the descriptors pipeline."""

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.findings import Code, Finding
from eegstates.core.study import Study
from eegstates.core.words import joined, percent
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
from eegstates.report.audit.kinds import outcome_report
from eegstates.report.audit.names import LEADING_FEATURES, WHAT_DIFFERS, quoted
from eegstates.report.audit.report import audited_report
from eegstates.report.cohort import cohort_report
from eegstates.report.names import adjustment_phrase, readable
from eegstates.report.page import Report, Section, Spare, Table, Title, Topic
from eegstates.report.paper import Paper, method
from eegstates.report.parts import Parts, listed_models

_TITLE = Title("Nonlinear descriptors", "Mohseni and Moghaddasi (2022)")
_WITHOUT_MODELS = Paper(
    question="What are the nonlinear descriptors of these recordings?",
    objective=["To measure the EEG's amplitude, entropy, dimension and scaling in five bands."],
    conclusion=["Nothing was compared, and no model was tested."],
)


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
        results = Section("Descriptors", [headline], Topic.MAIN_RESULT)
        models = Parts(headline=[headline], paper=_WITHOUT_MODELS + Paper(sections=[results]))
    elif FINAL_MODEL in evaluations:
        models = _search_parts(table, evaluations[FINAL_MODEL].explanation, settings)
        if frame_scores is not None:
            models += _leak_parts(frame_scores, cohort, audit, settings)
        models += comparison_parts(compared, audit.settings)
    else:
        models = _ridge_parts(table, evaluations[ALL_FEATURES].explanation)
    parts = (
        descriptor_methods(cohort, table, settings)
        + models
        + Parts(
            findings=frame_findings(cohort, table, settings),
            sections=[frames_section(table, settings)],
            packages=["pywavelets"],
            tables={"features": cohort.labelled(table.per_visit())},
        )
    )
    if audit is None:
        return cohort_report(_TITLE, cohort, study, parts)
    differences = _differences(audit, cohort)
    parts = (
        Parts(
            headline=differences,
            summary={"clinical": clinical_summary(audit.clinical)},
            paper=Paper(
                question=f"Can nonlinear descriptors of the EEG {outcome_report(audit).aim()}?",
                sections=[Section(WHAT_DIFFERS, [*differences], Topic.DIFFERENCES)],
            ),
        )
        + parts
    )
    return audited_report(_TITLE, cohort, study, audit, listed_models(evaluations.values()) + parts)


def _differences(audit: Audit, cohort: Cohort) -> list[str]:
    """A sentence on how many descriptors go with the outcome, and the clearest of them."""
    tested, rate = audit.effects.dropna(subset="q"), audit.settings.false_discovery_rate
    if tested.empty:
        return []
    passing = tested[tested["q"] <= rate].sort_values("p", kind="stable")["feature"].unique()
    names = [readable(code, cohort.conditions, brackets=True) for code in passing[:3]]
    return [
        f"{len(passing):,} of {tested['feature'].nunique():,} descriptors "
        f"{audit.outcome.association} at a false discovery rate of {percent(rate)}, "
        f"{adjustment_phrase(audit.adjusted_for)}."
        + (f" The clearest: {joined(names)}." if names else "")
    ]


def _search_parts(
    table: DescriptorTable, choices: list[Choices], settings: DescriptorSettings
) -> Parts:
    """For two groups: what the ants and the grasshoppers chose."""
    selection = _selection(table.columns, choices)
    shares = selection.melt("feature", [FINAL_MODEL, "simple_selection"], "model", "importance")
    classifier, *searches = model_methods(settings)
    return Parts(
        paper=Paper(
            sections=[method("Models", [classifier]), _searches_section(selection, choices)]
        ),
        sections=[
            Section(LEADING_FEATURES, [figures.convergence_figure(choices)], Topic.DIFFERENCES)
        ],
        methods=searches,
        packages=["scikit-learn"],
        findings=_gamma_findings(selection),
        tables={
            "importances": shares[["model", "feature", "importance"]],
            "tuning": _tuning(choices),
        },
    )


def _leak_parts(
    frames: pd.DataFrame, cohort: Cohort, audit: Audit, settings: DescriptorSettings
) -> Parts:
    """The demonstration of the leak, whose scores of single `frames` stay out of the metrics."""
    scores = _three_protocols(frames, audit)
    by_model = scores.set_index("model")
    how = (
        "Mohseni and Moghaddasi (2022) report 99% from folds over frames. Overlapping frames of "
        "one person then stand on both sides, and a model can score by recognising the person. To "
        f"show that leak, {frames['frames'].iloc[0]:,} single frames were classified in up to "
        f"{settings.leaky.n_folds} folds over frames, and again over people."
    ) + (" Unlike the study's result, no score of frames is adjusted." if cohort.adjust else "")
    sentences = [
        f"{quoted(figures.TITLES[model])} has a balanced accuracy of {row[figures.HONEST]:.0%} per "
        f"unseen person and {row[figures.PEOPLE_FOLDS]:.0%} per frame of unseen people; the "
        f"published, LEAKY protocol gives it {row[figures.LEAKY]:.0%}."
        for model in dict.fromkeys([FINAL_MODEL, by_model[figures.LEAKY].idxmax()])
        for row in [by_model.loc[model].to_dict()]
    ]
    caution = "A leaky figure says nothing about a new person: never report one as a result."
    shares = by_model.map("{:.1%}".format).rename(figures.TITLES).reset_index(names="Model")
    table = Table("Balanced accuracy. Only the last column is this study's result.", shares)
    title, blocks = (
        "The leaky protocol",
        [" ".join([*sentences, caution]), figures.leak_figure(scores)],
    )
    by_protocol = {
        f"folds_over_{unit}": rows.set_index("model")[["balanced_accuracy"]].to_dict("index")
        for unit, rows in frames.groupby("folds_over")
    }
    return Parts(
        headline=[f"{sentences[0]} {caution}"],
        paper=Paper(sections=[method(title, [how]), Section(title, blocks)]),
        sections=[Section(title, [table])],
        tables={"leaky_demonstration": frames},
        summary={"descriptors": {"leaky_demonstration": by_protocol}},
    )


def _ridge_parts(table: DescriptorTable, importances: list[np.ndarray]) -> Parts:
    """For other outcomes than two groups: the sets of features, without the paper's searches."""
    ranked = table.columns[["feature"]].assign(importance=np.mean(importances, axis=0))
    ranked.insert(0, "model", ALL_FEATURES)
    searched = ", ".join(quoted(model.title) for model in MODELS if model.needs_two_groups)
    left_out = (
        f"{searched}, the comparisons of their steps and the demonstration of the published leak "
        "only make sense for two groups, and are left out."
    )
    how = (
        "Each set of descriptors was averaged over a visit's frames and standardised, with the "
        "training people's mean for a missing value, and fitted by ridge regression with its "
        "penalty chosen by marginal likelihood."
    )
    return Parts(
        paper=Paper(sections=[method("Models", [how])]),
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


def _searches_section(selection: pd.DataFrame, choices: list[Choices]) -> Section:
    shares, tuning = selection[FINAL_MODEL], _tuning(choices)
    low, high = tuning.min(), tuning.max()
    return Section(
        LEADING_FEATURES,
        [
            f"Both searches ran afresh on the training people of each of {len(choices)} splits. "
            f"The ants chose {(shares > 0).sum():,} different features, the commonest in "
            f"{shares.max():.0%} of the splits. Many descriptors are near copies of one "
            "another, so a feature that is seldom chosen may still carry the effect. C ranged from "
            f"{low['c']:.3g} to {high['c']:.3g}, and gamma from {low['gamma']:.2g} to "
            f"{high['gamma']:.2g}; tuning.csv has each split.",
            Spare([figures.chosen_features_figure(selection)], 3),
            Spare([figures.chosen_kinds_figure(selection)], 2),
        ],
        Topic.DIFFERENCES,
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
