from kedro.pipeline import Node, Pipeline

from eegstates.pipelines import ingestion
from eegstates.pipelines.microstates import nodes
from eegstates.pipelines.splitting import split_pipeline

PEAKS, SPLITS, MAPS = "microstate_peaks", "microstate_splits", "microstate_maps"
FEATURES, MODEL, ANALYSIS = "microstate_features", "microstate_model", "microstate_analysis"
STUDY, SETTINGS, SEED = "params:study", "params:microstates", "params:seed"


def create_pipeline() -> Pipeline:
    steps = [
        Node(nodes.screen, ["cohort", SETTINGS, SEED], PEAKS, name="find_microstate_peaks"),
        Node(nodes.narrow_splits, [PEAKS, "splits"], SPLITS, name="narrow_microstate_splits"),
        Node(nodes.fit_maps, [PEAKS, SPLITS, SETTINGS, SEED], MAPS, name="fit_microstate_maps"),
        Node(nodes.measure, [PEAKS, MAPS, SETTINGS], FEATURES, name="measure_microstates"),
        Node(
            nodes.validate,
            [PEAKS, SPLITS, FEATURES, STUDY, SETTINGS, "params:audit", SEED],
            MODEL,
            name="validate_microstate_model",
        ),
        Node(
            nodes.analyse,
            [PEAKS, MAPS, FEATURES, MODEL, STUDY, SETTINGS, "params:longitudinal", SEED],
            ANALYSIS,
            name="analyse_microstates",
        ),
        Node(
            nodes.report,
            [PEAKS, MAPS, FEATURES, MODEL, ANALYSIS, STUDY, SETTINGS],
            "microstates_results",
            name="report_microstates",
        ),
    ]
    return ingestion.create_pipeline() + split_pipeline() + Pipeline(steps)
