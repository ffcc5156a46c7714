"""Each visit's features under each split's states."""

from eegstates.pipelines.features.pipeline import create_pipeline

__all__ = ["create_pipeline"]
