"""Fitting hidden states on several sets of training people, and decoding everyone by each fit."""

import math
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from eegstates.core.arrays import Dims
from eegstates.core.cohort import Cohort
from eegstates.core.parameters.spectral import SpectralSettings
from eegstates.core.recording import Recording, pass_band_of
from eegstates.evaluation.splits import Split
from eegstates.methods.brain_states.detection import training_rows
from eegstates.methods.brain_states.hidden.embedding import BLOCK_RATE, Blocks, delay_embed, joined
from eegstates.methods.brain_states.hidden.markov import (
    FITTED_PIECE,
    HiddenStates,
    decode,
    fit_hidden_states,
)
from eegstates.methods.brain_states.hidden.signals import (
    Stretches,
    pass_band,
    spread_sample,
    surrogate,
    visit_signals,
)
from eegstates.methods.brain_states.settings import HiddenStateSettings
from eegstates.runtime.cache import cached
from eegstates.runtime.device import backend
from eegstates.runtime.parallel import cached_map
from eegstates.sequences.fits import Fits
from eegstates.sequences.recurrence import overlap_counts

_LEAST_BLOCKS_PER_STATE = 20
_BATCHES = 8  # of fits, which share one copy of the samples
_GOLDEN = (math.sqrt(5) - 1) / 2


@dataclass(frozen=True)
class HiddenInput:
    """The signal that the hidden states are fitted to.

    With a `surrogate_seed` it is a phase-randomised surrogate, which keeps spectra and loses
    timing. With `spread`, its `seconds` are spread evenly over each condition; older saved models
    take the first ones.
    """

    conditions: tuple[str, ...]
    seconds: float
    averaged: bool
    band: tuple[float, float]
    surrogate_seed: int | None = None
    spread: bool = False

    def load(self, recordings: Sequence[Recording]) -> dict[str, Stretches]:
        """One visit's stretches, for each of `conditions` that has any."""
        sample = spread_sample(recordings, self.seconds) if self.spread else recordings
        signals = cached(visit_signals, sample, self.seconds, self.averaged, self.band)
        signals = {name: signals[name] for name in self.conditions if name in signals}
        if self.surrogate_seed is None:
            return signals
        digests = [zlib.crc32(recording.digest.encode()) for recording in recordings]
        rng = np.random.default_rng([self.surrogate_seed, *digests])
        return {
            name: [surrogate(stretch, rng) for stretch in stretches]
            for name, stretches in signals.items()
        }


@dataclass(frozen=True)
class StateUse:
    """Fractional occupancy and transition frequencies under one fit of the states.

    NaN stands where a visit lacks a condition.

    Attributes:
        occupancy: (visits, conditions, states): the expected share of the time.
        transitions: (visits, conditions, states, successors): the expected share of all steps
            that go from a state to a successor, which may be itself.
    """

    occupancy: Annotated[np.ndarray, Dims("visits", "conditions", "states")]
    transitions: Annotated[np.ndarray, Dims("visits", "conditions", "states", "successors")]


@dataclass(frozen=True)
class HiddenDecoding:
    """The hidden Markov models of every split and of everyone, and how visits use their states.

    Attributes:
        overlap: (splits, visits, states, references): `overlap_counts` of each split's states
            against those of everyone.
    """

    source: HiddenInput
    models: Fits[HiddenStates]
    use: Fits[StateUse]
    overlap: Annotated[np.ndarray, Dims("splits", "visits", "states", "references")]


def find_hidden_states(
    cohort: Cohort,
    splits: list[Split],
    settings: HiddenStateSettings,
    spectral: SpectralSettings,
    seed: int,
    device: str,
    surrogates: bool = False,
) -> HiddenDecoding | None:
    """Fit on each split's training people and on everyone, and decode all visits by each fit.

    None where hidden states are switched off, or there is too little unbroken signal.
    """
    low, high = pass_band(spectral.within(pass_band_of(cohort.all_recordings)))
    if not settings.enabled or low >= high:
        return None
    averaged = spectral.uses_average_reference(len(cohort.channels))
    source = HiddenInput(
        cohort.conditions,
        settings.max_seconds,
        averaged,
        (low, high),
        seed if surrogates else None,
        spread=True,
    )
    visits = cohort.recordings
    models = _fit_models(visits, training_rows(cohort, splits), source, settings, seed, device)
    return decode_cohort(visits, models, source, device) if models else None


