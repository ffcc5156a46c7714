"""The waveform features of the trace chosen for each limb of each visit."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated

import numpy as np
import pandas as pd

from eegstates.core.arrays import Dims
from eegstates.methods.evoked_potentials.features.bank import waveform_features
from eegstates.methods.evoked_potentials.registry import Registry
from eegstates.methods.evoked_potentials.settings import EvokedPotentialSettings, TraceSettings
from eegstates.methods.evoked_potentials.traces import LIMBS, SIDES, TraceFile, read_trials
from eegstates.runtime.parallel import cached_map
from eegstates.signal.filters import resample

TRACES_PER_JOB = 128
EXAMPLES = 6
TraceKeys = list[tuple[TraceFile, int]]  # a file and a trial number, counted from 1


@dataclass(frozen=True)
class LimbFeatures:
    """Waveform features of every limb at every visit.

    `values` is (visits, `LIMBS`, `SIDES`, `names`), with NaN for a limb that has no trace.

    `examples` holds a few traces with their onsets, for the eye to check.
    """

    values: Annotated[np.ndarray, Dims("visits", "limbs", "sides", "names")]
    names: tuple[str, ...]
    sfreq: float
    examples: pd.DataFrame


def limb_features(registry: Registry, method: EvokedPotentialSettings) -> LimbFeatures:
    """Features of the registry's `chosen` traces, at the lowest of their rates."""
    files, traces, settings = registry.files, registry.traces, method.traces
    n_visits = len(registry.visits)
    chosen = traces[traces["chosen"]]
    sfreq = float(min([settings.highest_sfreq, *chosen["sfreq"]]))
    keys = _trace_keys(files, chosen)
    starts = range(0, len(keys), TRACES_PER_JOB)
    jobs = [(keys[start : start + TRACES_PER_JOB], sfreq, settings) for start in starts]
    tables = cached_map(_features_of, jobs, "Describing waveforms")
    table = pd.concat(tables) if tables else pd.DataFrame()
    values = np.full((n_visits, len(LIMBS), len(SIDES), table.shape[1]), np.nan, np.float32)
    limb = pd.Index(LIMBS).get_indexer(chosen["limb"])
    values[chosen["visit"], limb, pd.Index(SIDES).get_indexer(chosen["side"])] = table.to_numpy()
    return LimbFeatures(values, tuple(table.columns), sfreq, _examples(files, traces, settings))


def common_traces(keys: TraceKeys, sfreq: float, settings: TraceSettings) -> np.ndarray:
    """Read traces as (traces, samples) at `sfreq`.

    The stimulus artefact is cut off first, since resampling would smear it.
    """
    length = int((settings.window_ms - settings.artefact_ms) * sfreq / 1000)
    read = lru_cache(maxsize=1)(read_trials)
    traces = []
    for file, trial in keys:
        trials = read(file)
        trace = trials.between(settings.artefact_ms, settings.window_ms)[0][trial - 1]
        trace = resample(trace, trials.sfreq, sfreq)[:length]
        traces.append(np.pad(trace, (0, length - len(trace)), "edge"))
    return np.array(traces)


def _trace_keys(files: list[TraceFile], traces: pd.DataFrame) -> TraceKeys:
    return [(files[source], trial) for source, trial in traces[["source", "trial"]].values.tolist()]


def _features_of(keys: TraceKeys, sfreq: float, settings: TraceSettings) -> pd.DataFrame:
    return waveform_features(common_traces(keys, sfreq, settings), sfreq, settings.artefact_ms)


def _examples(
    files: list[TraceFile], traces: pd.DataFrame, settings: TraceSettings
) -> pd.DataFrame:
    """Example traces of hands and of feet that span the range of amplitudes."""
    sfreq, frames = 4000, []
    with_response = traces[traces["status"].isin(["used", "measured"]) & (traces["limb"] != "")]
    for limb, part in with_response.sort_values("amplitude_uv", ascending=False).groupby("limb"):
        picked = part.iloc[np.unique(np.linspace(0, len(part) - 1, EXAMPLES).round().astype(int))]
        for example, trace in enumerate(common_traces(_trace_keys(files, picked), sfreq, settings)):
            times = settings.artefact_ms + np.arange(len(trace)) * 1000 / sfreq
            measured = picked[["latency_ms", "amplitude_uv"]].iloc[example].to_dict()
            drawn = {"limb": limb, "example": example, "time_ms": times, "uv": trace}
            frames.append(pd.DataFrame(drawn | measured))
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()
