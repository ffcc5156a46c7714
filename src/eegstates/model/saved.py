"""A saved model: a method's scorer, how its recordings were prepared, and who trained it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from eegstates import __version__
from eegstates.core.cohort import Cohort
from eegstates.core.findings import CONFOUNDS, Finding
from eegstates.core.parameters.ingestion import IngestionSettings
from eegstates.core.parameters.spectral import SpectralSettings
from eegstates.core.preparation import Preparation
from eegstates.core.study import Exclusion, Study
from eegstates.core.validation import Settings
from eegstates.io.ingest.duplicates import signatures
from eegstates.model.familiarity import Usual, learn_usual
from eegstates.model.scorer import Scorer


class Recipe(Settings):
    """How files become spectra. New recordings go through exactly this, whatever the defaults."""

    channels: tuple[str, ...]
    conditions: tuple[str, ...]
    exclude: tuple[Exclusion, ...]
    ingestion: IngestionSettings
    preparation: Preparation
    spectral: SpectralSettings


class Training(Settings):
    """What a new recording is compared with, and what its reader should know."""

    group_names: tuple[str, str]
    controls: int
    patients: int
    simulated: bool
    confounds: tuple[str, ...]
    usual: Usual


@dataclass(frozen=True)
class SavedModel:
    """Everything that scoring a new person needs. `signatures` are of `io.ingest.duplicates`."""

    name: str
    scorer: Scorer
    recipe: Recipe
    training: Training
    signatures: list[np.ndarray]
    eegstates_version: str = __version__

    def with_findings(self, findings: Iterable[Finding]) -> Self:
        """The audit's confounds travel with the model."""
        confounds = tuple(sorted({str(f.code) for f in findings if f.code in CONFOUNDS}))
        return replace(self, training=self.training.model_copy(update={"confounds": confounds}))


def saved_model(
    name: str,
    scorer: Scorer,
    cohort: Cohort,
    study: Study,
    ingestion: IngestionSettings,
    spectral: SpectralSettings,
    unusual_spreads: float,
) -> SavedModel:
    """Wrap a scorer that was fitted on the first visits of `cohort`."""
    labels = cohort.visits.loc[cohort.visits["first"], "label"]
    recipe = Recipe(
        channels=cohort.channels,
        conditions=cohort.conditions,
        exclude=study.exclude,
        ingestion=ingestion,
        preparation=cohort.all_recordings[0].preparation,
        spectral=spectral,
    )
    training = Training(
        group_names=cohort.group_names,
        controls=int((labels == 0).sum()),
        patients=int(labels.sum()),
        simulated=study.simulated,
        confounds=(),
        usual=learn_usual(cohort, unusual_spreads),
    )
    # Later visits count too, being of people whom the model saw. Sorting hides whose each one is.
    known = [np.array(hashes, np.int64) for hashes in sorted(signatures(cohort.all_recordings))]
    return SavedModel(name, scorer, recipe, training, known)
