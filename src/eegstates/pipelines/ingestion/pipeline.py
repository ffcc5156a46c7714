from kedro.pipeline import Node, Pipeline

from eegstates.io.ingest.cohort import ingest


def create_pipeline() -> Pipeline:
    return Pipeline(
        [Node(ingest, ["params:study", "params:ingestion"], "cohort", name="read_recordings")]
    )
