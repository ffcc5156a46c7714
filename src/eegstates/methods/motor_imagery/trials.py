"""Cleaning and epoching of one visit's runs."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from eegstates.core.preparation import Preparation
from eegstates.core.recording import Recording
from eegstates.io.signals import read_signal
from eegstates.methods.motor_imagery.settings import CleaningSettings, IcaSettings
from eegstates.methods.motor_imagery.wavelet_ica import find_artefacts
from eegstates.signal.filters import average_reference, butterworth
from eegstates.signal.preparation import Stretches, prepare_signal

CUE_COLUMNS = ["run", "sample", "seconds", "event", "previous", "stretch", "condition"]


@dataclass(frozen=True)
class Trials:
    """Cleaned epochs (trials, channels, samples), in the order of the complete cues.

    Attributes:
        removed: Channels that were bad, or only interpolated, in any run.
        artefact_share: Of the runs' variance, what ICA took away.
    """

    epochs: np.ndarray
    channels: tuple[str, ...]
    removed: tuple[str, ...]
    artefact_share: float


def list_cues(
    recordings: list[Recording], classes: dict[str, str], epoch: tuple[float, float]
) -> pd.DataFrame:
    """Table of cues, by run and then in time. `event` and `previous` are class names.

    `stretch` is the one that holds the cue's whole epoch, or else −1.
    """
    rows = []
    for run, recording in enumerate(recordings):
        # A cue that answers to two names of its class counts once.
        cues = {(e.sample, classes[e.name]) for e in recording.events}
        previous = ""
        for sample, name in sorted(cues):
            first, last = (sample + round(edge * recording.sfreq) for edge in epoch)
            holders = (
                (index, stretch.condition)
                for index, stretch in enumerate(recording.stretches)
                if stretch.start <= first and last <= stretch.stop
            )
            seconds = sample / recording.sfreq
            rows.append((run, sample, seconds, name, previous, *next(holders, (-1, ""))))
            previous = name
    return pd.DataFrame(rows, columns=CUE_COLUMNS)


def cut_trials(
    recordings: list[Recording],
    cues: pd.DataFrame,
    cleaning: CleaningSettings,
    ica: IcaSettings,
    seed: int,
) -> Trials:
    """Clean each run by itself, and pool the epochs of `cues`, which must all be complete."""
    channels = np.array(recordings[0].channels)
    steps = Preparation(
        reference="average",
        epoch_seconds=min(1, (cleaning.epoch[1] - cleaning.epoch[0]) / 2),
        channel_correlation=0,  # on a sparse cap, a sound channel may correlate with no other
        **cleaning.model_dump(exclude={"epoch"}),
    )
    bad = np.zeros(len(channels), bool)
    epochs, shares = [], []

    def without_artefacts(signals: Stretches) -> Stretches:
        sfreq, order = cleaning.sfreq, cleaning.butterworth_order
        high_passed = [
            butterworth(signal, sfreq, ica.high_pass_hz, None, order) for signal in signals
        ]
        artefacts = find_artefacts(high_passed, sfreq, ica, seed)
        shares.append(_energy(artefacts) / (_energy(high_passed) or 1))
        return [signal - artefact for signal, artefact in zip(signals, artefacts, strict=True)]

    correct = without_artefacts if ica.enabled else None
    for run, run_cues in cues.groupby("run"):
        recording = recordings[run]
        used = {index: recording.stretches[index] for index in run_cues["stretch"]}
        signals = (read_signal(recording, stretch.start, stretch.stop) for stretch in used.values())
        prepared = prepare_signal(
            signals, recording.sfreq, recording.channels, steps, recording.interpolated, correct
        )
        # A channel that is bad in one run only would tell the decoder which run it is.
        bad |= np.isin(channels, prepared.bad_channels)
        stretches = dict(zip(used, prepared.stretches, strict=True))
        for index, sample in zip(run_cues["stretch"], run_cues["sample"], strict=True):
            seconds = (sample - used[index].start) / recording.sfreq
            epochs.append(_epoch(stretches[index], seconds, cleaning))
    kept = np.array(epochs)[:, ~bad]
    return Trials(
        epochs=kept if bad.all() else average_reference(kept),
        channels=tuple(channels[~bad].tolist()),
        removed=tuple(channels[bad].tolist()),
        artefact_share=float(np.mean(shares or 0)),
    )


def in_window(
    epochs: np.ndarray, window: tuple[float, float], cleaning: CleaningSettings
) -> np.ndarray:
    """Crop epochs to the samples between two times after the cue."""
    first, last = (round((edge - cleaning.epoch[0]) * cleaning.sfreq) for edge in window)
    return epochs[..., first:last]


def window_spectra(
    epochs: np.ndarray, window: tuple[float, float], cleaning: CleaningSettings
) -> tuple[np.ndarray, np.ndarray]:
    """Hann periodogram of a window, within the filter's band: frequencies, and power in µV²/Hz."""
    from scipy.signal import periodogram

    frequencies, power = periodogram(in_window(epochs, window, cleaning), cleaning.sfreq, "hann")
    passed = (frequencies >= cleaning.band_hz[0]) & (frequencies <= cleaning.band_hz[1])
    return frequencies[passed], power[..., passed]


def _energy(signals: list[np.ndarray]) -> float:
    return float(sum(np.vdot(signal, signal) for signal in signals))


def _epoch(signal: np.ndarray, cue_seconds: float, cleaning: CleaningSettings) -> np.ndarray:
    length = int((cleaning.epoch[1] - cleaning.epoch[0]) * cleaning.sfreq)
    first = round((cue_seconds + cleaning.epoch[0]) * cleaning.sfreq)
    first = min(max(first, 0), signal.shape[1] - length)  # resampling can round past either end
    return signal[:, first : first + length].astype(np.float32)
