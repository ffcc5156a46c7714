"""Textbook population-based optimisers of the unit cube, as alternatives to the paper's swarms.

Each is a generator that yields positions `(count, dimensions)` and is sent their costs, so that
`minimise` can hold them all to one number of evaluations.
"""

from collections.abc import Callable, Generator

import numpy as np

Moves = Generator[np.ndarray, np.ndarray, None]
Optimiser = Callable[[np.ndarray, np.random.Generator], Moves]


def minimise(
    optimiser: Optimiser,
    cost: Callable[[np.ndarray], np.ndarray],
    shape: tuple[int, int],
    budget: int,
    seed: int,
) -> np.ndarray:
    """The best of `budget` positions that a population of `shape` (members, dimensions) tries."""
    rng = np.random.default_rng(seed)
    moves = optimiser(rng.random(shape), rng)
    positions = next(moves)
    best, lowest = positions[0], np.inf
    while True:
        costs = cost(positions[:budget])
        if costs.min() < lowest:
            best, lowest = positions[costs.argmin()].copy(), costs.min()
        if (budget := budget - len(positions)) <= 0:
            return best
        positions = moves.send(costs)


def random_search(positions: np.ndarray, rng: np.random.Generator) -> Moves:
    while True:
        yield positions
        positions = rng.random(positions.shape)


def genetic(positions: np.ndarray, rng: np.random.Generator) -> Moves:
    """Genetic algorithm with binary tournaments, uniform crossover and elitist survival."""
    costs, (count, dimensions) = (yield positions), positions.shape
    while True:
        rivals = rng.integers(count, size=(2, 2, count))
        mother, father = positions[np.where(costs[rivals[0]] < costs[rivals[1]], *rivals)]
        crossed = np.where(rng.random(positions.shape) < 0.5, mother, father)
        mutated = rng.random(positions.shape) < max(1 / dimensions, 0.05)
        children = np.array(crossed)
        children[mutated] = rng.random(mutated.sum())
        costs = np.append(costs, (yield children))
        fittest = np.argsort(costs, kind="stable")[:count]
        positions, costs = np.vstack([positions, children])[fittest], costs[fittest]


def particle_swarm(positions: np.ndarray, rng: np.random.Generator) -> Moves:
    """Particle swarm optimisation, with an inertia of 0.73 and acceleration coefficients of 1.5."""
    personal_best, costs, velocity = positions, (yield positions), np.zeros(positions.shape)
    while True:
        pulls = np.stack([personal_best - positions, personal_best[costs.argmin()] - positions])
        velocity = 0.73 * velocity + 1.5 * (rng.random(pulls.shape) * pulls).sum(axis=0)
        positions = np.clip(positions + velocity, 0, 1)
        personal_best, costs = _better(personal_best, costs, positions, (yield positions))


def differential_evolution(positions: np.ndarray, rng: np.random.Generator) -> Moves:
    """Differential evolution (DE/rand/1/bin), with a weight of 0.5 and a crossover rate of 0.9."""
    costs, (count, dimensions) = (yield positions), positions.shape
    while True:
        base, plus, minus = positions[
            rng.random((count, count)).argsort(axis=0)[np.arange(3) % count]
        ]
        crossed = rng.random(positions.shape) < 0.9
        crossed[np.arange(count), rng.integers(dimensions, size=count)] = True
        trials = np.where(crossed, np.clip(base + 0.5 * (plus - minus), 0, 1), positions)
        positions, costs = _better(positions, costs, trials, (yield trials))


def bee_colony(positions: np.ndarray, rng: np.random.Generator) -> Moves:
    """Artificial bee colony. A move changes a twentieth of the coordinates, and at least one.

    The textbook's single coordinate would leave nearly any subset of features as it is.
    """
    costs, (count, dimensions) = (yield positions), positions.shape
    positions, costs, failures = positions.copy(), costs.copy(), np.zeros(count)
    while True:
        fitness = 1 / (1 + costs)
        onlookers = np.asarray(rng.choice(count, count, p=fitness / fitness.sum()))
        for sources in (np.arange(count), onlookers):
            moved = rng.random(positions.shape) < 0.05
            moved[np.arange(count), rng.integers(dimensions, size=count)] = True
            away = positions[sources] - positions[(sources + rng.integers(1, count, count)) % count]
            trials = np.clip(
                positions[sources] + moved * rng.uniform(-1, 1, away.shape) * away, 0, 1
            )
            for source, trial, cost in zip(sources, trials, (yield trials), strict=True):
                failures[source] += 1
                if cost < costs[source]:
                    positions[source], costs[source], failures[source] = trial, cost, 0
        if failures[spent := failures.argmax()] > 2 * count:
            positions[spent], failures[spent] = rng.random(dimensions), 0
            [costs[spent]] = yield positions[[spent]]


def _better(
    positions: np.ndarray, costs: np.ndarray, trials: np.ndarray, tried: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    return np.where((tried <= costs)[:, None], trials, positions), np.minimum(tried, costs)


OPTIMISERS: dict[str, Optimiser] = {
    "Genetic algorithm": genetic,
    "Particle swarm": particle_swarm,
    "Differential evolution": differential_evolution,
    "Bee colony": bee_colony,
    "Random search": random_search,
}
