"""Simulated cohorts of feature tables, with a model whose true scores can be measured."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from eegstates.core.cohort import Cohort
from eegstates.core.outcome import Change, Number, SeveralGroups, TimeToEvent, TwoGroups
from eegstates.core.recording import Recording, Stretch
from eegstates.core.study import Study
from eegstates.evaluation.audit.checks import audit
from eegstates.evaluation.audit.permutation import ridge_scores
from eegstates.evaluation.loop import Scored, run_splits
from eegstates.evaluation.splits import plan_study_splits
from eegstates.learn.linear import fit_linear

KINDS = ("two_groups", "subtypes", "stages", "number", "change", "event")
AGE_SHAPES = {
    "straight": lambda age: age,
    "curved": lambda age: age + 0.5 * age**2,
    "step": lambda age: 1.5 * np.tanh(3 * age),
}


@dataclass(frozen=True)
class Population:
    """Effects are distances in standard deviations. Age and mains noise act on features too.

    For the other `KINDS`, a distance is that between stages, or over two standard deviations of
    the burden of disease, and the cohort has `patients` plus `controls` people.
    """

    patients: int = 36
    controls: int = 52
    features: int = 20
    disease: float = 0.0
    age_gap: float = 0.0
    age_effect: float = 0.0
    age_shape: str = "straight"
    uniform_ages: bool = False
    mains_gap: float = 0.0
    mains_effect: float = 0.0
    sites: int = 0
    site_spread: float = 0.0
    kind: str = "two_groups"

    def draw(self, rng, times=1):
        """The outcome, the participants' details, facts of the set-up, and features."""
        outcome, burden = self._outcome(rng, times)
        n = len(outcome)
        age = rng.uniform(-1, 1, n) * np.sqrt(3) if self.uniform_ages else rng.normal(size=n)
        age += self.age_gap * burden
        mains = rng.normal(size=n) + self.mains_gap * burden
        site = np.arange(n) % max(self.sites * times, 1)
        strength = self.disease + self.site_spread * rng.normal(size=site.max() + 1)[site]
        values = rng.normal(size=(n, self.features))
        values[:, 0::4] += self._spread(strength * burden)
        if self.kind == "subtypes":
            values[:, 3::4] += self._spread(strength * (outcome.labels == 1))
        values[:, 1::4] += self._spread(self.age_effect * AGE_SHAPES[self.age_shape](age))
        values[:, 2::4] += self._spread(self.mains_effect * mains)
        details = {"age": 45 + 10 * age, "sex": rng.choice(["F", "M"], n), "site": site}
        details["edss"] = np.where(burden > 0, rng.integers(0, 14, n) / 2, np.nan)
        acquisition = {
            "sampling_rate": rng.choice([250.0, 500.0], n, p=[0.9, 0.1]),
            "reference": "Cz",
            "seconds": rng.normal(300, 20, n),
            "mains_noise": 10 + 3 * mains,
        }
        return outcome, pd.DataFrame(details), pd.DataFrame(acquisition), values

    def study(self, seed):
        """A cohort, its study, and its features."""
        outcome, details, acquisition, values = self.draw(np.random.default_rng(seed))
        subjects = [f"s{number:04}" for number in range(len(outcome))]
        visits = {"subject": subjects, "session": "", "first": True}
        visits |= {column: getattr(outcome, name) for name, column in outcome.columns.items()}
        recording = Recording("", "", 250.0, ("Cz",), (Stretch(0, 75_000, "all"),))
        files = {"file": subjects, "subject": subjects, "condition": "all", "session": ""}
        facts = {"channels": 1, "sfreq": 250.0, "seconds": 300.0, "amplitude_uv": 20.0}
        cohort = Cohort(
            visits=pd.DataFrame(visits).assign(months=np.nan),
            details=details,
            acquisition=acquisition,
            recordings=[[recording]] * len(outcome),
            account=pd.DataFrame(files | {"status": "used", "note": ""} | facts),
            exclusions=pd.DataFrame(columns=["subject", "group", "step", "reason"]),
            channels=("Cz",),
            conditions=("all",),
            group_names=("HC", "MS"),
            findings=[],
            target=outcome[:0],
            covariates=("age", "sex"),
            site="site" if self.sites else None,
        )
        study = Study(
            recordings="recordings.csv",
            covariates=("age", "sex"),
            clinical=("edss",),
            hold_out="site" if self.sites else None,
            simulated=True,
        )
        return cohort, study, pd.DataFrame(values).add_prefix("feature_")

    def _outcome(self, rng, times):
        """The outcome, and the burden behind it."""
        n = (self.controls + self.patients) * times
        if self.kind == "two_groups":
            labels = np.repeat([0.0, 1.0], [self.controls * times, self.patients * times])
            return TwoGroups(labels, names=("HC", "MS")), labels - 0.5
        if self.kind in ("subtypes", "stages"):
            labels = np.searchsorted([0.4, 0.75], np.arange(n) / n) * 1.0
            names, ordered = ("HC", "RRMS", "SPMS"), self.kind == "stages"
            burden = labels - 1 if ordered else (labels == 2) - 0.5
            return SeveralGroups(labels, "course", names, ordered), burden
        z = rng.normal(size=n)
        if self.kind == "number":  # skewed, bounded and in half points, as the EDSS is
            return Number(np.round(2 * np.minimum(2.5 * np.exp(0.5 * z), 9)) / 2, "score"), z / 2
        if self.kind == "change":
            first = rng.integers(0, 13, n) / 2
            return Change(0.3 * z - 0.06 * (first - 3), "score", first), z / 2
        event, end = 40 * rng.exponential(size=n) * np.exp(-z), rng.uniform(12, 72, n)
        months = np.ceil(np.minimum(event, end))
        return TimeToEvent((event <= end) * 1.0, "worsened", months, "months"), z / 2

    def _spread(self, shift):
        return shift[:, None] / np.sqrt(self.features / 4)


def fit_models(fold, values):
    """`all` sees every feature. `first_half` and `second_half` are equally good by design."""
    half = values.shape[1] // 8 * 4
    seen = {"all": values, "first_half": values[:, :half], "second_half": values[:, -half:]}
    if not isinstance(fold.outcome, TwoGroups) or fold.adjust:
        sides = {name: fold.features(own) for name, own in seen.items()}
        return Scored({n: fit_linear(a, fold.outcome).scores(b) for n, (a, b) in sides.items()})
    return Scored(
        {
            name: special.expit(
                6 * ridge_scores(own, fold.train, fold.test, fold.labels, penalty=0.5)
            )
            for name, own in seen.items()
        }
    )


def audited(cohort, study, features, parameters, seed=0):
    """Score the models on held-out people, and audit them."""
    splits = plan_study_splits(cohort, study, parameters.splits, seed)
    held_out = run_splits(
        fit_models, cohort, splits, features.to_numpy(), seed=seed, label="Models"
    )
    arguments = (held_out.predictions, "all", features, parameters.audit, seed)
    return audit(cohort, study, splits, *arguments, pairs=[("first_half", "second_half")])
