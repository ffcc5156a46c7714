"""Routine EEGs with a known timeline: simulated behaviour on top of real resting signal."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import edfio
import numpy as np
from scipy import signal

from eegstates.signal.filters import resample, split_bands
from eegstates.signal.positions import channel_positions, known_positions

SFREQ, SECONDS = 128, 720
DIFFERENCES = ("drowsiness", "eyes", "activation")
_WORDS = (
    ("EC", "EO", "HV start", "HV stop", "IPS {} Hz"),
    ("Augen zu", "Augen auf", "Hyperventilation", "HV Ende", "Fotostimulation {} Hz"),
    ("yeux fermés", "yeux ouverts", "début HPN", "fin HPN", "SLI {} Hz"),
)


class Eeg(NamedTuple):
    """`values` is (channels, samples) in µV at `SFREQ`, and `truth` each second's state."""

    channels: Sequence[str]
    values: np.ndarray
    truth: np.ndarray
    marks: Sequence[tuple[float, None, str]] = ()


def real_eeg(path: Path, state: str = "eyes_closed") -> Eeg:
    """The scalp channels of a real recording."""
    rows = {
        s.label.removeprefix("EEG ").removesuffix("-LE"): s for s in edfio.read_edf(path).signals
    }
    channels = list(known_positions(list(rows)))
    values = np.array([rows[name].data for name in channels])
    values = resample(values, rows[channels[0]].sampling_frequency, SFREQ).astype(np.float32)
    seconds = values.shape[1] // SFREQ
    values = values[:, : seconds * SFREQ] - values.mean(axis=1, keepdims=True)
    return Eeg(channels, values, np.full(seconds, state, object))


def spliced(first: Eeg, second: Eeg, seconds: int) -> Eeg:
    """Two recordings of one person, alternating in pieces of so many seconds."""
    starts = range(0, min(len(first.truth), len(second.truth)), seconds)
    pieces = [(eeg, start, start + seconds) for start in starts for eeg in (first, second)]
    values = np.hstack([eeg.values[:, a * SFREQ : b * SFREQ] for eeg, a, b in pieces])
    return Eeg(first.channels, values, np.hstack([eeg.truth[a:b] for eeg, a, b in pieces]))


def field(channels: Sequence[str], site: str, width: float) -> np.ndarray:
    """A Gaussian scalp map around a site, with a height of 1 at its nearest channel."""
    distances = np.linalg.norm(channel_positions(channels) - channel_positions([site]), axis=1)
    return np.exp((distances.min() ** 2 - distances**2) / (2 * width**2))


def delta_waves(samples: int, burst_seconds: float, rng: np.random.Generator) -> np.ndarray:
    """Rhythmic or irregular waves of unit RMS: continuous, or in bursts a quarter of the time."""
    time = np.arange(samples) / SFREQ
    rhythmic = np.sin(2 * np.pi * rng.uniform(1.5, 3) * time)
    waves = rhythmic if rng.random() < 0.5 else _noise(rng, samples, 1, 3.5)
    if not burst_seconds:
        return waves / waves.std()
    phase = (time + rng.uniform(0, 4 * burst_seconds)) % (4 * burst_seconds)
    return waves / waves.std() * np.clip(np.minimum(phase, burst_seconds - phase) / 0.4, 0, 1)


