from kedro.pipeline import Node, Pipeline

from eegstates.methods.descriptors.comparisons import compare_steps
from eegstates.methods.descriptors.models import score_frames, score_people
from eegstates.methods.descriptors.table import describe_cohort
from eegstates.pipelines import ingestion
from eegstates.pipelines.descriptors.nodes import audit_descriptors, report_descriptors
from eegstates.pipelines.splitting import split_pipeline

_METHOD = ["params:descriptors", "params:seed"]


def create_pipeline() -> Pipeline:
    scored = ["cohort", "params:study", "descriptors_table", "descriptors_scores"]
    results = ["descriptors_leak", "descriptors_comparisons"]
    nodes = [
        Node(
            describe_cohort,
            ["cohort", *_METHOD],
            ["descriptors_table", "descriptors_frames"],
            name="measure_descriptors",
        ),
        Node(
            score_people,
            ["cohort", "descriptors_table", "splits", *_METHOD],
            "descriptors_scores",
            name="fit_descriptor_models",
        ),
        Node(
            score_frames,
            ["cohort", "descriptors_frames", *_METHOD],
            "descriptors_leak",
            name="demonstrate_leak",
        ),
        Node(
            compare_steps,
            ["cohort", *scored[2:], "splits", "params:audit", *_METHOD],
            "descriptors_comparisons",
            name="compare_descriptor_steps",
        ),
        Node(
            audit_descriptors,
            [*scored, "splits", "params:audit", "params:seed"],
            "descriptors_audit",
            name="audit_descriptor_models",
        ),
        Node(
            report_descriptors,
            [*scored, *results, "descriptors_audit", "params:descriptors"],
            "descriptors_results",
            name="report_descriptors",
        ),
    ]
    return ingestion.create_pipeline() + split_pipeline() + Pipeline(nodes)
