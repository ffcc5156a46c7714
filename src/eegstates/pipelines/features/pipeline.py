from kedro.pipeline import Node, Pipeline

from eegstates.methods.brain_states.amplitudes import measure_amplitudes, measure_bands
from eegstates.methods.brain_states.hidden.description import describe_hidden_states
from eegstates.methods.cross_spectral.features import full_features
from eegstates.pipelines.features.nodes import tabulate_features


def create_pipeline() -> Pipeline:
    return Pipeline(
        [
            Node(
                measure_bands,
                ["spectra", "params:features.amplitude"],
                "band_amplitudes",
                name="measure_bands",
            ),
            Node(
                measure_amplitudes,
                ["spectra", "state_sequences", "params:features"],
                "state_amplitudes",
                name="measure_amplitudes",
            ),
            Node(
                tabulate_features,
                ["cohort", "spectra", "state_sequences", "state_amplitudes", "params:features"],
                "feature_table",
                name="tabulate_features",
            ),
            Node(
                describe_hidden_states,
                ["cohort", "splits", "hidden_decoding", "params:features"],
                "hidden_description",
                name="describe_hidden_states",
            ),
            Node(
                full_features,
                ["spectra", "params:full"],
                "full_features",
                name="describe_cross_spectra",
            ),
        ]
    )
