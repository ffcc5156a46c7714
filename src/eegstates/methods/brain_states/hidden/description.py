"""Spectra, lifetimes and examples of the hidden states that were fitted on everyone."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from eegstates.core.arrays import Dims, ratio
from eegstates.core.cohort import Cohort, condition_suffix
from eegstates.core.recording import Recording
from eegstates.evaluation.splits import Split
from eegstates.methods.brain_states.hidden.cohort import HiddenDecoding, HiddenInput
from eegstates.methods.brain_states.hidden.embedding import BLOCK_RATE, LAGS, block_centres
from eegstates.methods.brain_states.hidden.markov import HiddenStates
from eegstates.methods.brain_states.hidden.regions import regions_of
from eegstates.methods.brain_states.hidden.signals import RATE
from eegstates.methods.brain_states.settings import FeatureSettings
from eegstates.runtime.parallel import cached_map
from eegstates.sequences.measures import interval_measures, sequence_measures
from eegstates.sequences.recurrence import recurrence
from eegstates.sequences.sequence import StateSequence

_WINDOW = round(0.5 * RATE)
_BINS = slice(1, 15)
HERTZ = np.fft.rfftfreq(_WINDOW, 1 / RATE)[_BINS]
# For so short a window, a product is quicker than the FFT.
_TRANSFORM = np.fft.rfft(np.diag(np.hanning(_WINDOW)))[:, _BINS].astype(np.complex64, order="C")
_EXCERPT = round(2 * RATE)
_EXCERPT_CHANNELS = 3
_CLEAR_RUN = 3  # blocks


@dataclass(frozen=True)
class HiddenDescription:
    """A description of the hidden states, which gives no score.

    Each person counts once, at the first visit, except in `measures`.

    Attributes:
        regions: The channel at the centre of each signal that the states see.
        power: (states, regions, frequencies): mean power in dB at `HERTZ`, less each recording's
            overall level. NaN for a state that never occurs.
        shares: (states,): of all time.
        lifetimes: (states,): the median length of a stay, in seconds.
        measures: A row per visit of sequence statistics, such as `duration_3_ec`.
        excerpts: An example of each state: `state`, `channel`, `seconds`, `microvolts`, `active`.
        recurrence: (splits, states): `Recurrence.by_state` in each split's test people.
        agreement: (splits,): `Recurrence.agreement` in the same.
    """

    regions: tuple[str, ...]
    power: Annotated[np.ndarray, Dims("states", "regions", "frequencies")]
    shares: Annotated[np.ndarray, Dims("states")]
    lifetimes: Annotated[np.ndarray, Dims("states")]
    measures: pd.DataFrame
    excerpts: pd.DataFrame
    recurrence: Annotated[np.ndarray, Dims("splits", "states")]
    agreement: Annotated[np.ndarray, Dims("splits")]


@dataclass(frozen=True)
class _VisitStatistics:
    """One visit's power by state, and its sequence statistics.

    `runs` has a row per stay in a state: condition, stretch, first block, blocks and state.
    """

    power_sums: np.ndarray
    blocks: np.ndarray
    runs: np.ndarray
    measures: dict[str, float]


def describe_hidden_states(
    cohort: Cohort, splits: list[Split], decoding: HiddenDecoding | None, settings: FeatureSettings
) -> HiddenDescription | None:
    """Describe the fit on everyone, and how its states recur in each split. None without one."""
    if decoding is None:
        return None
    model, source = decoding.models.everyone, decoding.source
    jobs = [(recordings, model, source, settings) for recordings in cohort.recordings]
    visits = cached_map(_visit_statistics, jobs, "Describing hidden states")
    first = [row for row in np.flatnonzero(cohort.visits["first"]) if len(visits[row].runs)]
    blocks = np.sum([visits[row].blocks for row in first], axis=0)
    sums = np.sum([visits[row].power_sums for row in first], axis=0)
    power = ratio(sums, blocks[:, None, None], np.nan)
    runs = pd.concat(
        pd.DataFrame(
            visits[row].runs, columns=["condition", "stretch", "start", "blocks", "state"]
        ).assign(visit=row)
        for row in first
    )
    lifetimes = runs.groupby("state")["blocks"].median().reindex(range(model.n_states))
    shares, regions = blocks / blocks.sum(), regions_of(cohort.channels).names
    excess = power_excess(power, shares)
    excerpts = [
        _excerpt(cohort, source, state_runs, excess[state]).assign(state=state + 1)
        for state, state_runs in runs.groupby("state")
    ]
    matches = [
        recurrence(overlap[split.test_rows(cohort.visits)].sum(axis=0, dtype=int))
        for split, overlap in zip(splits, decoding.overlap, strict=True)
    ]
    return HiddenDescription(
        regions,
        power,
        shares,
        lifetimes.to_numpy(float) / BLOCK_RATE,
        pd.DataFrame([visit.measures for visit in visits]),
        pd.concat(excerpts, ignore_index=True),
        np.reshape([match.by_state for match in matches], (-1, model.n_states)),
        np.array([match.agreement for match in matches]),
    )


def power_excess(power: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Each state's power in dB, less the mean over all time."""
    return power - np.tensordot(shares, np.nan_to_num(power), 1)


