"""Recognising one person in two recordings that share no samples, by the coupling of channels.

The cross-spectra of an EEG are personal (La Rocca and others 2014). Two recordings are of one
person where they are nearly as alike as each is to itself, and far more alike than either is to
its next nearest neighbours. Those neighbours share whatever a reference, a machine or a disease
adds. The likeness must also be spread over the features, which that of a shared bad electrode is
not. No label plays a part.
"""

import math
from collections.abc import Sequence

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import helmert

from eegstates.core.arrays import pieces
from eegstates.core.recording import Recording
from eegstates.io.signals import read_signal
from eegstates.learn.tangent import matrix_function, shrink, to_vectors
from eegstates.runtime.parallel import cached_map

_BANDS_HZ = ((2, 4), (4, 8), (8, 11), (11, 14), (14, 20))  # above that, tense jaws look alike
_PIECE_SECONDS, _FEWEST_PIECES, _MOST_PIECES = 4, 4, 45
_FEWEST_CHANNELS, _MOST_CHANNELS = 8, 21
_SHRINKAGE = 0.01
_FEWEST_PEOPLE = 8
_NEIGHBOURS = slice(3, 6)  # the nearest three may be the same person under further names
_LEAST_HEADROOM = 0.35  # for a recording that is hardly like itself
_LEAST_LIKENESS = 0.65
_LEAST_AGREEMENT = 0.15  # the correlation of the features' signs


def alike_people(recordings: Sequence[Recording], subjects: Sequence[str]) -> list[tuple[str, str]]:
    """The pairs of `subjects`, who have an entry per recording, that seem to be one person."""
    if len(set(subjects)) < _FEWEST_PEOPLE:
        return []
    profiles = cached_map(coupling_profile, [(r,) for r in recordings], "Comparing people")
    rows = [row for row, profile in enumerate(profiles) if profile is not None]
    names, people = np.unique([subjects[row] for row in rows], return_inverse=True)
    if len(names) < _FEWEST_PEOPLE:
        return []
    pairs = alike_pairs(np.array([profiles[row] for row in rows]), people)
    return [(str(names[people[one]]), str(names[people[other]])) for one, other in pairs]


def coupling_profile(recording: Recording) -> np.ndarray | None:
    """Tangent vectors of the cross-spectra in two halves of a recording, (2, features).

    The halves take turns, so they share the person's state. None with too little signal.
    """
    length, channels = _PIECE_SECONDS * round(recording.sfreq), len(recording.channels)
    starts = [t for s in recording.stretches for t in range(s.start, s.stop - length + 1, length)]
    is_fast_enough = recording.sfreq >= 2 * _BANDS_HZ[-1][1]
    if len(starts) < _FEWEST_PIECES or channels < _FEWEST_CHANNELS or not is_fast_enough:
        return None
    chosen = np.linspace(0, channels - 1, min(channels, _MOST_CHANNELS)).round().astype(int)
    signal = np.array(
        [read_signal(recording, t, t + length)[chosen] for t in starts[:_MOST_PIECES]]
    )
    interpolated = np.isin(recording.channels, recording.interpolated)[chosen]
    return signal_profile(signal, np.flatnonzero(interpolated).tolist())


def signal_profile(signal: np.ndarray, interpolated: Sequence[int] = ()) -> np.ndarray:
    """The `coupling_profile` of pieces of 4 s, as (pieces, channels, samples).

    Features of `interpolated` channels are NaN, or all who lack the same ones would look alike.
    """
    measured = ~np.isin(np.arange(signal.shape[1]), interpolated)
    return np.array([_tangent_vector(signal[half::2], measured) for half in (0, 1)], np.float32)


