"""From motor evoked potentials and dated EDSS scores to a prognosis of disability."""

from eegstates.pipelines.evoked_potentials.pipeline import create_pipeline

__all__ = ["create_pipeline"]
