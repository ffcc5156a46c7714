"""People given as MNE objects, for the scikit-learn estimators."""

from collections.abc import Mapping, Sequence
from itertools import compress, pairwise
from typing import Any

import numpy as np

from eegstates.core.cohort import ALL
from eegstates.core.errors import EegstatesError
from eegstates.core.parameters import Parameters
from eegstates.core.parameters.spectral import SpectralSettings
from eegstates.core.preparation import Preparation
from eegstates.core.recording import Block, Recording, Stretch
from eegstates.core.words import listing
from eegstates.io.preparation.steps import Signals, prepare
from eegstates.signal.positions import can_interpolate
from eegstates.signal.spectra import Spectra, signal_spectra

Spans = list[tuple[int, int]]


def channels_and_conditions(X: Sequence[Any]) -> tuple[list[str], list[str]]:
    """The EEG channels that every recording has, and the conditions that anyone has."""
    if not (people := [by_condition(person) for person in X]):
        raise EegstatesError("X is empty. It needs an entry for each person.")
    montages = [_eeg_channels(data) for person in people for data in person.values()]
    channels = [name for name in montages[0] if all(name in montage for montage in montages)]
    if not channels:
        raise EegstatesError("The recordings share no EEG channel. Give them the same names.")
    return channels, sorted({condition for person in people for condition in person})


def spectra_of(
    condition: str,
    data: Any,
    channels: list[str],
    settings: SpectralSettings,
    preparation: Preparation | None = None,
) -> tuple[Spectra, np.ndarray]:
    """The spectra of a `Raw` or `Epochs`, and the mask of its interpolated channels."""
    sfreq = data.info["sfreq"]
    if sfreq < 2 * max(high for _, high in settings.bands.values()):
        raise EegstatesError(f"{sfreq:g} Hz is too slow for 'spectral.bands'. Lower them.")
    signal, spans, bad = signal_of(data, channels, preparation)
    stretches = [Stretch(start, stop, condition) for start, stop in spans]
    spectra = signal_spectra(lambda a, b: signal[:, a:b], stretches, len(signal), sfreq, settings)
    return spectra, bad


def preparation_of(parameters: Parameters) -> Preparation:
    """An estimator's preparation. One that release 1.0 stored has no setting for cleaning."""
    cleaning = getattr(parameters, "cleaning", None)
    return Preparation(cleaning=cleaning.method) if cleaning else Preparation()


def signal_of(
    data: Any, channels: list[str], preparation: Preparation | None = None
) -> tuple[np.ndarray, Spans, np.ndarray]:
    """Microvolts (channels, samples), the unbroken spans to use, and the interpolated channels."""
    if lacking := [name for name in channels if name not in _eeg_channels(data)]:
        raise EegstatesError(f"A recording lacks the model's channels {listing(lacking)}.")
    signal, spans = _signal_and_spans(data, channels)
    bad = np.isin(channels, data.info["bads"])
    names = tuple(compress(channels, bad))
    if names and (bad.mean() > 0.5 or not can_interpolate(channels, names)):
        raise EegstatesError(
            f"Cannot interpolate the bad channels {listing(names)}: they are too many, or some "
            "channel has no standard name. Drop them from every recording."
        )
    if not all(np.isfinite(signal[:, start:stop])[~bad].all() for start, stop in spans):
        raise EegstatesError("A recording holds NaN or infinity. Annotate that span as bad.")
    rows = np.flatnonzero(~bad).tolist()
    recording = Recording(
        path="",
        digest="",
        sfreq=data.info["sfreq"],
        channels=tuple(channels),
        stretches=tuple(Stretch(start, stop, ALL) for start, stop in spans),
        interpolated=names,
        reading={"samples": signal.shape[1], "rows": rows, "scales": [1] * len(rows)},
        preparation=preparation or Preparation(),
    )

    def keep_in_place(_recording: Recording, block: Block, signals: Signals) -> None:
        for stretch, prepared in zip(block, signals, strict=True):
            signal[:, stretch.start : stretch.stop] = prepared

    recording, _ = prepare(recording, lambda start, stop: signal[rows, start:stop], keep_in_place)
    spans = [(stretch.start, stretch.stop) for stretch in recording.stretches]
    return signal, spans, np.isin(channels, recording.interpolated)


def require_signal(has_signal: Any, conditions: list[str], settings: SpectralSettings) -> None:
    """Raise unless every person has usable signal."""
    if not all(has_signal):
        raise EegstatesError(
            f"Entry {listing(np.flatnonzero(np.logical_not(has_signal)))} of X has no unbroken "
            f"{settings.window_seconds:g} s of signal in a condition of the model "
            f"({listing(conditions)})."
        )


def by_condition(person: Any) -> Mapping[str, Any]:
    """One person's entry of `X`, as MNE objects by condition."""
    recordings = person if isinstance(person, Mapping) else {ALL: person}
    if not recordings or not all(
        hasattr(data, "get_channel_types") for data in recordings.values()
    ):
        raise EegstatesError(
            "X must be a list with an MNE Raw or Epochs, or a dictionary of them, for each person."
        )
    return recordings


def _eeg_channels(data: Any) -> list[str]:
    kinds = zip(data.ch_names, data.get_channel_types(), strict=True)
    return [name for name, kind in kinds if kind == "eeg"]


def _signal_and_spans(data: Any, channels: list[str]) -> tuple[np.ndarray, Spans]:
    picks = [data.ch_names.index(name) for name in channels]
    signal = (data.get_data(picks, verbose="error") * 1e6).astype(np.float32)
    if signal.ndim == 3:
        edges = range(0, len(signal) * signal.shape[2] + 1, signal.shape[2])
        return np.hstack(list(signal)), list(pairwise(edges))
    spans, start, length = [], 0, signal.shape[1]
    for annotation in data.annotations:  # in order of onset
        if annotation["description"].lower().startswith(("bad", "edge")):
            seconds = annotation["onset"] - data.first_time + np.array([0, annotation["duration"]])
            onset, end = np.clip(np.round(seconds * data.info["sfreq"]), 0, length).astype(int)
            spans.append((start, int(onset)))
            start = max(start, int(end))
    return signal, [span for span in [*spans, (start, length)] if span[0] < span[1]]
