"""Our own kernels against their libraries, and on a GPU where there is one.

Each is timed on one core at the size that a study gives it, as the best of five. UMAP is one
small supervised fit and projection in a new process, so it is mostly the import; "first use"
has an empty Numba cache. The kernels of one method stand in that method's benchmark.
"""

import tempfile
import timeit
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from scipy import signal, stats
from sklearn.cluster import KMeans
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from statsmodels.duration.hazard_regression import PHReg

from benchmarks import Row
from benchmarks.processes import LOAD_UMAP, measure
from eegstates.core.recording import Stretch
from eegstates.learn.kmeans import kmeans
from eegstates.methods.brain_states.states import group_vectors, window_levels
from eegstates.methods.evoked_potentials.forest import Forest
from eegstates.project.parameters import all_parameters
from eegstates.runtime.device import CPU, Backend, backend, resolve_device
from eegstates.signal.spectra import Spectra, signal_spectra
from eegstates.simulate.people import draw_people
from eegstates.simulate.resting_signal import SFREQ, recording
from eegstates.stats.auc import midranks, roc_auc
from eegstates.stats.logistic import logistic_weights
from eegstates.stats.survival import cox

SPECTRAL = all_parameters().spectral


def run() -> list[Row]:
    return [*_array_rows(), _forest_row(), *_statistics_rows(), _umap_row()]


def _array_rows() -> Iterator[Row]:
    signals = [recording(person, "ec", 300)[0] for person in draw_people(33)]
    levels = np.concatenate([window_levels(_spectra(x, CPU), "centred_log") for x in signals])
    points = group_vectors(levels[:10_000], np.arange(19) % 4)
    yield _against(
        "k-means, 5 starts on 10,000 windows; scikit-learn",
        lambda: kmeans(points, 8, 5, 0),
        lambda: KMeans(8, n_init=5, random_state=0).fit(points),
    )

    def by_scipy() -> None:
        waves = signal.spectrogram(signals[0], SFREQ, "hann", 500, 250, mode="complex")[2][:, :88]
        np.abs(waves).mean(axis=2)
        waves.swapaxes(0, 1) @ waves.conj().transpose(1, 2, 0)

    name = "Spectra and cross-spectra of 5 minutes; SciPy, without the weighting of windows"
    yield _against(name, lambda: _spectra(signals[0], CPU), by_scipy)
    if resolve_device("auto") == "cuda":
        gpu = backend("cuda")
        yield Row("k-means on the GPU", _timed(lambda: kmeans(points, 8, 5, 0, gpu)))
        yield Row("Spectra on the GPU", _timed(lambda: _spectra(signals[0], gpu)))


def _forest_row() -> Row:
    rng = np.random.default_rng(0)
    values = rng.normal(size=(3000, 20))
    labels = (values[:, 0] + values[:, 1] * values[:, 2] + rng.normal(size=3000) > 1).astype(int)
    train, test = (values[:1000], labels[:1000]), values[1000:]
    library = RandomForestClassifier(min_samples_split=0.1, class_weight="balanced", random_state=0)
    both = (
        lambda: Forest(100, 0.1).scores(*train, test, 0),
        lambda: library.fit(*train).predict_proba(test)[:, 1],
    )
    ours, theirs = (roc_auc(labels[1000:], scores()) for scores in both)
    name = f"100 trees on 1,000 rows, AUC {ours:.3f}; scikit-learn, AUC {theirs:.3f}"
    return _against(name, *both)


def _statistics_rows() -> Iterator[Row]:
    rng = np.random.default_rng(0)
    scores, terms = rng.normal(size=(1000, 35)), rng.normal(size=(30, 53, 10))
    labels, times = np.arange(53) % 2, rng.exponential(size=53)
    yield _against(
        "Ranks of 1,000 shuffles; SciPy",
        lambda: midranks(scores),
        lambda: stats.rankdata(scores, axis=1),
    )
    yield _against(
        "Logistic regressions of 30 splits; scikit-learn",
        lambda: logistic_weights(terms, labels, np.ones(53), 1),
        lambda: [LogisticRegression().fit(own, labels) for own in terms],
    )
    yield _against(
        "Cox's regression of 53 people; statsmodels",
        lambda: cox(terms[0, :, :1], times, labels),
        lambda: PHReg(times, terms[0, :, :1], labels, ties="efron").fit(),
    )


def _umap_row() -> Row:
    with tempfile.TemporaryDirectory() as cache:
        first, later = (measure(LOAD_UMAP, Path.cwd(), NUMBA_CACHE_DIR=cache) for _ in range(2))
    times = f"{first.seconds:.0f} s on first use, then {later.seconds:.1f} s"
    return Row("Loading umap-learn in a new process", times)


def _spectra(values: np.ndarray, on: Backend) -> Spectra:
    whole = [Stretch(0, values.shape[1], "ec")]
    return signal_spectra(lambda a, b: values[:, a:b], whole, len(values), SFREQ, SPECTRAL, on)


def _against(name: str, ours: Callable, library: Callable) -> Row:
    return Row(name, f"{_timed(ours)}; {_timed(library)}")


def _timed(work: Callable) -> str:
    return f"{1000 * min(timeit.repeat(work, number=1, repeat=5)):.3g} ms"
