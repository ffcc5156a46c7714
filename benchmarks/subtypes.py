"""The search for subtypes: false claims, planted patterns and time, on measures in memory."""

import os
import time
from pathlib import Path

import numpy as np
from sklearn.metrics import adjusted_rand_score

from benchmarks import Row
from benchmarks.subtype_cohorts import real_patients, simulated_patients
from eegstates.methods.subtypes.measures import BANDS, slowing_weights
from eegstates.methods.subtypes.search import find_subtypes
from eegstates.stats.variables import Variable

SLOWING = slowing_weights(list(BANDS))
NULLS = ("plain", "skewed", "severity", "two stages", "another axis", "outliers", "two set-ups")


def run(cohorts: int = 100) -> list[Row]:
    simulated = simulated_patients(600, seed=0)
    rows = [*false_claims("simulated", simulated, 100, cohorts)]
    rows += [planted("simulated", simulated, 150, 3, 2, cohorts)]
    if data := os.environ.get("EEGSTATES_TEST_DATA"):
        recorded, averaged = (real_patients(Path(data), averaged) for averaged in (False, True))
        rows += false_claims("real", averaged, 48, cohorts)
        for name, pool in {"real": recorded, "real, average-referenced": averaged}.items():
            rows += [planted(name, pool, 59, 2, gain, cohorts) for gain in (2, 1.5)]
    return [*rows, timing(simulated)]


def search(halves, seed, facts=None):
    """With an age and a sex as covariates, which tell nothing."""
    rng = np.random.default_rng([seed, 1])
    age = Variable("age", rng.normal(65, 8, len(halves)), categorical=False)
    covariates = [age, Variable("sex", 1.0 * rng.integers(2, size=len(halves)), categorical=True)]
    facts = {"covariates": covariates, **(facts or {})}
    return find_subtypes(halves, SLOWING, covariates, facts, 0.05, seed)


def null_cohort(pool, kind, size, rng):
    """Measures of people who have no subtypes, and the facts that the search is told."""
    people = rng.permutation(len(pool["none"]))[:size]
    plain, is_second = pool["none"][people], rng.permutation(size) % 2

    def towards(change, amounts):
        return amounts[:, None, None, None] * (pool[change][people] - plain)

    if kind == "two set-ups":
        return plain + towards("set-up", is_second), {
            "set-up": [Variable("", 1.0 * is_second, True)]
        }
    shifts = {
        "plain": 0,
        "skewed": sum(towards(f"{i} at 2", rng.lognormal(-1, 0.9, size)) for i in range(3)),
        "severity": towards("slowed", rng.uniform(0, 3, size)),
        "two stages": towards("slowed", 2 * is_second),
        "another axis": towards("0 at 2", rng.uniform(0, 3, size)),
        "outliers": (rng.random((size, 1, 1, 1)) < 0.07) * rng.normal(0, 6, plain[:, :1].shape),
    }
    return plain + shifts[kind], {}


def false_claims(name, pool, size, cohorts, seed=0):
    for index, kind in enumerate(NULLS):
        claims = 0
        for cohort in range(cohorts):
            rng = np.random.default_rng([seed, index, cohort])
            halves, facts = null_cohort(pool, kind, size, rng)
            claims += search(halves, cohort, facts).count > 1
        yield Row(f"{size} {name} people, {kind}: claimed", f"{claims} of {cohorts}")


def planted_cohort(pool, size, patterns, gain, rng):
    people, truth = rng.permutation(len(pool["none"]))[:size], rng.permutation(size) % patterns
    return np.array([pool[f"{t} at {gain}"][p] for t, p in zip(truth, people, strict=True)]), truth


def planted(name, pool, size, patterns, gain, cohorts, seed=0):
    counts, agreement = np.zeros((2, cohorts))
    for cohort in range(cohorts):
        rng = np.random.default_rng([seed, 10, cohort])
        halves, truth = planted_cohort(pool, size, patterns, gain, rng)
        result = search(halves, cohort)
        counts[cohort], agreement[cohort] = result.count, adjusted_rand_score(truth, result.labels)
    return Row(
        f"{patterns} patterns at {gain} times in {size} {name} people",
        f"the right number in {np.sum(counts == patterns)}, and an adjusted Rand index of 0.8 in "
        f"{np.sum(agreement >= 0.8)}, of {cohorts}",
    )


def timing(pool):
    """Three patterns in people drawn from a normal distribution with the pool's covariance."""
    rng, seconds, plain = np.random.default_rng(0), {}, pool["none"]
    shifts = np.array([np.mean(pool[f"{i} at 2"] - plain, axis=0) for i in range(3)])
    for size in (400, 4000):
        mixing = rng.normal(size=(size, len(plain))) / np.sqrt(len(plain))
        halves = np.tensordot(mixing, plain - plain.mean(axis=0), 1) + shifts[np.arange(size) % 3]
        start = time.process_time()
        count = search(halves, 0).count
        seconds[size] = time.process_time() - start
    return Row(
        "The search among 4,000 people against 400",
        f"{seconds[4000]:.1f} s against {seconds[400]:.2f} s; {count} subtypes",
    )
