"""Outcomes that are named groups: two diagnoses, several subtypes, or stages."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from eegstates.core.outcome.base import LEAST, Outcome
from eegstates.core.words import joined

_HEALTHY = re.compile(
    "hcs?|nc|cn|hv|ctl|ctr|ctrls?|con|norm|normals?|controls?|controles?|healthy"
    "|kontroll(e|en|gruppe)|gesunde?|t[eé]moins?|sains?|san[oi]s?|controll[oi]"
)
# Words that may stand beside those. Any other, as in "disease control", may mean patients.
_QUALIFIER = re.compile(
    "(group|cohort|subject|volunteer|participant|adult|person|individual|donor|sibling)s?|people"
    "|child(ren)?|elder(ly|s)|old(er)?|young(er)?|age[d]?|age?ing|sex|matched|cognitive(ly)?|and"
)


def is_healthy_name(name: str) -> bool:
    """Whether a group's name says that its people are healthy. Pooled groups all must."""
    if len(pooled := name.split("/")) > 1:
        return all(map(is_healthy_name, pooled))
    words = re.findall(r"[^\W\d_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower())
    telling = [word for word in words if not _QUALIFIER.fullmatch(word)]
    is_letter = name.strip().lower() in ("h", "c")
    return is_letter or (bool(telling) and all(map(_HEALTHY.fullmatch, telling)))


@dataclass(frozen=True, eq=False)
class Groups(Outcome):
    """A categorical outcome. `values` are positions in `names`."""

    names: tuple[str, ...] = ("control", "patient")

    ranking_metric = "roc_auc"
    has_groups = True
    noun = "the group"
    association = "differ between the groups"

    @property
    def group_names(self) -> tuple[str, ...]:
        return self.names

    @property
    def coding(self) -> np.ndarray:
        """The design coding (groups, columns): each group's row of `targets`, before centring."""
        return np.arange(len(self.names), dtype=float)[:, None]

    def targets(self) -> np.ndarray:
        coded = self.coding[self.labels]
        return coded - coded.mean(axis=0)

    @property
    def scored_groups(self) -> range:
        """The groups that have a column of scores."""
        return range(len(self.names))

    def calls(self, scores: np.ndarray, threshold: float) -> np.ndarray:
        """Each row's predicted group: the likeliest, or of two the second from `threshold` on."""
        return scores.argmax(axis=1)

    def stratum_names(self) -> tuple[str, ...]:
        return self.names

    def differs(self, facts: str, significant: bool = True) -> str:
        return f"The groups {'' if significant else 'are not shown to '}differ in {facts}"

    @property
    def against_healthy(self) -> bool:
        """Whether the first group's name allows the words "patients" and "controls"."""
        return is_healthy_name(self.names[0])

    def definition(self, spread: Callable[[np.ndarray], str]) -> str:
        order = "" if self.has_unordered_groups else ", in that order"
        return f"The outcome was the group in '{self.name}': {joined(self.names)}{order}."

    def in_brief(self) -> str:
        return ", ".join(f"{name}: {n}" for name, n in zip(self.names, self.counts, strict=True))

    def who(self) -> str:
        return joined(self._counted(self.counts))

    def _counted(self, sizes: Iterable[int]) -> list[str]:
        return [f"{size} {self.members(group)}" for group, size in enumerate(sizes)]

    def _too_few(self) -> str:
        return (
            f"Too few people to compare groups: {self.who()} have usable data, and each group "
            f"needs at least {LEAST}."
        )


@dataclass(frozen=True, eq=False)
class TwoGroups(Groups):
    """A binary outcome: 1 for the group to be detected, and 0 for the reference group."""

    kind = "two_groups"
    is_binary = has_unordered_groups = has_controls = True
    scored_groups = range(1, 2)  # the second group's probability says it all
    rank_test = "Mann–Whitney tests"
    metrics = (
        *("precision", "recall", "f1", "support"),
        *("balanced_accuracy", "sensitivity", "specificity", "roc_auc"),
    )

    @property
    def high_score(self) -> str:
        return f"a score like that of {self._with_name(self.members(1), 1)}"

    @property
    def score_label(self) -> str:
        return f"Score for '{self.names[1]}'"

    def score_meaning(self, sizes: Iterable[int]) -> str:
        what = "a patient" if self.against_healthy else f"in '{self.names[1]}'"
        return (
            f"A score is the chance of being {what} in a mix like the training data: "
            f"{joined(self.named_counts(sizes))}."
        )

    def headcount(self) -> dict[str, Any]:
        return dict(zip(("controls", "patients"), self.counts.tolist(), strict=True))

    def members(self, group: int) -> str:
        return ("controls", "patients")[group] if self.against_healthy else super().members(group)

    def group_titles(self) -> tuple[str, ...]:
        if not self.against_healthy:
            return self.names
        return self._with_name("Controls", 0), self._with_name("Patients", 1)

    def who(self) -> str:
        return joined(self._counted(self.counts)[::-1])

    def who_by_name(self) -> str:
        return joined(self.named_counts(self.counts))

    def calls(self, scores: np.ndarray, threshold: float) -> np.ndarray:
        return scores >= threshold

    def named_counts(self, sizes: Iterable[int]) -> list[str]:
        """Both groups, the second first, as in "10 patients (MS)" and "14 controls (HC)"."""
        controls, patients = self._counted(sizes)
        return [self._with_name(patients, 1), self._with_name(controls, 0)]

    def _with_name(self, phrase: str, group: int) -> str:
        return f"{phrase} ({self.names[group]})" if self.against_healthy else phrase

    def valid(self, scores: np.ndarray) -> bool:
        return scores.ndim == 1 and bool(((scores >= 0) & (scores <= 1)).all())


@dataclass(frozen=True, eq=False)
class SeveralGroups(Groups):
    """Three or more groups: subtypes or, if `ordered`, stages fitted along one direction."""

    ordered: bool = False

    kind = "several_groups"
    metrics = ("precision", "recall", "f1", "support", "balanced_accuracy", "roc_auc")

    @property
    def coding(self) -> np.ndarray:
        return super().coding if self.ordered else np.eye(len(self.names))

    @property
    def has_unordered_groups(self) -> bool:
        return not self.ordered

    @property
    def has_controls(self) -> bool:
        return self.against_healthy

    @property
    def high_score(self) -> str:
        return "a later stage" if self.ordered else f"a score unlike that of {self.members(0)}"

    @property
    def rank_test(self) -> str:
        return super().rank_test if self.ordered else "rank tests (Kruskal and Wallis, 1952)"

    @property
    def score_label(self) -> str:
        if self.ordered:
            return "Expected stage (the first is 0)"
        return f"Score against '{self.names[0]}'"

    def score_meaning(self, sizes: Iterable[int]) -> str:
        return (
            "Each 'score_GROUP' is the chance of being in that group in a mix like the training "
            f"data: {joined(self._counted(sizes))}. 'score' is the likeliest group's position, "
            "from 0."
        )

    def headcount(self) -> dict[str, Any]:
        sizes = dict(zip(self.names, self.counts.tolist(), strict=True))
        return super().headcount() | {"groups": sizes}

    def score_columns(self, scores: np.ndarray) -> dict[str, np.ndarray]:
        by_group = {
            f"score_{name}": column for name, column in zip(self.names, scores.T, strict=True)
        }
        return {"score": scores.argmax(axis=1), **by_group}

    def scores_in(self, predictions: pd.DataFrame) -> np.ndarray:
        return predictions[[f"score_{name}" for name in self.names]].to_numpy(dtype=float)

    def severity(self, scores: np.ndarray) -> np.ndarray:
        """The expected stage, or else the probability of any group but the first."""
        return scores @ self.coding[:, 0] if self.ordered else 1 - scores[:, 0]

    def valid(self, scores: np.ndarray) -> bool:
        shaped = scores.shape[1:] == (len(self.names),)
        return (
            shaped and bool((scores >= 0).all()) and np.allclose(scores.sum(axis=1), 1, atol=1e-4)
        )
