"""Splitting people into training and test sets: stratified shuffle splits, or whole sites.

No family of `core.families` ever stands on both sides.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from eegstates.core.cohort import Cohort
from eegstates.core.errors import EegstatesError
from eegstates.core.families import has_relatives, unrelated_to
from eegstates.core.outcome import LEAST_TEST, LEAST_TRAINING, Outcome, as_outcome
from eegstates.core.parameters.splits import SplitSettings
from eegstates.core.study import Study
from eegstates.core.words import counted, listing
from eegstates.stats.regression import column_basis
from eegstates.stats.variables import as_text, design_matrix, variables

# A bare table of visits stands for two groups, with no covariates.
Rows: TypeAlias = Cohort | pd.DataFrame
_TRIES = 200  # for each split of a cohort that is matched, or has families


@dataclass(frozen=True)
class Split:
    """The subjects on each side, and the sites held out, if any."""

    train: tuple[str, ...]
    test: tuple[str, ...]
    sites: tuple[str, ...] = ()

    def train_rows(self, visits: pd.DataFrame, every_visit: bool = False) -> np.ndarray:
        """Positions in `visits` to fit on: the training people's first visits, or all of theirs."""
        rows = _rows_of(self.train, visits)
        return rows if every_visit else rows[visits["first"].to_numpy(dtype=bool)[rows]]

    def test_rows(self, visits: pd.DataFrame) -> np.ndarray:
        """Positions in `visits` to score: all visits of the test people."""
        return _rows_of(self.test, visits)


def visits_and_outcome(cohort: Rows) -> tuple[pd.DataFrame, Outcome]:
    """The table of visits and its outcome. It raises for a study without a target."""
    visits = cohort.visits if isinstance(cohort, Cohort) else cohort
    if visits["label"].isna().any():
        raise EegstatesError(
            "Comparing groups needs 'target' in the study file, such as "
            "`target: {column: group, control: HC}`."
        )
    if isinstance(cohort, Cohort):
        return visits, cohort.outcome
    return visits, as_outcome(visits["label"]).of(visits)


def per_person(cohort: Rows) -> tuple[np.ndarray, np.ndarray, Outcome]:
    """The sorted subjects, each row's position among them, and each person's outcome.

    That is the first visit's. A bare table may lack `first`, and then the highest label counts.
    """
    visits, outcome = visits_and_outcome(cohort)
    subjects, person = np.unique(visits["subject"].to_numpy(dtype=object), return_inverse=True)
    rank = visits["first"].to_numpy(dtype=float) if isinstance(cohort, Cohort) else outcome.values
    order = np.lexsort((-rank, person))
    return subjects, person, outcome[order[np.unique(person[order], return_index=True)[1]]]


def plan_study_splits(
    cohort: Cohort, study: Study, settings: SplitSettings, seed: int
) -> list[Split]:
    """The splits of a study: by site where it has `hold_out`, else at random."""
    sites = cohort.details[study.hold_out] if study.hold_out else None
    return plan_splits(cohort, settings, seed, sites)


def plan_splits(
    cohort: Rows, settings: SplitSettings, seed: int, sites: ArrayLike | None = None
) -> list[Split]:
    """Random splits of people within the outcome's strata or, with a site per visit, by site.

    The order of the rows does not matter.
    """
    subjects, person, outcome = per_person(cohort)
    outcome.require_enough()
    if sites is not None:
        site = _site_of(subjects, person, sites)
        return _site_splits(subjects, outcome, site, settings.n_splits)
    rng = np.random.default_rng(seed)
    draw = partial(_draw, outcome.strata(), outcome.family_codes(), settings.test_size, rng)
    if isinstance(cohort, Cohort) and cohort.match:
        products = _matched_products(cohort, outcome)
        draws = (draw(_TRIES) for _ in range(settings.n_splits))
        tests = np.array(
            [
                candidates[np.square(candidates @ products).sum(axis=1).argmin()]
                for candidates in draws
            ]
        )
    else:
        tests = draw(settings.n_splits)
    return [Split(tuple(subjects[~test]), tuple(subjects[test])) for test in tests]


def remaining_splits(splits: list[Split], cohort: Rows) -> list[Split]:
    """The splits without the people who are no longer in `cohort`.

    A split that is left with too few of a group goes; so do all, if fewer than two remain.
    """
    subjects, _, outcome = per_person(cohort)
    codes, names = outcome.groups()
    group, kept = dict(zip(subjects, codes, strict=True)), []
    for split in splits:
        train, test = (tuple(p for p in side if p in group) for side in (split.train, split.test))
        least = [
            np.bincount(np.array([group[p] for p in side], int), minlength=max(len(names), 2)).min()
            for side in (train, test)
        ]
        if least[0] >= LEAST_TRAINING and least[1] >= LEAST_TEST:
            kept.append(Split(train, test, split.sites))
    return kept if len(kept) > 1 else []


def held_out_counts(sizes: np.ndarray, test_size: float) -> np.ndarray:
    """How many of each stratum to hold out. The total rounds up, as in scikit-learn."""
    total = int(np.ceil(test_size * sizes.sum() - 1e-9))
    from_the_end = np.round(total * sizes[::-1].cumsum() / sizes.sum()).astype(int)
    return np.clip(np.diff(from_the_end, prepend=0)[::-1], LEAST_TEST, sizes - LEAST_TRAINING)


