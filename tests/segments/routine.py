"""A simulated routine EEG with a known timeline, simple enough to reason about."""

import numpy as np

from eegstates.io.formats.source import Annotation
from eegstates.io.vocabulary import understood_marks
from eegstates.segments.states import STATE_NAMES
from eegstates.segments.timeline import Instructions, find_timeline
from eegstates.signal.filters import split_bands
from eegstates.signal.positions import blink_field, channel_positions
from eegstates.simulate.resting_signal import CHANNELS

SFREQ = 128
POSITIONS = channel_positions(CHANNELS)


def field(site, width=0.5):
    return np.exp(-((POSITIONS - channel_positions([site])) ** 2).sum(axis=1) / (2 * width**2))


def routine(script, seed=0, rhythm_hz=10):
    """The signal and each second's true state, from pairs of a state and its seconds."""
    rng = np.random.default_rng(seed)
    truth = np.concatenate([[state] * seconds for state, seconds in script])
    time = np.arange(len(truth) * SFREQ) / SFREQ
    spread = np.array([field(site, 0.35) for site in CHANNELS])

    def during(state):
        return (truth == state).repeat(SFREQ)

    def activity(low, high, microvolts, smooth=True):
        [noise] = split_bands(rng.normal(size=(len(CHANNELS), len(time))), SFREQ, [(low, high)])
        noise = spread @ noise if smooth else noise
        return microvolts * noise / noise.std()

    slowing = 1 + 0.8 * during("drowsy") + 1.2 * during("hyperventilation")
    blocking = np.where(during("eyes_open") | during("drowsy"), 0.3, 1)
    signal = activity(13, 45, 3) + slowing * (activity(0.5, 4, 8) + activity(4, 7, 5))
    signal += field("POz", 0.8)[:, None] * activity(rhythm_hz - 1, rhythm_hz + 1, 20) * blocking
    for second in np.flatnonzero(truth == "eyes_open")[1::4]:
        blink = 120 * np.exp(-(((time - second - 0.5) / 0.1) ** 2))
        signal += np.outer(blink_field(POSITIONS) / blink_field(POSITIONS).max(), blink)
    for number, second in enumerate(np.flatnonzero(truth == "photic")[::15]):
        train = (time >= second) & (time < second + 10)
        signal += np.outer(field("Oz"), 10 * train * np.sin(2 * np.pi * (14 + 3 * number) * time))
    signal += activity(0.5, 40, 150, smooth=False) * during("artefact")
    calibration = 50 * np.sign(np.sin(2 * np.pi * time + 0.01))
    signal = np.where(during("calibration"), calibration, signal)
    return (signal + rng.normal(0, 0.3, signal.shape)).astype(np.float32), truth


def timeline_of(signal, marks=(), channels=CHANNELS, **instructions):
    """`marks` are pairs of a second and a text."""
    samples = signal.shape[1]
    marked = understood_marks([Annotation(at, 0, text) for at, text in marks], samples / SFREQ)
    told = Instructions(np.array([[0, samples]]), marked, **instructions)
    return find_timeline(lambda a, b: signal[:, a:b], samples, SFREQ, channels, told)[0]


def by_second(timeline):
    middles = (np.arange(timeline.edges[-1] // SFREQ) + 0.5) * SFREQ
    return np.array(STATE_NAMES)[timeline.states[timeline.at(middles)]]
