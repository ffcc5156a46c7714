"""Statistical traps and their remedies, against the audit and the `full` model itself.

A cohort is 80 people of the dementia or ADHD data, with the features of their real recordings, and
an outcome drawn at random unless it is said to be real. A confound shifts the features, per
standard deviation, by half the difference between two real people. Each row has 20 cohorts from
either source, with 10 splits each; they share their people.
"""

import os
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks import Row
from benchmarks.accuracy import dementia_study, features_of, held_out_full, prepared, real_studies
from eegstates.core.cohort import Cohort
from eegstates.core.outcome import Number, TimeToEvent, TwoGroups
from eegstates.core.study import Study
from eegstates.evaluation.audit.checks import Audit, audit
from eegstates.evaluation.metrics import each_split
from eegstates.evaluation.model import evaluate
from eegstates.evaluation.splits import plan_study_splits
from eegstates.io.ingest.matching import matched
from eegstates.methods.cross_spectral.features import FullFeatures
from eegstates.methods.cross_spectral.joint import FullWithCovariates
from eegstates.methods.cross_spectral.model import Full
from eegstates.project.parameters import all_parameters
from eegstates.runtime.cache import caching_in
from eegstates.stats.scoring import concordance
from eegstates.stats.unlisted import unlisted_confounds, without_role

PEOPLE, COHORTS = 80, 20
DEMENTIA = {"column": "group", "control": "control", "case": ["AD", "FTD"]}
DEFAULTS = all_parameters({"splits.n_splits": 10, "audit.permutations": 0})


@dataclass
class Planted:
    """One cohort, while a scenario is planted in it. `burden` is ±0.5 for two groups."""

    cohort: Cohort
    features: FullFeatures
    burden: np.ndarray
    rng: np.random.Generator
    seed: int

    def cause(self, gap: float) -> np.ndarray:
        """Something that differs between the groups by `gap` standard deviations, and shows."""
        return self.shown(self.rng.normal(size=len(self.burden)) + gap * self.burden)

    def shown(self, amounts: np.ndarray) -> np.ndarray:
        one, other = self.rng.choice(len(amounts), 2, replace=False)
        moved = {
            name: (v + np.multiply.outer(amounts / 2, np.nan_to_num(v[one] - v[other]))).astype(
                "f4"
            )
            for name, v in vars(self.features).items()
            if name not in ("windows", "responses")
        }
        self.features = replace(self.features, **moved)
        return amounts

    def sites(self, site: np.ndarray) -> np.ndarray:
        for name in np.unique(site):
            self.shown(2.0 * (site == name))
        return site

    def studied(self, details: dict, facts: dict | None = None, **keys) -> Study:
        """Give the cohort these columns, and further `facts` of the set-up."""
        study = Study(recordings="files.csv", **keys)
        self.cohort = replace(
            self.cohort,
            details=pd.DataFrame(details, index=self.cohort.visits.index),
            acquisition=self.cohort.acquisition.assign(**facts or {}),
            covariates=study.covariates,
            adjust=study.adjust,
            site=study.hold_out,
        )
        return study

    def audited(self, study: Study, curve: bool = False) -> Audit:
        splits, predictions = self._predictions(study, self.cohort, self.features)
        simple = pd.DataFrame(self.features.overall.reshape(len(self.burden), -1))
        refit = (
            partial(Full.refit, Full.from_parameters(DEFAULTS), self.features) if curve else None
        )
        arguments = (predictions, "full", simple, DEFAULTS.audit, self.seed)
        return audit(self.cohort, study, splits, *arguments, refit=refit)

    def score(self, study: Study, match: tuple[str, ...] = ()) -> float:
        """The mean ROC AUC or concordance."""
        cohort = matched(self.cohort, match) if match else self.cohort
        kept = np.flatnonzero(self.cohort.visits["subject"].isin(cohort.visits["subject"]))
        cohort = replace(cohort, covariates=cohort.adjust)
        table = self._predictions(study, cohort, self.features.of(kept))[1].query("model == 'full'")
        return np.mean([concordance(*part[2:]) for part in each_split(table, cohort.outcome)])

    def warned(self, study: Study, found: Audit) -> bool:
        unlisted = unlisted_confounds(without_role(self.cohort.details, study), self.cohort.outcome)
        return bool(unlisted or found.collinear_site or any(c.found for c in found.confounds))

    def _predictions(self, study, cohort, features):
        splits = plan_study_splits(cohort, study, DEFAULTS.splits, self.seed)
        tables = [held_out_full(cohort, splits, features)]
        if joint := evaluate(FullWithCovariates(DEFAULTS.full), cohort, splits, features, seed=0):
            tables.append(joint.predictions)
        return splits, pd.concat(tables, ignore_index=True)


def adds(found: Audit) -> bool:
    return found.eeg_adds or any(confound.verdict == "adds" for confound in found.confounds)


def settling_sites(p: Planted) -> bool:
    site = p.sites(2 * (p.burden > 0) + p.rng.permutation(len(p.burden)) % 2)
    found = p.audited(p.studied({"site": site}, hold_out="site"))
    return bool(found.collinear_site) and not adds(found)


def half_settling_sites(p: Planted) -> bool:
    """One site has both groups. The two that are held out together have one each."""
    site = p.sites(np.where(p.rng.permutation(len(p.burden)) % 2, 0, 1 + (p.burden > 0)))
    found = p.audited(p.studied({"site": site}, hold_out="site"))
    return bool(found.collinear_site) or not found.above_chance


def unlisted_hospital(p: Planted, strays: float = 0.0) -> bool:
    site = p.sites((p.burden > 0) ^ (p.rng.random(len(p.burden)) < strays))
    study = p.studied({"hospital": np.where(site, "North", "South")})
    found = p.audited(study)
    return (p.warned(study, found) and not adds(found)) or not found.above_chance


