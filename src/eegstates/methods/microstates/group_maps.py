"""Maps fitted to each group separately, to show whether one set of maps suits them all."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from eegstates.core.grouping import grouping_of
from eegstates.core.outcome import LEAST_TRAINING
from eegstates.methods.microstates.cohort import Screened
from eegstates.methods.microstates.maps import MIN_PEAKS_PER_MAP, Maps, find_maps
from eegstates.methods.microstates.settings import MapSettings
from eegstates.runtime.parallel import cached_map
from eegstates.signal.positions import channel_positions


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
    """Fit maps to each group's first visits. None unless two groups have enough people."""
    cohort, grouping = screened.cohort, grouping_of(screened.cohort)
    first, peaks = cohort.visits["first"].to_numpy(dtype=bool), {}
    for code, title in grouping.titles.items():
        group_peaks = [
            screened.peaks[row] for row in np.flatnonzero(first & (grouping.codes == code))
        ]
        enough = sum(map(len, group_peaks)) >= MIN_PEAKS_PER_MAP * everyone.n_states
        if enough and len(group_peaks) >= LEAST_TRAINING:
            peaks[title] = group_peaks
    if len(peaks) < 2:
        return None
    same_count = settings.model_copy(update={"count": everyone.n_states})
    positions = channel_positions(cohort.channels)
    jobs = [(group_peaks, positions, same_count, seed) for group_peaks in peaks.values()]
    fitted = [aligned(maps, everyone) for maps in cached_map(find_maps, jobs, "Fitting group maps")]
    pairs = [np.abs(np.vecdot(a.values, b.values)) for a, b in combinations(fitted, 2)]
    return GroupMaps(dict(zip(peaks, fitted, strict=True)), np.min(pairs, axis=0))


def aligned(maps: Maps, reference: Maps) -> Maps:
    """Reorder and flip `maps` to match the reference maps, whose names they take."""
    from scipy.optimize import linear_sum_assignment

    correlations = reference.values @ maps.values.T  # maps have mean zero and length one
    classes, order = linear_sum_assignment(correlations**2, maximize=True)
    matched = correlations[classes, order]
    values = maps.values[order] * np.where(matched < 0, -1, 1)[:, None]
    return Maps(values, reference.names, np.abs(matched), maps.explained[order])