def blinking(eeg: Eeg, starts: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Blinks at these seconds, which an amplifier's high-pass has made biphasic."""
    source = np.zeros(eeg.values.shape[1] + SFREQ)
    for start in (starts * SFREQ).astype(int):
        shape = np.hanning(round(rng.uniform(0.25, 0.45) * SFREQ))
        source[start : start + len(shape)] += rng.uniform(90, 220) * shape
    source = signal.lfilter(*signal.butter(1, 0.5, "highpass", fs=SFREQ), source[:-SFREQ])
    return np.outer(field(eeg.channels, "Fpz", 0.5), source)


def glancing(eeg: Eeg, rng: np.random.Generator) -> np.ndarray:
    """Sideways steps of the eyes, every 2 s on average, of about 50 µV."""
    samples = eeg.values.shape[1]
    gaze = rng.normal(0, 50, samples)[np.cumsum(rng.random(samples) < 0.5 / SFREQ)]
    source = signal.lfilter(*signal.butter(1, [0.3, 15], "bandpass", fs=SFREQ), gaze)
    return np.outer(_sideways(eeg.channels), source)


def heartbeat(eeg: Eeg, rng: np.random.Generator) -> np.ndarray:
    """QRS complexes and T waves of up to 30 µV, with a field that slopes across the head."""
    time = np.arange(eeg.values.shape[1]) / SFREQ
    beats = np.cumsum(rng.normal(rng.uniform(0.65, 1.1), 0.04, 2 * len(eeg.truth)))
    lag = time - beats[np.searchsorted(beats, time - 0.45)]
    waves = ((1, 0, 0.012), (-0.25, 0.03, 0.012), (0.2, 0.25, 0.04))
    source = sum(size * np.exp(-(((lag - at) / width) ** 2) / 2) for size, at, width in waves)
    return np.outer(channel_positions(eeg.channels) @ [-0.8, -0.5, -0.3], 30 * source)


def routine_eeg(
    path: Path, seed: int, number: int, difference: str | None, length: int = SECONDS
) -> Eeg:
    """A routine EEG of `length` seconds, from one recording of closed eyes.

    A `difference` gives this person much drowsiness, long openings of the eyes, or no activation.
    Each part has random numbers of its own, so that all else stays the same.
    """
    rest, eyes, activation, sleep, mishaps = np.random.default_rng([seed, number, 1]).spawn(5)
    eeg = _lengthened(real_eeg(path), length, rest)
    channels, values, truth, _ = eeg
    time, samples = np.arange(values.shape[1]) / SFREQ, values.shape[1]
    delta, theta, alpha = split_bands(values, SFREQ, [(1, 4), (4, 7.5), (7.5, 13)])
    closed, opened, breathe, stop_breathing, flashes = _WORDS[number % len(_WORDS)]
    marks = [(10.0, closed)]

    def episode(state: str, start: int, seconds: int, ramp: float = 0.3) -> np.ndarray:
        truth[start : start + seconds] = state
        return np.clip(np.minimum(time - start, start + seconds - time) / ramp, 0, 1).astype("f4")

    gain, blinks = np.zeros(samples, np.float32), []
    for start in (35, 105):
        seconds = int(eyes.integers(45, 60) if difference == "eyes" else eyes.integers(6, 20))
        gain -= eyes.uniform(0.4, 0.8) * episode("eyes_open", start, seconds)
        blinks += list(start + (seconds - 0.5) * eyes.random(eyes.poisson(seconds / 4)))
        marks += [(start, opened), (start + seconds, closed)]
    values += gain * alpha + blinking(eeg, np.array(blinks), eyes)

    if difference != "activation":
        for start, hertz in zip(range(190, 270, 20), (4, 8, 14, 18), strict=True):
            driven = np.sin(2 * np.pi * hertz * time) * episode("photic", start, 10)
            values += np.outer(activation.uniform(3, 10) * field(channels, "Oz", 0.5), driven)
            marks.append((start, flashes.format(hertz)))
        episode("hyperventilation", 300, 240)
        build_up = np.interp(time, [320, 480, 540], [0, activation.uniform(0.4, 2), 0])
        values += build_up.astype("f4") * (delta + theta)
        marks += [(300, breathe), (480, stop_breathing)]

    seconds = int(sleep.integers(110, 160) if difference == "drowsiness" else sleep.choice([0, 40]))
    dozing = episode("drowsy", length - seconds, seconds, 8)
    rolling = np.outer(_sideways(channels), sleep.uniform(0, 25) * _noise(sleep, samples, 0.2, 0.6))
    values += dozing * (sleep.uniform(0.2, 0.9) * theta - sleep.uniform(0.4, 0.8) * alpha + rolling)

    for start, band in zip(
        mishaps.integers(15, length - 5, 6), [(20, 60), (0.5, 3)] * 3, strict=True
    ):
        episode("artefact", start, 3)
        noise = [_noise(mishaps, 3 * SFREQ, *band) for _ in channels]
        values[:, start * SFREQ : (start + 3) * SFREQ] += mishaps.uniform(30, 100) * np.array(noise)
    truth[:10] = "calibration"
    values[:, : 10 * SFREQ] = 50 * np.sin(2 * np.pi * 5 * time[: 10 * SFREQ])
    values += 0.3 * rest.standard_normal(values.shape, np.float32)
    return eeg._replace(marks=[(at + rest.uniform(0, 2), None, text) for at, text in marks])


def _lengthened(eeg: Eeg, seconds: int, rng: np.random.Generator) -> Eeg:
    """`seconds` from random pieces of 30 s, each fading into the next within a second."""
    length, values = 30 * SFREQ, np.zeros((len(eeg.channels), (seconds + 31) * SFREQ), np.float32)
    taper = np.sqrt(signal.windows.tukey(length + SFREQ, 2 * SFREQ / (length + SFREQ)))
    for start in range(0, seconds * SFREQ, length):
        first = rng.integers(eeg.values.shape[1] - len(taper))
        values[:, start : start + len(taper)] += taper * eeg.values[:, first : first + len(taper)]
    return Eeg(eeg.channels, values[:, : seconds * SFREQ], np.full(seconds, "eyes_closed", object))


def _sideways(channels: Sequence[str]) -> np.ndarray:
    return field(channels, "F9", 0.5) - field(channels, "F10", 0.5)


def _noise(rng: np.random.Generator, samples: int, low: float, high: float) -> np.ndarray:
    [noise] = split_bands(rng.normal(size=samples), SFREQ, [(low, high)])
    return noise / noise.std()
