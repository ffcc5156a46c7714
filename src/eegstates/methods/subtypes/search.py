"""The search for subtypes: split in two, set aside what has another cause, and check recurrence."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment
from scipy.special import betainc
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.metrics import adjusted_rand_score
from sklearn.pipeline import make_pipeline

from eegstates.core.arrays import Dims
from eegstates.methods.subtypes import bisection
from eegstates.methods.subtypes.bisection import best_splits, components, drawn_in
from eegstates.stats.regression import column_basis, residuals
from eegstates.stats.variables import Variable, design_matrix

SEVERITY = "severity"
LEAST_SEARCHED, MOST_SUBTYPES, RESAMPLES, RESAMPLED_SHARE = 20, 6, 20, 0.8
LEAST_RECURRENCE = 0.6  # as an adjusted Rand index
# The share of a split that a fact, or that severity, must explain for the split to follow it.
FOLLOWS_FACT, FOLLOWS_SEVERITY = 0.3, 2 / 3
# A difference that is nearly the same all over the head needs only this share of slowing.
_EVEN_SHARE, _EVEN_SLOWING = 0.93, 0.3
# People differ far more in the whole head's spectrum than in its map, which would drown the map.
WHOLE_HEAD_WEIGHT = 0.3
_MOST_SEARCHES = 6
_CHANCE = 0.002  # for each of about twenty facts

Facts = Mapping[str, Sequence[Variable]]


class Split(NamedTuple):
    """A `SplitTest` among so many `people`, with the `cause` and `fact` that it follows, if any."""

    people: int
    smaller: int
    separation: float
    needed: float
    p: float
    has_valley: bool
    cause: str
    fact: str


@dataclass(frozen=True)
class Subtypes:
    """The result of a search.

    Attributes:
        probabilities: Of each subtype, the largest subtype first. One column where none are shown.
        departures: Each subtype's mean measures less everyone's, in dB.
        positions: On the two leading components.
        splits: Each `Split` that followed something else, and then those of the last search.
        recurrence: For each `count` of subtypes that passed the null, the adjusted Rand index over
            `resamples` and between `halves`.
    """

    probabilities: Annotated[np.ndarray, Dims("people", "subtypes")]
    departures: Annotated[np.ndarray, Dims("subtypes", "bands", "channels")]
    positions: Annotated[np.ndarray, Dims("people", "2")]
    splits: pd.DataFrame
    recurrence: pd.DataFrame

    @property
    def count(self) -> int:
        return self.probabilities.shape[1]

    @property
    def labels(self) -> np.ndarray:
        return self.probabilities.argmax(axis=1)


def terms(covariates: Sequence[Variable]) -> list[np.ndarray]:
    """Each covariate's spline or categories, with a column for those who lack it."""
    return [
        np.column_stack([np.nan_to_num(covariate.curve_terms(knots=3)), ~covariate.observed])
        for covariate in covariates
    ]


def adjusted(halves: np.ndarray, blocks: list[np.ndarray]) -> np.ndarray:
    """Centred (people, 2, ...), less what blocks of `terms` explain beyond chance.

    Each principal component's regression is shrunk by 1 − 1/F, after James and Stein. In full, it
    would blur clear subtypes by the covariates' chance imbalance between them.
    """
    centred = halves - halves.mean(axis=0)
    basis = column_basis(design_matrix(blocks, len(halves)))
    whole = weighted(centred.mean(axis=1))
    scores = np.linalg.svd(whole, full_matrices=False)[0]
    fitted, used = scores - residuals(scores, basis), basis.shape[1] - 1
    explained = np.square(fitted).sum(axis=0)
    chance = (1 - explained) * used / max(len(halves) - used - 1, 1)
    shrunk = fitted * np.maximum(1 - chance / np.maximum(explained, 1e-12), 0)
    return centred - np.tensordot(shrunk, np.tensordot(scores.T, centred, 1), 1)


