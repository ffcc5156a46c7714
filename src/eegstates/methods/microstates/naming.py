"""Name maps after the four classical topographies."""

from string import ascii_uppercase

import numpy as np

LEAST_PLACES = 8

# Each class as the direction (right, front, up) in which the potential rises over the scalp.
CLASSES = {
    "A": (0.65, 0.6, 0.45),  # right frontal against left posterior
    "B": (-0.65, 0.6, 0.45),  # left frontal against right posterior
    "C": (0.0, 0.9, 0.45),  # frontal against occipital
    "D": (0.0, 0.25, 0.95),  # a fronto-central extreme
}
EYES = (0.0, 0.95, -0.3)
BLINK_DECAY = 3  # how steeply a blink's potential falls away from the eyes


def can_name(places: np.ndarray) -> bool:
    """Whether enough of the (channels, 3) places are known, and spread over the head."""
    known = places[np.isfinite(places).all(axis=1)]
    return len(known) >= LEAST_PLACES and np.linalg.matrix_rank(known - known.mean(axis=0)) == 3


def template_maps(places: np.ndarray) -> np.ndarray:
    """The four classes as unit maps. Without places, cosines over the list of channels stand in."""
    if can_name(places):
        maps = np.array(list(CLASSES.values())) @ places.T
    else:
        phases = np.pi * (np.arange(len(places)) + 0.5) / len(places)
        maps = np.cos(np.outer(np.arange(1, len(CLASSES) + 1), phases))
    maps = np.nan_to_num(maps - np.nanmean(maps, axis=1, keepdims=True))
    return maps / np.linalg.norm(maps, axis=1, keepdims=True)


def name_maps(
    maps: np.ndarray, places: np.ndarray
) -> tuple[np.ndarray, tuple[str, ...], np.ndarray]:
    """The maps in the order of their names, the names, and each one's correlation with its class.

    Maps beyond the four classes keep their order as E, F and so on. Without places, all are
    numbered. The sign of a map means nothing, and is chosen to match its class.
    """
    from scipy.optimize import linear_sum_assignment

    maps = maps * np.sign(maps[np.arange(len(maps)), np.abs(maps).argmax(axis=1)])[:, None]
    likeness = np.full(len(maps), np.nan)
    if not can_name(places):
        return maps, tuple(str(number + 1) for number in range(len(maps))), likeness
    known = np.isfinite(places).all(axis=1)
    templates = template_maps(places)[:, known]
    correlations = np.corrcoef(templates, maps[:, known])[: len(CLASSES), len(CLASSES) :]
    classes, matched = linear_sum_assignment(correlations**2, maximize=True)
    others = np.setdiff1d(np.arange(len(maps)), matched)
    maps[matched] *= np.where(correlations[classes, matched] < 0, -1, 1)[:, None]
    likeness[: len(matched)] = np.abs(correlations[classes, matched])
    letters = [*classes, *range(len(CLASSES), len(maps))]
    return maps[[*matched, *others]], tuple(ascii_uppercase[i] for i in letters), likeness


def blink_likeness(maps: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Each map's correlation with the field of a blink; NaN without places."""
    if not can_name(places):
        return np.full(len(maps), np.nan)
    known = np.isfinite(places).all(axis=1)
    blink = np.exp(BLINK_DECAY * places[known] @ EYES)
    return np.abs(np.corrcoef(blink, maps[:, known])[0, 1:])
