"""Cross-spectra of each band, averaged over windows so that no artefact can rule them.

Each window is divided by its own power in the band, so a blink counts as much as any other window.
The median window then gives the band its size back.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from eegstates.core.device import CPU, Backend

_NO_POWER = 1e-30


@dataclass(frozen=True)
class CrossSpectra:
    """One condition of one recording, in the units of the squared Fourier coefficients.

    Attributes:
        matrices: (bands, channels, channels), Hermitian.
        power: (bands, parts, channels): their diagonals, in finer parts of each band.
        windows: How many windows held signal.
    """

    matrices: np.ndarray
    power: np.ndarray
    windows: int


class CrossSpectraSum:
    """Gathers windows piece by piece. `inside` is (bins, bands), true for the bins of a band."""

    def __init__(
        self, inside: np.ndarray, parts: int, average_reference: bool, on: Backend = CPU
    ) -> None:
        self._bins = [_bins(column) for column in inside.T]
        self._parts, self._average_reference, self._on = parts, average_reference, on
        self._matrices: list[Any] = [0.0] * len(self._bins)
        self._power: list[Any] = [0.0] * len(self._bins)
        self._levels: list[list[np.ndarray]] = [[] for _ in self._bins]

    def add(self, coefficients: Any) -> None:
        """Add Fourier coefficients of shape (channels, windows, bins)."""
        xp, fetch = self._on.xp, self._on.fetch
        for band, bins in enumerate(self._bins):
            values = xp.astype(coefficients[:, :, bins], xp.complex64, copy=True)
            if self._average_reference:
                values -= xp.mean(values, axis=0)
            conjugate = xp.conj(values)
            power = xp.real(values * conjugate)
            level = fetch(xp.mean(xp.sum(power, axis=0), axis=-1))
            weights = self._on.put(np.where(level > _NO_POWER, 1 / (level + _NO_POWER), 0))
            values *= weights[:, None]
            rows = (values.shape[0], -1)
            products = xp.reshape(values, rows) @ xp.reshape(conjugate, rows).T
            self._matrices[band] += fetch(products).astype(complex) / values.shape[-1]
            self._power[band] += fetch(xp.sum(power * weights[:, None], axis=1)).astype(float)
            self._levels[band].append(level[level > _NO_POWER])

    def average(self) -> CrossSpectra | None:
        """None where some band had no signal in any window."""
        levels = [np.concatenate([[], *pieces]) for pieces in self._levels]
        if not (windows := min(map(len, levels))):
            return None
        sizes = np.array([np.median(level) / len(level) for level in levels])[:, None, None]
        power = [_part_weights(sums.shape[1], self._parts) @ sums.T for sums in self._power]
        return CrossSpectra(
            (sizes * self._matrices).astype(np.complex64),
            (sizes * power).astype(np.float32),
            windows,
        )


def pooled(files: Sequence[CrossSpectra]) -> CrossSpectra:
    """The mean by number of windows, after taking out each file's own gain."""
    windows = np.array([file.windows for file in files])
    gains = np.exp([np.log(file.power.mean(axis=(1, 2), dtype=float)).mean() for file in files])
    weights = windows / windows.sum() / gains
    return CrossSpectra(
        np.tensordot(weights, [file.matrices for file in files], 1),
        np.tensordot(weights, [file.power for file in files], 1),
        int(windows.sum()),
    )


def _bins(inside: np.ndarray) -> slice:
    """A band's bins, without that of 0 Hz, which holds only drift."""
    first, last = np.flatnonzero(inside)[[0, -1]].tolist()
    return slice(min(max(first, 1), last), last + 1)


def _part_weights(n_bins: int, parts: int) -> np.ndarray:
    """(parts, bins): the mean over each equal part. A bin on an edge is shared."""
    below = np.clip(np.linspace(0, n_bins, parts + 1)[:, None] - np.arange(n_bins), 0, 1)
    return np.diff(below, axis=0) * parts / n_bins
