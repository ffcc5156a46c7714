"""Reading the saved models of format 1, which were all `full` models of two groups.

Every value here is fixed, so that later defaults cannot change such a model's scores.
"""

from typing import Any

import numpy as np

ARRAYS = ("power.npy", "in_phase.npy", "lagged.npy", "signatures.npy")


def migrated(manifest: dict[str, Any], arrays: list[np.ndarray]) -> dict[str, Any]:
    """The manifest of the present format, with its arrays in place."""
    recipe, training = manifest["preparation"], manifest["training"]
    settings, ranges = recipe.pop("full"), training["usual"].pop("ranges")
    training["usual"]["amplitude_uv"] = ranges.pop("amplitude")
    *views, signatures = arrays
    ridge = manifest["classifier"] | {
        "views": [dict(zip(("mean", "scale", "weights"), view, strict=True)) for view in views],
        "clip": settings["clip"],
        "shares": np.array(manifest["classifier"]["shares"]),
    }
    return {
        "format_version": 1,
        "eegstates_version": manifest["eegstates_version"],
        "name": "full",
        "scorer": {"ridge": ridge, "shrinkage": settings["shrinkage"], "ranges": ranges},
        "recipe": recipe | {"preparation": {"reference": recipe["ingestion"]["reference"]}},
        "training": training,
        "signatures": signatures,
    }
