"""A fold: one split's training rows and their outcome, and the transformers fitted on them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.families import families_of
from eegstates.core.outcome import Outcome, as_outcome
from eegstates.evaluation.splits import Rows, Split, visits_and_outcome
from eegstates.learn.adjustment import fit_adjustment
from eegstates.learn.chain import Chain
from eegstates.learn.imputation import Average, Imputer, fit_imputer
from eegstates.learn.terms import learn_terms, term_matrix
from eegstates.stats.variables import as_text


@dataclass(frozen=True)
class Fold:
    """One split as rows of `visits`. It holds no outcome of a test person."""

    index: int
    train: np.ndarray  # rows to fit on
    test: np.ndarray  # rows to score
    outcome: Outcome  # of the `train` rows
    subjects: np.ndarray  # the family of each `train` row, which inner folds keep whole
    seed: int
    covariates: pd.DataFrame = field(default_factory=pd.DataFrame)  # of every visit
    site: np.ndarray | None = None  # of every visit, with `hold_out`
    adjust: tuple[str, ...] = ()  # the covariates to take out of the features

    def __post_init__(self) -> None:
        object.__setattr__(self, "outcome", as_outcome(self.outcome))

    @property
    def labels(self) -> np.ndarray:
        return self.outcome.labels

    def chain(self, features: np.ndarray) -> Chain:
        """The study's transformers, fitted on the training rows of (visits, features)."""
        return self.training_chain([features[self.train]]) if self.adjust else Chain()

    def training_chain(self, views: Sequence[np.ndarray]) -> Chain:
        """The same for tables that hold only the training rows, side by side."""
        if not self.adjust:
            return Chain()
        details = self.covariates.iloc[self.train][list(self.adjust)]
        return Chain((fit_adjustment(np.hstack(views), details, self.outcome),))

    def imputer(self, features: np.ndarray, average: Average = "mean") -> Imputer:
        """An imputer fitted on the training rows of (visits, ...) features."""
        return fit_imputer(features[self.train], average)

    def features(
        self, features: np.ndarray, impute: Average | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The training and the test rows of `features`, after any imputation and the `chain`."""
        if impute:
            features = self.imputer(features, impute).transform(features)
        if (chain := self.chain(features)).steps:
            features = chain.transform(features, self.covariates)
        return features[self.train], features[self.test]

    def covariate_terms(self) -> tuple[np.ndarray, np.ndarray]:
        """The covariates of the training and the test rows as numbers, centred on the former."""
        if self.covariates.empty:
            return np.empty((len(self.train), 0)), np.empty((len(self.test), 0))
        terms = term_matrix(learn_terms(self.covariates.iloc[self.train]), self.covariates)
        return terms[self.train], terms[self.test]

    def inner(self, fit: np.ndarray, held: np.ndarray) -> "Fold":
        """A fold within the training side, from positions in `train`."""
        return replace(
            self,
            train=self.train[fit],
            test=self.train[held],
            outcome=self.outcome[fit],
            subjects=self.subjects[fit],
        )


def make_folds(
    cohort: Rows, splits: Sequence[Split], seed: int, every_visit: bool = False
) -> list[Fold]:
    """Each split as a fold, with a seed of its own."""
    visits, outcome = visits_and_outcome(cohort)
    people = families_of(visits)
    seeds = np.random.default_rng(seed).integers(2**31 - 1, size=len(splits)).tolist()
    covariates = _covariate_fields(cohort) if isinstance(cohort, Cohort) else ()
    folds = []
    for index, split in enumerate(splits):
        train, test = split.train_rows(visits, every_visit), split.test_rows(visits)
        folds.append(
            Fold(index, train, test, outcome[train], people[train], seeds[index], *covariates)
        )
    return folds


def everyone(cohort: Rows, seed: int = 0) -> Fold:
    """The fold that trains on all first visits and scores all visits.

    It serves description and the saved model, and never a test.
    """
    subjects = tuple(visits_and_outcome(cohort)[0]["subject"])
    return make_folds(cohort, [Split(subjects, subjects)], seed)[0]


def left_unadjusted(cohort: Cohort, splits: Sequence[Split]) -> dict[str, int]:
    """Per column of `adjust`, how many test people have a value that training could not use."""
    people: dict[str, set[str]] = {}
    for fold in make_folds(cohort, splits, 0) if cohort.adjust else []:
        details = fold.covariates[list(fold.adjust)]
        tested = cohort.visits["subject"].iloc[fold.test]
        for terms in learn_terms(details.iloc[fold.train]):
            usable = terms.known(details.iloc[fold.test])
            people.setdefault(terms.column, set()).update(tested[~usable])
    return {column: len(subjects) for column, subjects in people.items() if subjects}


def covariates_of(cohort: Cohort) -> pd.DataFrame:
    """A row per visit: the study's covariates and, for a change, the score that it starts from."""
    table = cohort.details[list(cohort.covariates)].reset_index(drop=True)
    if cohort.site in table:
        table[cohort.site] = as_text(table[cohort.site])
    baselines = cohort.outcome.baseline_values()
    return table.assign(**{name: values for name, values in baselines.items() if name not in table})


def _covariate_fields(cohort: Cohort) -> tuple:
    """The `covariates`, `site` and `adjust` of a fold."""
    site = as_text(cohort.details[cohort.site]) if cohort.site else None
    return covariates_of(cohort), site, cohort.adjust
