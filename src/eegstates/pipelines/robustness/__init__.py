"""The headline score under other defensible analyses."""

from eegstates.pipelines.robustness.pipeline import create_pipeline

__all__ = ["create_pipeline"]
