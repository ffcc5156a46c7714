"""Preprocessing of EEG for microstates, and the criteria for excluding a recording."""

from collections.abc import Sequence

import numpy as np

from eegstates.core.preparation import OPEN_BAND, PassBand, Preparation
from eegstates.methods.microstates.settings import PreparationSettings
from eegstates.signal.preparation import Prepared, prepare_signal


def prepare(
    stretches: Sequence[np.ndarray],
    sfreq: float,
    channels: Sequence[str],
    settings: PreparationSettings,
    interpolated: Sequence[str] = (),
    pass_band: PassBand = OPEN_BAND,
) -> Prepared:
    """Preprocess one recording in one condition. Nothing remains if too many channels are bad."""
    steps = settings.model_dump(include=set(Preparation.model_fields))
    part = prepare_signal(
        stretches,
        sfreq,
        channels,
        Preparation(reference="robust", **steps).within(pass_band),
        interpolated,
    )
    too_bad = len(part.bad_channels) > max_bad_channels(len(channels), settings)
    return Prepared([], part.sfreq, part.bad_channels) if too_bad else part


def why_unusable(
    part: Prepared, channels: int, seconds: float, settings: PreparationSettings
) -> str:
    """The reason to exclude a recording, or "".

    `seconds` is the clean signal of all files of its condition.
    """
    allowed = max_bad_channels(channels, settings)
    if len(part.bad_channels) > allowed:
        return f"{len(part.bad_channels)} of {channels} channels are bad, and {allowed} may be"
    if seconds < settings.min_seconds:
        return f"{seconds:.0f} s of clean signal remain, and {settings.min_seconds:g} s are needed"
    return "" if part.stretches else "no clean epoch remains"


def max_bad_channels(channels: int, settings: PreparationSettings) -> int:
    return int(settings.bad_channels_of_128 * channels / 128 + 0.5)
