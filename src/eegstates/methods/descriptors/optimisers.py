"""Textbook population searches of the unit cube, as rivals to the ants and the grasshoppers.

Each is a generator that yields places `(count, dimensions)` and is sent their costs, so that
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
    """The best of `budget` places that a population of `shape` (members, dimensions) tries."""
    rng = np.random.default_rng(seed)
    moves = optimiser(rng.random(shape), rng)
    places = next(moves)
    best, lowest = places[0], np.inf
    while True:
        costs = cost(places[:budget])
        if costs.min() < lowest:
            best, lowest = places[costs.argmin()].copy(), costs.min()
        if (budget := budget - len(places)) <= 0:
            return best
        places = moves.send(costs)


def random_search(places: np.ndarray, rng: np.random.Generator) -> Moves:
    while True:
        yield places
        places = rng.random(places.shape)


def genetic(places: np.ndarray, rng: np.random.Generator) -> Moves:
    """Tournaments of two, uniform crossover, and the best of parents and children survive."""
    costs, (count, dimensions) = (yield places), places.shape
    while True:
        rivals = rng.integers(count, size=(2, 2, count))
        mother, father = places[np.where(costs[rivals[0]] < costs[rivals[1]], *rivals)]
        crossed = np.where(rng.random(places.shape) < 0.5, mother, father)
        mutated = rng.random(places.shape) < max(1 / dimensions, 0.05)
        children = np.array(crossed)
        children[mutated] = rng.random(mutated.sum())
        costs = np.append(costs, (yield children))
        fittest = np.argsort(costs, kind="stable")[:count]
        places, costs = np.vstack([places, children])[fittest], costs[fittest]


def particle_swarm(places: np.ndarray, rng: np.random.Generator) -> Moves:
    """With the usual constriction: an inertia of 0.73, and pulls of 1.5."""
    own_best, costs, speed = places, (yield places), np.zeros(places.shape)
    while True:
        pulls = np.stack([own_best - places, own_best[costs.argmin()] - places])
        speed = 0.73 * speed + 1.5 * (rng.random(pulls.shape) * pulls).sum(axis=0)
        places = np.clip(places + speed, 0, 1)
        own_best, costs = _better(own_best, costs, places, (yield places))


def differential_evolution(places: np.ndarray, rng: np.random.Generator) -> Moves:
    """DE/rand/1/bin, with a weight of 0.5 and a crossover rate of 0.9."""
    costs, (count, dimensions) = (yield places), places.shape
    while True:
        base, plus, minus = places[rng.random((count, count)).argsort(axis=0)[np.arange(3) % count]]
        crossed = rng.random(places.shape) < 0.9
        crossed[np.arange(count), rng.integers(dimensions, size=count)] = True
        trials = np.where(crossed, np.clip(base + 0.5 * (plus - minus), 0, 1), places)
        places, costs = _better(places, costs, trials, (yield trials))


def bee_colony(places: np.ndarray, rng: np.random.Generator) -> Moves:
    """Employed bees, onlookers and scouts. A move changes a twentieth of the coordinates, or one.

    The textbook's single coordinate would leave nearly any subset of features as it is.
    """
    costs, (count, dimensions) = (yield places), places.shape
    places, costs, failures = places.copy(), costs.copy(), np.zeros(count)
    while True:
        fitness = 1 / (1 + costs)
        onlookers = np.asarray(rng.choice(count, count, p=fitness / fitness.sum()))
        for sources in (np.arange(count), onlookers):
            moved = rng.random(places.shape) < 0.05
            moved[np.arange(count), rng.integers(dimensions, size=count)] = True
            away = places[sources] - places[(sources + rng.integers(1, count, count)) % count]
            trials = np.clip(places[sources] + moved * rng.uniform(-1, 1, away.shape) * away, 0, 1)
            for source, trial, cost in zip(sources, trials, (yield trials), strict=True):
                failures[source] += 1
                if cost < costs[source]:
                    places[source], costs[source], failures[source] = trial, cost, 0
        if failures[spent := failures.argmax()] > 2 * count:
            places[spent], failures[spent] = rng.random(dimensions), 0
            [costs[spent]] = yield places[[spent]]


def _better(
    places: np.ndarray, costs: np.ndarray, trials: np.ndarray, tried: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    return np.where((tried <= costs)[:, None], trials, places), np.minimum(tried, costs)


OPTIMISERS: dict[str, Optimiser] = {
    "Genetic algorithm": genetic,
    "Particle swarm": particle_swarm,
    "Differential evolution": differential_evolution,
    "Bee colony": bee_colony,
    "Random search": random_search,
}
