"""The gain of states over bands under the same classifier, and the smallest detectable gain."""

from dataclasses import asdict

import numpy as np
import pandas as pd
from scipy.special import ndtri

from eegstates.evaluation.audit.checks import Audit
from eegstates.evaluation.intervals import Comparison, compare, difference
from eegstates.evaluation.metrics import rows_that_count
from eegstates.methods.brain_states.hidden.classifier import MODEL, REFERENCE

PAIRS = (("bands_states", "bands"), (MODEL, REFERENCE))
POWER = 0.8


def state_gains(audit: Audit | None) -> pd.DataFrame | None:
    """A row of `Comparison` for each of `PAIRS`, in the main metric and, for groups, in precision.

    `detectable` is the true gain that this test would find in a share `POWER` of such cohorts.
    """
    if audit is None:
        return None
    level, rows = audit.settings.confidence, []
    for model, reference in PAIRS:
        if model in audit.models:
            rows.append(compare(audit.predictions, model, reference, audit.design, level))
            if "precision" in audit.metrics:
                rows.append(_precision_gain(audit, model, reference))
    table = pd.DataFrame(map(asdict, rows))
    half = np.maximum(table["high"] - table["difference"], table["difference"] - table["low"])
    return table.assign(detectable=half * (1 + ndtri(POWER) / ndtri((1 + level) / 2)))


def _precision_gain(audit: Audit, model: str, reference: str) -> Comparison:
    """The paired difference in precision, which is the metric of the paper."""
    by_split = audit.metrics.pivot(index="split", columns="model", values="precision")
    gains = (by_split[model] - by_split[reference]).to_numpy()
    # Splits that agree by luck cannot be surer than McNemar's test on everyone.
    least = np.mean(_calls(audit, model) != _calls(audit, reference)) / audit.design.people
    gain, p = difference(gains, audit.design, audit.settings.confidence, float(least))
    return Comparison(model, reference, "precision", gain.mean, gain.low, gain.high, p)


def _calls(audit: Audit, model: str) -> np.ndarray:
    """The group that a model predicts for each test person."""
    rows = rows_that_count(audit.predictions[audit.predictions["model"] == model])
    scores = rows["score"]
    return (scores >= rows["threshold"] if audit.outcome.is_binary else scores).to_numpy()
