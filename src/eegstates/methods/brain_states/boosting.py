"""The gradient-boosted trees of the brain-states method, for any kind of outcome."""

import json
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any, NamedTuple

import numpy as np

from eegstates.core.arrays import Dims
from eegstates.core.outcome import Outcome
from eegstates.learn.calibration import Calibrator, fit_calibrator
from eegstates.learn.folds import inner_folds
from eegstates.learn.view_ridge import fit_view_ridge
from eegstates.methods.brain_states.settings import CatBoostSettings

_CALIBRATION_FOLDS = 3
_RIDGE_PENALTIES = (0.1, 0.3, 1, 3, 10, 30)
_RIDGE_CLIP = 3
_LEAST_SHARE = 0.02  # a family with less is not worth its fit


@dataclass(frozen=True)
class Trees:
    """CatBoost's symmetric trees as plain arrays, so that a saved model needs no CatBoost.

    Attributes:
        features: (trees, levels): the column that each level of a tree looks at.
        borders: (trees, levels): above it, the level's bit of the leaf's number is set.
        leaves: (trees, leaves, outputs).
        bias: (outputs,).
    """

    features: Annotated[np.ndarray, Dims("trees", "levels")]
    borders: Annotated[np.ndarray, Dims("trees", "levels")]
    leaves: Annotated[np.ndarray, Dims("trees", "leaves", "outputs")]
    bias: Annotated[np.ndarray, Dims("outputs")]
    link: Calibrator

    def scores(self, table: np.ndarray) -> np.ndarray:
        """Scores for (rows, features), in the shape that the outcome's kind has."""
        above = table.astype(np.float32)[:, self.features] > self.borders
        reached = above @ (1 << np.arange(self.borders.shape[1]))
        sums = self.leaves[np.arange(len(self.leaves)), reached].sum(axis=1)
        return self.link.scores(sums + self.bias)


@dataclass(frozen=True)
class Boosting:
    """CatBoost on (people, features). Two groups are classified, and all else is regressed on.

    A few features of one kind drown among many of another, as trees pick from all alike. So each
    of the `families`, a code per feature, gets trees of its own. These are averaged by the
    evidence that ridge regression finds for each family in the same training people.
    """

    settings: CatBoostSettings
    seed: int
    families: np.ndarray | None = None

    def importances(self, features: np.ndarray, outcome: Outcome) -> np.ndarray:
        """How much each feature changes the prediction, summing to 100."""
        importances = np.zeros(features.shape[1])
        for share, columns, model in self._fits(features, outcome):
            importances[columns] = share * model.feature_importances_
        return importances

    def trees(self, features: np.ndarray, outcome: Outcome) -> Trees:
        """Fit, and export the trees as plain arrays."""
        fits, depth = self._fits(features, outcome), self.settings.depth
        exported = [
            (share, family, tree) for share, family, model in fits for tree in _exported(model)
        ]
        biases = [share * np.atleast_1d(model.get_scale_and_bias()[1]) for share, _, model in fits]
        bias = np.sum(biases, axis=0) if fits else _objective(outcome).prior
        columns = np.zeros((len(exported), depth), np.int32)
        borders = np.zeros((len(exported), depth), np.float32)
        leaves = np.zeros((len(exported), 2**depth, len(bias)))
        for index, (share, family, tree) in enumerate(exported):
            for level, split in enumerate(tree["splits"] or ()):
                columns[index, level] = family[split["float_feature_index"]]
                borders[index, level] = split["border"]
            # A shallower tree repeats its leaves, so that its missing levels change nothing.
            leaves[index] = share * np.resize(tree["leaf_values"], leaves.shape[1:])
        return Trees(columns, borders, leaves, bias, self._link(features, outcome))

    def _link(self, features: np.ndarray, outcome: Outcome) -> Calibrator:
        """Decisions for two groups are log odds already. Others are calibrated on inner folds."""
        if fixed := _objective(outcome).calibration:
            return fixed
        left_out, people = np.zeros_like(outcome.targets()), outcome.family_codes()
        for fit, held in inner_folds(people, outcome.strata(), _CALIBRATION_FOLDS, self.seed):
            left_out[held] = self.decisions(features[fit], outcome[fit], features[held])
        return fit_calibrator(left_out, outcome)

    def decisions(self, features: np.ndarray, outcome: Outcome, new: np.ndarray) -> np.ndarray:
        """Fit, and give CatBoost's uncalibrated (rows, outputs) predictions for `new`."""
        parts = [
            share * model.predict(new[:, columns], prediction_type="RawFormulaVal", thread_count=1)
            for share, columns, model in self._fits(features, outcome)
        ]
        total = (
            np.sum(parts, axis=0) if parts else np.tile(_objective(outcome).prior, (len(new), 1))
        )
        return total.reshape(len(new), -1)

    def _fits(self, features: np.ndarray, outcome: Outcome) -> list[tuple[float, np.ndarray, Any]]:
        """The share, the columns and the model of each family. CatBoost refuses constants."""
        codes = np.zeros(features.shape[1]) if self.families is None else self.families
        varies = np.ptp(features.astype(np.float32), axis=0) > 0
        columns = [np.flatnonzero(codes == code) for code in np.unique(codes[varies])]
        if not columns or not np.ptp(outcome.targets(), axis=0).any():
            return []
        shares = np.ones(1)
        if len(columns) > 1:
            views = [features[:, family] for family in columns]
            shares = fit_view_ridge(views, outcome, _RIDGE_PENALTIES, _RIDGE_CLIP).shares
            shares = np.where(shares < _LEAST_SHARE, 0, shares)
        return [
            (share, family, _fitted(features[:, family], outcome, self.settings, self.seed))
            for share, family in zip(shares / shares.sum(), columns, strict=True)
            if share
        ]


def _exported(model: Any) -> list[dict[str, Any]]:
    """The trees of a CatBoost model, from its JSON export."""
    with TemporaryDirectory() as folder:
        model.save_model(str(path := Path(folder, "trees.json")), format="json")
        return json.loads(path.read_bytes())["oblivious_trees"]


class _Objective(NamedTuple):
    """CatBoost's loss, its labels, the decision without any tree, and a calibration if fixed."""

    loss: str
    labels: np.ndarray
    prior: np.ndarray
    calibration: Calibrator | None = None


def _objective(outcome: Outcome) -> _Objective:
    if outcome.is_binary:
        log_odds = Calibrator("probability", 1.0, (0.0, 0.0), ((0.0,), (1.0,)))
        return _Objective("Logloss", outcome.labels, np.diff(np.log(outcome.counts)), log_odds)
    targets = outcome.targets()
    loss = "RMSE" if targets.shape[1] == 1 else "MultiRMSE"
    return _Objective(loss, targets.squeeze(), np.zeros(targets.shape[1]))


def _fitted(features: np.ndarray, outcome: Outcome, settings: CatBoostSettings, seed: int) -> Any:
    from catboost import CatBoost

    objective = _objective(outcome)
    options = {
        "loss_function": objective.loss,
        "iterations": settings.iterations,
        "depth": settings.depth,
        "learning_rate": settings.learning_rate,
        "border_count": settings.border_count,
        "rsm": settings.feature_share,
        "random_strength": settings.random_strength,
        "leaf_estimation_iterations": 1,
        "random_seed": seed,
        "thread_count": 1,
        "logging_level": "Silent",
        "allow_writing_files": False,
    }
    return CatBoost(options).fit(features, objective.labels)
