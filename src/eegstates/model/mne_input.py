"""People given as MNE objects, for the scikit-learn estimators."""

from collections.abc import Mapping, Sequence
from itertools import compress, pairwise
from typing import Any, NamedTuple

import numpy as np

from eegstates.core.cohort import ALL
from eegstates.core.errors import EegstatesError
from eegstates.core.parameters import Parameters
from eegstates.core.parameters.ingestion import study_preparation
from eegstates.core.parameters.spectral import SpectralSettings
from eegstates.core.preparation import Preparation
from eegstates.core.recording import Block, Recording, Stretch
from eegstates.core.words import listing
from eegstates.io.formats.source import Annotation
from eegstates.io.preparation.steps import Signals, prepare
from eegstates.io.vocabulary import stated_states, understood_marks
from eegstates.segments import selection
from eegstates.segments.states import Span
from eegstates.segments.timeline import Instructions, Timeline, find_timeline
from eegstates.signal.positions import can_interpolate
from eegstates.signal.spectra import Spectra, signal_spectra

Spans = list[tuple[int, int]]
_SHORTEST_SECONDS = 2


class PreparedSignal(NamedTuple):
    """Microvolts (channels, samples), the unbroken spans to use, and the interpolated channels."""

    signal: np.ndarray
    spans: Spans
    interpolated: np.ndarray
    sfreq: float


def fit_preparation(
    X: Sequence[Any], parameters: Parameters
) -> tuple[list[str], list[str], Preparation]:
    """The channels that all have, the conditions that anyone has, and the preparation of a study.

    As in a study that names no conditions, the eyes select where every entry is a bare `Raw`.
    """
    if not (people := [by_condition(person) for person in X]):
        raise EegstatesError("X is empty. It needs an entry for each person.")
    everything = [data for person in people for data in person.values()]
    montages = list(map(_eeg_channels, everything))
    channels = [name for name in montages[0] if all(name in montage for montage in montages)]
    if not channels:
        raise EegstatesError("The recordings share no EEG channel. Give them the same names.")
    conditions = sorted({condition for person in people for condition in person})
    preparation = study_preparation(parameters.ingestion, parameters.rest, parameters.cleaning)
    if preparation.select == "all" or conditions != [ALL] or not all(map(_is_raw, everything)):
        return channels, conditions, preparation
    timelines = [[_timeline(raw, channels, *_checked_signal(raw, channels))] for raw in everything]
    closed, opened = selection.eye_conditions(timelines)
    preparation = preparation.model_copy(update={"closed_eyes": closed, "open_eyes": opened})
    return channels, [closed, opened] if closed and opened else [ALL], preparation


def earlier_preparation(parameters: Parameters) -> Preparation:
    """That of an estimator which release 1.1 stored, or 1.0, which had no setting for cleaning."""
    cleaning = getattr(parameters, "cleaning", None)
    return Preparation(cleaning=cleaning.method) if cleaning else Preparation()


def prepared_signals(
    person: Any, channels: list[str], conditions: list[str], preparation: Preparation
) -> dict[str, PreparedSignal]:
    """One entry of `X`, in each of the model's `conditions` that it has."""
    by_name = {}
    for key, data in by_condition(person).items():
        if key not in conditions and not preparation.closed_eyes:
            continue
        signal, spans, bad = _checked_signal(data, channels)
        stretches = tuple(Stretch(start, stop, key) for start, stop in spans)
        if preparation.select == "awake" and _is_raw(data) and spans:
            stated, sfreq = stated_states([key], {}), data.info["sfreq"]
            told = [Span(0, data.duration, state) for state in stated.values()]
            timeline = _timeline(data, channels, signal, spans, bad, told)
            stretches = selection.select_stretches(
                timeline, np.array(spans), stretches, stated, preparation, _SHORTEST_SECONDS
            )
            seconds = sum(stretch.stop - stretch.start for stretch in stretches) / sfreq
            if not selection.is_enough(seconds, np.diff(spans).sum() / sfreq):
                continue
        if stretches:
            stretches, bad = _prepare_in_place(data, channels, signal, stretches, bad, preparation)
        for name in conditions:
            if spans := [(s.start, s.stop) for s in stretches if s.condition == name]:
                by_name[name] = PreparedSignal(signal, spans, bad, data.info["sfreq"])
    return by_name


