"""Multi-view ridge regression, in which each view is weighted by its marginal likelihood.

A few informative features drown among thousands of others when all share one penalty. So each view
(a table of features) gets a share of its own. Shares and penalty are averages over candidates,
weighted by their marginal likelihood on the training rows, which needs no inner splits. Any outcome
is fitted by least squares on its `targets`, and a `Calibrator` turns the decisions into its scores.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Annotated

import numpy as np

from eegstates.core.arrays import Dims, pieces
from eegstates.core.outcome import Outcome, as_outcome
from eegstates.learn.calibration import Calibrator, fit_calibrator
from eegstates.learn.damping import Damping
from eegstates.learn.evidence import (
    MOST_ROWS,
    ViewPrior,
    centred,
    ridge_duals,
    solve_ridge,
    tall_ridge_duals,
    weigh_views,
)
from eegstates.learn.scaling import Scaler

# Features are logarithms, so a smaller spread is rounding error.
_LEAST_SPREAD = 1e-4
# In standard deviations: the most that one feature adds to a distance.
_FARTHEST = 30
# What the mean squared response to a disturbance costs, against the ridge's own penalty.
_RESPONSE_PENALTY = 1e4


@dataclass(frozen=True)
class Layout:
    """Prior knowledge of the features' structure.

    Attributes:
        blocks: Each holds, for every view, the columns that go missing together. Blocks are fitted
            apart, each on the rows that have it, and averaged. Fitted together, one could learn to
            cancel another, and so reveal who lacks it.
        emphasis: For each view, what each of its features weighs against the others.
        responses: For the first views, tables (disturbances, features) of how the training rows'
            features move under changes that the model must ignore. NaN counts as no move.
    """

    blocks: Sequence[Sequence[slice]] = ()
    emphasis: Sequence[np.ndarray | float] = ()
    prior: ViewPrior = field(default_factory=ViewPrior)
    responses: Sequence[np.ndarray] = ()


@dataclass(frozen=True)
class ViewWeights:
    """One view's standardisation and coefficients.

    `weights` is (columns of the targets, features). `scale` is 0 for an unusable feature.
    """

    mean: np.ndarray
    scale: np.ndarray
    weights: Annotated[np.ndarray, Dims("columns_of_the_targets", "features")]


@dataclass(frozen=True)
class ViewRidge:
    """A fitted multi-view ridge model. It holds averages, and nothing of any one row."""

    views: list[ViewWeights]
    link: Calibrator
    clip: float
    shares: np.ndarray
    penalty: float

    def decisions(self, views: Sequence[np.ndarray]) -> np.ndarray:
        """The uncalibrated decisions (rows, columns of the targets)."""
        total = np.zeros((len(views[0]), len(self.views[0].weights)))
        for values, view in zip(views, self.views, strict=True):
            for rows in pieces(*values.shape):
                bounded = Scaler(view.mean, view.scale).transform(values[rows], self.clip)
                # Summed row by row, so a score does not depend on who else is scored.
                sums = [(bounded * weights).sum(axis=1, dtype=float) for weights in view.weights]
                total[rows] += np.column_stack(sums)
        return total

    def scores(self, views: Sequence[np.ndarray]) -> np.ndarray:
        """The calibrated scores, in the shape that the outcome's kind has."""
        return self.link.scores(self.decisions(views))

    def distances(self, views: Sequence[np.ndarray], trained_on: bool = False) -> np.ndarray:
        """Distances (rows, views) from the training mean: the root mean square of the z-scores.

        A training row is measured against the others alone, as a new row would be.
        """
        totals, features = np.zeros((2, len(views[0]), len(views)))
        for index, (values, view) in enumerate(zip(views, self.views, strict=True)):
            for columns in pieces(*values.T.shape):
                squares = np.square((values[:, columns] - view.mean[columns]) * view.scale[columns])
                usable = ~np.isnan(squares) & (view.scale[columns] > 0)
                if trained_on:
                    counts = usable.sum(axis=0)
                    squares = squares * counts / np.maximum(counts - 1 - squares, 1e-6)
                bounded = np.minimum(squares, _FARTHEST**2)
                totals[:, index] += bounded.sum(axis=1, where=usable, dtype=float)
                features[:, index] += usable.sum(axis=1)
        return np.sqrt(totals / np.maximum(features, 1))


