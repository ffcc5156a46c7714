from pathlib import Path

from kedro.pipeline import Node, Pipeline

from eegstates.core.cohort import Cohort
from eegstates.core.parameters.ingestion import IngestionSettings
from eegstates.core.study import Study
from eegstates.io.ingest.cohort import ingest

_FILES = ("recordings", "participants", "features")


def create_pipeline() -> Pipeline:
    inputs = ["params:study", "params:ingestion", *(f"raw_{key}" for key in _FILES)]
    return Pipeline([Node(read_recordings, inputs, "cohort", name="read_recordings")])


def read_recordings(study: Study, settings: IngestionSettings, *paths: Path | None) -> Cohort:
    return ingest(study.model_copy(update=dict(zip(_FILES, paths, strict=True))), settings)
