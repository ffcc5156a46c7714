"""The ant colony and the grasshoppers against random search, on simulated feature tables.

Each search and its random rival call the same cost on the same inner folds the same number of
times, with the default settings. The winner of each is then fitted and scored on 2,000 fresh rows,
because a lower inner cost can also mean more overfitting.

Selection: 120 rows by 1,000 features, of which 10 differ between the classes by 0.7 standard
deviations. The second rival draws its subsets by information gain, which is the colony without
pheromone. Tuning: 120 rows of two noisy rings beside three noise features.
Differences are paired over 20 tables and given with their standard error.
"""

import numpy as np
from sklearn.datasets import make_circles
from sklearn.preprocessing import scale
from sklearn.svm import SVC

from benchmarks import Row
from eegstates.learn.folds import inner_folds
from eegstates.methods.descriptors.ant_colony import AntColonySelector
from eegstates.methods.descriptors.grasshopper import GrasshopperSVC, log_bounds, svm_objective
from eegstates.project.parameters import all_parameters

TABLES, TRAIN, FRESH, PLANTED = 20, 120, 2000, 10
SETTINGS = all_parameters().descriptors


def run() -> list[Row]:
    selection = np.array([_selection(seed) for seed in range(TABLES)])
    tuning = np.array([_tuning(seed) for seed in range(TABLES)])
    rows = []
    for i, measure in enumerate(("planted features found of 10", "inner error", "fresh accuracy")):
        ants = selection[:, 0, i]
        rows.append(_paired(f"Ant colony / random search: {measure}", ants, selection[:, 1, i]))
        rows.append(_paired(f"Ant colony / draws by gain: {measure}", ants, selection[:, 2, i]))
    for i, measure in enumerate(("inner misfit", "fresh accuracy")):
        rows.append(_paired(f"Grasshoppers / random search: {measure}", *tuning[:, :, i].T))
    return rows


def _selection(seed: int) -> list[tuple[float, float, float]]:
    labels = np.arange(TRAIN + FRESH) % 2
    features = np.random.default_rng(seed).normal(size=(len(labels), 1000))
    features[:, :PLANTED] += 0.7 * labels[:, None]
    folds = inner_folds(np.arange(TRAIN), labels[:TRAIN], SETTINGS.inner_folds, seed)
    results = []
    for off in ({}, {"pheromone_weight": 0, "gain_weight": 0}, {"pheromone_weight": 0}):
        selector = AntColonySelector(**dict(SETTINGS.ant_colony) | off, cv=folds, random_state=seed)
        chosen = selector.fit(features[:TRAIN], labels[:TRAIN]).support_
        accuracy = _fresh_accuracy(SVC(), features[:, chosen], labels)
        results.append((chosen[:PLANTED].sum(), selector.costs_[-1], accuracy))
    return results


def _tuning(seed: int) -> list[tuple[float, float]]:
    rng, swarm = np.random.default_rng(seed), SETTINGS.grasshopper
    rings, labels = make_circles(TRAIN + FRESH, noise=0.2, factor=0.5, random_state=seed)
    features = scale(np.c_[rings, rng.normal(size=(len(labels), 3))])
    known = features[:TRAIN], labels[:TRAIN]
    folds = inner_folds(np.arange(TRAIN), known[1], SETTINGS.inner_folds, seed)
    tuned = GrasshopperSVC(**dict(swarm), cv=folds, random_state=seed).fit(*known)
    bounds = log_bounds(known[0], swarm.c_range, swarm.gamma_range)
    budget = swarm.n_scouts + swarm.n_grasshoppers * (swarm.n_iterations - 1)
    points = rng.uniform(*bounds.T, size=(budget, 2))
    costs = list(map(svm_objective(*known, folds, swarm.g_mean_weight), points))
    found = [
        (tuned.costs_[-1], tuned.C_, tuned.gamma_),
        (min(costs), *10 ** points[np.argmin(costs)]),
    ]
    return [
        (cost, _fresh_accuracy(SVC(C=c, gamma=gamma, class_weight="balanced"), features, labels))
        for cost, c, gamma in found
    ]


def _fresh_accuracy(svm: SVC, features: np.ndarray, labels: np.ndarray) -> float:
    return svm.fit(features[:TRAIN], labels[:TRAIN]).score(features[TRAIN:], labels[TRAIN:])


def _paired(measure: str, ours: np.ndarray, rival: np.ndarray) -> Row:
    gap = ours - rival
    error = gap.std(ddof=1) / np.sqrt(len(gap))
    return Row(measure, f"{ours.mean():.3f} / {rival.mean():.3f} ({gap.mean():+.3f} ± {error:.3f})")
