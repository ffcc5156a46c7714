import array_api_strict
import numpy as np
import pytest

from eegstates.core.errors import EegstatesError
from eegstates.core.recording import Stretch
from eegstates.learn.kmeans import kmeans
from eegstates.project.parameters import all_parameters
from eegstates.runtime.device import CPU, Backend, backend, resolve_device
from eegstates.signal.spectra import signal_spectra

HAS_GPU = resolve_device("auto") == "cuda"


@pytest.fixture(params=["strict", "cuda"])
def other(request):
    """A device whose arrays NumPy cannot touch."""
    if request.param == "strict":
        return Backend(array_api_strict, array_api_strict.Device("device1"))
    return backend("cuda") if HAS_GPU else pytest.skip("no GPU")


def test_spectra_are_the_same_on_another_device(other):
    signal = np.random.default_rng(0).normal(size=(4, 4000)).astype(np.float32)
    arguments = (lambda a, b: signal[:, a:b], [Stretch(0, 4000, "ec")], 4, 256.0)
    here, there = (signal_spectra(*arguments, all_parameters().spectral, on) for on in (CPU, other))
    np.testing.assert_allclose(there.amplitudes, here.amplitudes, rtol=1e-4)


def test_kmeans_is_the_same_on_another_device(other):
    rng = np.random.default_rng(0)
    points = rng.normal(size=(600, 5)) + 6 * np.eye(5)[rng.choice(3, 600, p=[0.5, 0.3, 0.2])]
    np.testing.assert_allclose(kmeans(points, 3, 4, 0, other), kmeans(points, 3, 4, 0), atol=1e-4)


@pytest.mark.skipif(HAS_GPU, reason="needs a machine without a GPU")
def test_without_a_gpu_auto_falls_back_and_cuda_refuses():
    assert backend("auto") is CPU
    with pytest.raises(EegstatesError, match="'device' is cuda, but CuPy"):
        backend("cuda")
