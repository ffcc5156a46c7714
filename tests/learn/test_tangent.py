import numpy as np
import pytest
from pyriemann.geometry.distance import distance_logeuclid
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
def test_vectors_turn_back_into_their_matrices(kind):
    matrices = covariances(kind, shape=(4, 3))
    np.testing.assert_allclose(tangent.to_matrices(tangent.to_vectors(matrices), 5), matrices)


def log_vectors(matrices):
    return tangent.to_vectors(tangent.matrix_function(matrices, np.log))


def test_vectors_are_pyriemanns_tangent_space_at_the_identity():
    matrices = covariances(float)
    np.testing.assert_allclose(
        log_vectors(matrices), tangent_space(matrices, np.eye(5)), atol=1e-10
    )


@pytest.mark.parametrize("kind", [float, complex])
def test_vectors_lie_as_far_apart_as_the_log_euclidean_distance(kind):
    first, *others = covariances(kind)
    lengths = np.linalg.norm(log_vectors(np.array(others)) - log_vectors(first), axis=-1)
    np.testing.assert_allclose(lengths, [distance_logeuclid(m, first) for m in others])


def test_shrinkage_agrees_with_scikit_learn():
    matrices = covariances(float)
    np.testing.assert_allclose(tangent.shrink(matrices, 0.1), shrunk_covariance(matrices, 0.1))
