from eegstates.core.method import Method

METHOD = Method(
    "brain_states",
    0,
    "settings:BrainStatesParameters",
    steps=("ingestion", "spectral", "state_detection", "features", "modelling"),
    suits=lambda study: True,
)
