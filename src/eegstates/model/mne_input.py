"""People given as MNE objects, for the scikit-learn estimators."""

from collections.abc import Callable, Mapping, Sequence
from itertools import compress
from typing import Any, NamedTuple, TypeVar

import numpy as np

from eegstates.core.cohort import ALL
from eegstates.core.errors import EegstatesError
from eegstates.core.parameters import Parameters
from eegstates.core.parameters.ingestion import study_preparation
from eegstates.core.parameters.spectral import SpectralSettings
from eegstates.core.preparation import Preparation
from eegstates.core.recording import Block, Recording, Stretch
from eegstates.core.words import listing
from eegstates.io.preparation.steps import Signals, prepare
from eegstates.io.vocabulary import stated_states, understood_marks
from eegstates.model.mne_signals import GivenSignal, Spans, eeg_channels, given_signal, is_raw
from eegstates.runtime.memory import remembered
from eegstates.segments import selection
from eegstates.segments.states import Span
from eegstates.segments.timeline import Instructions, Timeline, find_timeline
from eegstates.signal.spectra import Spectra, signal_spectra

T = TypeVar("T")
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
    montages = list(map(eeg_channels, everything))
    channels = [name for name in montages[0] if all(name in montage for montage in montages)]
    if not channels:
        raise EegstatesError("The recordings share no EEG channel. Give them the same names.")
    conditions = sorted({condition for person in people for condition in person})
    preparation = study_preparation(parameters.ingestion, parameters.rest, parameters.cleaning)
    if preparation.select == "all" or conditions != [ALL] or not all(map(is_raw, everything)):
        return channels, conditions, preparation
    timelines = [[remembered(_timeline, given_signal(raw, channels))] for raw in everything]
    closed, opened = selection.eye_conditions(timelines)
    preparation = preparation.model_copy(update={"closed_eyes": closed, "open_eyes": opened})
    return channels, [closed, opened] if closed and opened else [ALL], preparation


def earlier_preparation(parameters: Parameters) -> Preparation:
    """That of an estimator which release 1.1 stored, or 1.0, which had no setting for cleaning."""
    cleaning = getattr(parameters, "cleaning", None)
    return Preparation(cleaning=cleaning.method) if cleaning else Preparation()


def measured(
    person: Any,
    channels: list[str],
    conditions: list[str],
    preparation: Preparation,
    measure: Callable[..., T],
    *arguments: Any,
) -> dict[str, T]:
    """`measure(condition, prepared signal, *arguments)` in each condition of one entry of `X`.

    Results are remembered, as cross-validation asks for each person's again in every fold.
    """
    results: dict[str, T] = {}
    for key, data in by_condition(person).items():
        if key in conditions or preparation.closed_eyes:
            job = key, given_signal(data, channels), conditions, preparation
            results |= remembered(_measured, job, measure, *arguments)
    return results


def spectra_of(
    condition: str, prepared: PreparedSignal, settings: SpectralSettings
) -> tuple[Spectra, np.ndarray]:
    """The spectra, and the channels that were interpolated."""
    signal, spans, interpolated, sfreq = prepared
    if sfreq < 2 * max(high for _, high in settings.bands.values()):
        raise EegstatesError(f"{sfreq:g} Hz is too slow for 'spectral.bands'. Lower them.")
    stretches = [Stretch(start, stop, condition) for start, stop in spans]
    spectra = signal_spectra(lambda a, b: signal[:, a:b], stretches, len(signal), sfreq, settings)
    return spectra, interpolated


def signal_of(
    data: Any, channels: list[str], preparation: Preparation
) -> tuple[np.ndarray, Spans, np.ndarray]:
    """The signal, spans and interpolated channels of one `Raw` or `Epochs` without conditions."""
    return prepared_signals(ALL, given_signal(data, channels), [ALL], preparation)[ALL][:3]


def _measured(job: tuple, measure: Callable[..., T], *arguments: Any) -> dict[str, T]:
    signals = prepared_signals(*job)
    return {name: measure(name, signal, *arguments) for name, signal in signals.items()}


def prepared_signals(
    key: str, given: GivenSignal, conditions: list[str], preparation: Preparation
) -> dict[str, PreparedSignal]:
    """The recording that stands under `key`, in each of the model's `conditions` that it has."""
    stretches = tuple(Stretch(start, stop, key) for start, stop in given.spans)
    if preparation.select == "awake" and given.marks is not None and stretches:
        stated = stated_states([key], {})
        told = [Span(0, given.seconds, state) for state in stated.values()]
        timeline, sound = remembered(_timeline, given, *told), np.array(given.spans)
        stretches = selection.select_stretches(
            timeline, sound, stretches, stated, preparation, _SHORTEST_SECONDS
        )
        seconds = sum(stretch.stop - stretch.start for stretch in stretches) / given.sfreq
        if not selection.is_enough(seconds, np.diff(sound).sum() / given.sfreq):
            return {}
    if not stretches:
        return {}
    stretches, bad = _prepare_in_place(given, stretches, preparation)
    return {
        name: PreparedSignal(given.signal, spans, bad, given.sfreq)
        for name in conditions
        if (spans := [(s.start, s.stop) for s in stretches if s.condition == name])
    }


def _timeline(given: GivenSignal, *told: Span) -> Timeline:
    signal, spans, bad, channels, sfreq, marks = given
    sound = np.array(spans, np.int64).reshape(-1, 2)
    understood = understood_marks(marks or [], given.seconds)
    return find_timeline(
        lambda start, stop: signal[~bad, start:stop],
        signal.shape[1],
        sfreq,
        tuple(compress(channels, ~bad)),
        Instructions(sound, understood, conditions=told),
    )[0]


def _prepare_in_place(
    given: GivenSignal, stretches: tuple[Stretch, ...], preparation: Preparation
) -> tuple[tuple[Stretch, ...], np.ndarray]:
    """Clean and interpolate the signal. Returns the stretches that remain, and the bad channels."""
    signal, _, bad, channels, sfreq, _ = given
    rows = np.flatnonzero(~bad).tolist()
    recording = Recording(
        path="",
        digest="",
        sfreq=sfreq,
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
