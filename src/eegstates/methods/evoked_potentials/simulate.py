"""A simulated registry of multiple sclerosis: motor evoked potentials, and dated EDSS scores."""

from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from eegstates.methods.evoked_potentials.simulated_traces import (
    NORMAL_LATENCY_MS,
    Limb,
    simulate_trials,
)
from eegstates.runtime.parallel import parallel_map
from eegstates.simulate.writing import new_folder, require_at_least, write_study, write_table

MUSCLES = {"hand": "APB", "foot": "AH"}
RATES_HZ = (19200, 20000)  # two machines
YEAR = 365.25
Rows = list[dict[str, Any]]


@dataclass(frozen=True)
class Patient:
    """A simulated patient. `slowing` lengthens latencies and `trait` shapes waveforms."""

    subject: str
    first_visit: date
    age: float
    slowing: float
    trait: float

    def day(self, years: float) -> str:
        return (self.first_visit + timedelta(days=round(years * YEAR))).isoformat()


def simulate(
    folder: str | Path,
    *,
    subjects: int = 419,
    seconds: float | None = None,
    visits: int = 6,
    effect: float = 1.0,
    seed: int = 0,
) -> Path:
    """Write traces, their tables, the planted truth and a study file, whose path is returned.

    Args:
        folder: A new or empty folder.
        subjects: Patients (419).
        seconds: Has no effect: traces last 100 ms.
        visits: Planned yearly visits per patient (6). Some patients drop out.
        effect: How strongly the waveform's shape predicts progression. At 0 it does not;
            latency, EDSS and age always do.
        seed: The same seed gives the same files.
    """
    require_at_least(subjects=(subjects, 1), visits=(visits, 1), effect=(effect, 0), seed=(seed, 0))
    folder = new_folder(folder)
    jobs = [(folder, number, visits, effect, seed) for number in range(1, subjects + 1)]
    written = parallel_map(_write_patient, jobs, "Simulating patients")
    files = pd.DataFrame([row for rows, _ in written for row in rows])
    truth = [column for column in files if column.startswith("true_")]
    write_table(folder / "recordings.csv", files.drop(columns=truth))
    write_table(folder / "truth_traces.csv", files[["file", *truth]])
    write_table(folder / "edss.csv", pd.DataFrame([row for _, rows in written for row in rows]))
    return write_study(
        folder,
        {
            "recordings": "recordings.csv",
            "scores": {"file": "edss.csv", "date": "date", "value": "edss"},
            "muscles": MUSCLES,
            "signal": {"unit": "uV", "start_ms": 0},
        },
    )


def _write_patient(
    folder: Path, number: int, planned: int, effect: float, seed: int
) -> tuple[Rows, Rows]:
    rng = np.random.default_rng([seed, number])
    patient = Patient(
        subject=f"P{number:04d}",
        first_visit=date(2008, 1, 1) + timedelta(days=int(rng.integers(3000))),
        age=float(np.clip(rng.normal(43, 11), 18, 75)),
        slowing=rng.gamma(1.5, 0.11),
        trait=rng.normal(),
    )
    count = min(planned, int(rng.geometric(0.13)))
    (folder / "traces" / patient.subject).mkdir(parents=True)
    files = [row for visit in range(count) for row in _write_visit(folder, patient, visit, rng)]
    scores = _scores(patient, count - 1 + rng.uniform(1.3, 4), effect, rng)
    # The type of disease follows the slowing, so neither tells more than the latencies do.
    progressive = rng.random() < expit(8 * (patient.slowing - 0.3))
    facts = {"sex": "FM"[rng.random() < 0.3], "ms_type": "SPMS" if progressive else "RRMS"}
    return [row | facts for row in files], scores


def _scores(patient: Patient, years: float, effect: float, rng: np.random.Generator) -> Rows:
    """EDSS scores about every six months, with rare lasting steps and rater noise."""
    level = float(np.clip(np.round(2 * rng.normal(2 + 7 * patient.slowing, 1.2)) / 2, 1, 7))
    risk = 3.5 * patient.slowing + 0.025 * (patient.age - 43) + 1.5 * effect * patient.trait
    # The offset keeps progression about as rare whatever the effect.
    intercept = -4.35 * (1 + 0.36 * effect**2) ** 0.45
    rows: Rows = []
    for time in np.arange(-0.25, years, 0.5):
        if rng.random() < min(expit(intercept + risk + 0.1 * (level - 3)), 0.5):
            level = min(level + (1.0 if level <= 5.5 else 0.5), 9)
        rater_noise = rng.choice([-0.5, 0, 0.5], p=[0.06, 0.88, 0.06]) if 1 < level < 5.5 else 0
        day = patient.day(time + rng.uniform(-0.15, 0.15))
        if rng.random() > 0.1 or not rows:
            rows.append({"subject": patient.subject, "date": day, "edss": level + rater_noise})
    return rows


def _write_visit(folder: Path, patient: Patient, visit: int, rng: np.random.Generator) -> Rows:
    """Write one visit's traces. A few are missing, absent, cut short or facilitated."""
    years = visit + rng.uniform(-0.15, 0.15) if visit else 0
    sfreq, marked = int(rng.choice(RATES_HZ)), rng.random() < 0.3
    rows = []
    for kind, muscle in MUSCLES.items():
        for side in "LR":
            if rng.random() < 0.008:
                continue
            latency = NORMAL_LATENCY_MS[kind] * (1 + patient.slowing + rng.normal(0, 0.03))
            latency = np.nan if rng.random() < 0.02 else min(latency, 80)
            limb = Limb(kind, latency, patient.trait + rng.normal(0, 0.4))
            facilitated = rng.random(rng.integers(1, 4)) < 0.03
            length_ms = 50 if rng.random() < 0.005 else 100
            trials = simulate_trials(limb, facilitated, sfreq, length_ms, rng)
            file = f"traces/{patient.subject}/v{visit + 1}_{muscle}_{side}.npy"
            np.save(folder / file, trials.T.astype(np.float32))
            rows.append(
                {
                    "file": file,
                    "subject": patient.subject,
                    "session": f"v{visit + 1}",
                    "date": patient.day(years),
                    "age": round(patient.age + years, 1),
                    "muscle": muscle,
                    "side": side,
                    "sfreq": sfreq,
                    "latency_ms": round(latency + rng.normal(0, 0.2), 1) if marked else np.nan,
                    "true_latency_ms": latency,
                    "true_facilitated_trials": " ".join(map(str, 1 + np.flatnonzero(facilitated))),
                    "true_trait": limb.trait,
                }
            )
    return rows
