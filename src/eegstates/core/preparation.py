"""How a recording is prepared: the one specification that every method and saved model uses."""

from typing import Final, Literal, Self

from eegstates.core.validation import Settings

CLEANING_VERSION: Final = 2  # that of new studies; a saved model keeps its own

# The lowest and highest frequency in Hz that the recordings' own filters pass. None is no limit.
PassBand = tuple[float, float | None]
OPEN_BAND: PassBand = (0.0, None)


class Preparation(Settings):
    """Steps in the order in which `signal.preparation` takes them. Frequencies are in Hz.

    Each default leaves the signal alone, and never changes. So a stored preparation means the same
    in every later release, whatever `conf/base` says by then.

    Attributes:
        repair_channels: Whether faulty channels are repaired or left out, and clipping is cut; see
            `io.ingest.channel_faults`.
        labels_fit: Whether the study's labels fit their signals, so that a recording whose labels
            do not is `Recording.misplaced`.
        select: `awake` keeps only waking rest; see `segments.selection`. The steps up to
            `reference` are the study's, and the others a method's own.
        closed_eyes, open_eyes: The condition under which each eye state is analysed, or None for
            one that is left out. Where both are None, the eyes select nothing.
        pass_band_hz: What nearly all of the study's recordings share. It changes no sample, but no
            model or marker reaches beyond it.
        cleaning, cleaning_version: See `signal.cleaning`.
        reference: `average` is taken before the filters. `robust` is the average after them, once
            bad channels are interpolated (Bigdely-Shamlo et al. 2015); the others only name them.
        epoch_seconds: The pieces in which channels and epochs are judged. Shorter stretches go.
        channel_z, channel_correlation: See `signal.artefacts.noisy_channels`.
        epoch_z: See `signal.artefacts.bad_epochs`.
        low_pass_hz: Applied last, so that channels and epochs are judged on the wider band.
    """

    repair_channels: bool = False
    labels_fit: bool = False
    select: Literal["all", "awake"] = "all"
    closed_eyes: str | None = None
    open_eyes: str | None = None
    cleaning: Literal["none", "standard"] = "none"
    cleaning_version: Literal[1, 2] = 1
    pass_band_hz: PassBand = OPEN_BAND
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

    def within(self, band: PassBand) -> Self:
        """A method's steps, with filters that pass no more than `band`."""
        low = max(self.band_hz[0] or 0, band[0]) or None
        high = min(filter(None, (self.low_pass_hz, band[1])), default=None)
        return self.model_copy(update={"band_hz": (low, self.band_hz[1]), "low_pass_hz": high})
