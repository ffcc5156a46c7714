import numpy as np

from eegstates.learn.damping import Damping


def test_ridge_on_damped_features_is_ridge_with_the_added_penalty():
    rng = np.random.default_rng(0)
    features, responses, target = (
        rng.normal(size=(12, 30)),
        rng.normal(size=(7, 30)),
        rng.random(12),
    )
    penalty = np.eye(30) + responses.T @ responses
    expected = np.linalg.solve(features.T @ features + penalty, features.T @ target)
    damping = Damping.against(responses)
    shrunk = damping.apply(features)
    weights = np.linalg.solve(shrunk.T @ shrunk + np.eye(30), shrunk.T @ target)
    np.testing.assert_allclose(damping.transposed().apply(weights[None])[0], expected)
