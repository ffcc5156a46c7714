"""Measurement and rejection of trials, and the choice of the largest for each limb."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd
import xxhash

from eegstates.core.errors import EegstatesError
from eegstates.methods.evoked_potentials.responses import measure_responses
from eegstates.methods.evoked_potentials.settings import TraceSettings
from eegstates.methods.evoked_potentials.traces import (
    NO_RESPONSE,
    SHORTEST_MS,
    TraceFile,
    read_trials,
)
from eegstates.runtime.cache import FileChangedError
from eegstates.runtime.parallel import cached_map

FILES_PER_JOB = 100
TRIALS_PER_BLOCK = 500
SLACK_MS = 1  # A trace may end this much before the window does.
MIN_NOISE_UV, LARGEST_UV = 0.1, 100_000  # No amplifier is quieter, and no muscle louder.
ARBITRARY_BACKGROUNDS = 8  # Without a unit, this many typical backgrounds mean contraction.
DUPLICATE = "A duplicate: this person shares a trace with "
LIMB = ["subject", "session", "limb", "side"]


@dataclass(frozen=True)
class MeasuredTrial:
    """One trial, or one file that could not be read (trial 0). A `problem` excludes it."""

    source: int
    trial: int = 0
    problem: str = ""
    remark: str = ""
    detected_latency_ms: float = np.nan
    amplitude_uv: float = np.nan
    background_uv: float = np.nan
    marked_latency_ms: float = np.nan
    sfreq: float = np.nan
    seconds: float = np.nan
    fingerprint: str = ""
    start_assumed: bool = False


def measure_files(files: list[TraceFile], settings: TraceSettings) -> pd.DataFrame:
    """Measure every trial: a row of `MeasuredTrial` each. `source` is the position in `files`."""
    starts = range(0, len(files), FILES_PER_JOB)
    jobs = [(start, files[start : start + FILES_PER_JOB], settings) for start in starts]
    return pd.concat(cached_map(_measure_batch, jobs, "Measuring traces"), ignore_index=True)


def _measure_batch(start: int, files: list[TraceFile], settings: TraceSettings) -> pd.DataFrame:
    rows: list[MeasuredTrial] = []
    for source, file in enumerate(files, start):
        try:
            rows += list(_measure_file(source, file, settings))
        except FileChangedError:  # no fault of the file, and so not to be cached as one
            raise
        except EegstatesError as error:
            rows.append(MeasuredTrial(source, problem=str(error)))
    return pd.DataFrame(map(asdict, rows))


def _measure_file(source: int, file: TraceFile, settings: TraceSettings) -> Iterator[MeasuredTrial]:
    trials = read_trials(file)
    values, times = trials.between(settings.artefact_ms, settings.window_ms)
    end_ms = trials.end_ms
    if trials.start_ms > settings.artefact_ms or end_ms < SHORTEST_MS:
        raise EegstatesError(
            f"The traces run from {trials.start_ms:.4g} to {end_ms:.4g} ms, and should cover 0 to "
            f"{settings.window_ms:g} ms. Check signal.sfreq and signal.start_ms."
        )
    complete = np.isfinite(values).all(axis=1)
    usable = complete & (values != values[:, :1]).any(axis=1)
    measures = _measures(values, times, usable, settings)
    if usable.any() and not file.arbitrary:
        _require_microvolts(values[usable], measures[usable, 2], settings)
    marks = _marks(file, measures[:, 0], measures[:, 1])
    too_short = f"The trace ends at {end_ms:.0f} ms, before {settings.window_ms:g}."
    for index, trace in enumerate(values):
        problem = too_short if end_ms < settings.window_ms - SLACK_MS else ""
        if not usable[index]:
            problem = "The trace is flat." if complete[index] else "The trace has missing samples."
        latency, amplitude, background = measures[index]
        yield MeasuredTrial(
            source,
            index + 1,
            problem,
            " ".join([*trials.notes, *_clipping(trace, trials.sfreq)]),
            latency,
            amplitude,
            background,
            marks[index],
            trials.sfreq,
            (end_ms - trials.start_ms) / 1000,
            # A hash of the slope's signs, which no change of unit or offset alters.
            xxhash.xxh3_64_hexdigest((np.diff(trace) > 0).tobytes()) if usable[index] else "",
            trials.start_assumed,
        )


def _measures(
    values: np.ndarray, times: np.ndarray, usable: np.ndarray, settings: TraceSettings
) -> np.ndarray:
    """Latency, amplitude and background of each usable trial: (trials, 3)."""
    measures = np.full((len(values), 3), np.nan)
    rows = np.flatnonzero(usable)
    for start in range(0, len(rows), TRIALS_PER_BLOCK):
        block = rows[start : start + TRIALS_PER_BLOCK]
        responses = measure_responses(
            values[block], times, settings.earliest_latency_ms, settings.quiet_ms
        )
        measures[block] = np.column_stack(
            [responses.latency_ms, responses.amplitude, responses.background]
        )
    return measures


def _require_microvolts(values: np.ndarray, noise: np.ndarray, settings: TraceSettings) -> None:
    """Refuse a wrong unit, in which all responses would seem absent or all facilitated."""
    spans = np.ptp(values, axis=1)
    small = spans.max() < settings.smallest_response_uv and np.median(noise) < MIN_NOISE_UV
    if small or np.median(spans) > LARGEST_UV:
        raise EegstatesError(
            f"The traces would span {np.median(spans):.2g} µV, which cannot be right. "
            "Give their unit as signal.unit: uV, mV or V."
        )


def _marks(file: TraceFile, detected: np.ndarray, amplitude: np.ndarray) -> np.ndarray:
    """A mark per trial. One mark for a whole file is not forced on trials with no response."""
    if len(file.marks) == len(detected):
        return np.array(file.marks)
    if len(file.marks) > 1:
        raise EegstatesError(
            f"'latency_ms' gives {len(file.marks)} marks for {len(detected)} trials. "
            "Give one mark, or one for each trial."
        )
    mark = file.marks[0] if file.marks else np.nan
    applies = ~np.isnan(detected) | (mark == NO_RESPONSE)
    applies[np.argmax(np.nan_to_num(amplitude))] |= not applies.any()
    return np.where(applies, mark, np.nan)


def _clipping(trace: np.ndarray, sfreq: float) -> list[str]:
    extreme = trace[np.argmax(np.abs(trace - np.median(trace)))]
    plateau = np.count_nonzero(trace == extreme)
    clipped = max(4, sfreq / 1000) < plateau < len(trace) / 2
    return ["The peak is clipped, so the amplitude is too low."] if clipped else []


def judge_trials(trials: pd.DataFrame, settings: TraceSettings) -> pd.DataFrame:
    """Add `latency_ms`, `latency_source`, `chosen`, `status` and `note` to the measured trials.

    `trials` also needs `arbitrary` and the columns of `LIMB`. A trial with a response is chosen
    before any without one, whose amplitude is that of noise.
    """
    marked = trials["marked_latency_ms"].notna()
    large = trials["arbitrary"] | (trials["amplitude_uv"] >= settings.smallest_response_uv)
    detected = trials["detected_latency_ms"].where(large).round(2)
    latency = trials["marked_latency_ms"].replace(NO_RESPONSE, np.nan).where(marked, detected)
    problem = trials["problem"].where(trials["problem"] != "", _facilitation(trials, settings))
    problem = problem.mask((copies := _copies(trials)) != "", copies)
    judged = trials.assign(latency_ms=latency, detected_latency_ms=detected, silent=latency.isna())
    ranked = judged[(problem == "") & (trials["limb"] != "")].sort_values(
        ["silent", "amplitude_uv"], ascending=[True, False], kind="stable"
    )
    chosen = trials.index.isin(ranked.drop_duplicates(LIMB).index)
    cases = [problem != "", judged["silent"], chosen, trials["limb"] == ""]
    notes = [problem, "No response.", "", ""]
    note = pd.Series(np.select(cases, notes, "A larger trace stands for this limb."), dtype=str)
    return judged.assign(
        latency_source=np.select([marked, latency.notna()], ["marked", "detected"], ""),
        problem=problem,
        chosen=chosen,
        status=np.select(cases[:3], ["excluded", "absent", "used"], "measured"),
        note=(note + " " + trials["remark"]).str.strip(),
    )


def _copies(trials: pd.DataFrame) -> pd.Series:
    """A reason to exclude each person who shares a trace with an earlier one.

    Such a trace could stand on both sides of a split.
    """
    traced = trials[trials["fingerprint"] != ""]
    first = traced.groupby("fingerprint")["subject"].transform("first")
    originals = first[first != traced["subject"]].groupby(traced["subject"]).first()
    return (DUPLICATE + trials["subject"].map(originals).astype("str") + ".").fillna("")


def _facilitation(trials: pd.DataFrame, settings: TraceSettings) -> pd.Series:
    background, arbitrary = trials["background_uv"], trials["arbitrary"]
    relative = ARBITRARY_BACKGROUNDS * background[arbitrary].median()
    facilitated = background > np.where(arbitrary, relative, settings.facilitated_uv)
    note = f"Facilitated: the muscle is active in the first {settings.quiet_ms:g} ms."
    return facilitated.map({True: note, False: ""})
