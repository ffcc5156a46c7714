"""The time-frequency grid on which movements are decoded."""

from dataclasses import dataclass

import numpy as np

from eegstates.methods.motor_imagery.morlet import morlet_power
from eegstates.methods.motor_imagery.searchlight import Neighbourhood
from eegstates.methods.motor_imagery.settings import CleaningSettings, GridSettings


@dataclass(frozen=True)
class Grid:
    """The frequency and time axes of an accuracy map, and the columns searched for its peak."""

    frequencies: np.ndarray
    times: np.ndarray
    window: slice
    neighbourhood: Neighbourhood

    @classmethod
    def of(cls, settings: GridSettings) -> "Grid":
        times = _axis(settings.times, settings.time_step)
        first, last = settings.peak_window
        inside = np.flatnonzero((times >= first) & (times <= last))
        return cls(
            _axis(settings.frequencies, settings.frequency_step),
            times,
            slice(int(inside[0]), int(inside[-1]) + 1),
            Neighbourhood(settings.frequency_neighbours, settings.time_neighbours),
        )

    def in_window(self, power: np.ndarray) -> np.ndarray:
        """Crop `power` to the peak window and the neighbours of its points."""
        return self.neighbourhood.around(power, slice(0, len(self.frequencies)), self.window)


def grid_power(
    epochs: np.ndarray, settings: GridSettings, cleaning: CleaningSettings
) -> np.ndarray:
    """Morlet power (frequencies, times, trials, channels) on the grid.

    A margin gives the points at the edges their neighbours.
    """
    frequencies = _axis(
        settings.frequencies, settings.frequency_step, settings.frequency_neighbours
    )
    times = _axis(settings.times, settings.time_step, settings.time_neighbours)
    power = morlet_power(
        epochs, cleaning.sfreq, frequencies, times - cleaning.epoch[0], settings.width
    )
    # Recordings in arbitrary units could overflow single precision once power is squared.
    power /= power.mean() or 1
    if settings.log_power:
        power = np.log(power + 1e-9)
    return np.ascontiguousarray(power.transpose(2, 3, 0, 1))


def _axis(span: tuple[float, float], step: float, margin: int = 0) -> np.ndarray:
    steps = int((span[1] - span[0]) / step + 1e-9)
    return np.round(span[0] + step * np.arange(-margin, steps + margin + 1), 9)
