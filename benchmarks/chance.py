"""Where there is nothing to find, are the models at chance, and does the audit say the right thing?

Three sets of 20 studies go from EDF files to held-out scores with the default settings:

- simulated cohorts of 60 people with 30 s per condition, matched, and with no planted effect;
- the same, but with patients 12 years older, and age shaping the EEG;
- the real depression cohort under EEGSTATES_TEST_DATA, with its labels shuffled among people.

`full` and its audit use all 30 splits. The two CatBoost models use the first 10, which leaves their
expected score the same. Scores are means over the studies, with the range of single studies.
"""

import os
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks import Row
from benchmarks.accuracy import held_out_full, prepared, real_studies
from eegstates.core.study import load_study
from eegstates.evaluation.audit.checks import audit
from eegstates.evaluation.metrics import split_metrics
from eegstates.evaluation.splits import plan_splits
from eegstates.markers.cohort_spectra import measure_spectra
from eegstates.methods.brain_states.models import Bands, BandsStates
from eegstates.methods.cross_spectral.features import full_features
from eegstates.pipelines.robustness.nodes import held_out_predictions
from eegstates.project.parameters import all_parameters
from eegstates.runtime.cache import caching_in
from eegstates.runtime.parallel import parallel_map, working
from eegstates.simulate.resting import simulate

# The permutation test of the cheap model plays no part in what is counted here.
DEFAULTS = all_parameters({"audit.permutations": 0})
PEOPLE, SECONDS, AGE_GAP, BOOSTED_SPLITS = 60, 30, 12, 10


def run(studies: int = 20) -> list[Row]:
    with working():
        matched, aged = (
            pd.DataFrame(parallel_map(_simulated, [(s, gap) for s in range(studies)], "Cohorts"))
            for gap in (0, AGE_GAP)
        )
        rows = [
            *_chance_rows("No effect", matched),
            _count_row("No effect: covariate_confound", matched.covariates),
            _count_row("No effect: acquisition_confound", matched.acquisition),
            _count_row("No effect: full's interval above chance", matched.above),
            Row("Age alone: ROC AUC of full", _spread(aged["full"])),
            _count_row("Age alone: covariate_confound", aged.covariates),
            _count_row("Age alone: acquisition_confound", aged.acquisition),
            _count_row("Age alone: EEG credited beyond age", aged.credited),
        ]
        if data := os.environ.get("EEGSTATES_TEST_DATA"):
            study = real_studies(Path(data).resolve())["depression"]
            rows += _chance_rows("Depression, shuffled", _shuffled(study, studies))
    return rows


def _simulated(seed, age_gap):
    with TemporaryDirectory() as folder, caching_in(Path(folder) / "cache"):
        options = {"subjects": PEOPLE, "seconds": SECONDS, "effect": 0, "age_gap": age_gap}
        study = load_study(simulate(Path(folder) / "cohort", seed=seed, **options))
        cohort = prepared(study)
        spectra = measure_spectra(cohort, DEFAULTS.spectral, "cpu")
        features = full_features(spectra, DEFAULTS.full)
        splits = plan_splits(cohort.visits, DEFAULTS.splits, seed)
        full = held_out_full(cohort.visits, splits, features)
        trees = {} if age_gap else mean_aucs(boosted(cohort, splits[:BOOSTED_SPLITS], seed))
    power = pd.DataFrame(features.power.mean(axis=(3, 4)).reshape(len(cohort.visits), -1))
    audited = audit(cohort, study, splits, full, "full", power, DEFAULTS.audit, seed)
    confounds = {confound.baseline: confound for confound in audited.confounds}
    return {
        **trees,
        **mean_aucs(full),
        **{name: confound.found for name, confound in confounds.items()},
        "above": audited.models["full"]["roc_auc"].low > 0.5,
        "credited": confounds["covariates"].verdict == "adds",
    }


def _shuffled(study, shuffles):
    aucs = []
    with TemporaryDirectory() as cache, caching_in(Path(cache)):
        real = prepared(study)
        spectra = measure_spectra(real, DEFAULTS.spectral, "cpu")
        features = full_features(spectra, DEFAULTS.full)
        for seed in range(shuffles):
            labels = np.random.default_rng([seed, 1]).permutation(real.visits["label"])
            cohort = replace(real, visits=real.visits.assign(label=labels))
            splits = plan_splits(cohort.visits, DEFAULTS.splits, seed)
            full = held_out_full(cohort.visits, splits, features)
            aucs.append(
                mean_aucs(pd.concat([boosted(cohort, splits[:BOOSTED_SPLITS], seed), full]))
            )
    return pd.DataFrame(aucs)


def boosted(cohort, splits, seed):
    parameters = dict(DEFAULTS) | {"seed": seed}
    return pd.concat(
        held_out_predictions(m, cohort, splits, parameters) for m in (Bands, BandsStates)
    )


def mean_aucs(predictions):
    metrics = split_metrics(predictions.reset_index(drop=True), DEFAULTS.audit.threshold)
    return metrics.groupby("model")["roc_auc"].mean().to_dict()


def _spread(aucs):
    return f"{aucs.mean():.3f} ({aucs.min():.2f} to {aucs.max():.2f})"


def _chance_rows(name, aucs):
    return [
        Row(f"{name}: ROC AUC of {model}", _spread(aucs[model]))
        for model in ("bands", "bands_states", "full")
    ]


def _count_row(name, fired):
    return Row(name, f"{fired.sum()} of {len(fired)}")