def peak_frequency(excess: np.ndarray) -> int:
    """The position in `HERTZ` at which a state's (regions, frequencies) excess is largest."""
    return int(np.nan_to_num(np.square(excess)).sum(axis=0).argmax())


def _visit_statistics(
    recordings: Sequence[Recording],
    model: HiddenStates,
    source: HiddenInput,
    settings: FeatureSettings,
) -> _VisitStatistics:
    names = [str(state + 1) for state in range(model.n_states)]
    sums, blocks = np.zeros((model.n_states, 1, 1)), np.zeros(model.n_states)
    runs = [np.empty((0, 5), int)]
    measures: dict[str, float] = {}
    for condition, stretches in source.load(recordings).items():
        probabilities = model.probabilities(stretches)
        likeliest = tuple(stretch.argmax(axis=1) for stretch in probabilities)
        # Neighbouring blocks share samples.
        sequence = StateSequence(likeliest, model.n_states, BLOCK_RATE, stride=2)
        statistics = interval_measures(sequence, names) | sequence_measures(
            sequence,
            names,
            longest_block=settings.longest_block,
            lag_seconds=settings.lag_seconds,
            block_seconds=settings.stationarity_seconds,
        )
        measures |= {
            name + condition_suffix(condition): value for name, value in statistics.items()
        }
        weights = np.vstack(probabilities)
        levels = np.concatenate([_block_power(stretch) for stretch in stretches])
        sums = sums + np.tensordot(weights.T, levels - levels.mean(), 1)
        blocks += weights.sum(axis=0)
        position = source.conditions.index(condition)
        runs += [_runs(labels, position, n) for n, labels in enumerate(sequence.stretches)]
    return _VisitStatistics(sums, blocks, np.vstack(runs), measures)


def _block_power(signal: np.ndarray) -> np.ndarray:
    """(blocks, regions, frequencies) in dB, from half a second around each block."""
    padded = np.pad(signal, [(0, 0), (_WINDOW // 2,) * 2], mode="symmetric")
    windows = sliding_window_view(padded, _WINDOW, axis=1).swapaxes(0, 1)
    windows = windows[block_centres(signal.shape[1])].reshape(-1, _WINDOW)
    power = np.square(np.abs((windows @ _TRANSFORM.view(np.float32)).view(np.complex64)))
    power += 1e-6 * power.mean() + 1e-30
    return 10 * np.log10(power).reshape(-1, len(signal), len(HERTZ))


def _runs(labels: np.ndarray, condition: int, stretch: int) -> np.ndarray:
    starts = np.flatnonzero(np.diff(labels, prepend=-1))
    lengths = np.diff(starts, append=len(labels))
    return np.column_stack(np.broadcast_arrays(condition, stretch, starts, lengths, labels[starts]))


def _excerpt(
    cohort: Cohort, source: HiddenInput, runs: pd.DataFrame, excess: np.ndarray
) -> pd.DataFrame:
    """Two seconds of signal around a median stay, in the person who enters the state most often."""
    runs = runs[runs["blocks"] >= min(_CLEAR_RUN, runs["blocks"].max())]
    runs = runs[runs["visit"] == runs["visit"].mode()[0]].sort_values("blocks", kind="stable")
    run = runs.iloc[len(runs) // 2]
    stretches = source.load(cohort.recordings[run["visit"]])[source.conditions[run["condition"]]]
    signal = stretches[run["stretch"]]
    centres = block_centres(signal.shape[1])[run["start"] :][: run["blocks"]]
    start = max(min(int(centres.mean()) - _EXCERPT // 2, signal.shape[1] - _EXCERPT), 0)
    samples = np.arange(start, min(start + _EXCERPT, signal.shape[1]))
    active = (samples >= centres[0] - LAGS // 2) & (samples < centres[-1] + LAGS // 2)
    strongest = np.sort(np.argsort(-np.abs(excess[:, peak_frequency(excess)]))[:_EXCERPT_CHANNELS])
    names = regions_of(cohort.channels).names
    common = {"seconds": (samples - start) / RATE, "active": active}
    return pd.concat(
        pd.DataFrame({"channel": names[row], "microvolts": signal[row, samples], **common})
        for row in strongest
    )
