from pathlib import Path

from kedro.pipeline import Node, Pipeline

from eegstates.core.cohort import Cohort
from eegstates.core.parameters.ingestion import (
    ArtefactSettings,
    IngestionSettings,
    RestSettings,
    study_preparation,
)
from eegstates.core.study import Study
from eegstates.io.ingest.cohort import ingest
from eegstates.io.ingest.healthy import with_healthy
from eegstates.io.preparation.stored import discard_superseded

_FILES = ("recordings", "participants", "features")


def create_pipeline() -> Pipeline:
    inputs = [
        "params:study",
        "params:ingestion",
        "params:rest",
        "params:cleaning",
        *(f"raw_{key}" for key in _FILES),
    ]
    return Pipeline([Node(read_recordings, inputs, "cohort", name="read_recordings")])


def read_recordings(
    study: Study,
    settings: IngestionSettings,
    rest: RestSettings,
    cleaning: ArtefactSettings,
    *paths: Path | None,
) -> Cohort:
    study = study.model_copy(update=dict(zip(_FILES, paths, strict=True)))
    cohort = ingest(study, settings, preparation=study_preparation(settings, rest, cleaning))
    cohort = with_healthy(cohort, study, settings)
    discard_superseded([*cohort.all_recordings, *(cohort.healthy or cohort).all_recordings])
    return cohort
