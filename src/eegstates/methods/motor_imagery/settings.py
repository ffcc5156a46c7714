"""Settings under `motor_imagery`."""

from typing import Self

from pydantic import Field, model_validator

from eegstates.core.parameters import Parameters
from eegstates.core.study import Names
from eegstates.core.validation import PositiveSpan, Settings, Span


class CleaningSettings(Settings):
    sfreq: float = Field(ge=64, le=2048)
    band_hz: PositiveSpan
    butterworth_order: int = Field(ge=1, le=10)
    channel_z: float = Field(gt=0)
    epoch: Span


class IcaSettings(Settings):
    enabled: bool
    high_pass_hz: float = Field(gt=0, le=10)
    wavelet: str = Field(pattern=r"^(haar|db[1-9]|sym[2-9]|coif[1-5])$")
    threshold: float = Field(gt=0)
    components: int = Field(ge=1)
    seconds: float = Field(ge=0.25, le=10)


class GridSettings(Settings):
    width: float = Field(ge=2, le=50)
    frequencies: PositiveSpan
    frequency_step: float = Field(ge=0.1)
    times: Span
    time_step: float = Field(ge=0.01)
    frequency_neighbours: int = Field(ge=0)
    time_neighbours: int = Field(ge=0)
    peak_window: Span
    log_power: bool


class DecodingSettings(Settings):
    folds: int = Field(ge=2)
    repeats: int = Field(ge=2, le=100)
    min_trials: int = Field(ge=6)
    min_gap: float = Field(gt=0)
    permutations: int = Field(ge=1, le=100_000)
    shuffle_block: int = Field(ge=4)


class CovarianceSettings(Settings):
    band_hz: PositiveSpan
    window: Span
    shrinkage: float = Field(ge=1e-6, le=1)
    filters: int = Field(ge=1)


class SpectrumSettings(Settings):
    channels: Names
    window: Span


class MotorImagerySettings(Settings):
    """The motor imagery pipeline."""

    executed: Names
    affected_column: str
    alpha: float = Field(gt=0, lt=1)
    useful_accuracy: float = Field(gt=0.5, lt=1)
    cleaning: CleaningSettings
    ica: IcaSettings
    grid: GridSettings
    decoding: DecodingSettings
    covariance: CovarianceSettings
    spectra: SpectrumSettings

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        grid, epoch = self.grid, self.cleaning.epoch
        band, nyquist = self.cleaning.band_hz, self.cleaning.sfreq / 2
        hertz = grid.frequency_neighbours * grid.frequency_step
        seconds = grid.time_neighbours * grid.time_step
        frequencies = (grid.frequencies[0] - hertz, grid.frequencies[1] + hertz)
        times = (grid.times[0] - seconds, grid.times[1] + seconds)
        _require_within("cleaning.band_hz", band, "half of cleaning.sfreq", (0, nyquist))
        _require_within("grid.frequencies with neighbours", frequencies, "cleaning.band_hz", band)
        _require_within("covariance.band_hz", self.covariance.band_hz, "cleaning.band_hz", band)
        _require_within("grid.times with neighbours", times, "cleaning.epoch", epoch)
        _require_within("grid.peak_window", grid.peak_window, "grid.times", grid.times)
        windows = {"covariance": self.covariance.window, "spectra": self.spectra.window}
        for key, window in windows.items():
            _require_within(f"{key}.window", window, "cleaning.epoch", epoch)
            if window[1] - window[0] < 0.25:
                raise ValueError(f"{key}.window is shorter than 0.25 s. Widen it.")
        if grid.peak_window[1] - grid.peak_window[0] < grid.time_step - 1e-9:
            raise ValueError("grid.peak_window is shorter than grid.time_step. Widen it.")
        if self.decoding.min_trials < self.decoding.folds:
            raise ValueError("decoding.min_trials is below decoding.folds. Raise it.")
        return self


def _require_within(
    key: str, span: tuple[float, float], outer_key: str, outer: tuple[float, float]
) -> None:
    if span[0] < outer[0] - 1e-9 or span[1] > outer[1] + 1e-9:
        raise ValueError(
            f"{key} ({span[0]:g} to {span[1]:g}) reaches beyond {outer_key} "
            f"({outer[0]:g} to {outer[1]:g}). Change one of them."
        )


class MotorImageryParameters(Parameters):
    motor_imagery: MotorImagerySettings
