"""Nonlinear descriptors, ant-colony selection and a grasshopper-tuned SVM."""

from eegstates.pipelines.descriptors.pipeline import create_pipeline

__all__ = ["create_pipeline"]
