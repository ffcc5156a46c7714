"""Evoked potentials: latency on real traces, Boruta against BorutaPy, and simulated registries.

Latency: the 152 public traces against the MEPFeatX toolbox's own output. The detector's constants
were set with these traces in view.

Boruta: 1,000 rows by 100 features, of which five are planted, with the same forests (100 trees, a
tenth of the rows to split, balanced weights), test and limit of 40 rounds. CPU time on one core,
after compilation.

Registries: the default simulated one, with and without the planted effect, at a training share of
80% and 20 repeats. Detection is judged against the planted onsets, in traces not excluded.
"""

import os
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import Row
from eegstates.core.study import load_study
from eegstates.core.words import with_interval
from eegstates.io.formats.matrices import load_matrix
from eegstates.methods.evoked_potentials.boruta import BorutaSelector
from eegstates.methods.evoked_potentials.features.table import limb_features
from eegstates.methods.evoked_potentials.prognosis import Stage, evaluate_prognosis
from eegstates.methods.evoked_potentials.registry import Registry, read_registry
from eegstates.methods.evoked_potentials.report.sections import choice_frequencies
from eegstates.methods.evoked_potentials.responses import measure_responses
from eegstates.methods.evoked_potentials.simulate import simulate
from eegstates.project.parameters import all_parameters
from eegstates.runtime.cache import caching_in
from eegstates.runtime.parallel import working

PLANTED = 5


def run() -> list[Row]:
    with working():
        return [*real_traces(), *boruta_speed(), *registries()]


def real_traces() -> Iterator[Row]:
    if not (data := os.environ.get("EEGSTATES_TEST_DATA")):
        return
    settings = all_parameters().evoked_potentials.traces
    reference = pd.read_csv(Path(data, "mep/ID01_features.csv"))
    times = np.arange(451) / 3 - 50
    kept = (times >= settings.artefact_ms) & (times < settings.window_ms)
    traces = np.array(load_matrix(Path(data, "mep/ID01.mat")).values, float).T[:, kept]
    found = measure_responses(traces, times[kept], settings.earliest_latency_ms, settings.quiet_ms)
    gap = np.median(np.abs(found.latency_ms - reference["Latency"]))
    yield Row("Real traces: median difference in latency", f"{gap:.2f} ms")
    for name, values in (("Latency", found.latency_ms), ("Amplitude", found.amplitude)):
        r = np.corrcoef(values, reference[name])[0, 1]
        yield Row(f"Real traces: correlation of {name.lower()}", f"{r:.3f}")


def boruta_speed() -> Iterator[Row]:
    from boruta import BorutaPy
    from sklearn.ensemble import RandomForestClassifier

    rng = np.random.default_rng(0)
    values = rng.normal(size=(1000, 100))
    labels = (values[:, :PLANTED].sum(axis=1) + rng.normal(size=1000) > 2).astype(int)
    forest = RandomForestClassifier(min_samples_split=0.1, class_weight="balanced")
    selectors = {
        "ours": BorutaSelector(rounds=40, random_state=0),
        # BorutaPy runs one round fewer than `max_iter`.
        "BorutaPy": BorutaPy(forest, 100, alpha=0.01, two_step=False, max_iter=41, random_state=0),
    }
    BorutaSelector(trees=1, rounds=1).fit(values, labels)
    seconds = {}
    for name, selector in selectors.items():
        start = time.process_time()
        kept = selector.fit(values, labels).support_
        seconds[name] = time.process_time() - start
        found = f"{kept[:PLANTED].sum()} of {PLANTED} planted, {kept[PLANTED:].sum()} others"
        yield Row(f"Boruta, {name}", f"{found}, {seconds[name]:.2f} s")
    yield Row("Boruta: speed over BorutaPy", f"{seconds['BorutaPy'] / seconds['ours']:.0f}×")


def registries() -> Iterator[Row]:
    parameters = all_parameters({"evoked_potentials.training_shares": [0.8]})
    settings = parameters.evoked_potentials
    with tempfile.TemporaryDirectory() as folder, caching_in(Path(folder, "cache")):
        studies = {e: load_study(simulate(Path(folder, str(e)), effect=e)) for e in (1, 0)}
        for effect, study in studies.items():
            # The effect changes only the scores, so the first registry's traces serve for both.
            read = read_registry(studies[1].model_copy(update={"scores": study.scores}), settings)
            features = limb_features(read, settings)
            if effect:
                yield from _detection(read, pd.read_csv(Path(folder, "1/truth_traces.csv")))
            found = evaluate_prognosis(read, features, settings, parameters.audit, parameters.seed)
            yield from _prediction(found.stages[0], effect)


def _prediction(stage: Stage, effect: float) -> Iterator[Row]:
    name = f"Simulated registry, effect {effect:g}"
    for classifier, gain in stage.gains.items():
        yield Row(f"{name}: AUC of {classifier}", str(stage.models[classifier]["roc_auc"]))
        yield Row(
            f"{name}: gain of {classifier} from waveforms",
            with_interval(gain.difference, gain.low, gain.high),
        )
    for best in choice_frequencies(stage).drop_duplicates("limb").itertuples() if effect else ():
        yield Row(f"{name}: most chosen, {best.limb}", f"{best.feature} ({best.ranked:.0%})")


def _detection(read: Registry, truth: pd.DataFrame) -> Iterator[Row]:
    traces = read.traces[read.traces["status"] != "excluded"].merge(truth, on="file")
    present, detected = traces["true_latency_ms"].notna(), traces["detected_latency_ms"].notna()
    gap = (traces["detected_latency_ms"] - traces["true_latency_ms"]).abs()
    yield Row("Simulated traces: median error of latency", f"{gap.median():.2f} ms")
    yield Row("Simulated traces: responses found", f"{detected[present].mean():.1%}")
    yield Row(
        "Simulated traces: absent responses called absent", f"{1 - detected[~present].mean():.1%}"
    )
