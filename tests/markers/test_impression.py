"""Impressions of simulated recordings with planted findings, and who gives the norm."""

import edfio
import numpy as np
import pytest

from eegstates.core.errors import EegstatesError
from eegstates.core.parameters import Parameters, load_parameters
from eegstates.core.study import Study
from eegstates.evaluation.markers.norms import healthy_people
from eegstates.evaluation.markers.reading import read_visit, visits_of
from eegstates.io.ingest.cohort import ingest
from eegstates.io.ingest.healthy import with_healthy
from eegstates.markers.background import normed_background
from eegstates.markers.norms import Norm
from eegstates.markers.visit import visit_markers
from eegstates.simulate.resting_signal import CHANNELS

SETTINGS, SFREQ, SECONDS = load_parameters(Parameters), 100, 60
TIME = np.arange(SFREQ * SECONDS) / SFREQ
LEFT, RIGHT = ("P3", "O1", "P7"), ("P4", "O2", "P8")


def write(path, seed, hz=10, left=1, planted=(), seconds=SECONDS):
    """`planted` lists channels (None for all), a frequency, an amplitude and a share of time."""
    rng = np.random.default_rng(seed)
    signal = rng.normal(0, 8, (len(CHANNELS), len(TIME)))
    for names, wave_hz, size, share in [(LEFT, hz, 20 * left, 1), (RIGHT, hz, 20, 1), *planted]:
        for row in np.flatnonzero(np.isin(CHANNELS, names or CHANNELS)):
            phase = 0 if names else rng.normal(0, 0.2, len(TIME)).cumsum()
            signal[row] += (
                size * np.sin(2 * np.pi * wave_hz * TIME + phase) * (20 * share > TIME % 20)
            )
    rows = zip(signal[:, : seconds * SFREQ], CHANNELS, strict=True)
    edfio.Edf([edfio.EdfSignal(x, SFREQ, label=n, physical_dimension="uV") for x, n in rows]).write(
        path
    )


@pytest.fixture(scope="module")
def healthy(tmp_path_factory):
    """Seven healthy people without a score, in a study of twelve patients' scores."""
    folder = tmp_path_factory.mktemp("healthy")
    rows = ["file,subject,group,edss,course"]
    for seed in range(19):
        write(folder / f"{seed}.edf", seed, seconds=SECONDS if seed < 7 else 8)
        rows.append(f"{seed}.edf,p{seed}," + ("well,," if seed < 7 else f"MS,{seed / 4},RR"))
    (folder / "files.csv").write_text("\n".join(rows))
    keys = {"target": {"column": "edss"}, "include": {"course": "RR"}}
    study = Study(
        recordings=folder / "files.csv", healthy={"column": "group", "value": "well"}, **keys
    )
    return study, with_healthy(ingest(study, SETTINGS.ingestion), study, SETTINGS.ingestion)


def test_healthy_people_need_no_outcome(healthy):
    study, cohort = healthy
    people, rows, _ = healthy_people(cohort)
    assert people.visits["subject"][rows].tolist() == [f"p{seed}" for seed in range(7)]
    assert len(cohort.visits) == 12
    misspelt = study.model_copy(
        update={"healthy": study.healthy.model_copy(update={"value": ("x",)})}
    )
    with pytest.raises(EegstatesError, match="healthy: no recording"):
        with_healthy(cohort, misspelt, SETTINGS.ingestion)


@pytest.mark.parametrize(
    ("recording", "expected", "words"),
    [
        ({}, [], ""),
        ({"hz": 7}, [("diffuse_slowing", "", ""), ("slow_posterior_rhythm", "", "")], "7.0 Hz"),
        ({"hz": 0}, [("absent_posterior_rhythm", "", "")], ""),
        ({"left": 0.4}, [("asymmetry", "left", "posterior")], "lower on the left"),
        ({"planted": [(None, 2.5, 60, 1)]}, [("diffuse_slowing", "", "")], "Marked"),
        ({"planted": [(None, 22, 15, 1)]}, [("excess_beta", "", "")], ""),
        (
            {"planted": [(("F8", "T8", "P8"), 2.5, 8, 1)]},
            [("focal_slowing", "right", "temporal")],
            "continuous",
        ),
        (
            {"planted": [(("Fp1", "F3"), 3, 30, 0.2)]},
            [("focal_slowing", "left", "frontal")],
            "frequent",
        ),
        ({"hz": 7, "seconds": 15}, [], "only 15 s"),
    ],
)
def test_planted_findings_are_named(healthy, tmp_path, recording, expected, words):
    measures = [normed_background(files, "all", True) for files in healthy[1].healthy.recordings]
    # Simulated people are more alike than real ones.
    spread = np.array(measures) + np.linspace(-1, 1, 7)[:, None] * [0.8, 0.8, 0.5, 0.3]
    write(tmp_path / "new.edf", 99, **recording)
    cohort = ingest(Study(recordings=tmp_path), SETTINGS.ingestion)
    peak = visit_markers(cohort.recordings[0], SETTINGS.spectral)["all"].values["alpha_peak_hz"]
    [visit] = visits_of(cohort, np.array([50]))
    reading = read_visit(visit, True, peak, Norm.fit(spread, np.full(7, np.nan)), {})
    assert [(f.finding, f.side, f.region) for f in reading.findings] == expected
    assert words in " ".join([reading.obstacle, *(f.sentence for f in reading.findings)])
