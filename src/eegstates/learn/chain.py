"""The transformers between a model and its features, fitted on the training people."""

from dataclasses import asdict, dataclass, fields
from typing import Any

import numpy as np
import pandas as pd

from eegstates.learn.adjustment import Adjustment
from eegstates.learn.terms import Terms

_ARRAYS = [own.name for own in fields(Adjustment) if own.name != "terms"]


@dataclass(frozen=True)
class Chain:
    """Fitted `steps`, applied in turn. Without any, features pass unchanged."""

    steps: tuple[Adjustment, ...] = ()

    def transform(self, features: np.ndarray, details: pd.DataFrame) -> np.ndarray:
        """`features` is (rows, features), and `details` holds `columns` for the same rows."""
        for step in self.steps:
            features = step.transform(features, details)
        return features

    @property
    def columns(self) -> list[str]:
        """What must be known of a person."""
        return [terms.column for step in self.steps for terms in step.terms]

    def unseen(self, details: pd.DataFrame) -> dict[str, list[str]]:
        """By column, the levels that training never saw, for which people stay unadjusted."""
        found = {t.column: t.unseen(details) for step in self.steps for t in step.terms}
        return {column: levels for column, levels in found.items() if levels}

    def spec(self) -> list[dict[str, Any]]:
        """All but the `arrays`, for JSON."""
        return [{"step": "adjustment", "terms": list(map(asdict, s.terms))} for s in self.steps]

    def arrays(self) -> dict[str, np.ndarray]:
        return {f"{n}_{i}": getattr(s, n) for i, s in enumerate(self.steps) for n in _ARRAYS}

    @classmethod
    def restore(cls, spec: list[dict[str, Any]], arrays: dict[str, np.ndarray]) -> "Chain":
        steps = []
        for index, step in enumerate(spec):
            terms = tuple(Terms(**{k: _frozen(v) for k, v in t.items()}) for t in step["terms"])
            steps.append(Adjustment(terms, *(arrays[f"{name}_{index}"] for name in _ARRAYS)))
        return cls(tuple(steps))


def _frozen(value: Any) -> Any:
    return tuple(value) if isinstance(value, list) else value
