"""How often `behaviour_confound` is raised, in healthy people with simulated behaviour.

Each control of the dementia cohort gives 8 minutes of real rest, with an opening of the eyes and a
hyperventilation laid over it. Cohorts are random halves of them, one of which has a trap.
"""

import os
from pathlib import Path

import mne
import numpy as np
import pandas as pd
from scipy.signal import butter, sosfiltfilt

from benchmarks import Row
from eegstates.io.formats.source import Annotation
from eegstates.io.vocabulary import understood_marks
from eegstates.segments.states import State
from eegstates.segments.timeline import Instructions, find_timeline
from eegstates.stats.imbalance import find_imbalance

_RATE, _SECONDS, _COHORTS, _LEVEL = 128, 480, 200, 0.025
_TIME = np.arange(_RATE * _SECONDS) / _RATE
_TRAPS = ("nothing", "drowsiness", "open eyes", "activation")
_STATES = (State.DROWSY, State.EYES_OPEN, State.HYPERVENTILATION, State.PHOTIC, State.ARTEFACT)


def run() -> list[Row]:
    if not (data := os.environ.get("EEGSTATES_TEST_DATA")):
        return [Row("Behaviour", "not run: EEGSTATES_TEST_DATA is not set")]
    folder, rng = Path(data, "dementia"), np.random.default_rng(0)
    files = pd.read_csv(folder / "files.csv").query("group == 'control'")["file"]
    pool = np.array([_behaviour(folder / file, rng) for file in files])
    people, rows = np.arange(len(pool)), []
    for marked, marks in enumerate(("unmarked", "marked")):
        for place, trap in enumerate(_TRAPS):
            raised = 0
            for seed in range(_COHORTS):
                labels = rng.permutation(people) % 2
                facts = pd.DataFrame(pool[people, place * labels, marked]).rename(columns=str)
                raised += bool(find_imbalance(facts, labels, _LEVEL, seed).imbalanced_columns)
            measure = f"Raised where groups differ in {trap}, {marks}"
            rows.append(Row(measure, f"{raised / _COHORTS:.0%}"))
    return rows


def _behaviour(path: Path, rng: np.random.Generator) -> np.ndarray:
    """One person's facts: (traps, without and with marks, facts)."""
    raw = mne.io.read_raw_edf(path, preload=True, verbose="error").resample(_RATE, verbose="error")
    rest = raw.get_data(units="uV")
    rest = np.pad(rest, [(0, 0), (0, len(_TIME))], "reflect")[:, : len(_TIME)]
    facts = []
    for trap in _TRAPS:
        signal, marks = _routine(rest, raw.ch_names, trap, rng)
        facts.append([_facts(signal, raw.ch_names, written) for written in ([], marks)])
    return np.array(facts)


def _routine(
    rest: np.ndarray, channels: list[str], trap: str, rng: np.random.Generator
) -> tuple[np.ndarray, list[Annotation]]:
    """Drowsiness is never marked."""

    def band(low: float, high: float, start: float, end: float) -> np.ndarray:
        window = np.clip(np.minimum(_TIME - start, end - _TIME) / 2, 0, 1)
        return window * sosfiltfilt(butter(3, [low, high], "band", fs=_RATE, output="sos"), rest)

    closed = 30 + rng.uniform(10, 30) + (rng.uniform(20, 80) if trap == "open eyes" else 0)
    marks = [(0, "eyes closed"), (30, "eyes open"), (closed, "eyes closed")]
    signal = rest - rng.uniform(0.4, 0.8) * band(8, 13, 30, closed)
    field = np.array([[{"Fp": 120, "F3": 45, "F4": 45}.get(name[:2], 0)] for name in channels])
    for blink in rng.uniform(30, closed, rng.poisson((closed - 30) / 5)):
        signal += field * np.exp(-np.square((_TIME - blink) / 0.1))
    if trap != "activation":
        signal += rng.uniform(0.5, 1.5) * band(1.5, 7, 200, 340)
        marks += [(160, "HV start"), (310, "HV end")]
    dozing = _SECONDS - (rng.uniform(50, 120) if trap == "drowsiness" else rng.uniform(-60, 30))
    signal += rng.uniform(0.3, 0.8) * (band(4, 7, dozing, 1e3) - band(8, 13, dozing, 1e3))
    return signal.astype(np.float32), [Annotation(onset, 0, text) for onset, text in marks]


def _facts(signal: np.ndarray, channels: list[str], marks: list[Annotation]) -> list[float]:
    instructions = Instructions(np.array([[0, len(_TIME)]]), understood_marks(marks, _SECONDS))
    timeline, detected = find_timeline(
        lambda start, stop: signal[:, start:stop].copy(), len(_TIME), _RATE, channels, instructions
    )
    return [*map(timeline.share, _STATES), detected.blinks_per_minute, detected.muscle_level]
