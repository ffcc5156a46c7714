"""The three views of a visit that the `full` model learns from.

Each comes from one visit alone, so computing them before people are split leaks nothing. None
changes with the amplifier's gain or unit, nor, under the average reference, with the file's own.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from eegstates.core.arrays import Dims
from eegstates.core.parameters.spectral import SpectralSettings
from eegstates.core.recording import Recording
from eegstates.learn.view_ridge import Layout
from eegstates.markers.cohort_spectra import CohortSpectra, load_spectra
from eegstates.methods.cross_spectral import coupling
from eegstates.methods.cross_spectral.settings import FullSettings
from eegstates.runtime.parallel import parallel_map
from eegstates.signal.cross_spectra import CrossSpectra, pooled

VIEWS = ("power", "in_phase", "lagged")
# Stored models name the edition of their features. The first had neither `overall`, `slope` nor
# `coherence`, and took power from the cross-spectra's diagonals.
EDITION = 2
# What each array weighs within the first view, however many features it has. Those of the spectrum
# come first.
_WEIGHTS = {"power": 1, "overall": 2, "slope": 2, "fluctuation": 0.4, "coherence": 1.5}
_SPECTRUM = 3
_SPECTRUM_FAVOUR = 4  # what changes the EEG most often changes its spectrum
_SLOPE_SPAN = 2  # in parts of a band
# Tapered neighbouring frequencies and overlapping windows: two values count as one.
_REDUNDANCY = 2
# Of a band's mean power. Below it, a channel is flat or merely the reference.
_LEAST_POWER = 1e-6
_LEAST_FLUCTUATION = 1e-3

# A file's cross-spectra by condition, and the mask of its interpolated channels.
File = tuple[dict[str, CrossSpectra], np.ndarray]


@dataclass(frozen=True)
class FullFeatures:
    """The spectral and coupling features of `full`, as arrays that start with (visits, conditions).

    NaN stands for what was not measured.

    Bands are those of `SpectralSettings.sub_bands`, and pairs are of its `coupled` channels.

    Attributes:
        power: (..., bands, parts, channels): natural log of power, less its mean.
        overall: (..., bands × parts): its mean over the scalp.
        slope: (..., bands × parts − 2, channels): its rise along the spectrum, in which each
            electrode's gain cancels and a shifted peak stands out.
        fluctuation: (..., bands, channels): the log of `CrossSpectra.fluctuation`.
        coherence: (..., bands, pairs): squared coherence, less the bias of a short recording.
        in_phase: (..., bands + 1, pairs): the real part of the log cross-spectrum, as
            `tangent.to_vectors` orders it. Last comes the mean over bands, which anatomy and
            electrodes dominate, and before it each band's departure from that mean.
        lagged: The same for the imaginary part, which volume conduction cannot make.
    """

    power: Annotated[np.ndarray, Dims("visits", "conditions", "bands", "parts", "channels")]
    overall: Annotated[np.ndarray, Dims("visits", "conditions", "bands_by_parts")]
    slope: Annotated[np.ndarray, Dims("visits", "conditions", "bands_by_parts_less_2", "channels")]
    fluctuation: Annotated[np.ndarray, Dims("visits", "conditions", "bands", "channels")]
    coherence: Annotated[np.ndarray, Dims("visits", "conditions", "bands", "pairs")]
    in_phase: Annotated[np.ndarray, Dims("visits", "conditions", "bands_plus_1", "pairs")]
    lagged: Annotated[np.ndarray, Dims("visits", "conditions", "bands_plus_1", "pairs")]

    def of(self, visits: np.ndarray) -> "FullFeatures":
        """The features of the chosen visits."""
        return FullFeatures(*(values[visits] for values in vars(self).values()))

    def views(self, visits: np.ndarray | slice = slice(None)) -> list[np.ndarray]:
        """A (visits, features) table for each of `VIEWS`.

        The first also holds the spectrum's change from one condition to the next, such as alpha's
        reaction to opening the eyes, in which the person's anatomy cancels.
        """
        arrays = self._first_view()
        by_condition = [values[visits, c] for c in range(self.power.shape[1]) for values in arrays]
        changes = [
            later - by_condition[index]
            for index, later in enumerate(by_condition[len(arrays) :])
            if index % len(arrays) < _SPECTRUM
        ]
        coupling = (values.reshape(len(values), -1) for values in (self.in_phase, self.lagged))
        return [np.hstack([*by_condition, *changes]), *(values[visits] for values in coupling)]

    def layout(self) -> Layout:
        """The ridge's blocks (each condition, and each change between two) and feature weights."""
        count, sizes = self.power.shape[1], [values.shape[2] for values in self._first_view()]
        change = sum(sizes[:_SPECTRUM])
        widths = [sum(sizes), self.in_phase[0, 0].size, self.lagged[0, 0].size]
        blocks = [[slice(i * n, (i + 1) * n) for n in widths] for i in range(count)]
        starts = [count * widths[0] + i * change for i in range(count - 1)]
        blocks += [[slice(start, start + change), slice(0), slice(0)] for start in starts]
        per_feature = np.repeat(np.array(list(_WEIGHTS.values())) / np.maximum(sizes, 1), sizes)
        weights = np.concatenate(
            [np.tile(per_feature, count), np.tile(per_feature[:change], count - 1)]
        )
        return Layout(blocks, [weights, 1, 1], _SPECTRUM_FAVOUR)

    def _first_view(self) -> list[np.ndarray]:
        return [getattr(self, name).reshape(*self.power.shape[:2], -1) for name in _WEIGHTS]

    @property
    def measured(self) -> np.ndarray:
        """Whether each visit has each condition: (visits, conditions)."""
        return ~np.isnan(self.power).all(axis=(2, 3, 4))


