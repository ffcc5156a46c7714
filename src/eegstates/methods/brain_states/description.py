"""What the states fitted on everyone look like. All of it describes; none of it is a score."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.parameters.spectral import SpectralSettings
from eegstates.evaluation.splits import Split
from eegstates.methods.brain_states.amplitudes import StateAmplitudes, feature_names, impute
from eegstates.methods.brain_states.artefact_bands import ArtefactCheck, check_artefact_bands
from eegstates.methods.brain_states.boosting import boosted_importances
from eegstates.methods.brain_states.detection import CodedRecording
from eegstates.methods.brain_states.embedding import embed
from eegstates.methods.brain_states.settings import ModellingSettings
from eegstates.methods.brain_states.states import StateModel
from eegstates.runtime.parallel import cached_map
from eegstates.sequences.fits import Fits


@dataclass(frozen=True)
class GroupDescription:
    """Each person counts once, at the first visit.

    Attributes:
        importances: Rows of `importances.csv`, the most important of each model first.
        embedding: Unsupervised UMAP: `label`, `x` and `y`.
    """

    importances: pd.DataFrame
    embedding: pd.DataFrame
    artefacts: ArtefactCheck


@dataclass(frozen=True)
class Stability:
    """`by_split` compares each split's states with those fitted on everyone.

    Its columns are `split`, `agreement` (the share of the test people's windows that get the same
    state, after the best matching of states) and `same_groups`.
    """

    by_split: pd.DataFrame
    groupings: int


def describe_groups(
    cohort: Cohort,
    amplitudes: StateAmplitudes,
    spectral: SpectralSettings,
    settings: ModellingSettings,
    seed: int,
) -> GroupDescription | None:
    """None without a target."""
    if cohort.visits["label"].isna().any():
        return None
    bands = list(spectral.bands)
    first = np.flatnonzero(cohort.visits["first"])
    labels = cohort.visits["label"].to_numpy(int)[first]
    n_states = amplitudes.occupancy.everyone.shape[-1]
    models = {
        "bands": (amplitudes.bands, feature_names(bands, cohort.conditions)),
        "bands_states": (
            amplitudes.by_state.everyone,
            feature_names(bands, cohort.conditions, n_states),
        ),
    }
    tables = {model: impute(values, first)[first] for model, (values, _) in models.items()}
    jobs = [(table, labels, settings.catboost, seed) for table in tables.values()]
    weights = cached_map(boosted_importances, jobs, "Ranking features")
    importances = pd.concat(
        pd.DataFrame({"model": model, "feature": names, "importance": importance}).sort_values(
            "importance", ascending=False, kind="stable"
        )
        for (model, (_, names)), importance in zip(models.items(), weights, strict=True)
    )
    people = tables["bands_states"]
    [(placed, _)] = cached_map(
        embed, [(people, None, people[:0], settings.umap, seed)], "Embedding everyone"
    )
    embedding = pd.DataFrame({"label": labels, "x": placed[:, 0], "y": placed[:, 1]})
    artefacts = check_artefact_bands(cohort, amplitudes, spectral.bands, seed)
    return GroupDescription(importances.reset_index(drop=True), embedding, artefacts)


def state_stability(
    cohort: Cohort,
    splits: list[Split],
    models: Fits[StateModel],
    coded: list[list[CodedRecording]],
) -> Stability | None:
    """None without splits."""
    if not splits:
        return None
    from scipy.optimize import linear_sum_assignment

    k = len(models.everyone.centres)
    rows = []
    for index, split in enumerate(splits):
        tested = [
            (r.labels.per_split[index], r.labels.everyone)
            for row in split.test_rows(cohort.visits)
            for r in coded[row]
        ]
        own, common = np.hstack(tested).astype(int)
        overlap = np.bincount(own * k + common, minlength=k * k).reshape(k, k)
        agreement = overlap[linear_sum_assignment(-overlap)].sum() / overlap.sum()
        same_groups = np.array_equal(models.per_split[index].groups, models.everyone.groups)
        rows.append((index, agreement, same_groups))
    return Stability(
        pd.DataFrame(rows, columns=["split", "agreement", "same_groups"]),
        len({model.groups.tobytes() for model in models.per_split}),
    )
