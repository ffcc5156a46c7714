"""From the user's files to a cohort."""

from eegstates.pipelines.ingestion.pipeline import create_pipeline

__all__ = ["create_pipeline"]
