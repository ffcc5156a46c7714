"""The markers' labels and units, and the scales on which they are compared."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from eegstates.core.words import with_minus
from eegstates.markers.aperiodic import ALPHA_HZ
from eegstates.markers.regions import REGIONS

_TINY = 1e-6
# Each scale's transform and its inverse.
_SCALES: dict[str, tuple[Callable, Callable]] = {
    "linear": (np.asarray, np.asarray),
    "log": (lambda x: np.log(np.where(x > 0, x, np.nan)), np.exp),
    "logit": (lambda x: special.logit(np.clip(x, _TINY, 1 - _TINY)), special.expit),
    "root": (np.sqrt, lambda x: np.square(np.maximum(x, 0))),
    "log_rest": (lambda x: -np.log(np.maximum(1 - x, _TINY)), lambda x: 1 - np.exp(-x)),
}


@dataclass(frozen=True)
class Marker:
    """A marker's label and unit, and the `scale` that makes it roughly normal across people.

    `bounds` are the least and the most that it can be, where the scale does not see to that.
    """

    label: str
    unit: str = ""
    scale: Literal["linear", "log", "logit", "root", "log_rest"] = "linear"
    bounds: tuple[float, float] = (-np.inf, np.inf)

    @property
    def title(self) -> str:
        return self.label + (f" ({self.unit})" if self.unit else "")

    def number(self, value: float) -> str:
        """The value as text, in `unit`. Shares become percentages."""
        value *= 100 if self.unit == "%" else 1
        digits = 0 if abs(value) >= 100 else 1 if self.unit in ("%", "Hz", "dB") else 2
        return with_minus(f"{round(value, digits) + 0:.{digits}f}")

    def text(self, value: float) -> str:
        return f"{self.number(value)}{'' if self.unit == '%' else ' '}{self.unit}".strip()

    def scaled(self, values: ArrayLike) -> np.ndarray:
        """The values transformed to `scale`, which always rises with the marker."""
        return _SCALES[self.scale][0](np.asarray(values, dtype=float))

    def unscaled(self, values: ArrayLike) -> np.ndarray:
        return np.clip(_SCALES[self.scale][1](np.asarray(values, dtype=float)), *self.bounds)


_NAMED = {
    "alpha_peak_hz": Marker("Alpha peak frequency", "Hz", bounds=ALPHA_HZ),
    "alpha_peak_height_db": Marker("Alpha peak height", "dB", bounds=(0, np.inf)),
    "alpha_reactivity": Marker("Fall in alpha on opening the eyes", "%", "log_rest"),
    "slow_fast_ratio": Marker("Ratio of slow to fast power", "", "log"),
    "aperiodic_exponent": Marker("Aperiodic exponent"),
    "aperiodic_offset": Marker("Aperiodic offset", "log₁₀ µV²/Hz"),
    "alpha_dfa_exponent": Marker("Long-range correlation of alpha", bounds=(0, np.inf)),
    "alpha_multifractal_width": Marker("Multifractal width of alpha", "", "root"),
}
_FAMILIES = {
    "relative": Marker("Relative {} power", "%", "logit"),
    "absolute": Marker("Absolute {} power", "µV²", "log"),
    "asymmetry": Marker("Asymmetry of {}", "ln right/left"),
    "imaginary_coherence": Marker("Lagged {} coupling", "", "root", (0, 1)),
}
_PATTERN = re.compile(rf"({'|'.join(_FAMILIES)})_(\w+?)(?:_({'|'.join(REGIONS)}|posterior))?")


def describe(name: str) -> Marker:
    """The `Marker` of a column of `markers.csv`. Any other name is its own label.

    Example:
        >>> describe("relative_theta_temporal").title
        'Relative theta power, temporal (%)'
    """
    if not (parts := _PATTERN.fullmatch(name)):
        return _NAMED.get(name, Marker(name))
    family, band, region = parts.groups()
    kind = _FAMILIES[family]
    label = kind.label.format(band.replace("_", " ")) + (f", {region}" if region else "")
    return replace(kind, label=label)


def main_markers(names: Iterable[str]) -> list[str]:
    """The markers that a page shows first, in order: neither regional nor absolute power."""
    names = list(names)
    whole_head = [
        m for m in map(_PATTERN.fullmatch, names) if m and not m[3] and m[1] != "absolute"
    ]
    named = [name for name in _NAMED if name in names]
    return [*named[:6], *(match[0] for match in whole_head), *named[6:]]


def scaled_table(table: pd.DataFrame) -> pd.DataFrame:
    """The table with each column of markers transformed to its scale."""
    return pd.DataFrame({name: describe(name).scaled(table[name]) for name in table}, table.index)
