"""The one way to divide people between training and test."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from eegstates.core.cohort import Cohort
from eegstates.core.errors import EegstatesError
from eegstates.core.parameters.splits import SplitSettings
from eegstates.core.study import Study
from eegstates.core.words import listing
from eegstates.learn.folds import people_of

# Of each group: fewer cannot be divided again into inner folds, or show any spread.
LEAST_TRAINING = 3
LEAST_TEST = 2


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


def plan_study_splits(
    cohort: Cohort, study: Study, settings: SplitSettings, seed: int
) -> list[Split]:
    """The splits of a diagnostic study: by site where it has `hold_out`, else at random."""
    sites = cohort.details[study.hold_out] if study.hold_out else None
    return plan_splits(cohort.visits, settings, seed, sites)


def plan_splits(
    visits: pd.DataFrame, settings: SplitSettings, seed: int, sites: ArrayLike | None = None
) -> list[Split]:
    """Stratified random splits of people or, with a site per visit, one split per site.

    `visits` needs `subject` and `label`. Where labels differ between a person's visits, people
    are stratified by whether any is positive. The order of the rows does not matter.
    """
    if visits["label"].isna().any():
        raise EegstatesError(
            "Comparing groups needs 'target' in the study file, such as "
            "`target: {column: group, control: HC}`."
        )
    subjects, person, labels = people_of(visits["subject"], visits["label"])
    _require_people(labels)
    if sites is not None:
        return _site_splits(subjects, labels, _site_of(subjects, person, sites), settings.n_splits)
    held = held_out_counts(np.bincount(labels), settings.test_size)
    rng = np.random.default_rng(seed)
    tests = np.zeros((settings.n_splits, len(labels)), dtype=bool)
    for label, count in enumerate(held):
        members = np.flatnonzero(labels == label)
        tests[:, members] = [rng.permutation(len(members)) < count for _ in tests]
    return [Split(tuple(subjects[~test]), tuple(subjects[test])) for test in tests]


def held_out_counts(sizes: np.ndarray, test_size: float) -> np.ndarray:
    """How many of each group to hold out. The total rounds up, as in scikit-learn."""
    total = int(np.ceil(test_size * sizes.sum() - 1e-9))
    patients = round(total * sizes[1] / sizes.sum())
    return np.clip([total - patients, patients], LEAST_TEST, sizes - LEAST_TRAINING)


def _rows_of(subjects: Iterable[str], visits: pd.DataFrame) -> np.ndarray:
    wanted = set(subjects)
    return np.flatnonzero([subject in wanted for subject in visits["subject"].tolist()])


def _require_people(labels: np.ndarray) -> None:
    controls, patients = np.bincount(labels, minlength=2)
    if min(controls, patients) < LEAST_TRAINING + LEAST_TEST:
        raise EegstatesError(
            f"Too few people to compare groups: {patients} patients and {controls} controls have "
            f"usable data, and each group needs at least {LEAST_TRAINING + LEAST_TEST}. "
            "Add people, or check 'target' and 'include' in the study file."
        )


def _site_of(subjects: np.ndarray, person: np.ndarray, sites: ArrayLike) -> np.ndarray:
    """Each person's site, as text: that of their first visit."""
    first = np.unique(person, return_index=True)[1]
    values = np.asarray(sites, dtype=object)[first]
    names = np.array([f"{v:.15g}" if isinstance(v, float) else str(v).strip() for v in values])
    if (unknown := pd.isna(values) | (names == "")).any():
        raise EegstatesError(
            f"'hold_out' needs a site for everyone, and has none for {listing(subjects[unknown])}. "
            "Fill in that column, or leave these people out with 'include'."
        )
    return names


def _site_splits(
    subjects: np.ndarray, labels: np.ndarray, site: np.ndarray, most: int
) -> list[Split]:
    """Hold each site out once. One that lacks a group cannot be scored alone, and joins another."""
    counts = {str(s): np.bincount(labels[site == s], minlength=2) for s in np.unique(site)}
    sides = _joined_sites(counts, most)
    totals = np.bincount(labels)
    if any((totals - held).min() < LEAST_TRAINING for held in sides.values()):
        found = (f"{s}: {n[1]} patients and {n[0]} controls" for s, n in counts.items())
        raise EegstatesError(
            "'hold_out' cannot test on whole sites, because too few patients or controls would be "
            f"left to train on ({listing(found)}). Name the column under 'covariates' instead."
        )
    masks = {names: np.isin(site, names) for names in sorted(sides)}
    return [Split(tuple(subjects[~m]), tuple(subjects[m]), names) for names, m in masks.items()]


def _joined_sites(counts: dict[str, np.ndarray], most: int) -> dict[tuple[str, ...], np.ndarray]:
    """Join sites until each set has both groups, and there are at most `most` sets."""
    sides: dict[tuple[str, ...], np.ndarray] = {(name,): n for name, n in counts.items()}
    while len(sides) > 1:
        weakest = min(sides, key=lambda names: (sides[names].min(), -sides[names].sum()))
        if sides[weakest].min() >= LEAST_TEST and len(sides) <= most:
            break
        own = sides.pop(weakest)
        lacking = own.argmin()
        # Prefer a partner that cannot stand alone either and brings the group that is lacking.
        partner = min(
            sides,
            key=lambda names: (
                sides[names][lacking] == 0,
                sides[names].min() >= LEAST_TEST,
                sides[names].sum(),
            ),
        )
        sides[tuple(sorted(weakest + partner))] = own + sides.pop(partner)
    return sides
