"""`--preset paper`: the recipe of Mórocz and others (2025), as far as their text gives it."""

PAPER = {
    # They name the spectrogram of cuSignal, whose windows overlap by an eighth unless told.
    "spectral.window_seconds": 500 / 256,
    "spectral.overlap": 0.125,
    "ingestion.share_pass_band": False,
    "rest.select": "all",
    "cleaning.method": "none",
    "states.n_states": 8,
    "states.amplitude": "raw",
    "states.fitted_on": "everyone",
    "states.max_windows": 1_000_000,
    # Their 80 features are "average signal intensities per state": 8 states, 5 bands, 2 conditions.
    "features.amplitude": "raw",
    "features.weighting": "none",
    "features.time_in_states": False,
    "hidden_states.enabled": False,
    "modelling.headline": "bands_states",
    "modelling.paper_tables": True,
}
