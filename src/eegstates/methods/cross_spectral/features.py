"""The three views of a visit that the `full` model learns from.

Each comes from one visit alone, so computing them before people are split leaks nothing. None
changes with the amplifier's gain or unit, nor, under the average reference, with the file's own.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import helmert

from eegstates.core.parameters.spectral import SpectralSettings
from eegstates.core.recording import Recording
from eegstates.learn.tangent import matrix_function, shrink, to_vectors
from eegstates.methods.cross_spectral.settings import FullSettings
from eegstates.runtime.parallel import parallel_map
from eegstates.signal.cohort_spectra import CohortSpectra
from eegstates.signal.cross_spectra import CrossSpectra, pooled
from eegstates.signal.spectra import load_spectra

VIEWS = ("power", "in_phase", "lagged")
# Of a band's mean power. Below it, a channel is flat or merely the reference.
_LEAST_POWER = 1e-6
_LEAST_FLUCTUATION = 1e-3
# How much of an interpolation's null space a link may hold and still count as measured.
_MOST_INTERPOLATION = 0.02

# A file's cross-spectra by condition, and the mask of its interpolated channels.
File = tuple[dict[str, CrossSpectra], np.ndarray]


@dataclass(frozen=True)
class FullFeatures:
    """Arrays that start with (visits, conditions). NaN stands for what was not measured.

    Attributes:
        power: (..., bands, parts, channels): log power, less its mean.
        fluctuation: (..., bands, channels): the log of `CrossSpectra.fluctuation`.
        in_phase: (..., bands + 1, pairs): the real part of the log cross-spectrum, as
            `tangent.to_vectors` orders it. Last comes the mean over bands, which anatomy and
            electrodes dominate, and before it each band's departure from that mean.
        lagged: The same for the imaginary part, which volume conduction cannot make.
    """

    power: np.ndarray
    fluctuation: np.ndarray
    in_phase: np.ndarray
    lagged: np.ndarray

    def of(self, visits: np.ndarray) -> "FullFeatures":
        return FullFeatures(*(values[visits] for values in vars(self).values()))

    def views(self) -> list[np.ndarray]:
        """A (visits, features) table for each of `VIEWS`.

        The first also holds the change in power from one condition to the next, such as alpha's
        reaction to opening the eyes, in which the person's anatomy cancels.
        """
        visits, conditions = self.power.shape[:2]
        own = [values.reshape(visits, conditions, -1) for values in (self.power, self.fluctuation)]
        parts = np.concatenate(own, axis=2), np.diff(self.power, axis=1), self.in_phase, self.lagged
        *power, in_phase, lagged = (values.reshape(visits, -1) for values in parts)
        return [np.hstack(power), in_phase, lagged]

    def blocks(self) -> list[list[slice]]:
        """The columns of each view for every condition, and for every change between two."""
        count = self.power.shape[1]
        power, fluctuation, *coupling = (math.prod(a.shape[2:]) for a in vars(self).values())
        widths = [power + fluctuation, *coupling]
        conditions = [[slice(i * n, (i + 1) * n) for n in widths] for i in range(count)]
        starts = [count * widths[0] + i * power for i in range(count - 1)]
        return conditions + [[slice(start, start + power), slice(0), slice(0)] for start in starts]

    @property
    def measured(self) -> np.ndarray:
        """(visits, conditions): whether the visit has the condition."""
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
) -> FullFeatures:
    jobs = [(visit, conditions, spectral, shrinkage, device) for visit in visits]
    return stacked(parallel_map(_load_and_describe, jobs, "Describing cross-spectra"))


def feature_shapes(channels: int, spectral: SpectralSettings) -> list[tuple[int, ...]]:
    """The shape of each array of `FullFeatures`, for one condition of one visit."""
    bands, links = len(spectral.bands), channels * (channels - 1) // 2
    return [
        (bands, spectral.parts_per_band, channels),
        (bands, channels),
        (bands + 1, links + channels),
        (bands + 1, links),
    ]


def view_widths(channels: int, conditions: int, spectral: SpectralSettings) -> list[int]:
    """How many features each of `VIEWS` has."""
    power, fluctuation, *coupling = map(math.prod, feature_shapes(channels, spectral))
    first = (2 * conditions - 1) * power + conditions * fluctuation
    return [first, *(conditions * width for width in coupling)]


def stacked(visits: Sequence[Sequence[np.ndarray]]) -> FullFeatures:
    """Join the results of `describe_visit`."""
    return FullFeatures(*(np.array(view) for view in zip(*visits, strict=True)))


def _load_and_describe(
    recordings: Sequence[Recording],
    conditions: Sequence[str],
    spectral: SpectralSettings,
    shrinkage: float,
    device: str,
) -> list[np.ndarray]:
    files = [
        (load_spectra(each, spectral, device).cross, np.isin(each.channels, each.interpolated))
        for each in recordings
    ]
    return describe_visit(files, conditions, spectral, shrinkage)


def describe_visit(
    files: Sequence[File], conditions: Sequence[str], spectral: SpectralSettings, shrinkage: float
) -> list[np.ndarray]:
    """One visit's part of each array of `FullFeatures`. Files of one condition are pooled."""
    n = len(files[0][1])
    arrays = [
        np.full((len(conditions), *shape), np.nan, np.float32)
        for shape in feature_shapes(n, spectral)
    ]
    power, fluctuation, in_phase, lagged = arrays
    averaged = spectral.uses_average_reference(n)
    for index, condition in enumerate(conditions):
        found = [(cross[condition], mask) for cross, mask in files if condition in cross]
        if not found:
            continue
        cross = pooled([_with_own_signal(*file, averaged, shrinkage) for file in found])
        unmeasured = np.all([mask for _, mask in found], axis=0)
        power[index] = _log_power(cross.power, unmeasured)
        fluctuation[index] = np.log(np.maximum(cross.fluctuation, _LEAST_FLUCTUATION))
        fluctuation[index, :, unmeasured] = np.nan
        links = _unmeasured_links(pooled([file for file, _ in found]), unmeasured, averaged)
        coupling = _coupling(cross.matrices, links, averaged, shrinkage)
        in_phase[index], lagged[index] = np.split(coupling, [in_phase.shape[-1]], axis=1)
    return arrays


