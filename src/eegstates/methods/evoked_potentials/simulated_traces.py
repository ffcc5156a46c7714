"""Simulated motor evoked potentials: motor units that fire in a volley, on a noisy baseline."""

from dataclasses import dataclass

import numpy as np

from eegstates.simulate.noise import frequencies, shaped_noise

NORMAL_LATENCY_MS = {"hand": 20.5, "foot": 39.0}
NORMAL_AMPLITUDE_UV = {"hand": 2200.0, "foot": 1100.0}
UNITS = 8


@dataclass(frozen=True)
class Limb:
    """A simulated limb. `trait` is a standard normal value that changes only the waveform's shape.

    In a hand, a higher trait brings the trace back to its baseline sooner. In a foot, it adds
    ragged late activity.
    """

    kind: str
    latency_ms: float  # NaN for no response
    trait: float


def simulate_trials(
    limb: Limb, facilitated: np.ndarray, sfreq: float, length_ms: float, rng: np.random.Generator
) -> np.ndarray:
    """Simulate (trials, samples) in µV from the stimulus on, one for each of `facilitated`."""
    times = np.arange(round(length_ms * sfreq / 1000)) * 1000 / sfreq
    count = len(facilitated)
    contraction = rng.uniform(70, 200, count) * facilitated
    trials = (
        rng.uniform(2, 5) * _band_noise(rng, count, len(times), sfreq, 20, 2000)
        + contraction[:, None] * _band_noise(rng, count, len(times), sfreq, 80, 300)
        + rng.normal(0, 1500) * np.exp(-times / rng.uniform(0.3, 1.5))
        + rng.exponential(2) * np.sin(np.pi * (times / 10 + rng.uniform(0, 2, (count, 1))))
        + rng.normal(0, 15, (count, 1))
    )
    if not np.isnan(limb.latency_ms):
        trials += np.linspace(1, 0.5, count)[::-1, None] * _response(limb, times, sfreq, rng)
    return trials


def _response(limb: Limb, times: np.ndarray, sfreq: float, rng: np.random.Generator) -> np.ndarray:
    """The sum of motor unit potentials. Slow conduction also disperses and shrinks it."""
    slowing = max(limb.latency_ms / NORMAL_LATENCY_MS[limb.kind] - 1, 0)
    since = np.maximum(times - limb.latency_ms, 0)
    delays = np.append(0, rng.exponential(1 + 5 * slowing, UNITS - 1))[:, None]
    phase = np.maximum(since - delays, 0) / rng.uniform(1.6, 2.4, (UNITS, 1))
    wave = rng.uniform(0.5, 1.5, UNITS) @ (np.sin(1.2 * phase) * phase * np.exp(-phase / 1.5))
    wave /= max(np.ptp(wave), 1e-9)
    late = np.maximum(since - 6, 0)
    recovery_ms = 9 * np.exp(-0.45 * (limb.trait if limb.kind == "hand" else rng.normal()))
    wave -= 0.2 * late / recovery_ms * np.exp(-late / recovery_ms)
    if limb.kind == "foot":
        ragged = _band_noise(rng, 1, len(times), sfreq, 300, 700)[0]
        wave += 0.03 * np.exp(0.6 * limb.trait) * ragged * late / 10 * np.exp(-late / 10)
    amplitude = NORMAL_AMPLITUDE_UV[limb.kind] * np.exp(rng.normal(-2 * slowing, 0.45))
    return -max(amplitude, 150) * wave


def _band_noise(
    rng: np.random.Generator, rows: int, samples: int, sfreq: float, low: float, high: float
) -> np.ndarray:
    hz = frequencies(samples, sfreq)
    spectrum = hz**2 / (hz**2 + low**2) / (1 + (hz / high) ** 2)
    return shaped_noise(rng, np.broadcast_to(spectrum, (rows, len(hz))), samples)
