"""The `microstates` model: a linear model of the measures under maps of the training people."""

from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np
import pandas as pd

from eegstates.core.arrays import Dims
from eegstates.core.cohort import Cohort, condition_suffix
from eegstates.core.parameters.spectral import SpectralSettings
from eegstates.evaluation.fold import Fold
from eegstates.evaluation.model import Model, Saveable, VisitChecks, setting
from eegstates.evaluation.splits import Split
from eegstates.learn.chain import Chain
from eegstates.learn.imputation import Imputer, fit_imputer
from eegstates.learn.linear import Linear, fit_linear
from eegstates.learn.logistic import Logistic, fit_logistic
from eegstates.methods.microstates.cohort import Features
from eegstates.methods.microstates.maps import Maps
from eegstates.methods.microstates.settings import (
    MeasureSettings,
    MicrostateSettings,
    PreparationSettings,
)
from eegstates.methods.microstates.visits import measure_new_visit
from eegstates.model.feature_range import FeatureRange, fit_feature_range
from eegstates.runtime.parallel import cached_map
from eegstates.sequences.fits import Fits


@dataclass(frozen=True)
class BackFitting:
    """All that turns a recording into microstate measures: preprocessing, rate and maps."""

    preparation: PreparationSettings
    sfreq: float
    maps: Annotated[np.ndarray, Dims("classes", "channels")]
    names: tuple[str, ...]
    settings: MeasureSettings


@dataclass(frozen=True)
class MicrostateTable:
    """The measures of each visit under one set of maps, and why a new visit has none."""

    measures: pd.DataFrame
    backfitting: BackFitting
    problems: tuple[str, ...] = ()


@dataclass(frozen=True)
class FittedMicrostates(Saveable):
    """The maps and the linear model. The `imputer` fills missing `columns` with their medians."""

    backfitting: BackFitting
    columns: tuple[str, ...]
    imputer: Imputer
    chain: Chain
    learner: Logistic | Linear
    feature_range: FeatureRange | None = None

    def predict(
        self, features: MicrostateTable, rows: np.ndarray, covariates: pd.DataFrame
    ) -> np.ndarray:
        values = self.imputer.transform(_values(features, self.columns)[rows])
        return self.learner.scores(self.chain.transform(values, covariates))

    def summary(self) -> dict[str, float]:
        return dict(zip(self.columns, self.learner.importances.tolist(), strict=True))

    def measure(self, cohort: Cohort, spectral: SpectralSettings, device: str) -> MicrostateTable:
        steps = self.backfitting
        # Measures depend on the rate, so that of training holds even where the study set none.
        preparation = steps.preparation.model_copy(update={"sfreq": steps.sfreq})
        shared = (cohort.conditions, steps.maps, steps.names, preparation, steps.settings)
        jobs = [(recordings, *shared) for recordings in cohort.recordings]
        visits = cached_map(measure_new_visit, jobs, "Back-fitting microstates")
        measures, problems = zip(*visits, strict=True)
        return MicrostateTable(pd.DataFrame(measures, columns=self.columns), steps, problems)

    def check(self, cohort: Cohort, features: MicrostateTable) -> VisitChecks:
        explained = [f"gev{condition_suffix(condition)}" for condition in cohort.conditions]
        measured = features.measures.reindex(columns=explained).notna().to_numpy()
        assert self.feature_range is not None
        outside = self.feature_range.exceeded_by(_values(features, self.columns))
        unusual = [["unusual microstate measures"] if flagged else [] for flagged in outside]
        return VisitChecks(measured, unusual, features.problems)

    def uses_average_reference(self, spectral: SpectralSettings, n_channels: int) -> bool:
        return True

    def is_calibrated(self) -> bool:
        return isinstance(self.learner, Linear)


@dataclass(frozen=True)
class MicrostateModel(Model):
    """Logistic regression for two groups, and ridge regression for any other outcome."""

    settings: MicrostateSettings = setting("microstates")

    name = "microstates"
    title = "Microstates"
    description = "Every microstate measure, under maps that were fitted on the training people"
    inputs = ("microstate_maps", "microstate_features")
    saved_as = FittedMicrostates

    def measure(
        self, cohort: Cohort, splits: list[Split], map_sets: Fits[Maps], features: Features
    ) -> Fits[MicrostateTable]:
        preparation, measures = self.settings.preparation, self.settings.measures
        sfreq = preparation.sfreq or cohort.all_recordings[0].sfreq
        steps = [BackFitting(preparation, sfreq, m.values, m.names, measures) for m in map_sets]
        return Fits.of(
            list(map(MicrostateTable, Fits(features.per_split, features.measures), steps))
        )

    def fit(self, fold: Fold, features: MicrostateTable) -> FittedMicrostates:
        columns = tuple(features.measures.iloc[fold.train].dropna(axis=1, how="all").columns)
        values = _values(features, columns)
        imputer = fit_imputer(values[fold.train], "median")
        values = imputer.transform(values)
        chain = fold.chain(values)
        train = chain.transform(values, fold.covariates)[fold.train]
        learner: Logistic | Linear
        if fold.outcome.is_binary:
            learner = fit_logistic(train, fold.outcome.labels, self.settings.penalty)
        else:
            learner = fit_linear(train, fold.outcome)
        return FittedMicrostates(features.backfitting, columns, imputer, chain, learner)

    def with_training_range(
        self, fitted: FittedMicrostates, cohort: Cohort, features: MicrostateTable
    ) -> FittedMicrostates:
        values = _values(features, fitted.columns)[cohort.visits["first"]]
        return replace(fitted, feature_range=fit_feature_range(values))

    def explain(
        self, cohort: Cohort, features: Any, fitted: Any, summaries: list[dict[str, float]]
    ) -> pd.DataFrame:
        """`importances.csv`: the mean size of each measure's weight over the splits."""
        ranked = (
            pd.DataFrame(summaries).fillna(0).mean().sort_values(ascending=False, kind="stable")
        )
        return pd.DataFrame(
            {"model": self.name, "feature": ranked.index, "importance": ranked.array}
        )


def _values(features: MicrostateTable, columns: tuple[str, ...]) -> np.ndarray:
    """These measures as an array. Field power is logged, as people differ in it by factors."""
    values = features.measures[list(columns)].to_numpy(dtype=float, copy=True)
    power = [name.startswith("gfp_") for name in columns]
    values[:, power] = np.log(np.maximum(values[:, power], 1e-12))
    return values
