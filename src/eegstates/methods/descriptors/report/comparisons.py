"""The report's section on the paper's steps against their alternatives."""

from textwrap import fill
from typing import Any

import pandas as pd

from eegstates.core.parameters.audit import AuditSettings
from eegstates.core.words import NO_VALUE, listing, number, p_text, percent, with_interval
from eegstates.methods.descriptors import variants
from eegstates.methods.descriptors.comparisons import Comparisons
from eegstates.methods.descriptors.models import AntsAndGrasshoppers
from eegstates.report import style
from eegstates.report.audit.names import quoted
from eegstates.report.drawing import GUIDE, jitter, panels
from eegstates.report.page import Figure, Section, Spare, Table, Topic
from eegstates.report.paper import Paper
from eegstates.report.parts import Parts

_STEPS = {
    variants.FEATURES: "Features",
    variants.SELECTION: "Selection",
    variants.CLASSIFIER: "Classifier",
    variants.TUNING: "Tuning of the SVM",
}
_TITLES = {variants.FAMILIES: "Family of features", **_STEPS}


def comparison_parts(comparisons: Comparisons | None, audit: AuditSettings) -> Parts:
    if comparisons is None:
        return Parts()
    splits = comparisons.scores["split"].nunique()
    verdict = (
        f"Each published step was exchanged in turn, on the first {splits} splits. "
        f"{_verdict(comparisons.means, audit.false_discovery_rate)} Picking the best of these "
        "afterwards would flatter its score, so none of them is in metrics.csv."
    )
    blocks = [
        Table(
            "Accuracy in unseen people with each family of features, without and with the ants' "
            "selection: the best, mean ± SD and worst split. The SVM is untuned. Best and worst "
            "show the luck of a split, and are no estimates.",
            _families(comparisons.scores),
        ),
        _roc_figure(comparisons, audit),
        Figure(
            "step_comparisons",
            "R² between the true and the called group, with a dot per split, for each choice of "
            "(A) features, without selection; (B) selection; (C) classifier and (D) tuning, both "
            "on the ants' features. The published choice is green. R² is 1 without errors, and −1 "
            "for a coin between equal groups; at the dotted line, three in four such calls are "
            "right.",
            draw_steps,
            comparisons.scores[comparisons.scores["step"].isin(_STEPS)],
            (style.WIDE, 5.0),
        ),
        _means_table(comparisons.means, audit),
    ]
    title = "The published steps against others"
    return Parts(
        paper=Paper(sections=[Section(title, [Spare([verdict], 2)], Topic.ROBUSTNESS)]),
        sections=[Section(title, blocks, Topic.ROBUSTNESS)],
        methods=[
            f"On {splits} of the splits, each step was exchanged in turn, with an untuned SVM "
            "except where tuning was compared. A genetic algorithm, a particle swarm, differential "
            "evolution, a bee colony and random search stood in for the ants and for the "
            "grasshoppers, with the same cost and number of evaluations; nearest neighbours, a "
            "network of ten hidden units, a decision tree and naive Bayes stood in for the SVM."
        ],
        tables={"step_scores": comparisons.scores, "step_comparisons": comparisons.means},
    )


def draw_tuning_roc(figure: Any, data: pd.DataFrame, labels: dict[str, str]) -> None:
    axes = figure.subplots()
    for index, (variant, curve) in enumerate(data.groupby("variant", sort=False)):
        colour = (style.GREY, style.ORANGE, style.GREEN)[index]
        line_style = {"c": colour, "ls": style.series_dashes(2 - index), "label": labels[variant]}
        axes.plot(curve["false_positive_rate"], curve["sensitivity"], **line_style)
    axes.plot([0, 1], [0, 1], **GUIDE)
    axes.set(xlabel="1 − specificity", ylabel="Sensitivity", aspect="equal")
    axes.legend(loc="center left", bbox_to_anchor=(1.02, 0.5), labelspacing=1)


def draw_steps(figure: Any, data: pd.DataFrame) -> None:
    grid = panels(figure, len(_STEPS), 2, sharex=True)
    for axes, (step, title) in zip(grid, _STEPS.items(), strict=True):
        by_variant = dict(list(data[data["step"] == step].groupby("variant", sort=False)["r2"]))
        box_style = {"orientation": "horizontal", "showfliers": False, "widths": 0.6}
        axes.boxplot(list(by_variant.values()), medianprops={"color": style.INK}, **box_style)
        for row, (variant, values) in enumerate(by_variant.items(), 1):
            colour = style.GREEN if variant == variants.PAPERS_CHOICE[step] else style.GREY
            axes.plot(values, row + 0.5 * jitter(len(values)), "o", c=colour, ms=3, alpha=0.8)
        axes.axvline(0, **GUIDE)
        axes.set_yticks(range(1, len(by_variant) + 1), [fill(name, 22) for name in by_variant])
        axes.set(title=title, ylim=(len(by_variant) + 0.5, 0.5))
    for axes in grid[2:]:
        axes.set_xlabel("R² in unseen people")


def _verdict(means: pd.DataFrame, rate: float) -> str:
    differing = means[means["q"] <= rate]
    sentence = (
        f"Of {means['q'].count()} alternatives, {len(differing) or 'none'} differ from the "
        f"published choice in ROC AUC at a false discovery rate of {percent(rate)}."
    )
    for word, rows in differing.groupby(
        (differing["difference"] > 0).map({True: "Better", False: "Worse"})
    ):
        names = rows["variant"] + " (" + rows["step"] + ")"
        sentence += f" {word}: {listing(names.str.lower())}."
    return sentence


def _families(scores: pd.DataFrame) -> pd.DataFrame:
    accuracy = scores[scores["step"] == variants.FAMILIES].groupby("variant", sort=False)
    table = accuracy["accuracy"].agg(["max", "mean", "std", "min"])
    return pd.DataFrame(
        {
            "Features": table.index.str.removesuffix(variants.SELECTED),
            "Selection": table.index.str.endswith(variants.SELECTED),
            "Best": table["max"].map(number).array,
            "Mean": (table["mean"].map(number) + " ± " + table["std"].map(number)).array,
            "Worst": table["min"].map(number).array,
        }
    )


def _roc_figure(comparisons: Comparisons, audit: AuditSettings) -> Figure:
    labels = {
        row.variant: f"{row.variant}\nAUC {with_interval(row.roc_auc, row.low, row.high)}"
        for row in comparisons.means[comparisons.means["step"] == variants.TUNING].itertuples()
    }
    caption = (
        "Mean ROC curves of the SVM on the ants' features, untuned and tuned, with "
        f"{percent(audit.confidence)} intervals. The improved swarm is that of "
        f"{quoted(AntsAndGrasshoppers.title)}, and starts from the best of many scouts; the "
        "plain one spends as many evaluations without."
    )
    size = (0.75 * style.WIDE, 2.8)
    return Figure(
        "tuning_roc", caption, draw_tuning_roc, comparisons.curves, size, {"labels": labels}
    )


def _means_table(means: pd.DataFrame, audit: AuditSettings) -> Table:
    rows = [
        {
            "Step": _TITLES[row.step],
            "Variant": row.variant,
            "ROC AUC": with_interval(row.roc_auc, row.low, row.high),
            "Minus the published choice": NO_VALUE
            if pd.isna(row.difference)
            else with_interval(row.difference, row.difference_low, row.difference_high),
            "p": p_text(row.p),
            "q": p_text(row.q),
        }
        for row in means.itertuples()
    ]
    caption = f"Every variant: means over the splits, with {percent(audit.confidence)} intervals."
    return Table(caption, pd.DataFrame(rows))
