"""A saved model: its fit on everyone, how its recordings were prepared, and who trained it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np
from pydantic import Field

from eegstates.core.cohort import Cohort
from eegstates.core.findings import Finding
from eegstates.core.parameters import Parameters
from eegstates.core.parameters.ingestion import IngestionSettings
from eegstates.core.parameters.spectral import SpectralSettings
from eegstates.core.preparation import Preparation
from eegstates.core.study import Exclusion, Signal, Study
from eegstates.core.validation import Settings
from eegstates.core.version import __version__
from eegstates.evaluation.markers.norms import StudyNorms, learn_norms, with_background_norms
from eegstates.evaluation.model import Evaluation, Saveable
from eegstates.io.ingest.duplicates import signatures
from eegstates.markers.cohort import CohortMarkers, measure_markers
from eegstates.model.origin import file_marks
from eegstates.model.training import HeldOutScore, Training, learn_training

if TYPE_CHECKING:
    from eegstates.evaluation.audit.checks import Audit


class Recipe(Settings):
    """The preparation of the training recordings, which new ones get too, whatever the defaults."""

    channels: tuple[str, ...]
    conditions: tuple[str, ...]
    exclude: tuple[Exclusion, ...]
    ingestion: IngestionSettings
    preparation: Preparation
    spectral: SpectralSettings
    # The study's `conditions` and `signal`, for recordings that come without a study file.
    annotations: dict[str, tuple[str, ...]] = Field(default_factory=dict)
    signal: Signal = Signal()


@dataclass(frozen=True)
class SavedModel:
    """Everything that scoring a new person needs.

    `signatures` (`io.ingest.duplicates`) recognise the training signals, and `files`
    (`origin.file_marks`) the folder in which they lie.
    """

    name: str
    scorer: Saveable
    recipe: Recipe
    training: Training
    signatures: list[np.ndarray]
    files: np.ndarray
    norms: StudyNorms | None = None
    eegstates_version: str = __version__

    def audited(self, findings: Iterable[Finding], audit: "Audit | None") -> Self:
        """The model with its study's warnings and its held-out score."""
        training = self.training.with_findings(findings)
        if audit is not None:
            estimate, level = (
                audit.models[self.name][audit.outcome.metric],
                audit.settings.confidence,
            )
            above_chance = estimate.low > audit.outcome.chance
            score = HeldOutScore(**vars(estimate), confidence=level, shown=above_chance)
            training = training.model_copy(update={"held_out": score})
        return replace(self, training=training)

    def with_norms(self, cohort: Cohort, markers: CohortMarkers, audit: "Audit") -> Self:
        """The model with the norms that a person's page compares with.

        The held-out scores among them are tempered as new ones will be.
        """
        model, outcome = self.audited((), audit), audit.outcome
        rows = audit.predictions[audit.predictions["model"] == self.name]
        if outcome.has_groups:
            scores = model.training.tempered(outcome.scores_in(rows))
            rows = rows.assign(**outcome.score_columns(scores))
        healthy, spectral = cohort.healthy, self.recipe.spectral
        normal = measure_markers(healthy, spectral) if healthy and len(healthy.visits) else None
        norms = learn_norms(cohort, markers, rows, normal)
        means = {name: float(estimate.mean) for name, estimate in audit.models[self.name].items()}
        metrics = {name: mean for name, mean in means.items() if np.isfinite(mean)}
        norms = replace(norms, scores=replace(norms.scores, metrics=metrics))
        return replace(self, norms=with_background_norms(norms, cohort, markers.averaged))


def saved_model(
    evaluation: Evaluation,
    cohort: Cohort,
    study: Study,
    parameters: Parameters,
    unusual_spreads: float,
) -> SavedModel:
    """A model's fit on the first visits of `cohort`, with all that `predict` needs around it."""
    assert evaluation.fitted is not None
    recipe = Recipe(
        channels=cohort.channels,
        conditions=cohort.conditions,
        exclude=study.exclude,
        ingestion=parameters.ingestion,
        preparation=cohort.all_recordings[0].preparation,
        spectral=parameters.spectral,
        annotations=study.conditions,
        signal=study.signal,
    )
    training = learn_training(
        cohort,
        study.simulated,
        unusual_spreads,
        evaluation.fitted.is_calibrated(),
        parameters.audit.threshold,
    )
    # Later visits count too, being of people whom the model saw. Sorting hides whose each one is.
    hashed = [np.array(hashes, np.int64) for hashes in sorted(signatures(cohort.all_recordings))]
    files = file_marks(recording.path for recording in cohort.all_recordings)
    return SavedModel(evaluation.name, evaluation.fitted, recipe, training, hashed, files)
