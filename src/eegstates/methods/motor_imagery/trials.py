"""From the runs of one visit to its cleaned trials."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from eegstates.core.recording import Recording
from eegstates.io.signals import read_signal
from eegstates.methods.motor_imagery.settings import CleaningSettings, IcaSettings
from eegstates.methods.motor_imagery.wavelet_ica import find_artefacts
from eegstates.signal.artefacts import cut_epochs, noisy_channels
from eegstates.signal.filters import average_reference, butterworth, resample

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
    """A row per cue, by run and then in time. `event` and `previous` are class names.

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
    bad = np.zeros(len(channels), bool)
    epochs, shares = [], []
    for run, own in cues.groupby("run"):
        recording = recordings[run]
        indices = own["stretch"].unique()
        signals, share = _clean(
            [_read(recording, i, cleaning) for i in indices], cleaning, ica, seed
        )
        # A channel that is bad in one run only would tell the decoder which run it is.
        bad |= _noisy(signals, cleaning) | np.isin(channels, recording.interpolated)
        shares.append(share)
        stretches = dict(zip(indices, signals, strict=True))
        for index, sample in zip(own["stretch"], own["sample"], strict=True):
            seconds = (sample - recording.stretches[index].start) / recording.sfreq
            epochs.append(_epoch(stretches[index], seconds, cleaning))
    kept = np.array(epochs)[:, ~bad]
    return Trials(
        epochs=kept if bad.all() else average_reference(kept),
        channels=tuple(channels[~bad].tolist()),
        removed=tuple(channels[bad].tolist()),
        artefact_share=float(np.mean(shares)),
    )


def in_window(
    epochs: np.ndarray, window: tuple[float, float], cleaning: CleaningSettings
) -> np.ndarray:
    """The samples between two times after the cue."""
    first, last = (round((edge - cleaning.epoch[0]) * cleaning.sfreq) for edge in window)
    return epochs[..., first:last]


def _read(recording: Recording, index: int, cleaning: CleaningSettings) -> np.ndarray:
    stretch = recording.stretches[index]
    signal = read_signal(recording, stretch.start, stretch.stop)
    # Channel by channel, so that a fast recording is never held in double precision.
    slower = np.array([resample(row, recording.sfreq, cleaning.sfreq) for row in signal])
    return average_reference(slower)


def _clean(
    signals: list[np.ndarray], cleaning: CleaningSettings, ica: IcaSettings, seed: int
) -> tuple[list[np.ndarray], float]:
    sfreq, order, share = cleaning.sfreq, cleaning.butterworth_order, 0.0
    if ica.enabled:
        steady = [butterworth(signal, sfreq, ica.high_pass_hz, None, order) for signal in signals]
        artefacts = find_artefacts(steady, sfreq, ica, seed)
        share = _energy(artefacts) / (_energy(steady) or 1)
        signals = [signal - artefact for signal, artefact in zip(signals, artefacts, strict=True)]
    return [butterworth(signal, sfreq, *cleaning.band_hz, order) for signal in signals], share


def _energy(signals: list[np.ndarray]) -> float:
    return float(sum(np.vdot(signal, signal) for signal in signals))


def _noisy(signals: list[np.ndarray], cleaning: CleaningSettings) -> np.ndarray:
    length = min(round(cleaning.sfreq), *(signal.shape[1] for signal in signals))
    pieces = np.concatenate([cut_epochs(signal, length) for signal in signals])
    # Under an average reference, a sound channel of a sparse cap may correlate with no other.
    return noisy_channels(pieces, cleaning.sfreq, max_z=cleaning.channel_z, min_correlation=0)


def _epoch(signal: np.ndarray, cue_seconds: float, cleaning: CleaningSettings) -> np.ndarray:
    length = int((cleaning.epoch[1] - cleaning.epoch[0]) * cleaning.sfreq)
    first = round((cue_seconds + cleaning.epoch[0]) * cleaning.sfreq)
    first = min(max(first, 0), signal.shape[1] - length)  # resampling can round past either end
    return signal[:, first : first + length].astype(np.float32)
