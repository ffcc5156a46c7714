"""The analysis that von Wegner and Laufs (2018) published for their example recording."""

import yaml

SETTINGS = {
    "preparation": {
        "sfreq": None,
        "filter": "butterworth",
        "band_hz": [1, 35],
        "mains_hz": [],
        "low_pass_hz": None,
        "epoch_z": None,
        "channel_z": None,
    },
    "peaks": {"smoothing_samples": 1, "min_distance_ms": 0, "outlier_sd": None, "per_person": None},
    "measures": {"min_segment_ms": 0},
}


def example_study(data, folder):
    study = {
        "recordings": str(data / "microstates"),
        "pattern": "{subject}.edf",
        "parameters": {"microstates": SETTINGS},
    }
    (folder / "study.yml").write_text(yaml.safe_dump(study))
    return folder / "study.yml"
