"""The models, their audit and the report."""

from eegstates.pipelines.modelling.pipeline import create_pipeline

__all__ = ["create_pipeline"]
