"""Simulated EEG with known artefacts, in µV: smooth fields of 1/f sources, and an alpha rhythm."""

import numpy as np
from scipy.signal import butter, sosfiltfilt

from eegstates.signal.positions import channel_positions

SFREQ = 200
CHANNELS = "Fp1 Fp2 F3 F4 C3 C4 P3 P4 O1 O2 F7 F8 T7 T8 P7 P8 Fz Cz Pz".split()  # noqa: SIM905
POSITIONS = channel_positions(CHANNELS)


def filtered(signal, hertz, kind, order=4):
    return sosfiltfilt(butter(order, hertz, kind, fs=SFREQ, output="sos"), signal)


def field(centre, focus):
    return np.exp(focus * (POSITIONS @ centre / np.linalg.norm(centre) - 1))


def brain(seed, seconds=100):
    rng = np.random.default_rng(seed)
    hertz = np.fft.rfftfreq(seconds * SFREQ, 1 / SFREQ)
    shape = np.maximum(hertz, 0.3) ** -rng.uniform(0.6, 0.9) + np.exp(-((hertz - 10) ** 2)) / 2
    sources = np.fft.irfft(shape * (rng.normal(size=(38, len(hertz), 2)) @ [1, 1j]))
    centres = np.tile(POSITIONS, (2, 1)) + rng.normal(0, 0.15, (38, 3))
    signal = np.column_stack([field(centre, 4) for centre in centres]) @ sources
    return 20 * signal / signal.std()


def blinks(seed, samples, count):
    rng = np.random.default_rng(seed)
    source = np.zeros(samples)
    for start in np.linspace(SFREQ, samples - 2 * SFREQ, count).astype(int):
        source[start : start + 70] = np.hanning(70) * rng.uniform(150, 250)
    return np.outer(field([0.05, 1, -0.2], 3.5), source)


def muscle(seed, samples):
    noise = filtered(np.random.default_rng(seed).normal(0, 25, (2, samples)), 20, "highpass")
    return np.column_stack([field([side, 0, 0], 8) for side in (-1, 1)]) @ noise