def draw_families(
    strata: np.ndarray, families: np.ndarray, test_size: float, rng: np.random.Generator
) -> np.ndarray:
    """A mask of the people held out, in whole families, by systematic sampling.

    Families are lined up by their mean stratum and size, and otherwise at random. Taking them at
    even steps gives each the same chance, and each stratum its share.
    """
    sizes = np.bincount(families)
    order = np.lexsort((rng.random(len(sizes)), sizes, np.bincount(families, strata) / sizes))
    steps = np.floor(np.arange(len(sizes) + 1) * test_size + rng.random())
    return np.isin(families, order[np.diff(steps) > 0])


def _family_split(
    strata: np.ndarray, families: np.ndarray, test_size: float, rng: np.random.Generator
) -> np.ndarray:
    """The first draw that leaves enough of each stratum on both sides.

    Where none does, the sides are made more even, as `held_out_counts` does for unrelated people.
    """
    for share in (*[test_size] * _TRIES, *np.linspace(test_size, 0.5, _TRIES)):
        test = draw_families(strata, families, share, rng)
        held = np.bincount(strata, test)
        if held.min() >= LEAST_TEST and (np.bincount(strata) - held).min() >= LEAST_TRAINING:
            return test
    raise EegstatesError(
        f"The {len(families)} people are of {counted(families.max() + 1, 'family', 'families')}, "
        "too few to train on some and test on others. Add people, or check that 'family' names "
        "the column of relatives."
    )


def _draw(
    strata: np.ndarray, families: np.ndarray, test_size: float, rng: np.random.Generator, count: int
) -> np.ndarray:
    """Stratified shuffle splits, as (count, people) masks of who is held out."""
    if has_relatives(families):
        return np.array([_family_split(strata, families, test_size, rng) for _ in range(count)])
    tests = np.zeros((count, len(strata)), dtype=bool)
    for stratum, held in enumerate(held_out_counts(np.bincount(strata), test_size)):
        members = np.flatnonzero(strata == stratum)
        tests[:, members] = [rng.permutation(len(members)) < held for _ in tests]
    return tests


def _matched_products(cohort: Cohort, outcome: Outcome) -> np.ndarray:
    """Each person's (people, terms) part in the covariance of the matched columns and the outcome.

    Summed over one side of a split, it says how far that side's balance is from the whole cohort's.

    In a matched cohort, whatever imbalance the training side has, the test side has the opposite.
    A model would learn it, and score below chance. So each split is the best matched of many.
    """
    first = cohort.visits["first"].to_numpy(dtype=bool)
    order = np.argsort(cohort.visits["subject"][first].to_numpy(dtype=object))
    columns = variables(cohort.details[list(cohort.match)][first].iloc[order])
    terms = design_matrix([column.curve_terms() for column in columns], len(order))
    products = column_basis(terms)[:, :, None] * outcome.targets()[:, None]
    return (products - products.mean(axis=0)).reshape(len(order), -1)


def _rows_of(subjects: Iterable[str], visits: pd.DataFrame) -> np.ndarray:
    wanted = set(subjects)
    return np.flatnonzero([subject in wanted for subject in visits["subject"].tolist()])


def _site_of(subjects: np.ndarray, person: np.ndarray, sites: ArrayLike) -> np.ndarray:
    """Each person's site, as text: that of their first visit."""
    first = np.unique(person, return_index=True)[1]
    names = as_text(pd.Series(np.asarray(sites, dtype=object)[first])).astype(str)
    if (unknown := names == "").any():
        raise EegstatesError(
            f"'hold_out' needs a site for everyone, and has none for {listing(subjects[unknown])}. "
            "Fill in that column, or leave these people out with 'include'."
        )
    return names


def _site_splits(
    subjects: np.ndarray, outcome: Outcome, site: np.ndarray, most: int
) -> list[Split]:
    """Hold each site out once. One that lacks a group cannot be scored alone, and joins another.

    Whoever has family at the held-out sites is on neither side.
    """
    codes, groups = outcome.groups()
    counts = {str(s): np.bincount(codes[site == s], minlength=len(groups)) for s in np.unique(site)}
    tests = {names: np.isin(site, names) for names in sorted(_joined_sites(counts, most))}
    trains = {names: unrelated_to(test, outcome.family_codes()) for names, test in tests.items()}
    if any(np.bincount(codes, train).min() < LEAST_TRAINING for train in trains.values()):
        by_site = (f"{s}: {outcome[site == s].who()}" for s in counts)
        collinear = all(np.count_nonzero(sizes) == 1 for sizes in counts.values())
        inseparable = f"The site settles {outcome.noun}, so no design can separate the two. "
        raise EegstatesError(
            f"'hold_out' cannot test on whole sites, because too few of one of {listing(groups)} "
            f"would be left to train on ({listing(by_site)}). "
            f"{inseparable if collinear else ''}Name the column under 'covariates' instead."
        )
    return [Split(tuple(subjects[trains[s]]), tuple(subjects[tests[s]]), s) for s in tests]


def _joined_sites(counts: dict[str, np.ndarray], most: int) -> dict[tuple[str, ...], np.ndarray]:
    """Join sites until each set has every group, and there are at most `most` sets."""
    sides: dict[tuple[str, ...], np.ndarray] = {(name,): n for name, n in counts.items()}
    while len(sides) > 1:
        weakest = min(sides, key=lambda names: (sides[names].min(), -sides[names].sum()))
        if sides[weakest].min() >= LEAST_TEST and len(sides) <= most:
            break
        sizes = sides.pop(weakest)
        lacking = sizes.argmin()
        # Prefer a partner that cannot stand alone either and brings the group that is lacking.
        partner = min(
            sides,
            key=lambda names: (
                sides[names][lacking] == 0,
                sides[names].min() >= LEAST_TEST,
                sides[names].sum(),
            ),
        )
        sides[tuple(sorted(weakest + partner))] = sizes + sides.pop(partner)
    return sides
