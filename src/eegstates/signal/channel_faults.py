"""Faults of single channels that show in how the channels covary.

Each function takes the covariance (channels, channels) of working channels against the recorded
reference, in a band that blinks and muscle barely reach. Positions are unit vectors (channels, 3).
"""

import numpy as np

from eegstates.signal.artefacts import spatial_order

FEWEST_CHANNELS = 12  # on a sparser cap, a sound channel may resemble no other
_OPEN_CORRELATION = 0.3
_TWIN_DISTANCE = 0.02  # of the usual electrical distance between nearest channels
_COPY_DISTANCE = 1e-6
# The field on a scalp: how fast likeness falls with distance, and each electrode's own noise.
_FIELD_DECAY, _FIELD_NOISE, _ANY_REFERENCE = 2, 0.02, 1e4
_LEAST_GAIN = 4  # that a repair brings in fit, in units of an average channel's misfit
_LEAST_RATIO = 3.5  # of the repaired channels' misfit before and after
_MOST_REPAIRS = 3
_REPAIRED_ORDER = 0.6
_RISE_WITH_DISTANCE = 0.5  # a correlation


def open_inputs(covariance: np.ndarray, unlike_eeg: np.ndarray) -> np.ndarray:
    """A mask of the inputs with no electrode.

    Their spectrum is `unlike_eeg`, and they share no signal with the channels on the head.
    """
    if (~unlike_eeg).sum() < FEWEST_CHANNELS:
        return np.zeros_like(unlike_eeg)
    deviations = np.sqrt(np.diag(covariance))
    correlations = np.abs(covariance / np.outer(deviations, deviations))
    return unlike_eeg & (correlations[:, ~unlike_eeg].max(axis=1) < _OPEN_CORRELATION)


def twin_groups(covariance: np.ndarray) -> list[tuple[list[int], bool]]:
    """Groups of channels that hold one signal, and whether each is an exact copy or a bridge.

    The electrical distance of two channels is the variance of their difference (Tenke and Kayser
    2001). Gel between them leaves only the amplifier's noise in it.
    """
    if len(covariance) < 4:
        return []
    variances = np.diag(covariance)
    distances = variances + variances[:, None] - 2 * covariance
    np.fill_diagonal(distances, np.inf)
    distances /= max(np.quantile(distances.min(axis=1), 0.75), 1e-30)
    groups: list[set[int]] = []
    for pair in map(set, np.argwhere(np.triu(distances < _TWIN_DISTANCE)).tolist()):
        joined = pair.union(*(group for group in groups if group & pair))
        groups = [*(group for group in groups if not group & pair), joined]
    return [
        (rows, bool(distances[np.ix_(rows, rows)].min(axis=1).max() < _COPY_DISTANCE))
        for rows in map(sorted, groups)
    ]


def best_placed(covariance: np.ndarray, positions: np.ndarray, twins: list[int]) -> int:
    """Which of the twins has the site that their one signal fits best."""

    def misfit(kept: int) -> float:
        rows = [row for row in range(len(positions)) if row == kept or row not in twins]
        return _misfits(covariance[np.ix_(rows, rows)], _precision(positions[rows])).sum()

    return min(twins, key=misfit)


def wiring_faults(covariance: np.ndarray, positions: np.ndarray) -> list[tuple[int, ...]]:
    """The inverted leads, as (row,), and the exchanged ones, as (row, row), in the order of repair.

    Potentials vary smoothly over the scalp. A lead counts as inverted, or two as exchanged, where
    undoing that makes the field far smoother, and the whole recording is then in order.
    """
    if len(positions) < FEWEST_CHANNELS:
        return []
    precision = _precision(positions)
    faults: list[tuple[int, ...]] = []
    while fault := _worst_wiring_fault(covariance, precision):
        faults.append(fault)
        covariance = rewired(covariance, fault)
        if len(faults) > _MOST_REPAIRS:
            return []
    return faults if spatial_order(centred(covariance), positions) >= _REPAIRED_ORDER else []


def rewired(covariance: np.ndarray, fault: tuple[int, ...]) -> np.ndarray:
    """The covariance once one lead is inverted, or two are exchanged."""
    rows, signs = np.arange(len(covariance)), np.ones(len(covariance))
    rows[list(fault)] = fault[::-1]
    signs[list(fault)] = -1 if len(fault) == 1 else 1
    return covariance[np.ix_(rows, rows)] * np.outer(signs, signs)


def centred(covariance: np.ndarray) -> np.ndarray:
    """The covariance under the average reference."""
    covariance = covariance - covariance.mean(axis=0)
    return covariance - covariance.mean(axis=1, keepdims=True)


def is_reference_site(covariance: np.ndarray, positions: np.ndarray, site: np.ndarray) -> bool:
    """Whether amplitudes grow with the distance from a site, as they do from the reference."""
    if len(positions) < FEWEST_CHANNELS:
        return False
    distances = np.linalg.norm(positions - site, axis=1)
    return bool(np.corrcoef(distances, np.log(np.diag(covariance)))[0, 1] > _RISE_WITH_DISTANCE)


def _precision(positions: np.ndarray) -> np.ndarray:
    """The inverse covariance of a smooth field, to which any common signal may be added."""
    field = np.exp(_FIELD_DECAY * (positions @ positions.T - 1))
    return np.linalg.inv(field + _FIELD_NOISE * np.eye(len(field)) + _ANY_REFERENCE)


def _misfits(covariance: np.ndarray, precision: np.ndarray) -> np.ndarray:
    """Each channel's variance that the others do not predict, over what a smooth field leaves."""
    return ((precision @ covariance) * precision).sum(axis=1) / np.diag(precision)


def _worst_wiring_fault(covariance: np.ndarray, precision: np.ndarray) -> tuple[int, ...]:
    """The one inversion or exchange that smooths the field most, or () if none does so clearly."""

    def contrasts(matrix: np.ndarray) -> np.ndarray:
        return np.diag(matrix) + np.diag(matrix)[:, None] - matrix - matrix.T

    # The field's roughness is the trace of this product, and each gain has a closed form.
    product = precision @ covariance
    gains = 2 * contrasts(product) - contrasts(precision) * contrasts(covariance)
    np.fill_diagonal(gains, 4 * (np.diag(product) - np.diag(precision) * np.diag(covariance)))
    rows = sorted(set(divmod(int(gains.argmax()), len(gains))))
    before, after = (
        _misfits(matrix, precision)[rows]
        for matrix in (covariance, rewired(covariance, tuple(rows)))
    )
    is_clear = (
        gains.max() > _LEAST_GAIN * (np.trace(product) - gains.max()) / len(gains)
        and before.sum() > _LEAST_RATIO * after.sum()
        and before.min() > after.max()  # or a noisy channel would be moved to the rim
    )
    return tuple(rows) if is_clear else ()
