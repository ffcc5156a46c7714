from kedro.pipeline import Node, Pipeline

from eegstates.methods.descriptors.comparisons import compare_steps
from eegstates.methods.descriptors.leak import score_frames
from eegstates.methods.descriptors.models import MODELS
from eegstates.methods.descriptors.table import describe_cohort
from eegstates.pipelines import ingestion
from eegstates.pipelines.descriptors.nodes import (
    audit_descriptors,
    collect_evaluations,
    report_descriptors,
)
from eegstates.pipelines.models import model_node
from eegstates.pipelines.splitting import split_pipeline

_METHOD = ["params:descriptors", "params:seed"]


def create_pipeline() -> Pipeline:
    evaluated = [f"descriptors_evaluated_{model.name}" for model in MODELS]
    scored = ["descriptors_table", "descriptors_scores"]
    results = ["descriptors_leak", "descriptors_comparisons", "descriptors_audit"]
    nodes = [
        Node(
            describe_cohort,
            ["cohort", *_METHOD],
            ["descriptors_table", "descriptors_frames"],
            name="measure_descriptors",
        ),
        *(model_node(model, output=name) for model, name in zip(MODELS, evaluated, strict=True)),
        Node(
            collect_evaluations, evaluated, "descriptors_scores", name="collect_descriptor_models"
        ),
        Node(
            score_frames,
            ["cohort", "descriptors_frames", *_METHOD],
            "descriptors_leak",
            name="demonstrate_leak",
        ),
        Node(
            compare_steps,
            ["cohort", *scored, "splits", "params:audit", *_METHOD],
            "descriptors_comparisons",
            name="compare_descriptor_steps",
        ),
        Node(
            audit_descriptors,
            ["cohort", "params:study", *scored, "splits", "params:audit", "params:seed"],
            "descriptors_audit",
            name="audit_descriptor_models",
        ),
        Node(
            report_descriptors,
            ["cohort", *scored, *results, "parameters"],
            "descriptors_results",
            name="report_descriptors",
        ),
    ]
    return ingestion.create_pipeline() + split_pipeline() + Pipeline(nodes)
