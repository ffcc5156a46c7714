from kedro.pipeline import Node, Pipeline

from eegstates.methods.brain_states.detection import code_recordings
from eegstates.methods.brain_states.hidden.cohort import find_hidden_states
from eegstates.pipelines.splitting import split_pipeline
from eegstates.pipelines.state_detection.nodes import fit_states


def create_pipeline() -> Pipeline:
    hidden = ["params:hidden_states", "params:spectral", "params:seed", "params:device"]
    return split_pipeline() + Pipeline(
        [
            Node(
                fit_states,
                ["cohort", "spectra", "splits", "params:states", "params:seed"],
                "state_models",
                name="fit_states",
            ),
            Node(
                code_recordings,
                ["spectra", "state_models", "params:states.amplitude"],
                "state_sequences",
                name="assign_states",
            ),
            Node(
                find_hidden_states,
                ["cohort", "splits", *hidden],
                "hidden_decoding",
                name="fit_hidden_states",
            ),
        ]
    )