def fit_view_ridge(
    views: Sequence[np.ndarray],
    outcome: Outcome | np.ndarray,
    penalties: Sequence[float],
    clip: float,
    layout: Layout | None = None,
) -> ViewRidge:
    """Fit multi-view ridge regression on views (people, features), in which NaN means missing.

    Args:
        outcome: Of the rows. An array must hold 0 and 1.
        penalties: The candidates, in units of the features' total variance.
        clip: Standard scores are cut off here.

    Example:
        >>> fit_view_ridge([power, coupling], labels, [0.1, 1], clip=4).scores([power, coupling])
    """
    return TrainingViews(views, penalties, clip, layout).fit(as_outcome(outcome))


class TrainingViews:
    """The standardised views and their kernels, which fits to different outcomes can share.

    With `overwrite`, the views are standardised in place, which saves their size in memory.
    """

    def __init__(
        self,
        views: Sequence[np.ndarray],
        penalties: Sequence[float],
        clip: float,
        layout: Layout | None = None,
        overwrite: bool = False,
    ) -> None:
        layout = layout or Layout()
        self._penalties, self._clip, self._prior = penalties, clip, layout.prior
        self._moments = [_moments(values) for values in views]
        emphasis = layout.emphasis or [1] * len(views)
        self._roots = [np.sqrt(weight / np.max(weight), dtype=np.float32) for weight in emphasis]
        self._dampings: list[tuple[int, slice, Damping]] = []
        self._blocks = []
        for block in layout.blocks or [[slice(None)] * len(views)]:
            present = [
                ~np.isnan(v[:, cols]).all(axis=1) for v, cols in zip(views, block, strict=True)
            ]
            if len(rows := np.flatnonzero(np.any(present, axis=0))) > 1:
                self._blocks.append((rows, block))
        self._values = self._standard(views, overwrite)
        for view, responses in enumerate(layout.responses):
            standard = responses * (self._moments[view][1] * self._roots[view])
            standard[np.isnan(standard)] = 0
            for _, block in self._blocks:
                values = self._values[view][:, block[view]]
                if variance := float(np.einsum("ij,ij->", values, values)) / len(values):
                    weight = (_RESPONSE_PENALTY / variance / len(standard)) ** 0.5
                    damping = Damping.against(weight * standard[:, block[view]])
                    self._dampings.append((view, block[view], damping))
        self._damp(self._values)
        # The evidence of several hundred people settles shares and penalty for any more.
        count = len(views[0])
        self._sample = np.sort(np.random.default_rng(0).permutation(count)[:MOST_ROWS])
        sampled = [values[self._sample] if count > MOST_ROWS else values for values in self._values]
        self._products = [_products(sampled, sampled, block) for _, block in self._blocks]
        kernels = centred(sum(self._products, np.zeros((len(views), *[len(self._sample)] * 2))))
        self._sizes = np.maximum(np.trace(kernels, axis1=1, axis2=2) / len(self._sample), 1e-12)
        self._kernels = kernels / self._sizes[:, None, None]

    def fit(self, outcome: Outcome) -> ViewRidge:
        ridge, left_out = self.regress(outcome.targets(), outcome.families)
        return replace(ridge, link=fit_calibrator(left_out, outcome))

    def regress(
        self, targets: np.ndarray, families: np.ndarray | None = None
    ) -> tuple[ViewRidge, np.ndarray]:
        """Fit `targets` (rows, columns): an uncalibrated model, and `left_out_decisions`."""
        [shares], [penalty] = self._weigh(targets[None])
        factors, left_out = shares / self._sizes, np.zeros(targets.shape)
        weights = [np.zeros((targets.shape[1], v.shape[1]), v.dtype) for v in self._values]
        for index, (rows, block) in enumerate(self._blocks):
            duals, decisions, size = self._solve(index, factors, targets, penalty, families)
            # Each block counts in proportion to its part of the variance.
            left_out[rows] += size * decisions
            padded = np.zeros(targets.T.shape)
            padded[:, rows] = duals.T
            for view_weights, columns, factor, values in zip(
                weights, block, factors, self._values, strict=True
            ):
                view_weights[:, columns] = (factor * padded).astype(values.dtype) @ values[
                    :, columns
                ]
        for view, columns, damping in self._dampings:
            weights[view][:, columns] = damping.transposed().apply(weights[view][:, columns])
        parts = zip(self._moments, self._roots, weights, strict=True)
        views = [
            ViewWeights(*moments, root * view_weights) for moments, root, view_weights in parts
        ]
        identity = Calibrator("value", 1, (0,))
        return ViewRidge(views, identity, self._clip, shares, float(penalty)), left_out

    def refit(self, test: Sequence[np.ndarray], targets: np.ndarray) -> np.ndarray:
        """Refit to each of `targets` (fits, rows, columns): decisions (fits, test, columns)."""
        values, (shares, penalties) = self._standard(test), self._weigh(targets)
        decisions = np.zeros((len(targets), len(test[0]), targets.shape[2]))
        for index, (rows, block) in enumerate(self._blocks):
            cross_kernels = _products(values, self._values, block)[:, :, rows]
            for fit, factors in enumerate(shares / self._sizes):
                kernel = self._kernel(index, factors)[0]
                block_targets = _about_mean(targets[fit, rows])
                by_view = cross_kernels @ solve_ridge(kernel, block_targets, penalties[fit])
                decisions[fit] += factors @ by_view.swapaxes(0, 1)
        return decisions

    def _standard(self, views: Sequence[np.ndarray], overwrite: bool = False) -> list[np.ndarray]:
        standard = [
            values.astype(np.result_type(values, np.float32), copy=not overwrite)
            for values in views
        ]
        for values, moments, root in zip(standard, self._moments, self._roots, strict=True):
            for rows in pieces(*values.shape):
                values[rows] = Scaler(*moments).transform(values[rows], self._clip) * root
        return self._damp(standard)

    def _damp(self, views: list[np.ndarray]) -> list[np.ndarray]:
        """Shrink the tables, in place, along the responses to disturbances."""
        for view, columns, damping in self._dampings:
            block = views[view][:, columns]
            for rows in pieces(*block.shape):
                block[rows] = damping.apply(block[rows])
        return views

    def _weigh(self, targets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        sampled = _about_mean(targets[:, self._sample])
        return weigh_views(self._kernels, sampled, self._penalties, self._prior)

    def _solve(
        self,
        index: int,
        factors: np.ndarray,
        targets: np.ndarray,
        penalty: float,
        families: np.ndarray | None,
    ) -> tuple[np.ndarray, np.ndarray, float]:
        """A block's `ridge_duals` and size. With more rows than features, the cost is linear."""
        rows, block = self._blocks[index]
        problem = _about_mean(targets[rows]), penalty, None if families is None else families[rows]
        parts = [values[:, columns] for values, columns in zip(self._values, block, strict=True)]
        if len(rows) <= max(MOST_ROWS, sum(part.shape[1] for part in parts)):
            kernel, size = self._kernel(index, factors)
            return *ridge_duals(kernel, *problem), size
        roots = np.sqrt(factors).tolist()
        table = np.hstack([root * part[rows] for root, part in zip(roots, parts, strict=True)])
        table -= table.mean(axis=0)
        size = max(float(np.einsum("ij,ij->i", table, table).mean()), 1e-12)
        table /= size**0.5
        return *tall_ridge_duals(table, *problem), size

    def _kernel(self, index: int, factors: np.ndarray) -> tuple[np.ndarray, float]:
        """A block's centred kernel with a mean diagonal of 1, and what it was divided by."""
        rows, block = self._blocks[index]
        count = len(self._values[0])
        if count <= MOST_ROWS:
            kernel = (factors @ self._products[index].reshape(len(block), -1)).reshape(count, -1)
        else:
            kernel = np.zeros((count, count), np.float32)
            for factor, values, columns in zip(factors.tolist(), self._values, block, strict=True):
                kernel += factor * (values[:, columns] @ values[:, columns].T)
        kernel = centred(kernel if len(rows) == count else kernel[np.ix_(rows, rows)])
        size = max(float(kernel.trace()) / len(rows), 1e-12)
        kernel /= size
        return kernel, size


def _products(
    left: list[np.ndarray], right: list[np.ndarray], block: Sequence[slice]
) -> np.ndarray:
    """Each view's linear kernel over a block's columns: (views, left rows, right rows)."""
    parts = zip(left, right, block, strict=True)
    return np.array([a[:, columns] @ b[:, columns].T for a, b, columns in parts], dtype=float)


def _about_mean(targets: np.ndarray) -> np.ndarray:
    return targets - targets.mean(axis=-2, keepdims=True)


def _moments(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each feature's mean and reciprocal spread, over the rows that have it."""
    mean = values.mean(axis=0)
    variance = np.hstack([values[:, part].var(axis=0) for part in pieces(*values.T.shape)])
    if (gappy := np.isnan(mean)).any():
        incomplete = values[:, gappy]
        observed = ~np.isnan(incomplete)
        counts = np.maximum(observed.sum(axis=0), 1)
        mean[gappy] = np.where(observed, incomplete, 0).sum(axis=0) / counts
        variance[gappy] = (
            np.square(np.where(observed, incomplete - mean[gappy], 0)).sum(axis=0) / counts
        )
    spread = np.sqrt(variance)
    return mean, np.where(spread > _LEAST_SPREAD, 1 / np.maximum(spread, _LEAST_SPREAD), 0)
