"""How often a sound recording is said to have a faulty channel, and a planted fault is found.

Every real recording of the public cohorts is scanned as it is. Then one lead is inverted, or two
are exchanged, in the covariance of each recording whose labels fit and that got no note.
"""

import os
from collections import Counter
from pathlib import Path

import numpy as np

from benchmarks import Row
from eegstates.core.study import Signal
from eegstates.io.digests import recording_digest
from eegstates.io.ingest.candidates import Candidate
from eegstates.io.ingest.channel_faults import repair_channels
from eegstates.io.ingest.entries import Entry
from eegstates.io.ingest.scan import Scan, scan_file
from eegstates.project.parameters import all_parameters
from eegstates.signal.artefacts import spatial_order
from eegstates.signal.channel_faults import centred, rewired, wiring_faults
from eegstates.signal.positions import channel_positions

SETTINGS = all_parameters().ingestion
ADHD_SITES = "Fp1 Fp2 F3 F4 C3 C4 P3 P4 O1 O2 F7 F8 T7 T8 P7 P8 Fz Cz Pz"
COHORTS = {
    "depression": ("*.edf", Signal()),
    "dementia": ("*.edf", Signal()),
    "adhd": ("*.mat", Signal(sfreq=128, channels=tuple(ADHD_SITES.split()))),
    "motor_imagery": ("*.edf", Signal()),
}
_PLANTINGS = 10


def run() -> list[Row]:
    if not (data := os.environ.get("EEGSTATES_TEST_DATA")):
        return []
    rows = []
    for cohort, (pattern, signal) in COHORTS.items():
        scans = {
            path.name: scan_file(str(path), recording_digest(path), signal, False)
            for path in sorted((Path(data) / cohort).rglob(pattern))
        }
        faults = {name: faults_of(scan) for name, scan in scans.items()}
        noted = [f"{name} ({', '.join(words)})" for name, words in faults.items() if words]
        print(*noted, sep="\n")
        rows.append(Row(f"{cohort}: with a fault", f"{len(noted)} of {len(scans)}"))
        rows += planted_wiring(cohort, [scan for name, scan in scans.items() if not faults[name]])
    return rows


def faults_of(scan: Scan) -> list[str]:
    """What ingestion says of one recording's channels, clipping and marks."""
    live = {name: place for place, name in enumerate(scan.selection.names)}
    candidate = Candidate(Entry("", Path(), ""), scan, live=live)
    repair_channels([candidate], SETTINGS)
    clipped = ["clipping"] if any(map(len, scan.clipped)) else []
    marks = [note for note in scan.notes if "beyond the end" in note]
    return [*candidate.lost.values(), *candidate.entry.notes, *clipped, *marks]


def planted_wiring(cohort: str, scans: list[Scan]) -> list[Row]:
    rng, rows = np.random.default_rng(1), []
    for leads, kind in enumerate(("inverted lead", "exchanged leads"), 1):
        outcomes: Counter[str] = Counter()
        for scan in scans:
            positions = channel_positions(scan.selection.names)
            if spatial_order(centred(scan.covariance), positions) < SETTINGS.min_spatial_order:
                continue
            for _ in range(_PLANTINGS):
                fault = tuple(sorted(rng.choice(len(positions), leads, replace=False).tolist()))
                repairs = wiring_faults(rewired(scan.covariance, fault), positions)
                outcomes["right" if repairs == [fault] else "wrong" if repairs else "missed"] += 1
        shares = (f"{outcomes[key] / outcomes.total():.0%} {key}" for key in ("right", "wrong"))
        rows.append(Row(f"{cohort}: repair of {kind}", ", ".join(shares)))
    return rows
