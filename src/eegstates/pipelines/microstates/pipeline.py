from kedro.pipeline import Node, Pipeline

from eegstates.methods.microstates.analysis import relate_measures
from eegstates.methods.microstates.cohort import fit_map_sets, measure_cohort, screen_cohort
from eegstates.methods.microstates.model import MicrostateModel
from eegstates.pipelines import ingestion
from eegstates.pipelines.microstates import nodes
from eegstates.pipelines.models import model_node
from eegstates.pipelines.splitting import split_pipeline

PEAKS, SPLITS, MAPS = "microstate_peaks", "microstate_splits", "microstate_maps"
FEATURES, MODEL, ANALYSIS = "microstate_features", "microstate_model", "microstate_analysis"
COHORT, AUDIT = "microstate_cohort", "microstate_audit"
STUDY, SETTINGS, SEED = "params:study", "params:microstates", "params:seed"


def create_pipeline() -> Pipeline:
    steps = [
        Node(screen_cohort, ["cohort", SETTINGS, SEED], PEAKS, name="find_microstate_peaks"),
        Node(
            nodes.narrow_splits,
            [PEAKS, "splits"],
            [COHORT, SPLITS],
            name="narrow_microstate_splits",
        ),
        Node(fit_map_sets, [PEAKS, SPLITS, SETTINGS, SEED], MAPS, name="fit_microstate_maps"),
        Node(measure_cohort, [COHORT, MAPS, SETTINGS], FEATURES, name="measure_microstates"),
        model_node(MicrostateModel, COHORT, SPLITS, MODEL),
        Node(
            nodes.audit_model,
            [COHORT, SPLITS, FEATURES, MODEL, STUDY, "params:audit", SEED],
            AUDIT,
            name="audit_microstate_model",
        ),
        Node(
            relate_measures,
            [PEAKS, MAPS, FEATURES, MODEL, STUDY, SETTINGS, "params:longitudinal", SEED],
            ANALYSIS,
            name="analyse_microstates",
        ),
        Node(
            nodes.write_report,
            [PEAKS, MAPS, FEATURES, MODEL, AUDIT, ANALYSIS, "parameters"],
            "microstates_results",
            name="report_microstates",
        ),
    ]
    return ingestion.create_pipeline() + split_pipeline() + Pipeline(steps)
