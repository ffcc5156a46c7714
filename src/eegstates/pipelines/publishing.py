"""The default study's main outputs, each as a dataset of its own."""

from kedro.pipeline import Node, Pipeline

from eegstates.core.results import Results

_OUTPUTS = {
    "brain_states_metrics": "metrics.csv",
    "brain_states_importances": "importances.csv",
    "brain_states_model": "model/model.json",
    "brain_states_report": "report.html",
}


def outputs_pipeline() -> Pipeline:
    node = Node(list_outputs, "brain_states_results", list(_OUTPUTS), name="list_outputs")
    return Pipeline([node])


def list_outputs(results: Results) -> list[bytes]:
    """The main files of the results, which were published together with all the others."""
    return [results.files.get(name, b"") for name in _OUTPUTS.values()]
