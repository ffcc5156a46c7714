"""The audit's figures. Each draws from one tidy table: `panel`, `series`, `x`, `y` and bounds."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from eegstates.core.words import p_phrase, percent, shortened
from eegstates.evaluation.audit.checks import Audit
from eegstates.report import style
from eegstates.report.audit.names import (
    METRICS,
    metric_title,
    model_title,
    named,
)
from eegstates.report.audit.outcome_panels import (
    UNIT_SQUARE,
    draw_predicted,
    draw_roc,
    draw_survival,
    model_colour,
)
from eegstates.report.drawing import GUIDE
from eegstates.report.page import Figure

_CENTRED = {"ha": "center", "va": "center"}
_PANELS = {"roc": draw_roc, "predicted": draw_predicted, "survival": draw_survival}
_MATRICES_ACROSS = 4


class Panel(NamedTuple):
    """The panel beside the scores. `name` picks its drawing function, which is given `label`."""

    name: str
    data: pd.DataFrame
    label: str
    caption: str


def scores_figure(audit: Audit, outcome_panel: Panel) -> Figure:
    """The figure of each model's primary metric, beside the panel of the outcome's kind."""
    metric = audit.outcome.metric
    means = [(model, scores[metric]) for model, scores in audit.models.items()]
    name, panel, label, meaning = outcome_panel
    key = metric.removeprefix("roc_")
    panels = {
        f"mean_{key}": pd.DataFrame(
            [{"series": m, "x": e.mean, "low": e.low, "high": e.high} for m, e in means]
        ),
        f"split_{key}": audit.metrics[["model", metric]].set_axis(["series", "x"], axis=1),
        name: panel,
    }
    caption = (
        f"(A) Held-out {METRICS[metric]} of each model, as the mean with its "
        f"{percent(audit.settings.confidence)} interval, over a tick for each split. Grey models "
        f"see no brain signal. (B) {meaning}"
    )
    options = {
        "metric": metric_title(metric),
        "chance": audit.outcome.chance,
        "label": label,
        "titles": audit.titles,
    }
    size = (style.WIDE, max(2.9, 0.28 * len(means)))
    return Figure("scores", caption, draw_scores, _tidy(**panels), size, options)


def confusion_figure(
    rows: pd.DataFrame, group_names: tuple[str, ...], which: str, titles: dict[str, str]
) -> Figure:
    """The confusion matrices of the models in `rows`, a part of `GroupResults.by_class`."""
    count = len(group_names)
    models = len(rows) // count
    across, down = min(models, _MATRICES_ACROSS), -(-models // _MATRICES_ACROSS)
    return Figure(
        "confusion",
        f"Confusion {which}, in test people per split, shaded within each row.",
        draw_confusion,
        rows[["model", "label", *rows.columns[-count:]]],
        (min(style.WIDE, 1 + 0.7 * count * across), 0.4 + 0.45 * (count + 1) * down),
        {"group_names": group_names, "titles": titles},
    )


def checks_figure(audit: Audit, bins: pd.DataFrame | None) -> Figure:
    """The figure of the calibration `bins`, the learning curve and the permutation test."""
    chance, panels, parts = audit.chance, {}, []
    curve = chance.own_learning or chance.learning
    test = chance.own_permutation if chance.own_learning else chance.permutation
    model = named(audit) if chance.own_learning else "the ridge model"
    level = percent(audit.settings.confidence)
    options: dict[str, Any] = {"metric": metric_title(curve.metric)}
    if bins is not None:
        panels["calibration"] = bins.rename(columns={"score": "x", "observed": "y"})
        parts.append(
            f"Calibration of {named(audit)}, with {level} intervals; on the diagonal, a score "
            "is a probability."
        )
    panels["learning"] = curve.points.rename(columns={"people": "x", "mean": "y"})
    parts.append(f"The learning curve of {model}, with {level} intervals.")
    if test:
        counts, edges = np.histogram(
            test.null, np.linspace(0 if test.metric == "roc_auc" else -1, 1, 51)
        )
        panels["shuffled"] = pd.DataFrame({"low": edges[:-1], "high": edges[1:], "y": counts})
        panels["observed"] = pd.DataFrame({"x": [test.observed]})
        parts.append("The same model with the outcome shuffled, and with the true one (line).")
        options |= {"p": p_phrase(test.p), "tested": METRICS[test.metric]}
    lettered = [f"({letter}) {part}" for letter, part in zip("ABC", parts, strict=False)]
    caption = " ".join(lettered if len(parts) > 1 else parts)
    size = (min(style.WIDE, 2.9 * len(parts)), 2.4)
    return Figure("checks", caption, draw_checks, _tidy(**panels), size, options)


def draw_scores(
    figure: Any, data: pd.DataFrame, metric: str, chance: float, label: str, titles: dict[str, str]
) -> None:
    left, right = figure.subplots(1, 2, width_ratios=[1.3, 1])
    data = data.assign(title=[model_title(series, titles) for series in data["series"]])
    (_, means), (_, splits), (name, panel) = data.groupby("panel", sort=False)
    for row, mean in enumerate(means.itertuples()):
        colour, by_split = model_colour(mean.series, row), splits[splits["series"] == mean.series]
        left.plot(by_split["x"], np.full(len(by_split), row + 0.2), "|", color=colour, alpha=0.5)
        left.plot([mean.low, mean.x, mean.high], [row] * 3, "o-", markevery=[1], color=colour)
    left.axvline(chance, **GUIDE)
    left.set_yticks(range(len(means)), means["title"])
    # One wild split of R² would squeeze all the rest.
    least, most = left.get_xlim()
    limits = (
        (least, 1.01) if chance else (max(least, min(-1, means["x"].min() - 0.1)), min(most, 1.01))
    )
    left.set(xlabel=metric, xlim=limits, ylim=(len(means) - 0.4, -0.5))
    _PANELS[name](right, panel, label)


def draw_confusion(
    figure: Any, data: pd.DataFrame, group_names: tuple[str, ...], titles: dict[str, str]
) -> None:
    """Draw confusion matrices on one shared pair of axes, which is several times quicker."""
    axis, count = figure.subplots(), len(group_names)
    names, steps = [shortened(name, 9) for name in group_names], np.arange(count + 1)
    for index, (model, rows) in enumerate(data.groupby("model", sort=False)):
        down, across = divmod(index, _MATRICES_ACROSS)
        left, top = (count + 0.4) * across, (count + 1) * down
        counts = rows.iloc[:, -count:].to_numpy()
        shares = counts / counts.sum(axis=1, keepdims=True)
        axis.pcolormesh(left + steps, top + steps, shares, cmap="Blues", vmin=-0.1, vmax=1.1)
        for (row, column), people in np.ndenumerate(counts):
            colour = "white" if shares[row, column] > 0.6 else style.INK
            axis.text(
                left + column + 0.5, top + row + 0.5, f"{people:.1f}", color=colour, **_CENTRED
            )
        axis.text(left + count / 2, top - 0.2, model_title(model, titles), **_CENTRED)
        for column, name in enumerate(names):
            axis.text(left + column + 0.5, top + count + 0.2, name, **_CENTRED)
    tops = (count + 1) * np.arange(down + 1)
    axis.set_yticks(np.add.outer(tops, steps[1:] - 0.5).ravel(), names * len(tops))
    axis.set(xlabel="Called", ylabel="True group", ylim=(top + count + 0.4, -0.4))
    axis.set(xticks=[], frame_on=False)
    axis.tick_params(length=0)


def draw_checks(
    figure: Any, data: pd.DataFrame, metric: str, p: str = "", tested: str = ""
) -> None:
    panels = dict(list(data.groupby("panel")))
    axes = iter(figure.subplots(1, len(panels) - bool(p), squeeze=False)[0])
    if "calibration" in panels:
        draw_calibration(next(axes), panels["calibration"])
    axis, curve = next(axes), panels["learning"]
    _draw_intervals(axis, curve, style.INK)
    axis.axhline(0.5, **GUIDE)
    axis.set(title="Learning curve", xlabel="Training people", ylabel=metric)
    axis.set(xticks=np.unique(curve["x"]), ylim=(None, 1.01))
    if p:
        axis, null = next(axes), panels["shuffled"]
        start = null["low"].iloc[0]
        axis.stairs(null["y"], [*null["low"], 1], fill=True, color=style.GREY)
        axis.axvline(panels["observed"]["x"].iloc[0], color=style.INK)
        axis.set(title=f"Permutation test, {p}", xlabel=f"Mean {tested}", ylabel="Shuffles")
        axis.set(xticks=[start, (start + 1) / 2, 1], xlim=(start, 1.02))


def draw_calibration(axis: Any, bins: pd.DataFrame) -> None:
    if "series" in bins:
        for group, (name, points) in enumerate(bins.groupby("series", sort=False)):
            _draw_intervals(axis, points, style.group_colour(group), label=shortened(name, 12))
        axis.legend(loc="upper left", handlelength=1)
    else:
        _draw_intervals(axis, bins, style.INK)
    axis.plot([0, 1], [0, 1], **GUIDE)
    axis.set(title="Calibration", xlabel="Score", ylabel="Share in that group", **UNIT_SQUARE)


def _draw_intervals(axis: Any, points: pd.DataFrame, colour: str, **look: Any) -> None:
    axis.vlines(points["x"], points["low"], points["high"], colour, alpha=0.5)
    axis.plot(points["x"], points["y"], "o-", color=colour, **look)


def _tidy(**panels: pd.DataFrame) -> pd.DataFrame:
    return pd.concat(panels, names=["panel"]).reset_index("panel").reset_index(drop=True)
