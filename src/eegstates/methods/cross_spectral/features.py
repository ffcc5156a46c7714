"""What the `full` model measures of a visit, and the views in which it learns from that.

All comes from one visit alone, so measuring before people are split leaks nothing. Nothing changes
with the amplifier's gain or unit, nor, under the average reference, with the file's own. A filter
changes only `overall` and `rise`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Annotated

import numpy as np

from eegstates.core.arrays import Dims
from eegstates.core.parameters.spectral import SpectralSettings
from eegstates.core.recording import Recording
from eegstates.learn.evidence import ViewPrior
from eegstates.learn.view_ridge import Layout
from eegstates.markers.cohort_spectra import CohortSpectra, load_spectra
from eegstates.methods.cross_spectral import coupling
from eegstates.methods.cross_spectral.equipment import KINDS, disturbed
from eegstates.methods.cross_spectral.settings import FullSettings
from eegstates.methods.cross_spectral.states import WindowStates, window_vectors
from eegstates.runtime.parallel import parallel_map
from eegstates.signal.cross_spectra import CrossSpectra, pooled

VIEWS = ("power", "in_phase", "lagged", "states")
# Stored models name the edition of their features. The first had neither `overall`, `slope` nor
# `coherence`, and took power from the cross-spectra's diagonals. The second had neither `rise` nor
# `windows`, left the scalp's mean in `power`, and did not use the balanced matrices.
EDITION = 3
# What each array weighs within the first view, however many features it has. Those of the spectrum
# come first.
_WEIGHTS = {"power": 1, "overall": 2, "slope": 1, "rise": 1, "fluctuation": 0.1, "coherence": 1.5}
_SPECTRUM = 4
_LENT_TO_IN_PHASE = 0.25  # of the first view's share: the evidence of a small cohort underrates it
_STATES_ODDS = 0.1  # so that the states count only where the evidence for them is clear
_ARRAYS = (*_WEIGHTS, "in_phase", "lagged")
_COHORT_DISTURBANCES = 1000  # a larger cohort needs fewer for each visit
_MOST_DISTURBANCES = 240  # in one fit
_SPECTRUM_FAVOUR = 4  # what changes the EEG most often changes its spectrum
_SLOPE_SPAN = 2  # in parts of a band
# Tapered neighbouring frequencies and overlapping windows: two values count as one.
_REDUNDANCY = 2
# Of a band's mean power. Below it, a channel is flat or merely the reference.
_LEAST_POWER = 1e-6
_LEAST_FLUCTUATION = 1e-3

# A file's cross-spectra by condition, and the mask of its interpolated channels. All are masked
# where the labels do not fit the signals.
File = tuple[dict[str, CrossSpectra], np.ndarray]


def _absent() -> np.ndarray:
    """What a layer that an earlier release stored has in place of a later array."""
    return np.empty((0, 0, 0, 0), np.float32)


@dataclass(frozen=True)
class FullFeatures:
    """The spectral and coupling features of `full`, as arrays that start with (visits, conditions).

    NaN stands for what was not measured.

    Bands are those of `SpectralSettings.sub_bands`, and pairs are of its `coupled` channels.

    Attributes:
        power: (..., bands, parts, channels): natural log of power, less its mean over the scalp.
        overall: (..., bands × parts): that mean, less its own mean over frequencies.
        slope: (..., bands × parts − 2, channels): the rise of `power` along the spectrum, in which
            each electrode's gain cancels and a shifted peak stands out.
        rise: (..., bands × parts − 2): the same for `overall`.
        fluctuation: (..., bands, channels): the log of `CrossSpectra.fluctuation`.
        coherence: (..., bands, pairs): squared coherence, less the bias of a short recording.
        in_phase: (..., bands + 1, pairs): the real part of the log cross-spectrum, as
            `tangent.to_vectors` orders it. Last comes the mean over bands, which anatomy and
            electrodes dominate, and before it each band's departure from that mean.
        lagged: The same for the imaginary part, which volume conduction cannot make.
        windows: (..., windows, regions × bands): `states.window_vectors`, padded with NaN.
        responses: (..., disturbances, features): how the other arrays, side by side, move under
            each of `equipment.disturbed`.
    """

    power: Annotated[np.ndarray, Dims("visits", "conditions", "bands", "parts", "channels")]
    overall: Annotated[np.ndarray, Dims("visits", "conditions", "bands_by_parts")]
    slope: Annotated[np.ndarray, Dims("visits", "conditions", "bands_by_parts_less_2", "channels")]
    fluctuation: Annotated[np.ndarray, Dims("visits", "conditions", "bands", "channels")]
    coherence: Annotated[np.ndarray, Dims("visits", "conditions", "bands", "pairs")]
    in_phase: Annotated[np.ndarray, Dims("visits", "conditions", "bands_plus_1", "pairs")]
    lagged: Annotated[np.ndarray, Dims("visits", "conditions", "bands_plus_1", "pairs")]
    rise: Annotated[np.ndarray, Dims("visits", "conditions", "bands_by_parts_less_2")] = field(
        default_factory=lambda: np.empty((0, 0, 0), np.float32)
    )
    windows: Annotated[np.ndarray, Dims("visits", "conditions", "windows", "regions_by_bands")] = (
        field(default_factory=_absent)
    )
    responses: Annotated[np.ndarray, Dims("visits", "conditions", "disturbances", "features")] = (
        field(default_factory=_absent)
    )

    def of(self, visits: np.ndarray) -> "FullFeatures":
        """The features of the chosen visits."""
        return FullFeatures(*(values[visits] for values in vars(self).values()))

    def views(
        self, visits: np.ndarray | slice = slice(None), states: WindowStates | None = None
    ) -> list[np.ndarray]:
        """A (visits, features) table for each of `VIEWS`; for the last only with `states`.

        The first also holds the spectrum's change from one condition to the next, such as alpha's
        reaction to opening the eyes, in which the person's anatomy cancels.
        """
        tables = _tables([values[visits] for values in self._flat()])
        return [*tables, states.describe(self.windows[visits])] if states else tables

    def layout(
        self, states: WindowStates | None = None, disturbed_visits: np.ndarray | None = None
    ) -> Layout:
        """The ridge's blocks (each condition, and each change between two) and feature weights,
        with the responses of `disturbed_visits`.
        """
        count = self.power.shape[1]
        *sizes, in_phase, lagged = (values.shape[2] for values in self._flat())
        by_state = [np.tile(states.emphasis, count)] if states else []
        widths = [sum(sizes), in_phase, lagged, *(len(weights) // count for weights in by_state)]
        blocks = [[slice(i * n, (i + 1) * n) for n in widths] for i in range(count)]
        change = sum(sizes[:_SPECTRUM])
        starts = [count * widths[0] + i * change for i in range(count - 1)]
        blocks += [[slice(i, i + change), *(slice(0) for _ in widths[1:])] for i in starts]
        per_feature = np.repeat(np.array(list(_WEIGHTS.values())) / np.maximum(sizes, 1), sizes)
        weights = np.concatenate(
            [np.tile(per_feature, count), np.tile(per_feature[:change], count - 1)]
        )
        responses = []
        if disturbed_visits is not None and (per_visit := self.responses.shape[2]):
            step = -(-len(disturbed_visits) * per_visit // _MOST_DISTURBANCES)
            chosen = disturbed_visits[::step]
            moves = np.vstack(list(self.responses[chosen].swapaxes(1, 2)))
            edges = np.cumsum([*sizes, in_phase])
            responses = _tables(np.split(moves.astype(np.float32), edges, axis=2))
        emphasis: list[np.ndarray | float] = [weights, 1, 1, *by_state]
        prior = ViewPrior(_SPECTRUM_FAVOUR, _LENT_TO_IN_PHASE, _STATES_ODDS if states else 1)
        return Layout(blocks, emphasis, prior, responses)

    def _flat(self) -> list[np.ndarray]:
        """Each of `_ARRAYS` as (visits, conditions, features)."""
        return [getattr(self, name).reshape(*self.power.shape[:2], -1) for name in _ARRAYS]

    @property
    def measured(self) -> np.ndarray:
        """Whether each visit has each condition: (visits, conditions)."""
        placed = ~np.isnan(self.power).all(axis=(2, 3, 4))
        return placed | ~np.isnan(self.overall).all(axis=2)


def _tables(arrays: list[np.ndarray]) -> list[np.ndarray]:
    """The first three views, from `_ARRAYS` as (rows, conditions, features)."""
    *first, in_phase, lagged = arrays
    changes = np.diff(np.concatenate(first[:_SPECTRUM], axis=2), axis=1)
    levels, *others = (
        values.reshape(len(values), values.shape[1] * values.shape[2])
        for values in (np.concatenate(first, axis=2), changes, in_phase, lagged)
    )
    return [np.hstack([levels, others[0]]), *others[1:]]


@dataclass(frozen=True)
class Measuring:
    """How visits are measured. Only those that a model will learn from need `disturbances`."""

    channels: Sequence[str]
    conditions: Sequence[str]
    spectral: SpectralSettings
    shrinkage: float
    edition: int = EDITION
    disturbances: int = len(KINDS)

    def shapes(self) -> dict[str, tuple[int, ...]]:
        """The shape of each of `_ARRAYS`, for one condition of one visit."""
        channels, parts = len(self.channels), self.spectral.parts_per_band
        bands, coupled = len(self.spectral.sub_bands()), len(self.spectral.coupled(channels))
        rises, links = max(bands * parts - _SLOPE_SPAN, 0), coupled * (coupled - 1) // 2
        shapes = {
            "power": (bands, parts, channels),
            "overall": (bands * parts,),
            "slope": (rises, channels),
            "rise": (rises,),
            "fluctuation": (bands, channels),
            "coherence": (bands, links),
            "in_phase": (bands + 1, links + coupled),
            "lagged": (bands + 1, links),
        }
        later = {1: ("overall", "slope", "rise", "coherence"), 2: ("rise",)}
        return shapes | dict.fromkeys(later.get(self.edition, ()), (0,))

    def describe(self, files: Sequence[File]) -> dict[str, np.ndarray]:
        """One visit's part of each array of `FullFeatures`. Files of one condition are pooled."""
        shapes, count = self.shapes(), len(self.conditions)
        arrays = {name: np.full((count, *shapes[name]), np.nan, np.float32) for name in _ARRAYS}
        width = sum(values[0].size for values in arrays.values())
        responses = np.full((count, self.disturbances, width), np.nan, np.float16)
        sequences, seed = [], None
        for index, condition in enumerate(self.conditions):
            chosen = [(cross[condition], mask) for cross, mask in files if condition in cross]
            placed = [(cross, mask) for cross, mask in chosen if not mask.all()]
            sequences.append(window_vectors([c for c, _ in placed], self.channels, self.spectral))
            if not chosen:
                continue
            cross, unmeasured, links = self._pooled(placed or chosen)
            plain = self._arrays(cross, unmeasured, links)
            for name, values in arrays.items():
                if values.size:
                    values[index] = plain[name]
            # The order of the channels' power differs between people, whatever the gain and unit.
            seed = seed or cross.power.sum(axis=(0, 1)).argsort(kind="stable").tolist()
            changes = disturbed(cross, self.channels, self.spectral, self.disturbances, seed)
            for response, (changed, weight) in zip(responses[index], changes, strict=True):
                moved = self._arrays(changed, unmeasured, links)
                response[:] = weight * np.hstack([(moved[n] - plain[n]).ravel() for n in _ARRAYS])
        return arrays | {"windows": _padded(sequences).astype(np.float16), "responses": responses}

    def _pooled(
        self, files: list[tuple[CrossSpectra, np.ndarray]]
    ) -> tuple[CrossSpectra, np.ndarray, np.ndarray]:
        """The files' mean, and masks of the channels and of the links that none has measured."""
        if self.edition > 2:
            files = [(replace(file, matrices=file.balanced), mask) for file, mask in files]
        unmeasured, recorded = np.all([m for _, m in files], axis=0), pooled([f for f, _ in files])
        averaged = self.spectral.uses_average_reference(len(unmeasured))
        coupled = self.spectral.coupled(len(unmeasured))
        if unmeasured.all():
            return recorded, unmeasured, np.ones((len(coupled), len(coupled)), bool)
        filled = [
            coupling.with_independent_noise(file, mask[coupled], averaged, self.shrinkage)
            for file, mask in files
        ]
        links = coupling.unmeasured_links(recorded.matrices, unmeasured[coupled], averaged)
        return pooled(filled), unmeasured, links

    def _arrays(
        self, cross: CrossSpectra, unmeasured: np.ndarray, links: np.ndarray
    ) -> dict[str, np.ndarray]:
        spectral, n = self.spectral, len(unmeasured)
        widths = np.array([high - low for _, low, high in spectral.sub_bands()])
        samples = cross.windows * widths * spectral.window_seconds / _REDUNDANCY
        averaged = spectral.uses_average_reference(n)
        in_phase, lagged = coupling.tangent_vectors(cross.matrices, links, averaged, self.shrinkage)

        power = cross.power if self.edition < 2 else cross.geometric_power
        logs = np.log(np.maximum(power, _LEAST_POWER * power.mean(axis=(1, 2), keepdims=True)))
        logs -= logs.mean()
        overall, gaps = logs.reshape(-1, n).mean(axis=1), np.where(unmeasured, np.nan, 0)
        if self.edition > 2:
            logs -= logs.mean(axis=2, keepdims=True)
        spectra = logs.reshape(-1, n)
        return {
            "power": logs + gaps,
            "overall": overall,
            "slope": spectra[_SLOPE_SPAN:] - spectra[:-_SLOPE_SPAN] + gaps,
            "rise": overall[_SLOPE_SPAN:] - overall[:-_SLOPE_SPAN],
            "fluctuation": np.log(np.maximum(cross.fluctuation, _LEAST_FLUCTUATION)) + gaps,
            "coherence": coupling.coherence(cross.matrices, links, samples),
            "in_phase": in_phase,
            "lagged": lagged,
        }


