"""Maps fitted to each group apart, to show whether one set of maps suits them all."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from eegstates.core.grouping import grouping_of
from eegstates.core.outcome import LEAST_TRAINING
from eegstates.io.positions import channel_positions
from eegstates.methods.microstates.cohort import Screened
from eegstates.methods.microstates.maps import LEAST_PEAKS_PER_MAP, Maps, find_maps
from eegstates.methods.microstates.settings import MapSettings
from eegstates.runtime.parallel import cached_map


@dataclass(frozen=True)
class GroupMaps:
    """Each group's maps by its title, in the order and with the signs of everyone's.

    Their `similarity` is to everyone's map of that class. `agreement` gives, for each class, the
    lowest correlation between the maps of any two groups.
    """

    maps: dict[str, Maps]
    agreement: np.ndarray


def fit_group_maps(
    screened: Screened, everyone: Maps, settings: MapSettings, seed: int
) -> GroupMaps | None:
    """From first visits. None unless two groups have people enough."""
    cohort, grouping = screened.cohort, grouping_of(screened.cohort)
    first, peaks = cohort.visits["first"].to_numpy(dtype=bool), {}
    for code, title in grouping.titles.items():
        own = [screened.peaks[row] for row in np.flatnonzero(first & (grouping.codes == code))]
        enough = sum(map(len, own)) >= LEAST_PEAKS_PER_MAP * everyone.n_states
        if enough and len(own) >= LEAST_TRAINING:
            peaks[title] = own
    if len(peaks) < 2:
        return None
    as_many = settings.model_copy(update={"count": everyone.n_states})
    jobs = [(own, channel_positions(cohort.channels), as_many, seed) for own in peaks.values()]
    fitted = [aligned(own, everyone) for own in cached_map(find_maps, jobs, "Fitting group maps")]
    pairs = [np.abs(np.vecdot(a.values, b.values)) for a, b in combinations(fitted, 2)]
    return GroupMaps(dict(zip(peaks, fitted, strict=True)), np.min(pairs, axis=0))


def aligned(maps: Maps, reference: Maps) -> Maps:
    """`maps`, each under the name and with the sign of the reference map that it matches."""
    from scipy.optimize import linear_sum_assignment

    correlations = reference.values @ maps.values.T  # maps have mean zero and length one
    classes, order = linear_sum_assignment(correlations**2, maximize=True)
    matched = correlations[classes, order]
    values = maps.values[order] * np.where(matched < 0, -1, 1)[:, None]
    return Maps(values, reference.names, np.abs(matched), maps.explained[order])
