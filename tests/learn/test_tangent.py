import numpy as np
import pytest
from pyriemann.geometry.distance import distance_riemann
from pyriemann.geometry.mean import mean_logeuclid, mean_riemann
from pyriemann.geometry.tangentspace import tangent_space
from sklearn.covariance import shrunk_covariance

from eegstates.learn import tangent


def covariances(kind, shape=(12,), size=5):
    rng = np.random.default_rng(0)
    samples = rng.normal(size=(*shape, size, 12))
    if kind is complex:
        samples = samples + 1j * rng.normal(size=samples.shape)
    return samples @ samples.conj().swapaxes(-1, -2)


@pytest.mark.parametrize("kind", [float, complex])
def test_means_agree_with_pyriemann(kind):
    matrices = covariances(kind)
    np.testing.assert_allclose(tangent.riemannian_mean(matrices), mean_riemann(matrices), atol=1e-4)
    np.testing.assert_allclose(tangent.riemannian_mean(matrices, 0), mean_logeuclid(matrices))


def test_each_band_has_its_own_mean():
    matrices = covariances(float, shape=(12, 3))
    expected = [mean_riemann(matrices[:, band]) for band in range(3)]
    np.testing.assert_allclose(tangent.riemannian_mean(matrices), expected, atol=1e-4)


def test_real_tangent_vectors_agree_with_pyriemann():
    matrices = covariances(float)
    np.testing.assert_allclose(
        tangent.tangent_vectors(matrices, matrices[0]),
        tangent_space(matrices, matrices[0]),
        atol=1e-10,
    )


@pytest.mark.parametrize("kind", [float, complex])
def test_a_vector_is_as_long_as_the_riemannian_distance(kind):
    reference, *others = covariances(kind)
    lengths = np.linalg.norm(tangent.tangent_vectors(np.array(others), reference), axis=-1)
    np.testing.assert_allclose(lengths, [distance_riemann(m, reference) for m in others])


@pytest.mark.parametrize("kind", [float, complex])
def test_vectors_turn_back_into_their_matrices(kind):
    matrices = covariances(kind, shape=(4, 3))
    np.testing.assert_allclose(tangent.to_matrices(tangent.to_vectors(matrices), 5), matrices)


def test_shrinkage_agrees_with_scikit_learn():
    matrices = covariances(float)
    np.testing.assert_allclose(tangent.shrink(matrices, 0.1), shrunk_covariance(matrices, 0.1))