def full_features(spectra: CohortSpectra, settings: FullSettings) -> FullFeatures:
    """The features of each visit of a cohort."""
    measuring = Measuring(
        spectra.recordings[0][0].channels,
        spectra.conditions,
        spectra.settings,
        settings.shrinkage,
        disturbances=disturbances_for(len(spectra.recordings), settings),
    )
    return describe_recordings(spectra.recordings, measuring, spectra.device)


def disturbances_for(visits: int, settings: FullSettings) -> int:
    """How many disturbances each visit of a training cohort gets."""
    count = min(max(_COHORT_DISTURBANCES // visits, 1), len(KINDS))
    return count if settings.ignore_equipment else 0


def describe_recordings(
    visits: Sequence[Sequence[Recording]], measuring: Measuring, device: str
) -> FullFeatures:
    """The features of any visits, such as those of new people."""
    jobs = [(visit, measuring, device) for visit in visits]
    return stacked(parallel_map(_load_and_describe, jobs, "Describing cross-spectra"))


def stacked(visits: Sequence[dict[str, np.ndarray]]) -> FullFeatures:
    """Join the results of `Measuring.describe`."""
    return FullFeatures(**{name: _padded([visit[name] for visit in visits]) for name in visits[0]})


def _padded(arrays: Sequence[np.ndarray]) -> np.ndarray:
    """The arrays stacked, with NaN after those that are shorter."""
    shape = np.max([values.shape for values in arrays], axis=0)
    stack = np.full((len(arrays), *shape), np.nan, arrays[0].dtype)
    for row, values in zip(stack, arrays, strict=True):
        row[tuple(map(slice, values.shape))] = values
    return stack


def _load_and_describe(
    recordings: Sequence[Recording], measuring: Measuring, device: str
) -> dict[str, np.ndarray]:
    files = [
        (
            load_spectra(recording, measuring.spectral, device).cross,
            np.isin(recording.channels, recording.interpolated) | recording.misplaced,
        )
        for recording in recordings
    ]
    return measuring.describe(files)
