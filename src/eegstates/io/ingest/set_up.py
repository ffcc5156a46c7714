"""The set-up of each of a cohort's files, as its signal shows it."""

from dataclasses import replace

import numpy as np

from eegstates.core.preparation import Preparation
from eegstates.core.recording import Recording
from eegstates.io.ingest.candidates import Candidate
from eegstates.io.signals import read_measured
from eegstates.runtime.parallel import cached_map
from eegstates.signal.set_up import (
    FACTS,
    MOST_PROBES,
    UNKNOWN,
    Measurement,
    measure_set_up,
    settle,
)

_PROBE_SECONDS = (8, 4, 2)  # the longest resolves a high-pass at a quarter of a hertz
_FEWEST_PROBES = 4
_SLOWEST_HZ = 64


def add_set_up(candidates: list[Candidate]) -> None:
    """Put the measured `FACTS` into each candidate's `facts`. A notch or line at 0 Hz is none."""
    jobs = [_probes(c.recording) for c in candidates if c.recording]
    measured = cached_map(_measure, jobs, "Measuring the set-up")
    for name, values in settle(measured).items():
        for candidate, value in zip(candidates, values, strict=True):
            candidate.facts[name] = 0.0 if np.isinf(value) else float(f"{value:.3g}")


def _probes(recording: Recording) -> tuple[Recording, list[int], int]:
    """Their starts, spread over the usable signal, and their length; none where it is too little.

    The recording goes without what the measurement ignores, so that its cached result lasts.
    """
    bare = replace(recording, stretches=(), events=(), preparation=Preparation())
    for seconds in _PROBE_SECONDS if recording.sfreq >= _SLOWEST_HZ else ():
        length = round(seconds * recording.sfreq)
        starts = [
            t for s in recording.stretches for t in range(s.start, s.stop - length + 1, length)
        ]
        if len(starts) >= _FEWEST_PROBES:
            chosen = np.linspace(0, len(starts) - 1, min(len(starts), MOST_PROBES)).astype(int)
            return bare, [starts[index] for index in chosen], length
    return bare, [], 0


def _measure(recording: Recording, starts: list[int], length: int) -> dict[str, Measurement]:
    probes = (read_measured(recording, start, start + length) for start in starts)
    return measure_set_up(probes, recording.sfreq) if starts else dict.fromkeys(FACTS, UNKNOWN)
