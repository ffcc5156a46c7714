"""`same_person` on the real cohorts and on simulated ones: whom it finds, and whom it joins.

Every second person's recording is cut in two at its middle. Each half is prepared by itself, with
the default cleaning, and stands under a name of its own beside the other people's first halves.
"""

import os
import time
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks import Row
from benchmarks.accuracy import DEFAULTS, dementia_studies, real_studies
from eegstates.core.recording import Stretch
from eegstates.core.study import load_study
from eegstates.io.ingest.cohort import ingest
from eegstates.io.ingest.likeness import alike_pairs, alike_people, signal_profile
from eegstates.io.ingest.preparing import prepare_again
from eegstates.runtime.cache import caching_in
from eegstates.simulate.resting import simulate


def run() -> list[Row]:
    with TemporaryDirectory() as folder, caching_in(Path(folder, "cache")):
        studies = {"simulated": load_study(simulate(Path(folder, "s"), subjects=48, seconds=100))}
        if given := os.environ.get("EEGSTATES_TEST_DATA"):
            data = Path(given).resolve()
            studies |= real_studies(data) | {"dementia": dementia_studies(data)["three groups"]}
        rows = [row for name, study in studies.items() for row in _rows(name, study)]
    return [*rows, *thousands()]


def thousands(people=2000):
    """Simulated heads of 8 channels that differ a little, with 32 s each; 100 stand twice.

    A third share a noisy reference, and one in fifty a noisy electrode.
    """
    rng, profiles = np.random.default_rng(0), []
    heads = rng.normal(size=(8, 8)) + 0.5 * rng.normal(size=(people, 8, 8))
    for person in [*range(people), *range(100)]:
        sources, noise = rng.normal(size=(2, 8, 8, 256))
        signal = heads[person] @ sources + (person % 3 == 0) * 10 * noise[:, :1]
        signal[:, 2] += (person % 50 == 0) * 10 * noise[:, 1]
        profiles.append(signal_profile(signal))
    start = time.process_time()
    pairs = {frozenset(p) for p in alike_pairs(np.array(profiles), np.arange(len(profiles)))}
    seconds = time.process_time() - start
    true = {frozenset((person, people + person)) for person in range(100)}
    return [
        Row(f"{people:,} simulated heads: found", f"{len(pairs & true)} of 100"),
        Row(f"{people:,} simulated heads: other people joined", str(len(pairs - true))),
        Row(f"{people:,} simulated heads: comparing them", f"{seconds:.1f} s"),
    ]


def halves(recording):
    middle = recording.reading["samples"] // 2
    for start, stop in ((0, middle), (middle, 2 * middle)):
        parts = [(max(s.start, start), min(s.stop, stop), s.condition) for s in recording.stretches]
        yield replace(recording, stretches=tuple(Stretch(*p) for p in parts if p[1] > p[0]))


def _rows(name, study):
    cohort = ingest(study, DEFAULTS.ingestion)
    people = cohort.visits["subject"].tolist()
    owners = np.repeat(people, [len(visit) for visit in cohort.recordings]).tolist()
    whole = prepare_again(cohort.all_recordings, cleaning="standard")
    joined = {frozenset(p) for p in alike_people(whole, owners)}
    cut = [list(halves(visit[0])) for visit in cohort.recordings]
    recordings = prepare_again(
        [first for first, _ in cut] + [last for _, last in cut[::2]], cleaning="standard"
    )
    names = people + [f"{person}'" for person in people[::2]]
    pairs = {frozenset(pair) for pair in alike_people(recordings, names)}
    true = {frozenset((person, f"{person}'")) for person in people[::2]}
    return [
        Row(f"{name}: split recordings found", f"{len(pairs & true)} of {len(true)}"),
        Row(f"{name}: other people joined among those", str(len(pairs - true))),
        Row(f"{name}: joined among the {len(people)} whole people", str(len(joined))),
    ]
