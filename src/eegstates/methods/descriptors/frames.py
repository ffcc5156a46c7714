"""The descriptors of one recording: its preprocessing, and the choice of its frames."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from eegstates.core.errors import EegstatesError
from eegstates.core.preparation import Preparation
from eegstates.core.recording import Recording, Stretch
from eegstates.io.signals import read_signal
from eegstates.methods.descriptors import bank as descriptors
from eegstates.methods.descriptors import wavelets
from eegstates.methods.descriptors.settings import (
    DescriptorSettings,
    FluctuationSettings,
    FrameMeasureSettings,
    FramingSettings,
)
from eegstates.signal.preparation import prepare_signal

_PIECE_SECONDS = 120  # longer stretches are cut, so that memory does not grow with their length
_FRAMES_AT_ONCE = 64


@dataclass(frozen=True)
class Framing:
    """Frame length and hop in samples at the common `sfreq`. A `count` of None takes all."""

    sfreq: float
    length: int
    hop: int
    count: int | None
    min_stretch: int

    @classmethod
    def at(cls, sfreq: float, settings: FramingSettings, measures: FrameMeasureSettings) -> Self:
        length = round(settings.frame_ms / 1000 * sfreq)
        if length < (minimum := descriptors.min_frame_samples(measures)):
            raise EegstatesError(
                f"'descriptors.signal.frame_ms' gives frames of {length} samples at {sfreq:g} Hz, "
                f"and the descriptors need {minimum}. Raise it to "
                f"{np.ceil(1000 * minimum / sfreq):g} or more."
            )
        hop = round(length * (1 - settings.overlap))
        seconds = settings.seconds
        count = None if seconds == "all" else (round(seconds * sfreq) - length) // hop + 1
        min_stretch = max(length, wavelets.min_samples(sfreq, settings.wavelet))
        return cls(sfreq, length, hop, count, min_stretch)

    def frames_in(self, piece: Stretch, sfreq: float) -> int:
        """How many frames fit in a stretch that was recorded at `sfreq`."""
        samples = int((piece.stop - piece.start) * self.sfreq / sfreq)
        return (samples - self.length) // self.hop + 1 if samples >= self.min_stretch else 0


@dataclass(frozen=True)
class FrameRecipe:
    """All that turns a recording into descriptors. `seed` draws its run of frames."""

    framing: Framing
    signal: FramingSettings
    measures: FrameMeasureSettings
    fluctuation: FluctuationSettings
    rows_per_visit: int
    seed: int

    @classmethod
    def of(cls, framing: Framing, settings: DescriptorSettings, seed: int) -> Self:
        groups = (settings.signal, settings.measures, settings.fluctuation)
        return cls(framing, *groups, settings.rows_per_visit, seed)


@dataclass(frozen=True)
class RecordingDescriptors:
    """The descriptors of one recording in one condition, by channel, band and descriptor."""

    n_frames: int
    rows: np.ndarray  # means over consecutive, equal shares of the frames
    frames: np.ndarray  # the first few, unaveraged
    whole: np.ndarray  # the descriptors of the whole recording


def usable_pieces(recording: Recording, condition: str, framing: Framing) -> list[Stretch]:
    """The stretches of a condition that hold a frame, with long ones cut into equal parts."""
    pieces = []
    for stretch in recording.stretches:
        if stretch.condition == condition and framing.frames_in(stretch, recording.sfreq):
            parts = math.ceil(
                (stretch.stop - stretch.start) / round(_PIECE_SECONDS * recording.sfreq)
            )
            cuts = np.linspace(stretch.start, stretch.stop, parts + 1).astype(int).tolist()
            pieces += [Stretch(cuts[i], cuts[i + 1], condition) for i in range(parts)]
    return pieces


def describe(
    recording: Recording, condition: str, recipe: FrameRecipe, n_single: int
) -> RecordingDescriptors:
    """Describe a seeded run of consecutive frames, and the recording as a whole.

    The run may continue after a gap, but no frame or filter crosses one.
    """
    framing, signal_settings, fluctuation = recipe.framing, recipe.signal, recipe.fluctuation
    pass_band = recording.preparation.pass_band_hz
    steps = Preparation(
        sfreq=framing.sfreq,
        band_hz=(signal_settings.high_pass_hz, None),
        mains_hz=signal_settings.mains_hz,
    ).within(pass_band)
    pieces = usable_pieces(recording, condition, framing)
    # The draw follows the file's content, so that neither its name nor its neighbours matter.
    rng = np.random.default_rng([recipe.seed, *f"{recording.digest}{condition}".encode()])
    chosen = _chosen_starts([framing.frames_in(p, recording.sfreq) for p in pieces], framing, rng)
    bank = descriptors.frame_descriptors(recipe.measures, framing.sfreq)
    values: list[np.ndarray] = []
    signals, bands = [], []
    samples_left = round(fluctuation.most_seconds * framing.sfreq)
    for piece, starts in zip(pieces, chosen, strict=True):
        if not (len(starts) or samples_left > 0):
            continue
        recorded = read_signal(recording, piece.start, piece.stop)
        [signal] = prepare_signal([recorded], recording.sfreq, recording.channels, steps).stretches
        parts = wavelets.sub_bands(signal, framing.sfreq, signal_settings.wavelet)
        values += (descriptors.describe_frames(f, bank) for f in _frames(parts, starts, framing))
        if samples_left > 0:
            signals.append(signal[..., :samples_left])
            bands.append(parts[..., :samples_left].astype(np.float32))
            samples_left -= signal.shape[-1]
    frames = np.concatenate(values)
    overall = descriptors.describe_recording(signals, bands, framing.sfreq, fluctuation)
    # A sub-band above the pass band holds only what the filters left.
    lost = wavelets.band_edges(framing.sfreq)[:-1] + 1 > (pass_band[1] or np.inf)
    frames[:, :, lost], overall[:, -len(lost) :][:, lost] = np.nan, np.nan
    frames = frames.reshape(len(frames), -1)
    return RecordingDescriptors(
        len(frames), _block_means(frames, recipe.rows_per_visit), frames[:n_single], overall.ravel()
    )


def nan_mean(values: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """Weighted mean over the first axis, ignoring NaN; NaN where all values are."""
    weights = np.ones(len(values)) if weights is None else weights
    total = np.tensordot(weights, ~np.isnan(values), 1)
    return np.tensordot(weights, np.nan_to_num(values), 1) / np.where(total, total, np.nan)


def _chosen_starts(
    counts: list[int], framing: Framing, rng: np.random.Generator
) -> list[np.ndarray]:
    """For each piece, the first samples of its frames that belong to the run."""
    total = sum(counts)
    taken = min(total, framing.count or total)
    first = rng.integers(total - taken + 1)
    offsets = np.cumsum([0, *counts[:-1]])
    return [
        np.arange(max(first - offset, 0), min(first + taken - offset, count)) * framing.hop
        for offset, count in zip(offsets, counts, strict=True)
    ]


def _frames(bands: np.ndarray, starts: np.ndarray, framing: Framing) -> Iterator[np.ndarray]:
    """Cut frames in batches of `(frames, channels, bands, samples)`."""
    windows = np.lib.stride_tricks.sliding_window_view(bands, framing.length, axis=-1)
    for index in range(0, len(starts), _FRAMES_AT_ONCE):
        batch = np.moveaxis(windows, -2, 0)[starts[index : index + _FRAMES_AT_ONCE]]
        yield np.ascontiguousarray(batch)


def _block_means(frames: np.ndarray, count: int) -> np.ndarray:
    """Means of `count` consecutive blocks of frames. Frames repeat if there are fewer than that."""
    cuts = np.arange(count + 1) * len(frames) // count
    blocks = [frames[cuts[i] : max(cuts[i + 1], cuts[i] + 1)] for i in range(count)]
    return np.array([nan_mean(block) for block in blocks], dtype=np.float32)
