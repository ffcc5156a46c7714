from kedro.pipeline import Node, Pipeline

from eegstates.markers.cohort_spectra import measure_spectra


def create_pipeline() -> Pipeline:
    inputs = ["cohort", "params:spectral", "params:device"]
    return Pipeline([Node(measure_spectra, inputs, "spectra", name="measure_spectra")])
