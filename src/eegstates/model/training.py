"""A saved model's training data and held-out score, and the warnings that go with its scores."""

from collections.abc import Iterable
from typing import Any, Self

import numpy as np
from pydantic import ConfigDict

from eegstates.core.cohort import Cohort
from eegstates.core.findings import CONFOUNDS, Finding
from eegstates.core.outcome import EVEN_THRESHOLD, Outcome, outcome_from
from eegstates.core.validation import Settings
from eegstates.core.words import listing, percent, with_interval
from eegstates.io.ingest.withheld import is_age_or_sex
from eegstates.learn.terms import Terms, learn_terms
from eegstates.model.training_range import TrainingRange, learn_training_range

METRIC_NAMES = {
    "roc_auc": "ROC AUC",
    "sensitivity": "sensitivity",
    "specificity": "specificity",
    "balanced_accuracy": "balanced accuracy",
    "r2": "R²",
    "mae": "mean absolute error",
    "pearson_r": "Pearson's r",
    "spearman_rho": "Spearman's ρ",
    "c_index": "concordance",
}
# What is left of a probability's distance from the prior, for a model that is plainly at chance
# and for one that all but cleared it.
_LEAST_KEPT, _MOST_KEPT = 0.15, 0.6


class HeldOutScore(Settings):
    """The outcome's main metric over the study's splits. `shown` means above chance."""

    model_config = ConfigDict(allow_inf_nan=True)

    mean: float
    low: float
    high: float
    confidence: float
    shown: bool


class Training(Settings):
    """A summary of the training data, for checks of new recordings and for warnings.

    Attributes:
        outcome: `Outcome.spec`.
        sizes: The people in each of the outcome's `groups`.
        confounds, other_warnings: The codes of the study's findings. Their sentences stay behind,
            because they may name people and files.
        mean: The mean of an outcome that is a number.
        covariates: The study's, for the baseline on new people.
        adjusted: The columns that are taken out of the features, with the levels that were seen.
        people: The distribution of age, sex and the covariates.
        calibrated: The model's `Fitted.is_calibrated`.
        threshold: Of two groups, the score from which a person counts among the second.
    """

    outcome: dict[str, Any]
    sizes: tuple[int, ...]
    simulated: bool
    usual: TrainingRange
    confounds: tuple[str, ...] = ()
    other_warnings: tuple[str, ...] = ()
    held_out: HeldOutScore | None = None
    mean: float | None = None
    covariates: tuple[str, ...] = ()
    adjusted: tuple[Terms, ...] = ()
    people: tuple[Terms, ...] = ()
    calibrated: bool = True
    threshold: float = EVEN_THRESHOLD

    @property
    def target(self) -> Outcome:
        """The kind of outcome and its names, without rows."""
        return outcome_from(self.outcome)

    @property
    def at_chance(self) -> bool:
        return self.held_out is not None and not self.held_out.shown

    def with_findings(self, findings: Iterable[Finding]) -> Self:
        codes = {str(f.code) for f in findings if f.level == "warning" or f.code in CONFOUNDS}
        confounds = codes.intersection(CONFOUNDS)
        both = {"confounds": confounds, "other_warnings": codes - confounds}
        return self.model_copy(update={key: tuple(sorted(group)) for key, group in both.items()})

    def tempered(self, scores: np.ndarray) -> np.ndarray:
        """Shrink the probabilities of a model at chance toward the prior. Their order is kept."""
        if (score := self.held_out) is None or score.shown or not self.target.has_groups:
            return scores
        # 1 where the interval just reaches down to chance.
        margin = np.nan_to_num(
            max(score.mean - self.target.chance, 0) / max(score.mean - score.low, 1e-9)
        )
        kept = np.clip(margin**4, _LEAST_KEPT, _MOST_KEPT)
        prior = np.array(self.sizes) / sum(self.sizes) if self.calibrated else np.full(2, 0.5)
        prior = prior[1] if scores.ndim == 1 else prior
        return prior + kept * (scores - prior)

    def meaning(self) -> str:
        """A sentence on what a score is."""
        if self.calibrated:
            return self.target.score_meaning(self.sizes)
        return (
            "A score runs from 0 to 1, and one above 0.5 is more like the group "
            f"'{self.target.group_names[1]}'. It ranks people, and is not a calibrated probability."
        )

    def accuracy(self) -> list[str]:
        """A sentence on the held-out score, unless the model was saved without its audit."""
        if self.held_out is None:
            return []
        score, metric = self.held_out, METRIC_NAMES[self.target.metric]
        return [
            f"On held-out people of its own study, the model's {metric} was "
            f"{with_interval(score.mean, score.low, score.high)}, with a "
            f"{percent(score.confidence)} interval; chance is {self.target.chance:g}."
        ]

    def warnings(self) -> list[str]:
        """The warnings that hold for every score."""
        sentences = []
        if self.at_chance:
            held = ", and are drawn toward the prior" if self.target.has_groups else ""
            sentences.append(
                "This model was not shown to do better than chance in its own study. Its scores "
                f"may mean nothing{held}."
            )
        if causes := [words for code, words in CONFOUNDS.items() if code in self.confounds]:
            who = "groups" if self.target.has_groups else "people"
            sentences.append(
                f"The {who} that trained this model also differed in {' and '.join(causes)}, which "
                "its scores may reflect. Read the report of that study."
            )
        if self.other_warnings:
            sentences.append(
                f"The report of the model's study also warns of {listing(self.other_warnings, 20)}."
            )
        return sentences


def learn_training(
    cohort: Cohort,
    simulated: bool,
    unusual_spreads: float,
    calibrated: bool = True,
    threshold: float | None = None,
) -> Training:
    """Summarise the first visits of the training cohort. `threshold` is the user's, if any."""
    first = cohort.visits["first"].to_numpy(dtype=bool)
    outcome = cohort.outcome[first]
    details = cohort.details.loc[first]
    described = [name for name in details if name in cohort.covariates or is_age_or_sex(name)]
    return Training(
        outcome=outcome.spec(),
        sizes=np.bincount(outcome.groups()[0]).tolist(),
        simulated=simulated,
        usual=learn_training_range(cohort, unusual_spreads),
        mean=outcome.values.mean() if outcome.is_quantity else None,
        covariates=cohort.covariates,
        adjusted=learn_terms(cohort.details.loc[first, list(cohort.adjust)]),
        people=learn_terms(details[described].dropna(axis=1, thresh=2)),
        calibrated=calibrated,
        threshold=threshold or outcome.threshold(calibrated),
    )