def _log_power(power: np.ndarray, unmeasured: np.ndarray) -> np.ndarray:
    logs = np.log(np.maximum(power, _LEAST_POWER * power.mean(axis=(1, 2), keepdims=True)))
    return np.where(unmeasured, np.nan, logs - logs.mean())


def _coupling(
    matrices: np.ndarray, unmeasured: np.ndarray, averaged: bool, shrinkage: float
) -> np.ndarray:
    basis = _basis(len(unmeasured), averaged)
    # Without its mean, the logarithm holds no band power, and none of the bias that lowers the
    # determinant of a short recording.
    logs = matrix_function(shrink(basis @ matrices @ basis.T, shrinkage), _centred_log)
    logs = basis.T @ logs @ basis
    logs[:, unmeasured] = complex(np.nan, np.nan)
    vectors = to_vectors(logs)
    common = vectors.mean(axis=0)
    return np.vstack([vectors - common, common])


def _centred_log(values: np.ndarray) -> np.ndarray:
    logs = np.log(values)
    return logs - logs.mean(axis=-1, keepdims=True)


def _with_own_signal(
    cross: CrossSpectra, interpolated: np.ndarray, averaged: bool, shrinkage: float
) -> CrossSpectra:
    """Give interpolated channels as much signal of their own as a measured channel has.

    A mixture of other channels has none, and the logarithm would magnify that into a mark on its
    neighbours, by which a model could tell whose channels were interpolated.
    """
    if not interpolated.any():
        return cross
    measured = cross.matrices[:, ~interpolated][:, :, ~interpolated]
    basis = _basis(measured.shape[-1], averaged)
    precision = basis.T @ np.linalg.inv(shrink(basis @ measured @ basis.T, shrinkage)) @ basis
    own = 1 / np.median(precision.diagonal(axis1=1, axis2=2).real, axis=1)
    added = own[:, None, None] * np.diag(interpolated)
    return replace(cross, matrices=cross.matrices + added)


def _unmeasured_links(cross: CrossSpectra, interpolated: np.ndarray, averaged: bool) -> np.ndarray:
    """(channels, channels): links of interpolated channels, and among those they were made from."""
    links = interpolated | interpolated[:, None]
    if not interpolated.any():
        return links
    basis = _basis(len(interpolated), averaged)
    _, vectors = np.linalg.eigh(basis @ cross.matrices.real.sum(axis=0) @ basis.T)
    null = basis.T @ vectors[:, : interpolated.sum()]
    return links | (np.abs(null @ null.T) > _MOST_INTERPOLATION)


def _basis(channels: int, averaged: bool) -> np.ndarray:
    """Orthonormal rows that span the signals. The average reference leaves one fewer."""
    return helmert(channels) if averaged else np.eye(channels)
