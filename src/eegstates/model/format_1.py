"""Reading the saved models of format 1, which were all `full` models of two groups.

Every value here is fixed, so that later defaults cannot change such a model's scores.
"""

from typing import Any

import numpy as np

from eegstates.learn.calibration import Calibrator

ARRAYS = ("power.npy", "in_phase.npy", "lagged.npy", "signatures.npy")


def migrated(manifest: dict[str, Any], arrays: list[np.ndarray]) -> dict[str, Any]:
    """The manifest of the present format, with its arrays in place."""
    recipe, training = manifest["preparation"], manifest["training"]
    settings, ranges = recipe.pop("full"), training["usual"].pop("ranges")
    training["usual"]["amplitude_uv"] = ranges.pop("amplitude")
    *views, signatures = arrays
    numbers = manifest["classifier"]
    ridge = {
        "views": [{"mean": view[0], "scale": view[1], "weights": view[2:]} for view in views],
        "link": log_odds_link(numbers["intercept"]),
        "clip": settings["clip"],
        "shares": np.array(numbers["shares"]),
        "penalty": numbers["penalty"],
    }
    scorer = {"ridge": ridge, "shrinkage": settings["shrinkage"], "ranges": ranges}
    training["outcome"] = {"kind": "two_groups", "names": training.pop("group_names")}
    training["sizes"] = [training.pop("controls"), training.pop("patients")]
    return {
        "format_version": 1,
        "eegstates_version": manifest["eegstates_version"],
        "name": "full",
        "scorer": scorer | {"edition": 1, "chain": {}},
        "recipe": recipe | {"preparation": {"reference": recipe["ingestion"]["reference"]}},
        "training": training,
        "signatures": signatures,
        "files": np.empty(0, "<u8"),
    }


def log_odds_link(intercept: float) -> Calibrator:
    """The calibration of a model of release 1.0, whose weights gave log odds by themselves."""
    return Calibrator("probability", 1.0, (0.0, intercept), ((0.0,), (1.0,)))
