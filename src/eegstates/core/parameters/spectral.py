"""Settings under `spectral`."""

import re
from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from eegstates.core.errors import EegstatesError
from eegstates.core.preparation import PassBand
from eegstates.core.validation import Settings

WindowSeconds = Annotated[float, Field(ge=0.1, le=60)]


class SpectralSettings(Settings):
    """Settings of the spectral analysis: windows and frequency bands.

    A default here is what a model that was stored before that setting existed used.
    """

    window_seconds: WindowSeconds
    overlap: float = Field(ge=0, le=0.9)
    bands: dict[str, tuple[float, float]] = Field(min_length=1, max_length=64)
    parts_per_band: int = Field(ge=1, le=32)
    average_reference_from: int = Field(ge=3)
    lowest_hz: float = Field(default=0, ge=0)
    highest_hz: float | None = Field(default=None, gt=0)
    cuts_hz: tuple[float, ...] = ()
    coupled_channels: int | None = Field(default=None, ge=8)

    def __setstate__(self, state: dict[Any, Any]) -> None:
        """Give a stored estimator the defaults of the settings that were added since."""
        fields = type(self).model_fields.items()
        defaults = {name: field.default for name, field in fields if not field.is_required()}
        super().__setstate__(state | {"__dict__": defaults | state["__dict__"]})

    def sub_bands(self) -> list[tuple[str, float, float]]:
        """The bands from `lowest_hz` to `highest_hz`, divided at `cuts_hz`: each piece's band and
        edges in Hz.

        An edge is passed over where it would leave a piece with fewer than two frequencies, and so
        is `highest_hz` where it would leave no band.
        """
        narrowest_hz, pieces = 2 / self.window_seconds, []
        for name, (low, high) in (self._bands_within(0, self.highest_hz) or self.bands).items():
            edges = [self.lowest_hz if low < self.lowest_hz <= high - narrowest_hz else low]
            for cut in sorted(self.cuts_hz):
                if edges[-1] + narrowest_hz <= cut <= high - narrowest_hz:
                    edges.append(cut)
            pieces += [(name, *piece) for piece in pairwise([*edges, high])]
        return pieces

    def within(self, band: PassBand) -> Self:
        """The settings with their bands cut to a pass band."""
        if not (bands := self._bands_within(*band)):
            raise EegstatesError(
                "The recordings' filters pass none of spectral.bands. Choose other bands, or set "
                "ingestion.share_pass_band to false."
            )
        return self if bands == self.bands else self.model_copy(update={"bands": bands})

    def _bands_within(self, lowest: float, highest: float | None) -> dict[str, tuple[float, float]]:
        """The bands, cut off at both ends. One that is left with under two frequencies goes."""
        cut = {n: (max(a, lowest), min(b, highest or b)) for n, (a, b) in self.bands.items()}
        return {
            name: (low, high)
            for name, (low, high) in cut.items()
            if (low, high) == self.bands[name] or high - low >= 2 / self.window_seconds
        }

    def coupled(self, n_channels: int) -> list[int]:
        """The channels between which coupling is measured, spread evenly through the montage."""
        count = min(n_channels, self.coupled_channels or n_channels)
        return [(2 * index + 1) * n_channels // (2 * count) for index in range(count)]

    def uses_average_reference(self, n_channels: int) -> bool:
        return n_channels >= self.average_reference_from

    @field_validator("bands", mode="before")
    @classmethod
    def _drop_removed_bands(cls, bands: object) -> object:
        if isinstance(bands, dict):
            return {name: edges for name, edges in bands.items() if edges is not None}
        return bands

    @model_validator(mode="after")
    def _check_bands(self) -> Self:
        for name, (low, high) in self.bands.items():
            if not re.fullmatch(r"[a-z][a-z0-9_]*", name):
                raise ValueError(f"the band name '{name}' must be lower-case letters and digits.")
            if low < 0 or (high - low) * self.window_seconds < 1:
                raise ValueError(
                    f"the band '{name}' is {low:g}–{high:g} Hz. It must start at 0 or above and, "
                    f"with these windows, be at least {1 / self.window_seconds:.2g} Hz wide."
                )
        return self
