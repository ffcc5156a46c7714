"""Naming of maps after the four classical topographies."""

from string import ascii_uppercase

import numpy as np

MIN_POSITIONS = 8

# Each class as the direction (right, front, up) in which the potential rises over the scalp.
CLASSES = {
    "A": (0.65, 0.6, 0.45),  # right frontal against left posterior
    "B": (-0.65, 0.6, 0.45),  # left frontal against right posterior
    "C": (0.0, 0.9, 0.45),  # frontal against occipital
    "D": (0.0, 0.25, 0.95),  # a fronto-central extreme
}
EYES = (0.0, 0.95, -0.3)
BLINK_DECAY = 3  # how steeply a blink's potential falls away from the eyes


def can_name(positions: np.ndarray) -> bool:
    """Whether enough electrode positions (channels, 3) are known, and spread over the head."""
    placed = positions[np.isfinite(positions).all(axis=1)]
    return len(placed) >= MIN_POSITIONS and np.linalg.matrix_rank(placed - placed.mean(axis=0)) == 3


def template_maps(positions: np.ndarray) -> np.ndarray:
    """The four classical maps at unit length. Without positions, cosines over the channels."""
    if can_name(positions):
        maps = np.array(list(CLASSES.values())) @ positions.T
    else:
        phases = np.pi * (np.arange(len(positions)) + 0.5) / len(positions)
        maps = np.cos(np.outer(np.arange(1, len(CLASSES) + 1), phases))
    maps = np.nan_to_num(maps - np.nanmean(maps, axis=1, keepdims=True))
    return maps / np.linalg.norm(maps, axis=1, keepdims=True)


def name_maps(
    maps: np.ndarray, positions: np.ndarray
) -> tuple[np.ndarray, tuple[str, ...], np.ndarray]:
    """Sort maps by class, and return them with their names and correlations with the templates.

    Maps beyond the four classes keep their order as E, F and so on. Without positions, all are
    numbered. The sign of a map means nothing, and is chosen to match its class.
    """
    from scipy.optimize import linear_sum_assignment

    maps = maps * np.sign(maps[np.arange(len(maps)), np.abs(maps).argmax(axis=1)])[:, None]
    similarity = np.full(len(maps), np.nan)
    if not can_name(positions):
        return maps, tuple(str(number + 1) for number in range(len(maps))), similarity
    placed = np.isfinite(positions).all(axis=1)
    templates = template_maps(positions)[:, placed]
    correlations = np.corrcoef(templates, maps[:, placed])[: len(CLASSES), len(CLASSES) :]
    classes, matched = linear_sum_assignment(correlations**2, maximize=True)
    others = np.setdiff1d(np.arange(len(maps)), matched)
    maps[matched] *= np.where(correlations[classes, matched] < 0, -1, 1)[:, None]
    similarity[: len(matched)] = np.abs(correlations[classes, matched])
    letters = [*classes, *range(len(CLASSES), len(maps))]
    return maps[[*matched, *others]], tuple(ascii_uppercase[i] for i in letters), similarity


def blink_similarity(maps: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Each map's correlation with the field of a blink; NaN without positions."""
    if not can_name(positions):
        return np.full(len(maps), np.nan)
    placed = np.isfinite(positions).all(axis=1)
    blink = np.exp(BLINK_DECAY * positions[placed] @ EYES)
    return np.abs(np.corrcoef(blink, maps[:, placed])[0, 1:])
