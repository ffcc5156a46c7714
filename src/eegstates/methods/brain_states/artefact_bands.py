"""The bands and sites where eyes and muscles show most, compared between the groups."""

import re

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.methods.brain_states.amplitudes import StateAmplitudes

_FRONTAL = re.compile(r"Fp[\dz]|AF[\dz]|F[78]$", re.IGNORECASE)
_TEMPORAL = re.compile(r"(FT|TP|T)\d+$", re.IGNORECASE)


def artefact_bands(
    cohort: Cohort, amplitudes: StateAmplitudes, bands: dict[str, tuple[float, float]]
) -> dict[str, pd.Series]:
    """Per visit, the lowest band over the forehead (`eyes`) and the highest over the temples.

    Either is left out where the montage has no such channel. A missing condition would shift a
    person's level, so each condition counts as a departure from its own mean.
    """
    names = list(bands)
    regions = {
        "eyes": ("Frontal", _FRONTAL, min(names, key=bands.__getitem__)),
        "muscles": ("Temporal", _TEMPORAL, max(names, key=bands.__getitem__)),
    }
    measures = {}
    for source, (region, sites, band) in regions.items():
        chosen = np.array([bool(sites.match(channel)) for channel in cohort.channels])
        if chosen.any():
            levels = pd.DataFrame(
                amplitudes.by_channel[..., names.index(band)][..., chosen].mean(2)
            )
            values = (levels - levels.mean()).mean(axis=1) + levels.mean().mean()
            measures[source] = values.rename(f"{region} {band}")
    return measures
