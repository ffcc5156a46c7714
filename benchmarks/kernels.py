"""The brain-states kernels against their libraries, and on a GPU where there is one.

k-means runs 5 starts on 10,000 simulated windows. UMAP is one supervised fit and projection of 88
people in a new process, so it includes the import; "first use" has an empty Numba cache.
"""

import sys
import tempfile
import timeit
from pathlib import Path

import numpy as np
from sklearn.cluster import KMeans
from threadpoolctl import threadpool_limits

from benchmarks import Row
from benchmarks.processes import measure
from eegstates.core.recording import Stretch
from eegstates.methods.brain_states.kmeans import kmeans
from eegstates.methods.brain_states.states import group_vectors, window_levels
from eegstates.project.parameters import all_parameters
from eegstates.runtime.device import CPU, Backend, backend, resolve_device
from eegstates.signal.spectra import Spectra, signal_spectra
from eegstates.simulate.people import draw_people
from eegstates.simulate.resting_signal import SFREQ, recording

_EMBED = """
import sys, numpy as np
from eegstates.project.parameters import all_parameters
from eegstates.core.parameters import Settings
from eegstates.learn.embedding import supervised_embedding
x = np.random.default_rng(0).normal(size=(88, 80))
settings = all_parameters({"modelling.umap.engine": sys.argv[1]}).modelling.umap
supervised_embedding(x[:52], np.arange(52) % 2, x[52:], settings, 0)
"""


def run() -> list[Row]:
    signals = [recording(person, "ec", 300)[0] for person in draw_people(33)]
    levels = np.concatenate([window_levels(_spectra(x, CPU), "centred_log") for x in signals])
    points = group_vectors(levels[:10_000], np.arange(19) % 4)
    with threadpool_limits(1):
        rows = [
            Row("k-means", _timed(lambda: kmeans(points, 8, 5, 0))),
            Row("scikit-learn's", _timed(lambda: KMeans(8, n_init=5, random_state=0).fit(points))),
            Row("Spectra of 5 minutes", _timed(lambda: _spectra(signals[0], CPU))),
        ]
    if resolve_device("auto") == "cuda":
        gpu = backend("cuda")
        rows.append(Row("k-means on the GPU", _timed(lambda: kmeans(points, 8, 5, 0, gpu))))
        rows.append(Row("Spectra on the GPU", _timed(lambda: _spectra(signals[0], gpu))))
    with tempfile.TemporaryDirectory() as cache:
        uses = {"UMAP": "numpy", "umap-learn, first use": "umap-learn", "and later": "umap-learn"}
        for name, engine in uses.items():
            cost = measure(
                [sys.executable, "-c", _EMBED, engine], Path.cwd(), NUMBA_CACHE_DIR=cache
            )
            rows.append(Row(name, f"{cost.seconds:.1f} s"))
    return rows


def _spectra(signal: np.ndarray, on: Backend) -> Spectra:
    whole = [Stretch(0, signal.shape[1], "ec")]
    settings = all_parameters().spectral
    return signal_spectra(lambda a, b: signal[:, a:b], whole, len(signal), SFREQ, settings, on)


def _timed(work) -> str:
    return f"{1000 * min(timeit.repeat(work, number=1, repeat=5)):.0f} ms"
