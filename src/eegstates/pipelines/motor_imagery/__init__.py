"""Imagined movements decoded over time and frequency, from files to report."""

from eegstates.pipelines.motor_imagery.pipeline import create_pipeline

__all__ = ["create_pipeline"]
