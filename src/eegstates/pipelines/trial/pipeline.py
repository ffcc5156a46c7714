from kedro.pipeline import Node, Pipeline

from eegstates.markers.cohort import measure_markers
from eegstates.pipelines import ingestion
from eegstates.pipelines.trial import nodes


def create_pipeline() -> Pipeline:
    study = ["cohort", "params:study"]
    sections = ("study", "spectral", "states", "features", "seed", "device")
    return ingestion.create_pipeline() + Pipeline(
        [
            Node(nodes.check_design, study, "trial_design", name="find_trial_design"),
            Node(measure_markers, ["cohort", "params:spectral"], "markers", name="measure_markers"),
            Node(
                nodes.gather_endpoints,
                {"cohort": "cohort", "markers": "markers"} | {k: f"params:{k}" for k in sections},
                "trial_endpoints",
                name="gather_endpoints",
            ),
            Node(
                nodes.estimate,
                ["cohort", "trial_design", "trial_endpoints", "params:audit", "params:seed"],
                "trial_effects",
                name="estimate_treatment_effects",
            ),
            Node(
                nodes.report,
                [*study, "markers", "trial_effects"],
                "trial_results",
                name="report_trial",
            ),
        ]
    )
