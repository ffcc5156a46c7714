from kedro.pipeline import Node, Pipeline

from eegstates.methods.motor_imagery.cohort import compare_first_visits, decode_cohort
from eegstates.methods.motor_imagery.report.report import imagery_report
from eegstates.pipelines import ingestion

_SETTINGS = ["params:motor_imagery", "params:seed"]


def create_pipeline() -> Pipeline:
    return ingestion.create_pipeline() + Pipeline(
        [
            Node(
                decode_cohort,
                ["cohort", "params:study", *_SETTINGS],
                "imagery_decoding",
                name="decode_movements",
            ),
            Node(
                compare_first_visits,
                ["cohort", "imagery_decoding"],
                "imagery_tests",
                name="compare_peaks",
            ),
            Node(
                imagery_report,
                [
                    "cohort",
                    "params:study",
                    "imagery_decoding",
                    "imagery_tests",
                    "params:audit",
                    *_SETTINGS,
                ],
                "motor_imagery_results",
                name="report_motor_imagery",
            ),
        ]
    )
