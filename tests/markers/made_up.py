"""A cohort's markers with planted values, and no signal behind them."""

import numpy as np
import pandas as pd
from scipy import special

from eegstates.core.cohort import Cohort
from eegstates.markers.cohort import CohortMarkers
from eegstates.project.parameters import all_parameters

PEOPLE = 80
AUDIT = all_parameters({"audit": {"confound_permutations": 500}}).audit
CHANNELS = ("Fz", "T7", "T8", "Pz")
BANDS = {"theta": (4.0, 8.0), "alpha": (8.0, 14.0)}


def planted(labels, slowing, target=None, age=np.nan, seed=0):
    """Each unit of `slowing` takes 1 Hz off the alpha peak, and adds temporal theta."""
    rng, count = np.random.default_rng(seed), len(labels)
    subjects = [f"s{number:03}" for number in range(count)]
    visits = pd.DataFrame({"subject": subjects, "session": "", "first": True, "label": labels})
    details, nothing = pd.DataFrame({"age": age}, visits.index), pd.DataFrame()
    names = ("HC", "MS")
    cohort = Cohort(
        visits, details, nothing, [], nothing, nothing, CHANNELS, ("all",), names, [], target
    )
    logits = rng.normal(-1, 0.4, (count, len(BANDS), len(CHANNELS)))
    logits[:, 0, 1:3] += 0.6 * (slowing - slowing.mean())[:, None]
    shares = special.expit(logits)
    values = pd.DataFrame(
        {
            "alpha_peak_hz": rng.normal(10, 0.7, count) - slowing,
            "slow_fast_ratio": np.exp(rng.normal(0, 0.4, count) + 0.5 * slowing),
            "aperiodic_exponent": rng.normal(1.5, 0.2, count),
            "relative_theta": shares[:, 0].mean(axis=1),
            "relative_theta_frontal": shares[:, 0, 0],
            "relative_theta_temporal": shares[:, 0, 1:3].mean(axis=1),
        }
    )
    exponents = values["aperiodic_exponent"].to_numpy() + rng.normal(0, 0.2, (2, count))
    halves = [values.assign(aperiodic_exponent=own) for own in exponents]
    rows = visits[["subject", "session"]].assign(visit=visits.index, condition="all")
    spectra = rng.normal(size=(count, 40))
    return cohort, CohortMarkers(
        rows, values, halves, {"parietal": spectra}, spectra, shares, nothing, CHANNELS, BANDS, True
    )
