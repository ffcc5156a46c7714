"""What the states fitted on everyone look like. All of it describes; none of it is a score."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.parameters.spectral import SpectralSettings
from eegstates.core.recording import pass_band_of
from eegstates.evaluation.fold import everyone
from eegstates.evaluation.splits import Split
from eegstates.methods.brain_states.amplitudes import StateAmplitudes, feature_names
from eegstates.methods.brain_states.artefact_bands import ArtefactCheck, check_artefact_bands
from eegstates.methods.brain_states.boosting import Boosting
from eegstates.methods.brain_states.detection import CodedRecording
from eegstates.methods.brain_states.settings import ModellingSettings
from eegstates.methods.brain_states.states import KMeansStates
from eegstates.runtime.parallel import cached_calls
from eegstates.sequences.fits import Fits
from eegstates.sequences.recurrence import overlap_counts, recurrence


@dataclass(frozen=True)
class GroupDescription:
    """Descriptive differences between the groups. Each person counts once, at the first visit.

    Attributes:
        importances: Rows of `importances.csv`, the most important of each model first.
        embedding: Unsupervised UMAP: `label` (of `Outcome.groups`), `x` and `y`.
    """

    importances: pd.DataFrame
    embedding: pd.DataFrame
    artefacts: ArtefactCheck


@dataclass(frozen=True)
class Stability:
    """The agreement of each split's states with those fitted on everyone, in `by_split`.

    Its columns are `split`, `agreement` (the share of the test people's windows that get the same
    state, after the best matching of states) and `same_groups`.
    """

    by_split: pd.DataFrame
    groupings: int


def describe_groups(
    cohort: Cohort,
    amplitudes: StateAmplitudes,
    coordinates: np.ndarray | None,
    spectral: SpectralSettings,
    settings: ModellingSettings,
    seed: int,
) -> GroupDescription | None:
    """Feature importances, the unsupervised UMAP and the artefact bands. None without a target."""
    if coordinates is None:
        return None
    fold = everyone(cohort)
    bands = spectral.within(pass_band_of(cohort.all_recordings)).bands
    models = {
        "bands": (amplitudes.bands, feature_names(list(bands), cohort.conditions)),
        "bands_states": (amplitudes.profiles.everyone, amplitudes.profile_names),
    }
    tables = {
        model: fold.features(values, impute="mean")[0] for model, (values, _) in models.items()
    }
    families = (None, amplitudes.profile_families)
    calls = [
        (check_artefact_bands, cohort, amplitudes, bands, seed),
        *(
            (Boosting.importances, Boosting(settings.catboost, seed, family), table, fold.outcome)
            for table, family in zip(tables.values(), families, strict=True)
        ),
    ]
    artefacts, *weights = cached_calls(calls, "Describing the groups")
    importances = pd.concat(
        pd.DataFrame({"model": model, "feature": names, "importance": importance}).sort_values(
            "importance", ascending=False, kind="stable"
        )
        for (model, (_, names)), importance in zip(models.items(), weights, strict=True)
    )
    codes = fold.outcome.groups()[0]
    embedding = pd.DataFrame({"label": codes, "x": coordinates[:, 0], "y": coordinates[:, 1]})
    return GroupDescription(importances.reset_index(drop=True), embedding, artefacts)


def state_stability(
    cohort: Cohort,
    splits: list[Split],
    models: Fits[KMeansStates],
    coded: list[list[CodedRecording]],
) -> Stability | None:
    """Compare each split's states with those fitted on everyone. None without splits."""
    if not splits:
        return None
    rows = []
    for index, split in enumerate(splits):
        tested = [
            (r.labels.per_split[index], r.labels.everyone)
            for row in split.test_rows(cohort.visits)
            for r in coded[row]
        ]
        split_labels, everyone_labels = np.hstack(tested)
        agreement = recurrence(
            overlap_counts(split_labels, everyone_labels, models.everyone.n_states)
        ).agreement
        same_groups = np.array_equal(models.per_split[index].groups, models.everyone.groups)
        rows.append((index, agreement, same_groups))
    return Stability(
        pd.DataFrame(rows, columns=["split", "agreement", "same_groups"]),
        len({model.groups.tobytes() for model in models.per_split}),
    )
