"""Families: the people who stay together in every split, fold and permutation.

A family is a set of relatives, or one person who stands under several names. Everyone else is a
family of one. Where any family has several people, a cohort's visits and timeline have the
column `family`.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd


def families_of(visits: pd.DataFrame) -> np.ndarray:
    """Each visit's family as a whole number, in the order of first appearance."""
    return pd.factorize(visits["family" if "family" in visits else "subject"])[0]


def members_by_size(families: np.ndarray) -> Iterator[np.ndarray]:
    """For each size of family, the positions of the members as (families, members)."""
    _, family, sizes = np.unique(families, return_inverse=True, return_counts=True)
    order = np.argsort(family, kind="stable")
    for size in np.unique(sizes):
        yield order[sizes[family[order]] == size].reshape(-1, size)


def has_relatives(families: np.ndarray) -> bool:
    """Whether any two people, who have an entry each, are of one family."""
    return len(np.unique(families)) < len(families)


def unrelated_to(test: np.ndarray, families: np.ndarray) -> np.ndarray:
    """The mask of those who may train a model that is tested on the people in the mask `test`."""
    return ~np.isin(families, families[test])