def find_subtypes(
    halves: np.ndarray,
    slowing: np.ndarray,
    covariates: Sequence[Variable],
    facts: Facts,
    level: float,
    seed: int,
) -> Subtypes:
    """Search measures of (people, 2 halves, bands, channels), of which none is missing.

    Args:
        slowing: The weight of each band in severity.
        facts: What a split may follow, by the name of its cause.
        level: Of each split's test.
    """
    rng, followed = np.random.default_rng(seed), []
    # The first search leaves the covariates in, so that a split that follows one is named.
    taken_out: list[np.ndarray] = []
    still_in, names = terms(covariates), {covariate.name for covariate in covariates}
    for search in range(1, _MOST_SEARCHES + 1):
        measures = adjusted(halves, taken_out)
        partitions, splits, cause = _grow(measures.mean(axis=1), slowing, facts, level, rng)
        if search == _MOST_SEARCHES or not (cause or still_in):
            break
        followed += splits[-1:] if cause else []
        is_covariate = bool(cause and still_in) and splits[-1].fact in names
        taken_out, still_in = [*taken_out, *still_in, *([] if is_covariate else cause)], []

    probabilities, recurrence = np.ones((len(halves), 1)), []
    for labels in reversed(partitions):
        consensus, *agreement = _recurrence(weighted(measures), labels, rng)
        recurrence.append((labels.max() + 1, *agreement))
        sizes = np.bincount(consensus.argmax(axis=1), minlength=labels.max() + 1)
        if min(agreement) >= LEAST_RECURRENCE and sizes.min() >= bisection.LEAST_PEOPLE:
            probabilities = consensus[:, np.argsort(-sizes, kind="stable")]
            break
    members = probabilities.argmax(axis=1) == np.arange(probabilities.shape[1])[:, None]
    return Subtypes(
        probabilities,
        np.array([measures[rows].mean(axis=(0, 1)) for rows in members]),
        np.pad(components(weighted(measures.mean(axis=1))), ((0, 0), (0, 1)))[:, :2],
        pd.DataFrame(followed + splits, columns=Split._fields),
        pd.DataFrame(recurrence, columns=["count", "resamples", "halves"]),
    )


def weighted(measures: np.ndarray) -> np.ndarray:
    """(..., bands, channels) as (..., features), with less weight on the mean over channels."""
    whole_head = measures.mean(axis=-1, keepdims=True)
    return (measures - (1 - WHOLE_HEAD_WEIGHT) * whole_head).reshape(*measures.shape[:-2], -1)


def _grow(
    measures: np.ndarray, slowing: np.ndarray, facts: Facts, level: float, rng: np.random.Generator
) -> tuple[list[np.ndarray], list[Split], list[np.ndarray]]:
    """Split the people, and then each side, for as long as the splits pass.

    Returns everyone's labels after each split, and a row for each test. A split that follows
    something else ends the search, and then the third value holds the terms to take out.
    """
    labels = np.zeros(len(measures), int)
    partitions: list[np.ndarray] = []
    splits, waiting = [], [0]
    while waiting and labels.max() + 1 < MOST_SUBTYPES:
        rows = np.flatnonzero(labels == waiting.pop(0))
        if len(rows) < LEAST_SEARCHED:
            continue
        test = bisection.tested_split(components(weighted(measures[rows])), level, rng)
        passes, size = test.p <= level + 1e-9 and test.has_valley, test.side.sum()
        cause, fact = _cause(measures, rows, test.side, slowing, facts) if passes else ("", None)
        name = fact.name if fact else ""
        result = (test.separation, test.needed, test.p, test.has_valley)
        splits.append(Split(len(rows), min(size, len(rows) - size), *result, cause, name))
        if passes:
            parent, labels = labels[rows[0]], labels.copy()
            labels[rows[test.side]] = labels.max() + 1
            if fact:
                # The fact may be only a proxy, so the split itself goes. Severity stays, since
                # kinds may differ in it a little.
                contrast = np.zeros((len(labels), 1))
                contrast[rows, 0] = test.side - test.side.mean()
                return partitions, splits, [contrast, *([] if cause == SEVERITY else terms([fact]))]
            partitions.append(labels)
            waiting += [parent, labels.max()]
    return partitions, splits, []


