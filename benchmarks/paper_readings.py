"""The readings of the brain-states paper's text, each under `--preset paper` on real cohorts.

Figures are the mean ROC AUC over 10 splits of each of seeds 0 to 4.
"""

import os
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks import Row
from benchmarks.accuracy import SEEDS, dementia_studies, prepared, real_studies
from eegstates.core.cohort import Cohort
from eegstates.evaluation.metrics import split_metrics
from eegstates.evaluation.model import Model
from eegstates.evaluation.splits import plan_splits
from eegstates.methods.brain_states.models import Bands, BandsStates
from eegstates.methods.brain_states.preset import PAPER
from eegstates.pipelines.robustness.nodes import held_out_predictions
from eegstates.project.parameters import all_parameters
from eegstates.runtime.cache import caching_in

SCALES, WEIGHTINGS = ("raw", "log", "standardised"), ("occupancy", "none")


def run() -> list[Row]:
    if not (folder := os.environ.get("EEGSTATES_TEST_DATA")):
        return [Row("Readings of the paper", "not run: EEGSTATES_TEST_DATA is not set")]
    data, rows, paper = Path(folder).resolve(), [], all_parameters(PAPER)
    studies = dementia_studies(data) | real_studies(data)
    with TemporaryDirectory() as cache, caching_in(Path(cache)):
        for name in ("Alzheimer's", "depression"):
            cohort = prepared(studies[name], paper)
            rows.append(Row(f"{name}: bands alone", f"{mean_auc(Bands, cohort, PAPER):.2f}"))
            for scale, weighting in product(SCALES, WEIGHTINGS):
                reading = PAPER | {"states.amplitude": scale, "features.weighting": weighting}
                auc = mean_auc(BandsStates, cohort, reading)
                rows.append(Row(f"{name}: {scale} vectors, weighting {weighting}", f"{auc:.2f}"))
    return rows


def mean_auc(model: type[Model], cohort: Cohort, overrides: dict) -> float:
    aucs = []
    for seed in range(SEEDS):
        parameters = all_parameters(overrides, {"seed": seed, "splits.n_splits": 10})
        splits = plan_splits(cohort, parameters.splits, seed)
        predictions = held_out_predictions(model, cohort, splits, dict(parameters))
        aucs.append(split_metrics(predictions, 0.5)["roc_auc"].mean())
    return float(np.mean(aucs))
