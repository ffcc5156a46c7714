"""One person against a study's norms: their z-scores, and reliable change over visits."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pandas as pd

from eegstates.core.arrays import Dims
from eegstates.core.outcome import Outcome, outcome_from
from eegstates.evaluation.markers.norms import (
    FOLLOWED,
    LEVEL,
    StudyNorms,
    normed_measures,
    scaled_scores,
)
from eegstates.markers.catalogue import describe
from eegstates.markers.cohort import CohortMarkers
from eegstates.markers.visit import eye_state
from eegstates.stats.regression import t_quantile

Z_LIMIT = t_quantile(LEVEL, np.inf)
SCORE = "score"
_COURSE = ["measure", "condition", "session", "value", "low", "high", "beyond"]


@dataclass(frozen=True)
class Standing:
    """One visit's deviation from the norms in one condition. NaN without a value or a norm.

    Attributes:
        markers: By `marker`: `value`, `z`, and the `low` and `high` ends of the normal range.
        relative, maps: (bands, channels): relative power, and its z.
        spectrum: (4, frequencies) in dB: the person's, then the norm's centre and its two limits.
    """

    markers: pd.DataFrame
    relative: Annotated[np.ndarray, Dims("bands", "channels")]
    maps: Annotated[np.ndarray, Dims("bands", "channels")]
    spectrum: Annotated[np.ndarray, Dims("4", "frequencies")]


def standings(norms: StudyNorms, markers: CohortMarkers, ages: np.ndarray) -> list[Standing]:
    """A `Standing` for each row of `markers`. `ages` has a value per visit."""
    values = markers.values.reindex(columns=norms.markers)
    kinds, results = [describe(name) for name in norms.markers], []
    _, shares, spectra = normed_measures(markers)
    for row, (visit, condition) in enumerate(markers.rows[["visit", "condition"]].to_numpy()):
        raw, age = values.iloc[row].to_numpy(dtype=float), ages[visit]
        table = pd.DataFrame({"marker": norms.markers, "value": raw, "z": np.nan})
        table[["low", "high"]] = np.nan
        maps, band = np.full(shares.shape[1], np.nan), np.full((3, spectra.shape[1]), np.nan)
        if norm := norms.by_condition.get(condition):
            scaled = np.array([kind.scaled(value) for kind, value in zip(kinds, raw, strict=True)])
            table["z"] = norm.markers.z(scaled, age)
            limits = norm.markers.band(age, LEVEL)[1:].T
            table[["low", "high"]] = [k.unscaled(e) for k, e in zip(kinds, limits, strict=True)]
            maps, band = norm.maps.z(shares[row], age), norm.spectrum.band(age, LEVEL)
        relative, spectrum = markers.relative[row], np.vstack([spectra[row], band])
        results.append(Standing(table, relative, maps.reshape(relative.shape), spectrum))
    return results


def deviations_table(markers: CohortMarkers, by_row: list[Standing]) -> pd.DataFrame:
    """The table `deviations.csv`, from a `Standing` for each row of `markers`."""
    keys = ["subject", "session", "condition"]
    tables = [
        standing.markers.assign(**who)
        for who, standing in zip(markers.rows[keys].to_dict("records"), by_row, strict=True)
    ]
    columns = [*keys, "marker", "value", "z"]
    return pd.concat(tables)[columns] if tables else pd.DataFrame(columns=columns)


def score_range(norms: StudyNorms, scored: pd.DataFrame) -> np.ndarray:
    """Each score and its 95% range (visits, 3), on the scale of `scaled_scores`.

    The range allows for the sampling of the training people and, where the study had repeat visits,
    for test–retest variation.
    """
    scores = norms.scores
    spread = np.hypot(scores.refit, np.nan_to_num(scores.repeat.spread[0]) / np.sqrt(2))
    centre = scaled_scores(outcome_of(norms), scored)[:, None]
    return centre + Z_LIMIT * spread * np.array([0, -1, 1])


def outcome_of(norms: StudyNorms) -> Outcome:
    return outcome_from(norms.scores.outcome)


def course(
    norms: StudyNorms, markers: CohortMarkers, subject: str, scored: pd.DataFrame
) -> pd.DataFrame:
    """The course of the score and of the `FOLLOWED` markers, with limits of reliable change.

    `low` and `high` say how far a repeat of the first recording may stray, and `beyond` marks a
    last visit outside them. They are set so that an unchanged person has at most a 5% chance of any
    mark (Bonferroni). Values are on each measure's scale. `scored` has their visits in order.
    Markers are followed in one condition, with closed eyes if possible, where they are steadiest.
    """
    scores = scaled_scores(outcome_of(norms), scored)
    series = [(SCORE, "", pd.Series(scores, scored["session"]), norms.scores.repeat, 0)]
    recorded = markers.rows[markers.rows["subject"] == subject]
    repeated = [name for name in norms.repeat if (recorded["condition"] == name).sum() > 1]
    for condition in sorted(repeated, key=lambda name: eye_state(name) != "closed")[:1]:
        rows, repeat = recorded[recorded["condition"] == condition], norms.repeat[condition]
        for name in FOLLOWED:
            values = describe(name).scaled(markers.values[name][rows.index])
            column = norms.markers.index(name)
            series.append((name, condition, pd.Series(values, rows["session"]), repeat, column))
    series = [entry for entry in series if entry[2].count() > 1]
    tests = sum(np.isfinite(repeat.spread[column]) for *_, repeat, column in series)
    points = []
    for name, condition, by_visit, repeat, column in series:
        measured, limit = by_visit.dropna(), repeat.limits((1 - LEVEL) / max(tests, 1))[column]
        limit = np.maximum(limit, norms.reach.get(condition, 0) * repeat.spread[column])
        low, high = measured.iloc[0] - limit, measured.iloc[0] + limit
        for count, (session, value) in enumerate(measured.items(), 1):
            beyond = count == len(measured) and (value < low or value > high)
            points.append((name, condition, session, value, low, high, beyond))
    return pd.DataFrame(points, columns=_COURSE)