def full_features(spectra: CohortSpectra, settings: FullSettings) -> FullFeatures:
    """The features of each visit of a cohort."""
    return describe_recordings(
        spectra.recordings, spectra.conditions, spectra.settings, settings.shrinkage, spectra.device
    )


def describe_recordings(
    visits: Sequence[Sequence[Recording]],
    conditions: Sequence[str],
    spectral: SpectralSettings,
    shrinkage: float,
    device: str,
    edition: int = EDITION,
) -> FullFeatures:
    """The features of any visits, such as those of new people."""
    jobs = [(visit, conditions, spectral, shrinkage, device, edition) for visit in visits]
    return stacked(parallel_map(_load_and_describe, jobs, "Describing cross-spectra"))


def feature_shapes(
    channels: int, spectral: SpectralSettings, edition: int = EDITION
) -> dict[str, tuple[int, ...]]:
    """The shape of each array of `FullFeatures`, for one condition of one visit."""
    bands, coupled = len(spectral.sub_bands()), len(spectral.coupled(channels))
    steps, links = bands * spectral.parts_per_band, coupled * (coupled - 1) // 2
    shapes = {
        "power": (bands, spectral.parts_per_band, channels),
        "overall": (steps,),
        "slope": (max(steps - _SLOPE_SPAN, 0), channels),
        "fluctuation": (bands, channels),
        "coherence": (bands, links),
        "in_phase": (bands + 1, links + coupled),
        "lagged": (bands + 1, links),
    }
    return shapes | dict.fromkeys(("overall", "slope", "coherence") if edition < 2 else (), (0,))


def stacked(visits: Sequence[Sequence[np.ndarray]]) -> FullFeatures:
    """Join the results of `describe_visit`."""
    return FullFeatures(*(np.array(view) for view in zip(*visits, strict=True)))


def _load_and_describe(
    recordings: Sequence[Recording],
    conditions: Sequence[str],
    spectral: SpectralSettings,
    shrinkage: float,
    device: str,
    edition: int,
) -> list[np.ndarray]:
    files = [
        (
            load_spectra(recording, spectral, device).cross,
            np.isin(recording.channels, recording.interpolated),
        )
        for recording in recordings
    ]
    return describe_visit(files, conditions, spectral, shrinkage, edition)


def describe_visit(
    files: Sequence[File],
    conditions: Sequence[str],
    spectral: SpectralSettings,
    shrinkage: float,
    edition: int = EDITION,
) -> list[np.ndarray]:
    """One visit's part of each array of `FullFeatures`. Files of one condition are pooled."""
    arrays = {
        name: np.full((len(conditions), *shape), np.nan, np.float32)
        for name, shape in feature_shapes(len(files[0][1]), spectral, edition).items()
    }
    for index, condition in enumerate(conditions):
        if in_condition := [
            (cross[condition], mask) for cross, mask in files if condition in cross
        ]:
            for name, values in _describe_condition(
                in_condition, spectral, shrinkage, edition
            ).items():
                if arrays[name].size:
                    arrays[name][index] = values
    return list(arrays.values())


def _describe_condition(
    files: list[tuple[CrossSpectra, np.ndarray]],
    spectral: SpectralSettings,
    shrinkage: float,
    edition: int,
) -> dict[str, np.ndarray]:
    unmeasured = np.all([mask for _, mask in files], axis=0)
    n = len(unmeasured)
    averaged, coupled = spectral.uses_average_reference(n), spectral.coupled(n)
    cross = pooled(
        [
            coupling.with_independent_noise(file, mask[coupled], averaged, shrinkage)
            for file, mask in files
        ]
    )
    recorded = pooled([file for file, _ in files]).matrices
    links = coupling.unmeasured_links(recorded, unmeasured[coupled], averaged)
    widths = np.array([high - low for _, low, high in spectral.sub_bands()])
    samples = cross.windows * widths * spectral.window_seconds / _REDUNDANCY
    in_phase, lagged = coupling.tangent_vectors(cross.matrices, links, averaged, shrinkage)

    power = cross.power if edition < 2 else cross.geometric_power
    logs = np.log(np.maximum(power, _LEAST_POWER * power.mean(axis=(1, 2), keepdims=True)))
    logs -= logs.mean()
    spectra, gaps = logs.reshape(-1, n), np.where(unmeasured, np.nan, 0)
    return {
        "power": logs + gaps,
        "overall": spectra.mean(axis=1),
        "slope": spectra[_SLOPE_SPAN:] - spectra[:-_SLOPE_SPAN] + gaps,
        "fluctuation": np.log(np.maximum(cross.fluctuation, _LEAST_FLUCTUATION)) + gaps,
        "coherence": coupling.coherence(cross.matrices, links, samples),
        "in_phase": in_phase,
        "lagged": lagged,
    }
