from kedro.pipeline import Node, Pipeline

from eegstates.methods.brain_states.detection import code_recordings, fit_study_states
from eegstates.methods.brain_states.hidden.cohort import find_hidden_states
from eegstates.pipelines.splitting import split_pipeline


def create_pipeline() -> Pipeline:
    hidden = ["params:hidden_states", "params:spectral", "params:seed", "params:device"]
    return split_pipeline() + Pipeline(
        [
            Node(
                fit_study_states,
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
