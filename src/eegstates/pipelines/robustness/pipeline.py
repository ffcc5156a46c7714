from kedro.pipeline import Node, Pipeline

from eegstates.pipelines import ingestion
from eegstates.pipelines.robustness import nodes
from eegstates.pipelines.splitting import split_pipeline


def create_pipeline() -> Pipeline:
    steps = [
        Node(
            nodes.rerun_headline,
            ["cohort", "parameters"],
            "robustness_scores",
            name="rerun_headline_model",
        ),
        Node(
            nodes.fit_surrogates,
            ["cohort", "splits", "parameters"],
            "robustness_surrogates",
            name="fit_surrogates",
        ),
        Node(
            nodes.report_robustness,
            [
                "cohort",
                "robustness_scores",
                "robustness_surrogates",
                "params:study",
                "params:audit",
            ],
            "robustness_results",
            name="report_robustness",
        ),
    ]
    return ingestion.create_pipeline() + split_pipeline() + Pipeline(steps)
