"""The effect of a treatment, from files to report."""

from eegstates.pipelines.trial.pipeline import create_pipeline

__all__ = ["create_pipeline"]
