"""EEG made of known maps, each carrying an alpha rhythm for a random while."""

import numpy as np

from eegstates.simulate.resting_signal import CHANNELS, SFREQ, SITES

X, Y = np.array(list(SITES.values())).T


def classical_maps():
    """A to D, drawn on the flat 10-20 layout and so independently of the naming templates."""
    maps = np.array([X + 0.8 * Y, -X + 0.8 * Y, Y, np.exp(-(X**2 + (Y - 0.2) ** 2))])
    maps -= maps.mean(axis=1, keepdims=True)
    return maps / np.linalg.norm(maps, axis=1, keepdims=True)


def planted(rng, seconds=20, mean_ms=(120, 120, 120, 120), noise=0.5):
    """Microvolts (channels, samples), and the class of each sample."""
    samples = seconds * SFREQ
    classes = np.cumsum(rng.integers(1, 4, samples // 10)) % 4
    lengths = np.array(mean_ms)[classes] * rng.uniform(0.6, 1.4, len(classes)) * SFREQ / 1000
    labels = classes.repeat(lengths.round().astype(int))[:samples]
    time = np.arange(samples) / SFREQ
    rhythm = 60 * (1 + 0.3 * np.sin(0.9 * time)) * np.sin(2 * np.pi * 10 * time + rng.uniform(0, 6))
    return classical_maps()[labels].T * rhythm + noise * rng.normal(
        size=(len(CHANNELS), samples)
    ), labels
