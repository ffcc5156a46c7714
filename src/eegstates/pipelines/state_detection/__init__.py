"""The split plan, and channel groups and states for each split."""

from eegstates.pipelines.state_detection.pipeline import create_pipeline

__all__ = ["create_pipeline"]
