"""The results beyond the metrics that belong to each kind of outcome."""

from dataclasses import asdict, dataclass, replace
from functools import singledispatch
from itertools import combinations

import numpy as np
import pandas as pd

from eegstates.core.outcome import Groups, Number, Outcome, SeveralGroups, TimeToEvent, TwoGroups
from eegstates.core.parameters.audit import AuditSettings
from eegstates.evaluation.audit.curves import Calibration, calibration, mean_roc
from eegstates.evaluation.audit.people import held_out, mean_held_out
from eegstates.evaluation.intervals import Design, Estimate, estimate
from eegstates.evaluation.metrics import class_metrics
from eegstates.stats.auc import midranks, roc_auc
from eegstates.stats.survival import kaplan_meier

_RISKS = ("Lowest third", "Middle third", "Highest third")


@dataclass(frozen=True)
class HeldOutScores:
    """Each model's `People.scores`, and the same as rows of `predictions.csv`."""

    by_model: dict[str, np.ndarray]
    table: pd.DataFrame
    headline: str
    design: Design
    settings: AuditSettings


@dataclass(frozen=True)
class GroupResults:
    """Per-class metrics, ROC curves and calibration of an outcome with groups.

    `contrasts` has the headline model's AUC of a `group` `against` another, or against "" for all.
    """

    by_class: pd.DataFrame
    roc: pd.DataFrame  # `series` is the model for two groups, and else the group
    calibration: Calibration
    contrasts: pd.DataFrame


@dataclass(frozen=True)
class NumberResults:
    """Predictions of a number. `points` has each person's `observed` and mean `predicted`.

    `coverage` and `width` are those of the prediction intervals, if the model gives any.
    """

    points: pd.DataFrame
    coverage: Estimate | None
    width: float | None


@dataclass(frozen=True)
class EventResults:
    """Survival by thirds of the predicted risk.

    `curves` holds Kaplan–Meier curves by `risk`, and `thirds` their `people` and `events`.
    """

    curves: pd.DataFrame
    thirds: pd.DataFrame


KindResults = GroupResults | NumberResults | EventResults


@singledispatch
def kind_results(outcome: Outcome, held: HeldOutScores) -> KindResults:
    """The results that belong to the kind of `outcome`, which has a row per person."""
    raise TypeError(f"{type(outcome).__name__} is no known kind of outcome.")


@kind_results.register
def _of_two_groups(outcome: TwoGroups, held: HeldOutScores) -> KindResults:
    settings, labels = held.settings, outcome.labels
    curves = [mean_roc(rows, labels).assign(series=model) for model, rows in held.by_model.items()]
    scores = held.by_model[held.headline]
    return GroupResults(
        class_metrics(held.table, settings.threshold, outcome),
        pd.concat(curves, ignore_index=True),
        calibration(scores, labels, settings.calibration_bins, settings.confidence),
        pd.DataFrame(),
    )


@kind_results.register
def _of_several_groups(outcome: SeveralGroups, held: HeldOutScores) -> KindResults:
    settings, scores = held.settings, held.by_model[held.headline]
    groups = range(len(outcome.names))
    members = outcome.labels[:, None] == groups
    curves = [
        mean_roc(scores[..., g], members[:, g]).assign(series=outcome.names[g]) for g in groups
    ]
    calibrations = [
        calibration(scores[..., g], members[:, g], settings.calibration_bins, settings.confidence)
        for g in groups
    ]
    bins = [
        curve.bins.assign(series=name)
        for curve, name in zip(calibrations, outcome.names, strict=True)
    ]
    pairs = [(g, None) for g in groups] + [(b, a) for a, b in combinations(groups, 2)]
    return GroupResults(
        class_metrics(held.table, settings.threshold, outcome),
        pd.concat(curves, ignore_index=True),
        Calibration(
            pd.concat(bins, ignore_index=True),
            sum(curve.brier for curve in calibrations),
            sum(curve.brier_of_guessing for curve in calibrations),
        ),
        pd.DataFrame([_contrast(outcome, held, *pair) for pair in pairs]),
    )


@kind_results.register
def _of_number(outcome: Number, held: HeldOutScores) -> KindResults:
    predicted = mean_held_out(held.by_model[held.headline])
    points = pd.DataFrame({"observed": outcome.values, "predicted": predicted}).dropna()
    rows = held.table[held.table["model"] == held.headline]
    if rows["score_low"].isna().any():
        return NumberResults(points, None, None)
    inside = (
        rows["label"].between(rows["score_low"], rows["score_high"]).groupby(rows["split"]).mean()
    )
    coverage = estimate(inside, "coverage", held.design, held.settings.confidence)
    return NumberResults(points, coverage, float((rows["score_high"] - rows["score_low"]).mean()))


@kind_results.register
def _of_event(outcome: TimeToEvent, held: HeldOutScores) -> KindResults:
    """Group people by their mean percentile, since each split's model has its own scale."""
    percentiles = held.by_model[held.headline].copy()
    for row, tested in zip(percentiles, held_out(percentiles), strict=True):
        row[tested] = (midranks(row[tested]) - 0.5) / tested.sum()
    risk = mean_held_out(percentiles)
    outcome, risk = outcome[~np.isnan(risk)], risk[~np.isnan(risk)]
    third = ((midranks(risk) - 0.5) * len(_RISKS) / len(risk)).astype(int)
    parts = {_RISKS[code]: outcome[third == code] for code in np.unique(third)}
    curves = [
        kaplan_meier(part.time, part.values, held.settings.confidence).assign(risk=name)
        for name, part in parts.items()
    ]
    thirds = [(name, len(part), int(part.values.sum())) for name, part in parts.items()]
    return EventResults(
        pd.concat(curves, ignore_index=True),
        pd.DataFrame(thirds, columns=["risk", "people", "events"]),
    )


def _contrast(outcome: Groups, held: HeldOutScores, group: int, other: int | None) -> dict:
    """The AUC of one group against another, or against the rest if `other` is None.

    A pair is judged among its own people, by the ratio of one probability to the sum of both.
    """
    scores, labels = held.by_model[held.headline], outcome.labels
    contrasted, among = scores[..., group], np.ones(len(labels), dtype=bool)
    if other is not None:
        contrasted = contrasted / np.maximum(contrasted + scores[..., other], 1e-300)
        among = np.isin(labels, (group, other))
    rows = zip(contrasted, held_out(scores) & among, strict=True)
    values = [roc_auc(labels[tested] == group, row[tested]) for row, tested in rows]
    pair = TwoGroups((labels[among] == group) * 1.0)
    design = replace(held.design, sizes=tuple(pair.counts.tolist()), outcome=pair)
    auc = estimate(values, "roc_auc", design, held.settings.confidence)
    against = "" if other is None else outcome.names[other]
    return {"group": outcome.names[group], "against": against, **asdict(auc)}