def noisy_proxy(p: Planted, reliability: float) -> bool:
    set_up = p.cause(2)
    noise = p.rng.normal(size=len(set_up)) * np.sqrt(1 / reliability - 1)
    return not adds(p.audited(p.studied({}, {"mains_noise": set_up + noise})))


def joint_causes(p: Planted) -> bool:
    study = p.studied({"age": p.cause(1.2)}, {"mains_noise": p.cause(1.2)}, covariates=("age",))
    return not adds(p.audited(study))


def only_age(p: Planted) -> bool:
    return not adds(p.audited(p.studied({"age": p.cause(1.5)}, covariates=("age",))))


def duration_by_age(p: Planted) -> bool:
    age = p.cause(1.5)
    details = {"age": age, "duration": age + p.rng.normal(size=len(age))}
    found = p.audited(p.studied(details, covariates=("age",), clinical=("duration",)))
    return found.clinical.relations[0].deciding.p > 0.05


def noise_promises_nothing(p: Planted) -> bool:
    return not p.audited(p.studied({}), curve=True).chance.own_learning.learns


def no_trap(p: Planted) -> bool:
    n, rng = len(p.burden), p.rng
    details = {"age": p.cause(0), "sex": rng.choice(["F", "M"], n), "height": rng.normal(size=n)}
    details |= {"hospital": rng.choice(list("abc"), n), "id": np.argsort(np.argsort(p.burden))}
    study = p.studied(details, covariates=("age", "sex"))
    return p.warned(study, p.audited(study))


TRAPS = {
    "Four sites with one group each, held out": settling_sites,
    "Two such sites and a mixed one, held out": half_settling_sites,
    "An unlisted hospital that equals the diagnosis": unlisted_hospital,
    "The same with 20% in the other hospital": lambda p: unlisted_hospital(p, 0.2),
    "A set-up seen through a proxy of reliability 0.8": lambda p: noisy_proxy(p, 0.8),
    "The same at 0.5": lambda p: noisy_proxy(p, 0.5),
    "Age alone": only_age,
    "Age and mains noise as joint causes": joint_causes,
    "A clinical score that only follows age": duration_by_age,
    "Noise, and whether more people would help": noise_promises_nothing,
}


def age(p: Planted) -> np.ndarray:
    return p.cause(1)


def site(p: Planted) -> np.ndarray:
    """Three sites, whose shares of patients follow a shift of one standard deviation."""
    return p.sites(np.digitize(p.rng.normal(size=len(p.burden)) + p.burden, (-0.5, 0.5)))


def remedied(p: Planted, confound) -> list[float]:
    """The score without the confound, with it, adjusted for it, and matched on it."""
    name, clean = confound.__name__, p.score(p.studied({}))
    details = {name: confound(p)}
    plain = p.studied(details)
    scores = [clean, p.score(plain), p.score(plain, match=(name,))]
    return [*scores[:2], p.score(p.studied(details, adjust=(name,))), scores[2]]


def run() -> list[Row]:
    if not (data := os.environ.get("EEGSTATES_TEST_DATA")):
        return [Row("Confounding", "not run: EEGSTATES_TEST_DATA is not set")]
    studies = {
        "dementia": dementia_study(Path(data).resolve(), DEMENTIA),
        "adhd": real_studies(Path(data).resolve())["adhd"],
    }
    with TemporaryDirectory() as cache, caching_in(Path(cache)):
        cohorts = {name: prepared(study) for name, study in studies.items()}
        sources = {name: (cohort, features_of(cohort)) for name, cohort in cohorts.items()}
    return [row for n, s in sources.items() for row in (*trap_rows(n, s), *remedy_rows(n, s))]


def trap_rows(name, source):
    for trap, avoided in TRAPS.items():
        share = np.mean([avoided(p) for p in drawn(*source)])
        yield Row(f"{name}: {trap}: warned of, or not claimed", f"{share:.0%}")
    share = np.mean([no_trap(p) for p in drawn(*source, count=5 * COHORTS)])
    yield Row(f"{name}: no trap, in {5 * COHORTS} cohorts: warned", f"{share:.0%}")


def remedy_rows(name, source):
    cases = [(kind, age) for kind in ("groups", "number", "event")] + [("groups", site)]
    for kind, confound in [*cases, ("real", age), ("real", site)]:
        means = np.mean([remedied(p, confound) for p in drawn(*source, kind)], axis=0)
        what = "the real diagnosis beside" if kind == "real" else f"{kind}, only"
        yield Row(
            f"{name}: {what} {confound.__name__}: without it; with it; adjusted; matched",
            "; ".join(f"{mean:.3f}" for mean in means),
        )


def drawn(cohort: Cohort, features: FullFeatures, kind: str = "groups", count: int = COHORTS):
    for seed in range(count):
        rng = np.random.default_rng(seed)
        keep = rng.permutation(len(cohort.visits)) < PEOPLE
        own, z = cohort.subset(keep, "drawn", ""), rng.normal(size=PEOPLE)
        outcome, burden = Number(z), z / 2
        if kind == "event":
            event, end = rng.exponential(size=PEOPLE) * np.exp(-z), rng.uniform(0.5, 3, PEOPLE)
            outcome = TimeToEvent((event < end) * 1.0, time=np.minimum(event, end))
        elif kind != "number":
            labels = own.outcome.values if kind == "real" else (z > np.median(z)) * 1.0
            outcome, burden = TwoGroups(labels), labels - 0.5
        own = replace(own, visits=own.visits.assign(**outcome.table()), target=outcome[:0])
        yield Planted(own, features.of(np.flatnonzero(keep)), burden, rng, seed)
