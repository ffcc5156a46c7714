"""Cross-spectral matrices of each band, as a robust average over windows.

Each window is divided by its own power in the band, so a blink counts as much as any other window.
The median window then gives the band its size back.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from eegstates.core.arrays import Dims
from eegstates.runtime.device import CPU, Backend
from eegstates.signal.filters import average_reference

_NO_POWER = 1e-30
_LEAST_SHARE = 1e-9  # of a window's power, so that a flat channel has a logarithm


@dataclass(frozen=True)
class CrossSpectra:
    """The cross-spectra of one condition of one recording, in squared Fourier coefficients.

    Attributes:
        matrices: (bands, coupled channels, coupled channels), Hermitian.
        balanced: The same without the slope of power within each band, so that a filter changes
            little but a matrix's size.
        power: (bands, parts, channels): their diagonals, in finer parts of each band.
        geometric_power: The same from each frequency's geometric mean over windows, which has no
            steps at the bands' edges.
        fluctuation: (bands, channels): the median change in log power from a window to the next
            that does not overlap it. NaN where no stretch holds two such windows.
        by_window: (windows, channels, bands): the power of each window that held signal.
        run: (windows,): a number that successive windows share where no gap lies between them.
    """

    matrices: Annotated[np.ndarray, Dims("bands", "coupled_channels", "coupled_channels")]
    balanced: Annotated[np.ndarray, Dims("bands", "coupled_channels", "coupled_channels")]
    power: Annotated[np.ndarray, Dims("bands", "parts", "channels")]
    geometric_power: Annotated[np.ndarray, Dims("bands", "parts", "channels")]
    fluctuation: Annotated[np.ndarray, Dims("bands", "channels")]
    by_window: Annotated[np.ndarray, Dims("windows", "channels", "bands")]
    run: Annotated[np.ndarray, Dims("windows")]

    @property
    def windows(self) -> int:
        return len(self.run)


class CrossSpectraSum:
    """An accumulator of cross-spectra, to which windows are added piece by piece.

    `inside` is (bins, bands), true for the bins of a band. `coupled` are the channels that enter
    the matrices. Windows `lag` apart do not overlap.
    """

    def __init__(
        self,
        inside: np.ndarray,
        parts: int,
        coupled: list[int],
        averaged: bool,
        lag: int,
        on: Backend = CPU,
    ) -> None:
        self._bins = [_bins(column) for column in inside.T]
        self._parts, self._averaged = parts, averaged
        self._coupled, self._lag, self._on = on.put(np.array(coupled)), lag, on
        self._by_frequency: list[Any] = [0.0] * len(self._bins)
        self._power: list[Any] = [0.0] * len(self._bins)
        self._logs: list[Any] = [0.0] * len(self._bins)
        self._by_window: list[list[np.ndarray]] = [[] for _ in self._bins]
        self._stretches: list[int] = []

    def add(self, coefficients: Any, stretch: int) -> None:
        """Add the next Fourier coefficients, of shape (channels, windows, bins), of a stretch."""
        xp, put, fetch = self._on.xp, self._on.put, self._on.fetch
        n_channels, n_windows, _ = coefficients.shape
        self._stretches += [stretch] * n_windows
        # Copied so that a band's bins lie side by side, and the long axis of windows comes last.
        values = xp.reshape(xp.matrix_transpose(coefficients), (n_channels, -1))
        values = xp.astype(values, xp.complex64, copy=False)
        if self._averaged:
            values = average_reference(values, xp)
        squares = xp.square(xp.abs(values))
        if self._coupled.shape[0] < n_channels:
            values = xp.take(values, self._coupled, axis=0)
        conjugates = xp.conj(values)
        for band, bins in enumerate(self._bins):
            n_bins, span = len(bins), slice(bins.start * n_windows, bins.stop * n_windows)
            power = xp.reshape(squares[:, span], (n_channels, n_bins, n_windows))
            by_window = fetch(put(np.full(n_bins, 1 / n_bins, np.float32)) @ power)
            level = by_window.sum(axis=0)
            weights = np.where(level > _NO_POWER, 1 / (level + _NO_POWER), 0)
            weighted = values[:, span] * put(np.tile(weights, n_bins).astype(np.complex64))
            left, right = (
                xp.reshape(part, (-1, n_bins, n_windows))
                for part in (weighted, conjugates[:, span])
            )
            products = xp.permute_dims(left, (1, 0, 2)) @ xp.permute_dims(right, (1, 2, 0))
            self._by_frequency[band] += fetch(products).astype(complex)
            self._power[band] += fetch(power @ put(weights)).astype(float)
            logs = xp.log(power + put(_LEAST_SHARE * level + _NO_POWER))
            self._logs[band] += fetch(logs @ put(np.sign(weights))).astype(float)
            self._by_window[band].append(by_window)

    def average(self) -> CrossSpectra | None:
        """The robust average over all windows; None where none has signal in every band."""
        if not self._stretches:
            return None
        by_window = np.array([np.hstack(pieces) for pieces in self._by_window])
        levels = by_window.sum(axis=1)
        live = (levels > _NO_POWER).all(axis=0)
        if not live.any():
            return None
        counts = (levels > _NO_POWER).sum(axis=1)
        sizes = (np.median(levels[:, live], axis=1) / counts)[:, None, None]
        geometric = [np.exp(sums / count) for sums, count in zip(self._logs, counts, strict=True)]
        return CrossSpectra(
            (sizes * [band.mean(axis=0) for band in self._by_frequency]).astype(np.complex64),
            (sizes * [_balanced(band) for band in self._by_frequency]).astype(np.complex64),
            (sizes * self._in_parts(self._power)).astype(np.float32),
            self._in_parts(geometric).astype(np.float32),
            self._fluctuation(by_window, live),
            by_window[..., live].T.astype(np.float32),
            (self._stretches + np.cumsum(~live))[live],
        )

    def _in_parts(self, bands: list[np.ndarray]) -> np.ndarray:
        """From each band's (channels, bins) to (bands, parts, channels)."""
        return np.array([_part_weights(band.shape[1], self._parts) @ band.T for band in bands])

    def _fluctuation(self, by_window: np.ndarray, live: np.ndarray) -> np.ndarray:
        """The median change in log power between neighbouring windows, (bands, channels).

        Only neighbours are compared, because a long recording drifts more than a short one.
        """
        lag, stretch = self._lag, np.array(self._stretches)
        pairs = np.flatnonzero((stretch[lag:] == stretch[:-lag]) & live[lag:] & live[:-lag])
        if not len(pairs):
            return np.full(by_window.shape[:2], np.nan, np.float32)
        logs = np.log(by_window + _NO_POWER)
        changes = np.sort(np.abs(logs[..., lag:] - logs[..., :-lag]).take(pairs, axis=-1))
        # The median, several times faster than NumPy's along an axis.
        return changes[..., [(len(pairs) - 1) // 2, len(pairs) // 2]].mean(axis=-1)


def pooled(files: Sequence[CrossSpectra]) -> CrossSpectra:
    """The mean of several files' cross-spectra, weighted by windows and free of each one's gain."""
    windows = np.array([file.windows for file in files])
    gains = np.exp([np.log(file.power.mean(axis=(1, 2), dtype=float)).mean() for file in files])
    weights = windows / windows.sum() / gains
    changing = [file for file in files if not np.isnan(file.fluctuation).any()] or files
    return CrossSpectra(
        np.tensordot(weights, [file.matrices for file in files], 1),
        np.tensordot(weights, [file.balanced for file in files], 1),
        np.tensordot(weights, [file.power for file in files], 1),
        np.tensordot(weights, [file.geometric_power for file in files], 1),
        np.average([f.fluctuation for f in changing], 0, [f.windows for f in changing]),
        np.concatenate([file.by_window for file in files]),
        np.concatenate([len(files) * file.run + index for index, file in enumerate(files)]),
    )


def _balanced(matrices: np.ndarray) -> np.ndarray:
    """The mean of (frequencies, channels, channels), without their trend in log power."""
    traces = np.trace(matrices, axis1=1, axis2=2).real + _NO_POWER
    steps = np.arange(len(traces)) - (len(traces) - 1) / 2
    weights = np.exp(-steps * (steps @ np.log(traces)) / max(steps @ steps, 0.5))
    return np.tensordot(weights * traces.mean() / (weights @ traces), matrices, 1)


def _bins(inside: np.ndarray) -> range:
    """A band's bins, without that of 0 Hz, which holds only drift."""
    first, last = np.flatnonzero(inside)[[0, -1]].tolist()
    return range(min(max(first, 1), last), last + 1)


def _part_weights(n_bins: int, parts: int) -> np.ndarray:
    """(parts, bins): the mean over each equal part. A bin on an edge is shared."""
    below = np.clip(np.linspace(0, n_bins, parts + 1)[:, None] - np.arange(n_bins), 0, 1)
    return np.diff(below, axis=0) * parts / n_bins
