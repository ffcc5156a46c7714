"""The search for subtypes, from files to report."""

from eegstates.pipelines.subtypes.pipeline import create_pipeline

__all__ = ["create_pipeline"]
