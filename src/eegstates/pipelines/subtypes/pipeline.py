from kedro.pipeline import Node, Pipeline

from eegstates.markers.cohort import measure_markers
from eegstates.methods.subtypes.analysis import search_cohort
from eegstates.pipelines import ingestion, spectral
from eegstates.pipelines.subtypes.nodes import report, time_in_states


def create_pipeline() -> Pipeline:
    search = ["cohort", "params:study", "params:spectral", "params:audit", "params:seed"]
    states = ["cohort", "spectra", "params:states", "params:features", "params:seed"]
    shown = ["cohort", "params:study", "subtypes_search", "markers", "subtypes_states"]
    nodes = [
        Node(search_cohort, search, "subtypes_search", name="search_for_subtypes"),
        Node(measure_markers, ["cohort", "params:spectral"], "markers", name="measure_markers"),
        Node(time_in_states, states, "subtypes_states", name="measure_time_in_states"),
        Node(report, shown, "subtypes_results", name="report_subtypes"),
    ]
    return ingestion.create_pipeline() + spectral.create_pipeline() + Pipeline(nodes)