def _tangent_vector(signal: np.ndarray, measured: np.ndarray) -> np.ndarray:
    """The log-Euclidean cross-spectra of (pieces, channels, samples), whatever the reference."""
    basis = helmert(measured.sum()) @ np.eye(len(measured))[measured]
    second = signal.shape[2] // _PIECE_SECONDS
    windows = sliding_window_view(signal, second, axis=2)[:, :, :: second // 2].swapaxes(0, 1)
    tapered = windows - windows.mean(axis=3, keepdims=True)
    tapered *= np.hanning(second).astype(np.float32)
    coefficients = scipy.fft.rfft(tapered)[..., : _BANDS_HZ[-1][1]]
    spectra = np.tensordot(basis, coefficients, 1).reshape(len(basis), -1, coefficients.shape[-1])
    matrices = []
    for low, high in _BANDS_HZ:
        # Every window weighs the same, so an artefact counts for little.
        band = spectra[:, :, low:high]
        band = band / (np.sqrt(np.sum(np.abs(band) ** 2, axis=(0, 2), keepdims=True)) + 1e-30)
        rows = band.reshape(len(band), -1)
        matrices.append(rows @ rows.conj().T + 1e-12 * np.eye(len(rows)))
    logs = matrix_function(shrink(np.array(matrices), _SHRINKAGE), _centred_log)
    is_known = np.outer(measured, measured)
    vectors = to_vectors(np.where(is_known, basis.T @ logs @ basis, complex(np.nan, np.nan)))
    # What all bands have in common is as much the electrodes' as the person's, and counts half.
    return (vectors - vectors.mean(axis=0) / 2).ravel()


def _centred_log(values: np.ndarray) -> np.ndarray:
    return np.log(values) - np.log(values).mean(axis=-1, keepdims=True)


def alike_pairs(profiles: np.ndarray, people: np.ndarray) -> list[tuple[int, int]]:
    """The pairs of rows of `coupling_profile`s that are too alike for their different `people`.

    A likeness is 0 at the correlation of the next nearest neighbours, and 1 at the most that the
    two recordings' split-half reliabilities allow.
    """
    whole, noise = _individual_parts(profiles)
    sizes = np.maximum(np.linalg.norm(whole, axis=1), 1e-12)
    reliability = np.clip(1 - (np.linalg.norm(noise, axis=1) / sizes) ** 2, 0, 1)
    whole /= sizes[:, None]
    nearest = np.zeros((len(whole), _NEIGHBOURS.stop), int)
    correlations = np.zeros(nearest.shape)
    for rows in pieces(len(whole), len(whole)):
        with_others = np.where(people[rows, None] == people, -1, whole[rows] @ whole.T)
        nearest[rows] = np.argsort(-with_others, axis=1)[:, : _NEIGHBOURS.stop]
        correlations[rows] = np.take_along_axis(with_others, nearest[rows], axis=1)
    usual, nearest = correlations[:, _NEIGHBOURS].mean(axis=1), nearest[:, : _NEIGHBOURS.start]
    floor = np.maximum(np.maximum(usual[:, None], usual[nearest]), 0)
    headroom = np.sqrt(reliability[:, None] * reliability[nearest]) - floor
    excess = correlations[:, : _NEIGHBOURS.start] - floor
    alike, places = np.nonzero(excess >= _LEAST_LIKENESS * np.maximum(headroom, _LEAST_HEADROOM))
    others = nearest[alike, places]
    spread_out = np.mean(np.sign(whole[alike] * whole[others]), axis=1) >= _LEAST_AGREEMENT
    return list(zip(alike[spread_out].tolist(), others[spread_out].tolist(), strict=True))


def _individual_parts(profiles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sum and the difference of the halves, with the directions that many share damped."""
    whole, noise = profiles.sum(axis=1), np.nan_to_num(profiles[:, 0] - profiles[:, 1])
    mean = np.nansum(whole, axis=0) / np.maximum(np.isfinite(whole).sum(axis=0), 1)
    whole = np.nan_to_num(whole - mean.astype(whole.dtype))
    sample = whole[:: math.ceil(len(whole) / 400)]
    sample = sample / np.maximum(np.linalg.norm(sample, axis=1, keepdims=True), 1e-12)
    _, spreads, directions = np.linalg.svd(sample, full_matrices=False)
    # No direction keeps more variance than two people, or a fiftieth of all, would give it.
    limit = math.sqrt(max(2, len(sample) / 50))
    shared, damping = directions[spreads > limit], 1 - limit / spreads[spreads > limit]
    whole, noise = (part - (part @ shared.T * damping) @ shared for part in (whole, noise))
    return whole, noise
