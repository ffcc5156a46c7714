"""The scan of a file: one pass over its signal, for all that ingestion decides on."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from eegstates.core.arrays import Dims
from eegstates.core.errors import EegstatesError
from eegstates.core.study import Signal
from eegstates.core.words import counted
from eegstates.io.digests import attempt_unchanged
from eegstates.io.formats.source import Source
from eegstates.io.ingest.annotations import is_bad, is_boundary
from eegstates.io.ingest.fingerprints import Fingerprint, Fingerprinter
from eegstates.io.ingest.probes import (
    channel_covariance,
    coarse_steps,
    has_notch,
    mains_noise,
    probe_spectra,
    sums_to_zero,
    unlike_eeg,
)
from eegstates.io.ingest.selection import Selection, select_channels
from eegstates.io.vocabulary import understood_marks
from eegstates.segments.marks import Marked
from eegstates.signal import intervals

_PIECE_VALUES = 2**22
_MOST_BLOCKS = 600
_PROBES = 24
_PLACEHOLDER_YEAR = 1985  # EDF+ prescribes it for a date that is withheld
_SHORTEST_FLAT = 16  # samples
_FEWEST_CLIPS, _SHORTEST_CLIP = 3, 3  # runs at a limit, and samples in each
_MARK_SLACK = 1  # second


@dataclass(frozen=True)
class Scan:
    """A summary of one file's signal. It has no text from the file but its channel labels.

    Attributes:
        gaps: The samples before which the signal is discontinuous.
        marked_bad: Ranges under a `BAD` annotation.
        marked: What its marks say of the eyes, activations, sleep and artefacts.
        flat, missing: For each channel, the ranges of one repeated value, and of NaN.
        clipped: For each channel, the ranges in which it keeps reaching the limits of its range.
        marks_may_be_late: Whether it may have lost its beginning and kept its marks' old times.
        means, deviations: (channels, blocks) in µV, over successive blocks of `block` samples.
        is_dated: Whether the header says when the recording began. The date itself is not kept.
        mains, notched, covariance, unlike_eeg, coarse, zero_sum: See `probes.py`.
    """

    selection: Selection
    format: str
    filters: str
    notes: tuple[str, ...]
    gaps: np.ndarray
    marked_bad: np.ndarray
    marked: Marked
    flat: list[np.ndarray]
    missing: list[np.ndarray]
    clipped: list[np.ndarray]
    marks_may_be_late: bool
    block: int
    means: Annotated[np.ndarray, Dims("channels", "blocks")]
    deviations: Annotated[np.ndarray, Dims("channels", "blocks")]
    mains: float
    notched: bool
    covariance: np.ndarray
    unlike_eeg: np.ndarray
    coarse: np.ndarray
    zero_sum: bool
    fingerprint: Fingerprint
    is_dated: bool


def scan_file(path: str, digest: str, signal: Signal, force_unit: bool) -> Scan | str:
    """The file's scan, or the reason why it cannot be used."""

    def scan(source: Source) -> Scan:
        return _scan(source, select_channels(source, signal, force_unit))

    return attempt_unchanged(scan, path, digest, signal)


