"""The report's sections on scores, confounds, reliability and effect sizes."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.words import (
    joined,
    number,
    p_phrase,
    p_text,
    percent,
    with_interval,
)
from eegstates.evaluation.audit.checks import Audit
from eegstates.report.audit import words
from eegstates.report.audit.figures import checks_figure, confusion_figure, scores_figure
from eegstates.report.audit.people_figures import confound_figure
from eegstates.report.page import Section, Table
from eegstates.report.participants import described
from eegstates.report.style import group_labels

_LISTED_EFFECTS = 12
_WELL_BELOW = 0.45  # an AUC that a reader would wonder at
_BASELINES = {
    "covariates": "No brain signal: only the study's covariates",
    "acquisition": "No brain signal: only facts of the recording set-up, such as rate and length",
}


def scores_section(
    audit: Audit, models: Mapping[str, str], group_names: tuple[str, str]
) -> Section:
    level = percent(audit.settings.confidence)
    seen = [(name, {**_BASELINES, **models}[name]) for name in audit.models]
    blocks = [
        f"{split_sentence(audit)} Every score comes from people whom the model did not learn "
        "from, each counted once, at the first visit. A score of "
        f"{audit.settings.threshold:g} or more calls a person a patient. Brackets hold {level} "
        "intervals, which allow for the splits sharing people.",
        Table("The models.", pd.DataFrame(seen, columns=["Model", "What it sees"])),
        scores_figure(audit),
        _estimates(
            audit,
            "Held-out scores, as means over the splits.",
            {
                "roc_auc": "ROC AUC",
                "balanced_accuracy": "Balanced accuracy",
                "sensitivity": "Sensitivity",
                "specificity": "Specificity",
            },
        ),
        _estimates(
            audit,
            "Precision, recall and F1, weighted by the size of each group. "
            "Support is the number of test people in a split.",
            {"precision": "Precision", "recall": "Recall", "f1": "F1", "support": "Support"},
        ),
        _by_class(audit, group_names),
        confusion_figure(audit, group_names),
        _comparisons(audit),
    ]
    return Section("How well the groups separate", blocks + _by_site(audit))


def confounds_section(audit: Audit, cohort: Cohort) -> Section:
    blocks: list[Any] = [
        "A model can tell groups apart by how old they are or how they were recorded, and seem to "
        "detect the disease. Baselines that see only such facts were scored on the same splits. "
        "To compare like with like, people then count as far as the other group has people like "
        "them, and the part of the score that those facts predict is taken off. Nothing can be "
        "said of a confound that the study did not record.",
        *(words.confound_sentence(audit, confound) for confound in audit.confounds),
    ]
    if any(own["roc_auc"].mean < _WELL_BELOW for m, own in audit.models.items() if m in _BASELINES):
        blocks.append(
            "A baseline below 0.5 is usual in well-matched groups: whatever imbalance the training "
            "people have by chance, the test people have the opposite."
        )
    facts = {"covariates": cohort.details, "acquisition": cohort.acquisition}
    checked = [confound for confound in audit.confounds if confound.baseline in facts]
    rows = [
        (*row, "" if line else p_text(p))
        for confound in checked
        for name, p in confound.columns.items()
        for line, row in enumerate(
            described(words.fact_label(confound, name), facts[confound.baseline][name], cohort)
        )
    ]
    if rows:
        caption = (
            "What the baselines see, by group. Each p-value tests for a difference by permutation, "
            "allowing for the number of facts. Facts that are the same for everyone are left out."
        )
        blocks.append(
            Table(caption, pd.DataFrame(rows, columns=["", *group_labels(cohort.group_names), "p"]))
        )
    if culprits := {
        words.fact_label(c, c.culprits[0]): facts[c.baseline][c.culprits[0]]
        for c in checked
        if c.found
    }:
        blocks.append(confound_figure(audit, cohort, culprits))
    return Section("Could something else explain it?", blocks)


def checks_section(audit: Audit) -> Section:
    ridge = (
        f"A simple ridge model on {audit.ridge_features} features per person stands in for the "
        "models above, which are too slow to refit so often."
    )
    if test := audit.permutation:
        how = "within each site" if audit.design.by_site else "with new splits each time"
        ridge += (
            f" It reaches a ROC AUC of {number(test.roc_auc)}; against {len(test.null):,} "
            f"shuffles of the diagnoses, {how}, {p_phrase(test.p)}. That p-value belongs to "
            "the ridge model alone, and does not rule out a confound."
        )
    calibration = (
        f"The Brier score of '{audit.headline}' is {audit.calibration.brier:.3f}, against "
        f"{audit.calibration.brier_of_guessing:.3f} for giving everyone the share of patients; "
        "lower is better. Scores reflect this cohort's share of patients, not a clinic's."
    )
    blocks = [ridge, words.learning_sentence(audit), calibration, checks_figure(audit)]
    return Section("Chance, cohort size and calibration", blocks)


def effects_section(audit: Audit) -> Section:
    tested = audit.effects.dropna(subset="q")
    rate = audit.settings.false_discovery_rate
    adjusted = (
        f"adjusted for {joined(audit.adjusted_for)}"
        if audit.adjusted_for
        else "not adjusted for any covariate"
    )
    if tested.empty:
        return Section("Which features differ", [f"No feature could be compared, {adjusted}."])
    top = tested.sort_values("p", kind="stable").head(_LISTED_EFFECTS)
    table = pd.DataFrame(
        {
            "Feature": top["feature"],
            "People": top["n"],
            "Effect size": list(map(with_interval, top["effect_size"], top["low"], top["high"])),
            "p": top["p"].map(p_text),
            "q": top["q"].map(p_text),
        }
    )
    sentence = (
        f"{(tested['q'] <= rate).sum():,} of {len(tested):,} features differ between the groups "
        f"at a false discovery rate of {percent(rate)}, {adjusted}. This describes the whole "
        "cohort and takes no account of the recording set-up. effects.csv lists every feature."
    )
    caption = (
        "The clearest differences: patients minus controls in standard deviations, with "
        f"{percent(audit.settings.confidence)} intervals. q is the FDR-adjusted p-value. "
        "Being picked as the clearest, these sizes are likely to be overstated."
    )
    return Section("Which features differ", [sentence, Table(caption, table)])


def split_sentence(audit: Audit) -> str:
    count, people = len(audit.sites), audit.design.controls + audit.design.patients
    if audit.design.by_site:
        return f"Whole sites were held out in turn, in {count} splits."
    return (
        f"People were divided at random {count} times, stratified by group, with "
        f"{round(audit.design.test_share * people)} of the {people} held out for testing."
    )


def _estimates(audit: Audit, caption: str, titles: dict[str, str]) -> Table:
    rows = [
        [model, *(round(own[m].mean) if m == "support" else str(own[m]) for m in titles)]
        for model, own in audit.models.items()
    ]
    return Table(caption, pd.DataFrame(rows, columns=["Model", *titles.values()]))


def _by_class(audit: Audit, group_names: tuple[str, str]) -> Table:
    rows = audit.by_class
    table = pd.DataFrame(
        {
            "Model": rows["model"],
            "Group": [group_names[label] for label in rows["label"]],
            "Precision": rows["precision"].map(number),
            "Recall": rows["recall"].map(number),
            "F1": rows["f1"].map(number),
            "Support": rows["support"].round().astype(int),
        }
    )
    return Table("The same for each group.", table)


def _comparisons(audit: Audit) -> Table:
    rows = [
        (c.model, c.reference, with_interval(c.difference, c.low, c.high), p_text(c.p))
        for c in audit.comparisons
    ]
    return Table(
        "Paired differences on the same splits. The p-values are not adjusted for their number.",
        pd.DataFrame(rows, columns=["Model", "Minus", "Difference in ROC AUC", "p"]),
    )


def _by_site(audit: Audit) -> list[Any]:
    if not audit.design.by_site:
        return []
    table = audit.metrics.pivot(index="split", columns="model", values="roc_auc")
    table = table[list(audit.models)]
    table.insert(0, "Sites held out", [", ".join(sites) for sites in audit.sites])
    table.insert(1, "People", audit.metrics.groupby("split")["support"].first())
    caption = (
        "ROC AUC at each site. A site that lacks patients or controls cannot be scored alone, "
        "and is held out together with another. Few sites give wide intervals."
    )
    return [Table(caption, table)]
