"""The audit's figures. Each draws from one tidy table: `panel`, `series`, `x`, `y` and bounds."""

from typing import Any

import numpy as np
import pandas as pd

from eegstates.core.words import p_phrase, percent, shortened
from eegstates.evaluation.audit.checks import Audit
from eegstates.evaluation.audit.confounds import BASELINES
from eegstates.report import style
from eegstates.report.drawing import GUIDE
from eegstates.report.page import Figure

_CENTRED = {"ha": "center", "va": "center"}
_UNIT = {"xticks": [0, 0.5, 1], "yticks": [0, 0.5, 1], "xlim": (-0.02, 1.02), "ylim": (-0.02, 1.02)}


def scores_figure(audit: Audit) -> Figure:
    aucs = [(model, own["roc_auc"]) for model, own in audit.models.items()]
    data = _tidy(
        mean_auc=pd.DataFrame(
            [{"series": m, "x": e.mean, "low": e.low, "high": e.high} for m, e in aucs]
        ),
        split_auc=audit.metrics[["model", "roc_auc"]].set_axis(["series", "x"], axis=1),
        roc=audit.roc.set_axis(["x", "y", "series"], axis=1),
    )
    caption = (
        f"Left: held-out ROC AUC of each model, as the mean with its "
        f"{percent(audit.settings.confidence)} interval, over a tick for each split. "
        "Right: ROC curves, averaged over the splits. Grey models see no brain signal."
    )
    return Figure("scores", caption, draw_scores, data, (style.WIDE, 2.9))


def confusion_figure(audit: Audit, group_names: tuple[str, str]) -> Figure:
    rows = audit.by_class[~audit.by_class["model"].isin(BASELINES)]
    return Figure(
        "confusion",
        "Confusion matrices of the EEG models, in test people per split, shaded within each row.",
        draw_confusion,
        rows[["model", "label", "called_control", "called_patient"]],
        (min(style.WIDE, 1 + 0.65 * len(rows)), 1.7),
        {"group_names": group_names},
    )


def checks_figure(audit: Audit) -> Figure:
    panels = {
        "calibration": audit.calibration.bins.rename(columns={"score": "x", "observed": "y"}),
        "learning": audit.learning.points.rename(columns={"people": "x", "mean": "y"}),
    }
    caption = (
        f"Left: calibration of '{audit.headline}'; on the diagonal, a score is a probability. "
        "Next: the ridge model's learning curve. Both have "
        f"{percent(audit.settings.confidence)} intervals."
    )
    options = {}
    if test := audit.permutation:
        counts, edges = np.histogram(test.null, np.linspace(0, 1, 51))
        panels["shuffled"] = pd.DataFrame({"low": edges[:-1], "high": edges[1:], "y": counts})
        panels["observed"] = pd.DataFrame({"x": [test.roc_auc]})
        caption += " Right: the ridge model with shuffled diagnoses, and with the true ones (line)."
        options["p"] = p_phrase(test.p)
    return Figure("checks", caption, draw_checks, _tidy(**panels), (style.WIDE, 2.4), options)


def draw_scores(figure: Any, data: pd.DataFrame) -> None:
    left, right = figure.subplots(1, 2, width_ratios=[1.3, 1])
    panels = dict(list(data.groupby("panel")))
    means = panels["mean_auc"]
    for row, mean in enumerate(means.itertuples()):
        baseline = mean.series in BASELINES
        colour = style.GREY if baseline else style.series_colour(row)
        splits, roc = (panels[p][panels[p]["series"] == mean.series] for p in ("split_auc", "roc"))
        left.plot(splits["x"], np.full(len(splits), row + 0.2), "|", color=colour, alpha=0.5)
        left.plot([mean.low, mean.x, mean.high], [row] * 3, "o-", markevery=[1], color=colour)
        dashes = dict(zip(BASELINES, ("--", "-."), strict=True)).get(mean.series, "-")
        right.plot(roc["x"], roc["y"], color=colour, linestyle=dashes, label=mean.series)
    left.axvline(0.5, **GUIDE)
    left.set_yticks(range(len(means)), means["series"])
    left.set(xlabel="ROC AUC", xlim=(None, 1.01), ylim=(len(means) - 0.4, -0.5))
    right.plot([0, 1], [0, 1], **GUIDE)
    right.set(xlabel="1 − specificity", ylabel="Sensitivity", **_UNIT)
    right.legend(loc="upper left", bbox_to_anchor=(1, 1), borderaxespad=0)


def draw_confusion(figure: Any, data: pd.DataFrame, group_names: tuple[str, str]) -> None:
    """All matrices share one pair of axes, which is several times quicker to draw."""
    axis = figure.subplots()
    names = [shortened(name, 9) for name in group_names]
    columns = []
    for index, (model, rows) in enumerate(data.groupby("model", sort=False)):
        left = 2.4 * index
        counts = rows[["called_control", "called_patient"]].to_numpy()
        shares = counts / counts.sum(axis=1, keepdims=True)
        axis.pcolormesh(left + np.arange(3), range(3), shares, cmap="Blues", vmin=-0.1, vmax=1.1)
        for (row, column), count in np.ndenumerate(counts):
            colour = "white" if shares[row, column] > 0.6 else style.INK
            axis.text(left + column + 0.5, row + 0.5, f"{count:.1f}", color=colour, **_CENTRED)
        axis.text(left + 1, -0.2, model, **_CENTRED)
        columns += [left + 0.5, left + 1.5]
    axis.set_xticks(columns, names * (len(columns) // 2))
    axis.set_yticks([0.5, 1.5], names)
    axis.set(xlabel="Called", ylabel="True group", ylim=(2, -0.4), frame_on=False)
    axis.tick_params(length=0)


def draw_checks(figure: Any, data: pd.DataFrame, p: str = "") -> None:
    panels = dict(list(data.groupby("panel")))
    axes = figure.subplots(1, 3 if p else 2)
    for axis, name in zip(axes, ("calibration", "learning"), strict=False):
        axis.vlines(panels[name]["x"], panels[name]["low"], panels[name]["high"], style.GREY)
        axis.plot(panels[name]["x"], panels[name]["y"], "o-", color=style.INK)
    axes[0].plot([0, 1], [0, 1], **GUIDE)
    axes[0].set(title="Calibration", xlabel="Score", ylabel="Share who are patients", **_UNIT)
    axes[1].axhline(0.5, **GUIDE)
    axes[1].set(title="Learning curve", xlabel="Training people", ylabel="ROC AUC")
    axes[1].set(xticks=np.unique(panels["learning"]["x"]), ylim=(None, 1.01))
    if p:
        null = panels["shuffled"]
        axes[2].stairs(null["y"], [*null["low"], 1], fill=True, color=style.GREY)
        axes[2].axvline(panels["observed"]["x"].iloc[0], color=style.INK)
        axes[2].set(title=f"Permutation test, {p}", xlabel="Mean ROC AUC", ylabel="Shuffles")
        axes[2].set(xticks=[0, 0.5, 1], xlim=(0, 1.02))


def _tidy(**panels: pd.DataFrame) -> pd.DataFrame:
    return pd.concat(panels, names=["panel"]).reset_index("panel").reset_index(drop=True)
