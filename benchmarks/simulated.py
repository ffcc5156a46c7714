"""The default study's models on the built-in simulated cohort, with default settings.

One cohort of 88 says little about a difference of 0.02, so the simulator's seeds 0 to 4 are run. In
two more cohorts the disease changes nothing but the odds of its two states, by a factor of e per
unit of burden. There, the planted share of the time shows what is to be had.
"""

from pathlib import Path
from tempfile import TemporaryDirectory
from unittest import mock

import pandas as pd

from benchmarks import Row
from benchmarks.accuracy import held_out_full, prepared
from benchmarks.chance import DEFAULTS, boosted, mean_aucs
from eegstates.core.study import load_study
from eegstates.evaluation.splits import plan_splits
from eegstates.markers.cohort_spectra import measure_spectra
from eegstates.methods.cross_spectral.features import full_features
from eegstates.runtime.cache import caching_in
from eegstates.simulate import resting_signal
from eegstates.simulate.resting import simulate
from eegstates.stats.auc import roc_auc

ONLY_TIME = {"PEAK_HZ_PER_BURDEN": 0, "LOG_AMPLITUDE_PER_BURDEN": 0, "LOG_ODDS_PER_BURDEN": 1}


def run() -> list[Row]:
    rows = _rows("Built in", 5)
    with mock.patch.multiple(resting_signal, **ONLY_TIME):
        return rows + _rows("Only time in a state", 2)


def _rows(name: str, seeds: int) -> list[Row]:
    aucs = pd.DataFrame(map(_aucs, range(seeds)))
    return [
        Row(f"{name}: {model}", f"{own.mean():.3f} ({', '.join(f'{v:.3f}' for v in own)})")
        for model, own in aucs.items()
    ]


def _aucs(seed: int) -> dict[str, float]:
    with TemporaryDirectory() as folder, caching_in(Path(folder, "cache")):
        path = simulate(Path(folder, "cohort"), seed=seed)
        cohort = prepared(load_study(path))
        spectra = measure_spectra(cohort, DEFAULTS.spectral, "cpu")
        visits, splits = cohort.visits, plan_splits(cohort, DEFAULTS.splits, 0)
        full = held_out_full(visits, splits, full_features(spectra, DEFAULTS.full))
        found = mean_aucs(pd.concat([boosted(cohort, splits, 0), full]))
        stays = pd.read_csv(path.with_name("truth_states.csv")).query(
            "state in ('drowsy', 'frontal theta')"
        )
        stays = stays.merge(pd.read_csv(path.with_name("recordings.csv")))
    samples = (stays["stop_sample"] - stays["start_sample"]).groupby(stays["subject"]).sum()
    planted = roc_auc(visits["label"], samples.reindex(visits["subject"], fill_value=0))
    return found | {"the planted time in the two states": float(planted)}
