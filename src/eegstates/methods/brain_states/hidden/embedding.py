"""The time-delay embedding, in a fixed basis, and its cross-products over short blocks.

Vidaurre and others (2018) reduce the lagged copies of a signal by principal components, which
must be learned from people. Here the lags are turned into Fourier coefficients instead. A state has
one Hermitian covariance between channels for each frequency, which keeps both power and phase
coupling. Covariances between different frequencies are left out, as in Whittle's likelihood.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from eegstates.core.arrays import Dims, median
from eegstates.methods.brain_states.hidden.signals import RATE

LAGS = 8  # samples in a block, too: the state may change every 125 ms
FREQUENCIES = (4.0, 12.0, 20.0)
BLOCK_RATE = RATE / LAGS

_WINDOWS = 2  # per block, so they overlap by half
_SCALE_FLOOR = 0.1  # of the median channel's scale
_WHITENING_RIDGE = 0.02  # of the mean variance
_TINY = 1e-12
_CLIP = 9  # median absolute values: about 6 standard deviations


@dataclass(frozen=True)
class Blocks:
    """The time-delay-embedded signal in blocks of 125 ms, its stretches end to end.

    Attributes:
        coefficients: (blocks, frequencies, channels, windows), complex and without unit.
        starts: (blocks,): true where a stretch begins.
    """

    coefficients: Annotated[np.ndarray, Dims("blocks", "frequencies", "channels", "windows")]
    starts: Annotated[np.ndarray, Dims("blocks")]

    def __len__(self) -> int:
        return len(self.starts)

    def part(self, start: int, stop: int) -> "Blocks":
        """The blocks from `start` to `stop`, as a stretch that begins anew."""
        starts = self.starts[start:stop].copy()
        starts[:1] = True
        return Blocks(self.coefficients[start:stop], starts)


def joined(parts: Sequence[Blocks]) -> Blocks:
    """The concatenation of several sets of blocks."""
    return Blocks(
        np.concatenate([part.coefficients for part in parts]),
        np.concatenate([part.starts for part in parts]),
    )


def delay_embed(stretches: Sequence[np.ndarray]) -> Blocks:
    """Embed (channels, samples) stretches at 64 Hz. No window reaches from one into the next.

    Each channel is divided by its median absolute value, so that neither unit nor gain matters,
    and clipped. Each block is then brought to one power, so that no artefact can rule a state.
    Last, the recording is whitened halfway. Without that, most people stay in one personal
    state; whitened fully, the states tell little about a person.

    Example:
        >>> delay_embed([np.random.default_rng(0).normal(size=(19, 640))]).coefficients.shape
        (79, 3, 19, 2)
    """
    sizes = np.abs(np.hstack([stretch[:, ::3] for stretch in stretches]))
    typical = median(sizes, keepdims=True)
    # A channel that is flat, or nearly, must not be blown up.
    scale = np.maximum(typical, _SCALE_FLOOR * (np.median(typical) or sizes.mean() or 1))
    blocks = joined([_embedded(np.clip(stretch / scale, -_CLIP, _CLIP)) for stretch in stretches])
    return Blocks(_half_whitened(_power_normalised(blocks.coefficients)), blocks.starts)


def block_centres(length: int) -> np.ndarray:
    """The middle sample of each block, in a stretch of `length` samples."""
    overhang = LAGS - LAGS // _WINDOWS
    return np.arange((length - overhang) // LAGS) * LAGS + (LAGS + overhang) // 2


def cross_products(coefficients: Any, xp: Any) -> Any:
    """(blocks, frequencies × channels²): each block's mean of z zᴴ, packed into real numbers.

    A Hermitian matrix H is packed as Re H + Im H. That loses nothing, as one part is symmetric
    and the other antisymmetric, and tr(P H) is the dot product of two packed matrices.
    """
    real, imaginary = xp.real(coefficients), xp.imag(coefficients)
    left = xp.concat([real + imaginary, imaginary - real], axis=-1) / coefficients.shape[-1]
    right = xp.concat([xp.matrix_transpose(real), xp.matrix_transpose(imaginary)], axis=-2)
    return xp.reshape(left @ right, (coefficients.shape[0], -1))


def unpacked(packed: np.ndarray) -> np.ndarray:
    """The Hermitian matrices that (..., channels, channels) packed ones stand for."""
    packed = packed.astype(float)
    return (packed + packed.swapaxes(-1, -2)) / 2 + 0.5j * (packed - packed.swapaxes(-1, -2))


def _power_normalised(coefficients: np.ndarray) -> np.ndarray:
    """Scale each block to the same power, with each frequency relative to its own mean."""
    power = np.square(np.abs(coefficients)).mean(axis=(2, 3))
    level = (power / (power.mean(axis=0) + _TINY)).mean(axis=1)
    return coefficients / np.sqrt(level + _TINY)[:, None, None, None]


def _half_whitened(coefficients: np.ndarray) -> np.ndarray:
    """Partial whitening: times C to the power of −1/4, where C is each frequency's covariance."""
    n_blocks, n_frequencies, n_channels, _ = coefficients.shape
    series = coefficients.transpose(1, 2, 0, 3).reshape(n_frequencies, n_channels, -1)
    covariances = series @ series.conj().swapaxes(1, 2) / series.shape[2]
    variances, axes = np.linalg.eigh(covariances.astype(complex))
    variances += _WHITENING_RIDGE * variances.mean(axis=1, keepdims=True) + _TINY
    whitening = (axes * variances[:, None] ** -0.25) @ axes.conj().swapaxes(1, 2)
    series = whitening.astype(np.complex64) @ series
    shaped = series.reshape(n_frequencies, n_channels, n_blocks, -1)
    return np.ascontiguousarray(shaped.transpose(2, 0, 1, 3))


def _embedded(signal: np.ndarray) -> Blocks:
    count, lags = len(block_centres(signal.shape[1])), np.arange(LAGS)
    taper = np.sin(np.pi * (lags + 0.5) / LAGS)[:, None]
    basis = (taper * np.exp(-2j * np.pi * np.outer(lags, FREQUENCIES) / RATE)).astype(np.complex64)
    windows = sliding_window_view(signal, LAGS, axis=1)[:, :: LAGS // _WINDOWS]
    windows = windows[:, : count * _WINDOWS].astype(np.float32).reshape(-1, LAGS)
    coefficients = (windows @ basis.view(np.float32)).view(np.complex64)
    coefficients = coefficients.reshape(len(signal), count, _WINDOWS, -1).transpose(1, 3, 0, 2)
    return Blocks(np.ascontiguousarray(coefficients), np.arange(count) == 0)
