"""How a recording is prepared: the one specification that every method and saved model uses."""

from typing import Literal

from eegstates.core.validation import Settings


class Preparation(Settings):
    """Steps in the order in which `signal.preparation` takes them. Frequencies are in Hz.

    Each default leaves the signal alone, and never changes. So a stored preparation means the same
    in every later release, whatever `conf/base` says by then.

    Attributes:
        cleaning: See `signal.cleaning`. Recordings are cleaned as they are read, so this step and
            `reference` are the study's, and the others a method's own.
        reference: `average` is taken before the filters. `robust` is the average after them, once
            bad channels are interpolated (Bigdely-Shamlo et al. 2015); the others only name them.
        epoch_seconds: The pieces in which channels and epochs are judged. Shorter stretches go.
        channel_z, channel_correlation: See `signal.artefacts.noisy_channels`.
        epoch_z: See `signal.artefacts.bad_epochs`.
        low_pass_hz: Applied last, so that channels and epochs are judged on the wider band.
    """

    cleaning: Literal["none", "standard"] = "none"
    sfreq: float | None = None
    reference: Literal["recorded", "average", "robust"] = "recorded"
    filter: Literal["fir", "butterworth"] = "butterworth"
    butterworth_order: int = 2
    band_hz: tuple[float | None, float | None] = (None, None)
    mains_hz: tuple[float, ...] = ()
    epoch_seconds: float | None = None
    channel_z: float | None = None
    channel_correlation: float = 0
    epoch_z: float | None = None
    low_pass_hz: float | None = None
