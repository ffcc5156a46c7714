"""The bands and sites where eyes and muscles show most, compared between the groups."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.methods.brain_states.amplitudes import StateAmplitudes
from eegstates.stats.imbalance import find_imbalance
from eegstates.stats.ranks import associate

_FRONTAL = re.compile(r"Fp[\dz]|AF[\dz]|F[78]$", re.IGNORECASE)
_TEMPORAL = re.compile(r"(FT|TP|T)\d+$", re.IGNORECASE)


@dataclass(frozen=True)
class ArtefactCheck:
    """Frontal slow and temporal fast amplitudes at first visits, as signs of eyes and muscles.

    Attributes:
        levels: A row per person and a column per measure, such as "Frontal delta".
        tests: A row per measure: `source`, `measure`, `effect` (of `associate`) and `p`, which
            allows for both.
    """

    levels: pd.DataFrame
    tests: pd.DataFrame


def check_artefact_bands(
    cohort: Cohort, amplitudes: StateAmplitudes, bands: dict[str, tuple[float, float]], seed: int
) -> ArtefactCheck:
    """Test whether those amplitudes go with the outcome, where the montage shows them."""
    first = cohort.visits["first"].to_numpy(bool)
    outcome = cohort.outcome[first]
    measures = _artefact_bands(cohort, amplitudes, bands)
    levels = pd.DataFrame({values.name: values[first] for values in measures.values()})
    tests = associate(levels, outcome)[["measure", "effect"]]
    # Or who lacks a value would count as a difference in amplitude.
    measured = levels.notna().all(axis=1).to_numpy()
    p_values = {}
    if tests["effect"].notna().any():
        p_values = find_imbalance(levels[measured], outcome[measured], level=1, seed=seed).adjusted
    tests = tests.assign(source=list(measures), p=[p_values.get(name, 1.0) for name in levels])
    return ArtefactCheck(levels, tests)


def _artefact_bands(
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
    misplaced = np.array([any(r.misplaced for r in visit) for visit in cohort.recordings])
    measures = {}
    for source, (region, sites, band) in regions.items():
        chosen = np.array([bool(sites.match(channel)) for channel in cohort.channels])
        if chosen.any():
            levels = pd.DataFrame(
                amplitudes.by_channel[..., names.index(band)][..., chosen].mean(2)
            )
            levels[misplaced] = np.nan
            values = (levels - levels.mean()).mean(axis=1) + levels.mean().mean()
            measures[source] = values.rename(f"{region} {band}")
    return measures