def spectra_of(condition: str, prepared: PreparedSignal, settings: SpectralSettings) -> Spectra:
    signal, spans, _, sfreq = prepared
    if sfreq < 2 * max(high for _, high in settings.bands.values()):
        raise EegstatesError(f"{sfreq:g} Hz is too slow for 'spectral.bands'. Lower them.")
    stretches = [Stretch(start, stop, condition) for start, stop in spans]
    return signal_spectra(lambda a, b: signal[:, a:b], stretches, len(signal), sfreq, settings)


def signal_of(
    data: Any, channels: list[str], preparation: Preparation
) -> tuple[np.ndarray, Spans, np.ndarray]:
    """The signal, spans and interpolated channels of one `Raw` or `Epochs` without conditions."""
    return prepared_signals(data, channels, [ALL], preparation)[ALL][:3]


def _checked_signal(data: Any, channels: list[str]) -> tuple[np.ndarray, Spans, np.ndarray]:
    """Microvolts (channels, samples), the spans that are not marked bad, and the bad channels."""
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
    return signal, spans, bad


def _timeline(
    raw: Any,
    channels: list[str],
    signal: np.ndarray,
    spans: Spans,
    bad: np.ndarray,
    told: Sequence[Span] = (),
) -> Timeline:
    marks = (
        Annotation(mark["onset"] - raw.first_time, mark["duration"], mark["description"])
        for mark in raw.annotations
    )
    sound = np.array(spans, np.int64).reshape(-1, 2)
    instructions = Instructions(sound, understood_marks(marks, raw.duration), conditions=told)
    good = tuple(compress(channels, ~bad))
    return find_timeline(
        lambda start, stop: signal[~bad, start:stop],
        signal.shape[1],
        raw.info["sfreq"],
        good,
        instructions,
    )[0]


def _prepare_in_place(
    data: Any,
    channels: list[str],
    signal: np.ndarray,
    stretches: tuple[Stretch, ...],
    bad: np.ndarray,
    preparation: Preparation,
) -> tuple[tuple[Stretch, ...], np.ndarray]:
    """Clean and interpolate `signal`. Returns the stretches that remain, and the bad channels."""
    rows = np.flatnonzero(~bad).tolist()
    recording = Recording(
        path="",
        digest="",
        sfreq=data.info["sfreq"],
        channels=tuple(channels),
        stretches=stretches,
        interpolated=tuple(compress(channels, bad)),
        reading={"samples": signal.shape[1], "rows": rows, "scales": [1] * len(rows)},
        preparation=preparation,
    )

    def keep_in_place(_recording: Recording, block: Block, signals: Signals) -> None:
        for stretch, prepared in zip(block, signals, strict=True):
            signal[:, stretch.start : stretch.stop] = prepared

    recording, _ = prepare(recording, lambda start, stop: signal[rows, start:stop], keep_in_place)
    return recording.stretches, np.isin(channels, recording.interpolated)


def require_signal(has_signal: Any, conditions: list[str], settings: SpectralSettings) -> None:
    """Raise unless every person has usable signal."""
    if not all(has_signal):
        raise EegstatesError(
            f"Entry {listing(np.flatnonzero(np.logical_not(has_signal)))} of X has no unbroken "
            f"{settings.window_seconds:g} s of signal in a condition of the model "
            f"({listing(conditions)}). Unless rest.select is all, only waking rest counts."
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


def _is_raw(data: Any) -> bool:
    return hasattr(data, "first_samp")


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
