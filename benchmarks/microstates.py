"""Microstates against published values and pycrostates, and the level of the G-tests.

The example recording of von Wegner and Laufs (2018) is filtered from 1 to 35 Hz and given the
average reference. Both programs fit four maps to all its peaks with 100 starts, and back-fit the
whole recording with a minimum segment of 6 samples; times are CPU seconds on one thread. The two
treat a short segment differently: pycrostates shares it out between its neighbours. The G-tests
run on 2,000 simulated chains of 4 states for which their hypothesis is true. The depression cohort
runs from files to report with the default settings and one worker, timed by the clock.
"""

import json
import os
import tempfile
import time
from pathlib import Path

import numpy as np
import yaml
from threadpoolctl import threadpool_limits

from benchmarks import Row
from eegstates.evaluation.metrics import split_metrics
from eegstates.evaluation.model import cross_validate
from eegstates.methods.microstates.backfit import backfit
from eegstates.methods.microstates.kmeans import explained_variance, fit_maps
from eegstates.methods.microstates.model import MicrostateModel
from eegstates.methods.microstates.peaks import peak_maps
from eegstates.methods.microstates.preparation import prepare
from eegstates.project.parameters import all_parameters
from eegstates.project.running import open_catalog
from eegstates.project.running import run as run_study
from eegstates.sequences.markov import markov_test, stationarity_test, symmetry_test
from eegstates.sequences.sequence import StateSequence
from tests.methods.microstates.published import SETTINGS, example_study
from tests.sequences.chains import markov_chains, sticky

QUIET = {"execution.mlflow": False, "execution.workers": 1}
CHAINS = 2000
SHUFFLES = 200


def run() -> list[Row]:
    data = Path(os.environ["EEGSTATES_TEST_DATA"]).resolve()
    with threadpool_limits(1):
        return [*published(data), *against_pycrostates(data), *levels(), *depression(data)]


def published(data: Path) -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        found = summary_of(example_study(data, Path(folder)))["microstates"]
    return [
        Row("Example: explained variance (published: 0.686)", f"{found['explained_variance']:.3f}"),
        Row("Example: entropy (published: 1.38)", f"{found['entropy']:.3f} nats"),
        Row("Example: entropy rate (published: 0.73)", f"{found['entropy_rate']:.3f} nats"),
    ]


def against_pycrostates(data: Path) -> list[Row]:
    import mne
    from pycrostates.cluster import ModKMeans
    from pycrostates.io import ChData

    raw = mne.io.read_raw_edf(data / "microstates" / "test.edf", verbose="error")
    settings = all_parameters({"microstates": SETTINGS}).microstates
    [signal] = prepare([raw.get_data() * 1e6], 250, raw.ch_names, settings.preparation).stretches
    peaks = peak_maps([signal], 250, settings.peaks)
    options = settings.maps.model_dump(include={"max_iterations", "tolerance"})

    theirs = ModKMeans(4, n_init=100, random_state=0)
    given = ChData(peaks.T.astype(float), raw.info)
    their_fit, _ = timed(lambda: theirs.fit(given, n_jobs=1, verbose="error"))
    our_fit, maps = timed(lambda: fit_maps(peaks, 4, restarts=100, seed=0, **options), repeats=5)
    cleaned = mne.io.RawArray(signal, raw.info, verbose="error")
    their_backfit, _ = timed(lambda: theirs.predict(cleaned, min_segment_length=6, verbose="error"))
    our_backfit, _ = timed(lambda: backfit([signal], maps, 250, 23), repeats=5)

    similarity = np.abs(np.corrcoef(maps, theirs.cluster_centers_)[:4, 4:]).max(axis=1).min()
    explained = f"{explained_variance(peaks, maps).sum():.5f} against {theirs.GEV_:.5f}"
    return [
        Row("Lowest correlation of a map with pycrostates'", f"{similarity:.4f}"),
        Row(f"Explained variance of {len(peaks):,} peaks, against pycrostates", explained),
        Row("Fitting, against pycrostates", faster(our_fit, their_fit)),
        Row("Back-fitting, against pycrostates", faster(our_backfit, their_backfit)),
    ]


def levels() -> list[Row]:
    rng = np.random.default_rng(0)
    weights = np.array([0.4, 0.3, 0.2, 0.1])
    cases = {
        "order 0": (weights, lambda chain: markov_test(chain, 0)),
        "order 1": (sticky(weights, 0.8), lambda chain: markov_test(chain, 1)),
        "order 2": (rng.dirichlet([2] * 4, (4, 4)), lambda chain: markov_test(chain, 2)),
        "stationarity": (sticky(weights, 0.8), lambda chain: stationarity_test(chain, 4)),
        "symmetry": (sticky(weights, 0.8), symmetry_test),
    }
    rows = []
    for name, (chances, test) in cases.items():
        shares = []
        for seconds in (10, 60):
            chains = markov_chains(chances, seconds * 256, CHAINS, rng)
            p = np.array([test(StateSequence((chain,), 4, 256)).p for chain in chains])
            shares.append(f"{(p[np.isfinite(p)] < 0.05).mean():.1%} of {seconds} s")
        rows.append(Row(f"G-test of {name}: true hypotheses rejected", ", ".join(shares)))
    return rows


def depression(data: Path) -> list[Row]:
    study = {
        "recordings": str(data / "depression"),
        "pattern": "{group} {subject} {condition}.edf",
        "target": {"column": "group", "control": "H", "case": "MDD"},
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "study.yml"
        path.write_text(yaml.safe_dump(study))
        start = time.perf_counter()
        summary = summary_of(path)
        seconds, chance = time.perf_counter() - start, with_shuffled_diagnoses(path)
    found, models = summary["microstates"], summary["models"]
    auc = {name: f"{own['roc_auc']['mean']:.2f}" for name, own in models.items()}
    return [
        Row(f"Depression, {found['people']} people: files to report", f"{seconds:.0f} s"),
        Row("Depression: explained variance", f"{found['explained_variance']:.2f}"),
        Row("Depression: ROC AUC of `microstates`", auc["microstates"]),
        Row("Depression: ROC AUC of the `acquisition` baseline", auc["acquisition"]),
        Row(f"Depression: `microstates` with {SHUFFLES} shuffles of diagnosis", f"{chance:.2f}"),
    ]


def with_shuffled_diagnoses(study: Path) -> float:
    """The mean ROC AUC. The maps know no diagnosis, so each split keeps its measures."""
    catalog = open_catalog(study)
    cohort, splits = catalog.load("microstate_cohort"), catalog.load("microstate_splits")
    model, visits = MicrostateModel.from_parameters(all_parameters()), cohort.visits
    features = model.measure(cohort, splits, *map(catalog.load, model.inputs))
    rng, scores = np.random.default_rng(0), []
    for _ in range(SHUFFLES):
        shuffled = visits.assign(label=rng.permutation(visits["label"].to_numpy()))
        tested = cross_validate(model, shuffled, splits, features, 0)
        scores.append(split_metrics(tested.predictions, 0.5)["roc_auc"].mean())
    return float(np.mean(scores))


def summary_of(study: Path) -> dict:
    run_study(study, ["microstates"], QUIET)
    return json.loads((study.parent / "results" / "microstates" / "summary.json").read_bytes())


def timed(work, repeats=1):
    """The median CPU time, and the result."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        result = work()
        times.append(time.process_time() - start)
    return float(np.median(times)), result


def faster(ours: float, theirs: float) -> str:
    return f"{theirs / ours:,.0f} times faster ({ours:.2g} s against {theirs:.1f} s)"
