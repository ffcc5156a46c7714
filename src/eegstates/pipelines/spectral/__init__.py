"""Band amplitudes of every window, and distances between channels."""

from eegstates.pipelines.spectral.pipeline import create_pipeline

__all__ = ["create_pipeline"]