def _scan(source: Source, selection: Selection) -> Scan:
    sfreq, samples = selection.sfreq, selection.samples
    if samples < 2 * _SHORTEST_FLAT:
        raise EegstatesError(f"The file is too short: it holds {samples} samples.")
    gaps, marked_bad = _marked(source, sfreq, samples)
    second = min(max(round(sfreq), 2), samples)
    block = second * math.ceil(samples / second / _MOST_BLOCKS)
    step = max(_PIECE_VALUES // len(selection.rows) // block, 1) * block
    probe_starts = np.unique(np.linspace(0, samples // second - 1, _PROBES).astype(int)) * second
    scales = np.array(selection.scales, np.float32)[:, None]
    fingerprinter = Fingerprinter(selection.names, sfreq)
    flat, missing, clipped, moments, probed = [], [], [], [], []
    for start in range(0, samples, step):
        piece = source.read(selection.rows, sfreq, start, min(start + step, samples))
        if (scales != 1).any():
            piece *= scales
        moments.append(_moments(piece, block))
        flat.append([ranges + start for ranges in _flat_ranges(piece)])
        missing.append([ranges + start for ranges in _missing_ranges(piece, moments[-1], second)])
        clipped.append([_clipped_ranges(values, second) + start for values in piece])
        fingerprinter.add(piece, start)
        here = probe_starts[(probe_starts >= start) & (probe_starts < start + step)] - start
        probed += [piece[:, first : first + second].copy() for first in here]
    probes = np.array(probed)
    means, deviations = np.concatenate(moments, axis=2)
    if _all_the_same(probes[::4]):
        raise EegstatesError("Every channel holds the same signal. Export it again.")
    spectra = probe_spectra(probes, sfreq)
    steps = np.abs([source.channels[row].step for row in selection.rows] * scales[:, 0])
    mark_notes, marks_may_be_late = _marks_beyond_the_end(source, samples / sfreq)
    return Scan(
        selection=selection,
        format=source.format,
        filters=source.filters,
        notes=(*source.notes, *selection.notes, *mark_notes),
        gaps=gaps,
        marked_bad=marked_bad,
        marked=understood_marks(source.annotations(), samples / sfreq),
        flat=[intervals.union(*pieces) for pieces in zip(*flat, strict=True)],
        missing=[intervals.union(*pieces) for pieces in zip(*missing, strict=True)],
        clipped=[intervals.union(*pieces) for pieces in zip(*clipped, strict=True)],
        marks_may_be_late=marks_may_be_late,
        block=block,
        means=means,
        deviations=deviations,
        mains=mains_noise(*spectra),
        notched=has_notch(*spectra),
        covariance=channel_covariance(*spectra),
        unlike_eeg=unlike_eeg(*spectra),
        coarse=coarse_steps(probes, steps),
        zero_sum=sums_to_zero(probes),
        fingerprint=fingerprinter.finish(),
        is_dated=source.started is not None and source.started.year > _PLACEHOLDER_YEAR,
    )


def _all_the_same(probes: np.ndarray) -> bool:
    """Whether the channels that move at all are copies of one, but for an offset and rounding."""
    steps = np.hstack(list(np.diff(probes)))
    steps[~np.isfinite(steps)] = 0
    sizes = np.abs(steps).mean(axis=1)
    live = steps[sizes > 0]
    return len(live) > 1 and bool(np.abs(live - live[0]).mean(axis=1).max() < 0.01 * sizes.max())


def _marked(source: Source, sfreq: float, samples: int) -> tuple[np.ndarray, np.ndarray]:
    """The samples at which the signal is discontinuous, and the ranges marked as bad."""
    gaps, bad = source.gaps(), []
    for annotation in source.annotations():
        is_join = is_boundary(annotation.text) or is_boundary(annotation.alias)
        # A boundary's duration is of signal already removed; MNE fills a skip with zeros.
        if is_bad(annotation.text) and (not is_join or "skip" in annotation.text.lower()):
            bad.append((annotation.onset, annotation.onset + annotation.duration))
        if is_join:
            gaps.append(annotation.onset)
    joins = np.unique(np.rint(np.array(gaps) * sfreq)).astype(np.int64)
    ranges = np.clip(np.rint(np.array(bad) * sfreq), 0, samples)
    return joins[(joins > 0) & (joins < samples)], intervals.union(ranges)


def _marks_beyond_the_end(source: Source, end: float) -> tuple[list[str], bool]:
    """A note on marks that begin after the signal's end, and whether all marks may be late.

    They cannot be where the file is truncated, or where its first mark leaves no room before it.
    """
    onsets = np.array([annotation.onset for annotation in source.annotations()])
    if not (count := int((onsets > end + _MARK_SLACK).sum())):
        return [], False
    is_truncated = any("truncated" in note for note in source.notes)
    may_be_late = not is_truncated and bool(onsets.min() >= onsets.max() - end)
    doubt = " If its beginning was cut off, every mark is late." if may_be_late else ""
    return [f"Left out {counted(count, 'mark')} beyond the end of the signal.{doubt}"], may_be_late


def _clipped_ranges(values: np.ndarray, second: int) -> np.ndarray:
    """The ranges in which one channel is clipped: its waves are cut off at one value, repeatedly.

    More samples then lie at that value than at the next, which coarse steps alone do not cause.
    """
    clipped = []
    for extreme in (np.fmax.reduce, np.fmin.reduce):
        at_limit = values == extreme(values)
        if not _FEWEST_CLIPS * _SHORTEST_CLIP <= np.count_nonzero(at_limit) < len(values):
            continue
        runs, others = intervals.runs(at_limit), values[~at_limit]
        lengths = runs[:, 1] - runs[:, 0]
        clips = ((lengths >= _SHORTEST_CLIP) & (lengths < second / 4)).sum()
        if clips >= _FEWEST_CLIPS and lengths.sum() > 2 * (others == extreme(others)).sum():
            clipped.append(runs)
    return intervals.union(*clipped, bridge=second) if clipped else np.empty((0, 2), np.int64)


def _moments(piece: np.ndarray, block: int) -> np.ndarray:
    """Mean and standard deviation, (2, channels, blocks). The last block may be shorter."""
    whole = piece.shape[1] // block * block
    moments = np.empty((2, len(piece), math.ceil(piece.shape[1] / block)), np.float32)
    for row, values in enumerate(piece):  # one channel at a time stays in the processor's cache
        parts = [(values[:whole].reshape(-1, block), slice(whole // block))]
        if whole < len(values):
            parts.append((values[None, whole:], slice(-1, None)))
        for blocks, place in parts:
            mean = np.einsum("ij->i", blocks) / blocks.shape[1]
            centred = blocks - mean[:, None]
            moments[:, row, place] = mean, np.sqrt(np.vecdot(centred, centred) / blocks.shape[1])
    return moments


def _flat_ranges(piece: np.ndarray) -> list[np.ndarray]:
    """For each channel, the ranges in which one value repeats."""
    by_channel = []
    for values in piece:
        same = values[1:] == values[:-1]
        ranges = np.empty((0, 2), np.int64)
        # Eight flags at a time: nearly every channel is cleared by this one cheap test.
        if (same[: len(same) // 8 * 8].view(np.uint64) == 0x0101010101010101).any():
            ranges = intervals.runs(same) + np.array([0, 1])
        by_channel.append(ranges[ranges[:, 1] - ranges[:, 0] >= _SHORTEST_FLAT])
    return by_channel


def _missing_ranges(piece: np.ndarray, moments: np.ndarray, second: int) -> list[np.ndarray]:
    """For each channel, the ranges of values that are NaN or so large that they are damage."""
    is_finite = np.isfinite(moments).all(axis=(0, 2))
    return [
        intervals.union([] if ok else intervals.runs(~(np.abs(values) < 1e15)), bridge=second // 4)
        for values, ok in zip(piece, is_finite, strict=True)
    ]