def _cause(
    measures: np.ndarray, rows: np.ndarray, side: np.ndarray, slowing: np.ndarray, facts: Facts
) -> tuple[str, Variable | None]:
    """The cause and the fact that a split of these `rows` follows, if there is one."""
    shares = [(_explained(side, v.of(rows)), cause, v) for cause in facts for v in facts[cause]]
    if shares and (best := max(shares, key=lambda share: round(share[0], 6)))[0] >= FOLLOWS_FACT:
        return best[1:]
    severity = Variable(SEVERITY, measures.mean(axis=2) @ slowing, categorical=False)
    difference = measures[rows[side]].mean(axis=0) - measures[rows[~side]].mean(axis=0)
    whole_head, size = difference.mean(axis=1), np.square(difference).mean(axis=1).sum()
    slowed = (whole_head @ slowing) ** 2 / (slowing @ slowing) / size
    is_even = whole_head @ whole_head / size >= _EVEN_SHARE and slowed >= _EVEN_SLOWING
    is_stage = is_even or max(slowed, _explained(side, severity.of(rows))) >= FOLLOWS_SEVERITY
    return (SEVERITY, severity) if is_stage else ("", None)


def _explained(side: np.ndarray, fact: Variable) -> float:
    """The adjusted R² of the sides on a fact's ranks or categories, and 0 if it may be chance."""
    basis = column_basis(fact.ranked_terms(np.ones(len(side), bool)))
    used, free = basis.shape[1] - 1, max(len(side) - basis.shape[1], 1)
    unexplained = np.sum(residuals(side.astype(float), basis) ** 2) / (len(side) * side.var())
    is_clear = used and betainc(free / 2, used / 2, min(unexplained, 1)) <= _CHANCE  # an F-test
    return float(1 - unexplained * (len(side) - 1) / free) if is_clear else 0.0


def _recurrence(
    halves: np.ndarray, labels: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, float, float]:
    """Each person's mean probabilities over resamples, and the agreement of resamples and halves.

    Each resample of the people is divided afresh, and its subtypes matched with `labels`.
    """
    whole, count = drawn_in(halves.mean(axis=1)), labels.max() + 1
    total, agreement = np.zeros((len(labels), count)), []
    for _ in range(RESAMPLES):
        rows = rng.permutation(len(labels))[: round(RESAMPLED_SHARE * len(labels))]
        if (resampled := _divided(whole[rows], count, rng)).max() + 1 < count:
            agreement.append(0.0)
            continue
        probabilities = _classifier(whole[rows], resampled).predict_proba(whole)
        agreement.append(adjusted_rand_score(labels, probabilities.argmax(axis=1)))
        overlap = np.eye(count)[labels].T @ probabilities
        total += probabilities[:, linear_sum_assignment(overlap, maximize=True)[1]]
    classifier = _classifier(whole, labels)
    earlier, later = (classifier.predict(drawn_in(half)) for half in halves.swapaxes(0, 1))
    consensus = total / np.maximum(total.sum(axis=1, keepdims=True), 1)
    return consensus, float(np.mean(agreement)), adjusted_rand_score(earlier, later)


def _divided(values: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Labels of up to `count` clusters, from making the best split again and again, untested."""
    labels = np.zeros(len(values), int)
    for new in range(1, count):
        clusters = [np.flatnonzero(labels == label) for label in range(new)]
        splits = [(*best_splits(components(values[rows])[None], rng), rows) for rows in clusters]
        (explained,), (side,), rows = max(splits, key=lambda split: split[0][0])
        if not explained:
            break
        labels[rows[side]] = new
    return labels


def _classifier(values: np.ndarray, labels: np.ndarray) -> Any:
    size = min(bisection.COMPONENTS + labels.max() - 1, values.shape[1] - 1)
    steps = PCA(size, svd_solver="full"), LinearDiscriminantAnalysis("lsqr", shrinkage=0.01)
    return make_pipeline(*steps).fit(values, labels)
