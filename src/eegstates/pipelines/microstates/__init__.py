"""Microstates, from files to report."""

from eegstates.pipelines.microstates.pipeline import create_pipeline

__all__ = ["create_pipeline"]