def _fit_models(
    visits: Sequence[Sequence[Recording]],
    training: Fits[np.ndarray],
    source: HiddenInput,
    settings: HiddenStateSettings,
    seed: int,
    device: str,
) -> Fits[HiddenStates] | None:
    """A model for each set of rows, which sees an equal sample of those visits and nothing else.

    None where a set holds too little unbroken signal.
    """
    pieces = settings.training_seconds * BLOCK_RATE / FITTED_PIECE
    # Where there are more people than pieces, an even choice of them gives one each.
    sets = [rows[:: max(int(len(rows) / pieces), 1)] for rows in training]
    shares = [math.ceil(pieces / len(rows)) for rows in sets]
    rows = np.unique(np.concatenate(sets)).tolist()
    jobs = [(visits[row], source, max(shares)) for row in rows]
    samples = dict(zip(rows, cached_map(_sample_visit, jobs, "Embedding signals"), strict=True))
    work = [(members.tolist(), share) for members, share in zip(sets, shares, strict=True)]
    blocks = (
        sum(len(piece) for row in members for piece in samples[row][:n]) for members, n in work
    )
    if min(blocks) < _LEAST_BLOCKS_PER_STATE * settings.n_states:
        return None
    size = math.ceil(len(work) / _BATCHES)
    shared = (samples, settings.n_states, settings.rounds, seed, device)
    batches = [(work[start : start + size], *shared) for start in range(0, len(work), size)]
    fitted = cached_map(_fit_batch, batches, "Fitting hidden states")
    return Fits.of([model for batch in fitted for model in batch])


def decode_cohort(
    visits: Sequence[Sequence[Recording]],
    models: Fits[HiddenStates],
    source: HiddenInput,
    device: str,
) -> HiddenDecoding:
    """Decode every visit under every model."""
    jobs = [(recordings, models, source, device) for recordings in visits]
    decoded = cached_map(_decode_visit, jobs, "Decoding hidden states")
    occupancy, transitions, overlap = (
        np.stack(part, axis=1) for part in zip(*decoded, strict=True)
    )
    use = Fits.of([StateUse(*pair) for pair in zip(occupancy, transitions, strict=True)])
    return HiddenDecoding(source, models, use, overlap)


def _sample_visit(recordings: Sequence[Recording], source: HiddenInput, count: int) -> list[Blocks]:
    """Up to `count` short pieces of embedded signal, to train on.

    They are ordered by the golden ratio, so that any first few spread evenly over time.
    """
    embedded = [delay_embed(stretches) for stretches in source.load(recordings).values()]
    pieces = [
        blocks.part(start, start + FITTED_PIECE)
        for blocks in embedded
        for start in range(0, len(blocks), FITTED_PIECE)
    ]
    ranks = ((np.arange(len(pieces)) * _GOLDEN + 0.3) % 1).argsort().argsort()
    return [pieces[rank] for rank in ranks[:count]]


def _fit_batch(
    work: list[tuple[list[int], int]],
    samples: dict[int, list[Blocks]],
    n_states: int,
    rounds: int,
    seed: int,
    device: str,
) -> list[HiddenStates]:
    """A model for each entry of `work`: the rows to train on, and the pieces from each."""
    sets = (joined([piece for row in rows for piece in samples[row][:n]]) for rows, n in work)
    return [fit_hidden_states(blocks, n_states, rounds, seed, backend(device)) for blocks in sets]


def _decode_visit(
    recordings: Sequence[Recording], models: Fits[HiddenStates], source: HiddenInput, device: str
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Occupancy, transitions and overlap, each with the fits on its first axis."""
    n_states, cells = models.everyone.n_states, (len(models), len(source.conditions))
    occupancy = np.full((*cells, n_states), np.nan, np.float32)
    transitions = np.full((*cells, n_states, n_states), np.nan, np.float32)
    overlap = np.zeros((len(models.per_split), n_states, n_states), np.int32)
    for condition, stretches in source.load(recordings).items():
        posterior = decode(list(models), delay_embed(stretches), backend(device))
        position = source.conditions.index(condition)
        occupancy[:, position] = posterior.probabilities.mean(axis=2)
        transitions[:, position] = posterior.pairs / posterior.pairs.sum(axis=(1, 2), keepdims=True)
        labels = Fits.of(posterior.probabilities.argmax(axis=1))
        for counts, split_labels in zip(overlap, labels.per_split, strict=True):
            counts += overlap_counts(split_labels, labels.everyone, n_states)
    return occupancy, transitions, overlap.astype(np.min_scalar_type(overlap.max(initial=0)))
