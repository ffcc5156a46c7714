"""Helpers for waveform measures, which map `(..., samples)` to `(...)` and are finite if flat."""

from collections.abc import Callable
from functools import wraps
from typing import Concatenate, ParamSpec

import numpy as np

from eegstates.core.arrays import ratio

P = ParamSpec("P")
Measure = Callable[Concatenate[np.ndarray, P], np.ndarray]

# Temporaries of this size stay in the processor's cache, and memory does not grow with the input.
BLOCK_SAMPLES = 2**15


def batched(measure: Measure[P]) -> Measure[P]:
    """Let a function of float64 `(waveforms, samples)` take any leading axes, block by block."""

    @wraps(measure)
    def over_blocks(waves: np.ndarray, /, *args: P.args, **kwargs: P.kwargs) -> np.ndarray:
        *leading, samples = np.shape(waves)
        rows = np.reshape(waves, (-1, samples))
        step = max(1, BLOCK_SAMPLES // samples)
        blocks = (
            np.ascontiguousarray(rows[start : start + step], dtype=np.float64)
            for start in range(0, max(len(rows), 1), step)
        )
        values = np.concatenate([measure(block, *args, **kwargs) for block in blocks])
        return values.reshape((*leading, *values.shape[1:]))

    return over_blocks


def centred(waves: np.ndarray) -> np.ndarray:
    """The waveforms with their mean removed. A flat one becomes exact zeros, not rounding noise."""
    shifted = waves - waves[..., :1]
    return shifted - shifted.mean(-1, keepdims=True)


def power_law_exponent(x: np.ndarray, y: np.ndarray, otherwise: float = 0.0) -> np.ndarray:
    """The slope of log `y` `(..., points)` on log `x`, over the points where `y` is positive."""
    used = y != 0
    log_x = np.log(x) * used
    log_x = (log_x - ratio(log_x.sum(-1), used.sum(-1))[..., None]) * used
    return ratio((log_x * np.log(np.where(used, y, 1))).sum(-1), (log_x**2).sum(-1), otherwise)


def require_samples(waves: np.ndarray, least: int, measure: str) -> None:
    if waves.shape[-1] < least:
        raise ValueError(f"{measure} needs at least {least} samples, not {waves.shape[-1]}.")
