"""Small made-up recordings and studies. The EDF files are written by edfio."""

import edfio
import numpy as np

from eegstates.core.study import load_study
from eegstates.io.ingest.cohort import ingest
from eegstates.project.parameters import all_parameters
from eegstates.signal.positions import known_positions

SITES = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2".split()  # noqa: SIM905
SFREQ = 128


def eeg(seed, seconds=10, channels=19, sfreq=SFREQ):
    """Pink noise with an alpha peak, about 20 µV."""
    rng = np.random.default_rng(seed)
    hertz = np.fft.rfftfreq(seconds * sfreq, 1 / sfreq)
    shape = (hertz > 0.5) / np.maximum(hertz, 1) ** 0.8 + 0.5 * np.exp(-((hertz - 10) ** 2))
    signal = np.fft.irfft(np.fft.rfft(rng.normal(size=(channels, seconds * sfreq))) * shape)
    if channels == len(SITES):  # neighbours are alike, as on a head
        positions = np.array(list(known_positions(SITES).values()))
        signal = np.exp(4 * positions @ positions.T) @ signal
    return 20 * signal / signal.std()


def write_edf(
    path, signal, labels=SITES, sfreq=SFREQ, annotations=None, unit="uV", limit=1000, **header
):
    rates = np.broadcast_to(sfreq, len(labels)).tolist()
    signals = [
        edfio.EdfSignal(
            row, rate, label=label, physical_dimension=unit, physical_range=(-limit, limit)
        )
        for row, rate, label in zip(signal, rates, labels, strict=True)
    ]
    annotations = (
        None if annotations is None else [edfio.EdfAnnotation(*mark) for mark in annotations]
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    edfio.Edf(signals, annotations=annotations, **header).write(path)
    return path


def patch(path, position, content):
    raw = bytearray(path.read_bytes())
    raw[position : position + len(content)] = content
    path.write_bytes(raw)


def cohort_of(folder, study="", channels=None, **settings):
    """Ingest `folder`, with `study` as the study file's other lines."""
    start = "" if "recordings:" in study else "recordings: .\n"
    (folder / "study.yml").write_text(start + study, encoding="utf-8")
    ingestion = all_parameters({"ingestion": settings}).ingestion
    return ingest(load_study(folder / "study.yml"), ingestion, channels)


def row(cohort, file):
    return cohort.account.set_index("file").loc[file]


def codes(cohort):
    return {finding.code for finding in cohort.findings}


def spans(recording):
    rate = recording.sfreq
    return [(s.start / rate, s.stop / rate, s.condition) for s in recording.stretches]
