"""The three views of a visit that the `full` model learns from.

Each comes from one visit alone, so computing them before people are split leaks nothing. None
changes with the amplifier's gain or unit, nor, under the average reference, with the file's own.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import helmert

from eegstates.core.parallel import parallel_map
from eegstates.core.parameters.brain_states import SpectralSettings
from eegstates.core.parameters.full import FullSettings
from eegstates.core.recording import Recording
from eegstates.learn.tangent import matrix_function, shrink, to_vectors
from eegstates.signal.cross_spectra import CrossSpectra, pooled
from eegstates.signal.spectra import load_spectra
from eegstates.states.cohort_spectra import CohortSpectra

VIEWS = ("power", "in_phase", "lagged")
# Of a band's mean power. Below it, a channel is flat or merely the reference.
_LEAST_POWER = 1e-6

# A file's cross-spectra by condition, and the mask of its interpolated channels.
File = tuple[dict[str, CrossSpectra], np.ndarray]


@dataclass(frozen=True)
class FullFeatures:
    """Arrays that start with (visits, conditions). NaN stands for what was not measured.

    Attributes:
        power: (..., bands, parts, channels): log power, less its mean.
        in_phase: (..., bands + 1, pairs): the real part of the log cross-spectrum, as
            `tangent.to_vectors` orders it. Last comes the mean over bands, which anatomy and
            electrodes dominate, and before it each band's departure from that mean.
        lagged: The same for the imaginary part, which volume conduction cannot make.
    """

    power: np.ndarray
    in_phase: np.ndarray
    lagged: np.ndarray

    def of(self, visits: np.ndarray) -> "FullFeatures":
        return FullFeatures(self.power[visits], self.in_phase[visits], self.lagged[visits])

    def views(self) -> list[np.ndarray]:
        """A (visits, features) table for each of `VIEWS`."""
        return [getattr(self, name).reshape(len(self.power), -1) for name in VIEWS]

    @property
    def measured(self) -> np.ndarray:
        """(visits, conditions): whether the visit has the condition."""
        return ~np.isnan(self.power).all(axis=(2, 3, 4))


def full_features(spectra: CohortSpectra, settings: FullSettings) -> FullFeatures:
    """The features of each visit of a cohort."""
    return describe_recordings(
        spectra.recordings, spectra.conditions, spectra.settings, settings, spectra.device
    )


def describe_recordings(
    visits: Sequence[Sequence[Recording]],
    conditions: Sequence[str],
    spectral: SpectralSettings,
    settings: FullSettings,
    device: str,
) -> FullFeatures:
    jobs = [(visit, conditions, spectral, settings.shrinkage, device) for visit in visits]
    return stacked(parallel_map(_load_and_describe, jobs, "Describing cross-spectra"))


def view_shapes(channels: int, spectral: SpectralSettings) -> list[tuple[int, ...]]:
    """The shape of each view of one condition of one visit."""
    bands, links = len(spectral.bands), channels * (channels - 1) // 2
    return [
        (bands, spectral.parts_per_band, channels),
        (bands + 1, links + channels),
        (bands + 1, links),
    ]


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
    shapes = view_shapes(n, spectral)
    views = [np.full((len(conditions), *shape), np.nan, np.float32) for shape in shapes]
    averaged = spectral.uses_average_reference(n)
    for index, condition in enumerate(conditions):
        found = [(cross[condition], mask) for cross, mask in files if condition in cross]
        if not found:
            continue
        cross = pooled([_with_own_signal(*file, averaged, shrinkage) for file in found])
        unmeasured = np.all([mask for _, mask in found], axis=0)
        views[0][index] = _log_power(cross.power, unmeasured)
        views[1][index], views[2][index] = np.split(
            _coupling(cross.matrices, unmeasured, averaged, shrinkage), [shapes[1][1]], axis=1
        )
    return views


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
    logs[:, unmeasured] = logs[:, :, unmeasured] = complex(np.nan, np.nan)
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
    return CrossSpectra(cross.matrices + added, cross.power, cross.windows)


def _basis(channels: int, averaged: bool) -> np.ndarray:
    """Orthonormal rows that span the signals. The average reference leaves one fewer."""
    return helmert(channels) if averaged else np.eye(channels)
