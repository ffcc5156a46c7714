"""Whether `full` ignores the equipment, sees a state, and holds at another site.

Changes are planted in the raw signal of the real Alzheimer's patients and controls, which then get
the default selection of rest and cleaning. None has the form that the model is penalised for: its
filters are Butterworth's, and its muscle is steady. Figures are means over 10 splits of each of
seeds 0 to 4.

- Shift: the mean absolute change of a held-out person's decision, over the decisions' SD.
- False AUC: of two random groups, one of them changed, less that of the same groups unchanged.
"""

import os
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import edfio
import mne
import numpy as np
import pandas as pd
from scipy import signal
from sklearn.metrics import roc_auc_score

from benchmarks import Row
from benchmarks.accuracy import DEFAULTS, SEEDS, features_of, prepared
from benchmarks.paper_readings import mean_auc
from benchmarks.planting import Change, Eeg, muscle_tone, quantised, unchanged
from eegstates import FullClassifier
from eegstates.core.cohort import Cohort
from eegstates.core.study import Study
from eegstates.evaluation.fold import make_folds
from eegstates.evaluation.splits import plan_splits
from eegstates.io.ingest.cohort import ingest
from eegstates.methods.brain_states.models import BandsStates
from eegstates.methods.cross_spectral.model import Full
from eegstates.runtime.cache import caching_in
from eegstates.simulate.people import draw_people
from eegstates.simulate.resting_signal import CHANNELS, SFREQ, recording
from eegstates.simulate.writing import write_edf

_SPLITS = DEFAULTS.splits.model_copy(update={"n_splits": 10})
_SIZE_UV, _FASTER_HZ, _PIECE_SECONDS = 6, 250, 8


def butterworth(eeg: Eeg) -> np.ndarray:
    return eeg.filtered(33, "lowpass", values=eeg.filtered(0.9, "highpass"))


def bessel(eeg: Eeg) -> np.ndarray:
    """An analogue amplifier: a time constant of 0.1 s, and a Bessel low-pass at 30 Hz."""
    sections = signal.bessel(3, 30, fs=eeg.sfreq, norm="mag", output="sos")
    return signal.sosfilt(sections, eeg.filtered(1.6, "highpass", 1, twice=False))


def windowed_sinc(eeg: Eeg) -> np.ndarray:
    return mne.filter.filter_data(eeg.values, eeg.sfreq, 1, 30, verbose="error")


def jaw(eeg: Eeg) -> np.ndarray:
    """Motor units under the temples and forehead, whose firing waxes and wanes."""
    sites = {"T3": 1, "T4": 1, "F7": 0.7, "F8": 0.7, "Fp1": 0.5, "Fp2": 0.5, "T5": 0.4, "T6": 0.4}
    tone = 1.2 + np.sin(np.arange(eeg.values.shape[1]) / eeg.sfreq / eeg.rng.uniform(2, 6))
    spikes = eeg.rng.normal(size=eeg.values.shape) * (eeg.rng.random(eeg.values.shape) < 0.2 * tone)
    muscle = eeg.filtered(18, "highpass", 3, spikes)
    weights = np.array([[sites.get(name, 0)] for name in eeg.channels])
    return eeg.values + eeg.size * weights * muscle / muscle.std()


def noisy_amplifier(eeg: Eeg) -> np.ndarray:
    gains = eeg.rng.uniform(0.1, 0.3, (len(eeg.values), 1)) * eeg.size
    return quantised(eeg) + gains * eeg.rng.laplace(size=eeg.values.shape)


def faster(eeg: Eeg) -> np.ndarray:
    return signal.resample_poly(eeg.values, _FASTER_HZ, round(eeg.sfreq), axis=1)


def beta(eeg: Eeg) -> np.ndarray:
    return eeg.values + eeg.filtered((15, 25), "bandpass", 2)


def short_elsewhere(eeg: Eeg) -> np.ndarray:
    """8 s from the middle, behind other filters, against the mean of the temples."""
    values, middle = butterworth(eeg), eeg.values.shape[1] // 2
    ears = values[[eeg.channels.index(name) for name in ("T3", "T4")]].mean(axis=0)
    return (values - ears)[:, middle : middle + round(_PIECE_SECONDS * eeg.sfreq)]


def in_a_state(share: float) -> Change:
    """For this share of the time, in stays of 6 s, a central rhythm at 9 to 12 Hz is present."""

    def change(eeg: Eeg) -> np.ndarray:
        samples, stay = eeg.values.shape[1], round(6 * eeg.sfreq)
        stays = -(-samples // stay)
        present = (eeg.rng.permutation(stays) < share * stays).repeat(stay)[:samples]
        rhythm = eeg.filtered((9, 12), "bandpass", 2, eeg.rng.normal(size=samples))
        source = 2 * eeg.size * present * rhythm / rhythm.std()
        return eeg.values + np.outer(eeg.field((0, 0, 1), 3), source)

    return change


EQUIPMENT = {
    "Butterworth, 0.9 to 33 Hz": butterworth,
    "time constant 0.1 s, Bessel at 30 Hz": bessel,
    "windowed sinc, 1 to 30 Hz": windowed_sinc,
    "a tense jaw": jaw,
    "wide muscle sources": muscle_tone,
    "amplifier noise and coarse steps": noisy_amplifier,
    "250 Hz in place of 95": faster,
}


def run() -> list[Row]:
    rows = [_other_site()]
    if not (data := os.environ.get("EEGSTATES_TEST_DATA")):
        return [*rows, Row("Real recordings", "not run: EEGSTATES_TEST_DATA is not set")]
    with TemporaryDirectory() as folder, caching_in(Path(folder, "cache")):
        return rows + real_rows(Versions(Path(data).resolve() / "dementia", Path(folder)))


class Versions:
    """The Alzheimer's cohort, with a folder of files for each change."""

    def __init__(self, source: Path, folder: Path) -> None:
        self.source, self.folder = source, folder
        self.people = pd.read_csv(source / "files.csv").query("group != 'FTD'")
        self.patients = (self.people["group"] == "AD").to_numpy()

    def files(self, name: str, change: Change) -> np.ndarray:
        paths = [self.folder / f"{name}_{number}.edf" for number in range(len(self.people))]
        for number, (path, file) in enumerate(zip(paths, self.people["file"], strict=True)):
            if not path.exists():
                signals = edfio.read_edf(self.source / file).signals
                values, sfreq = np.array([s.data for s in signals]), signals[0].sampling_frequency
                labels, rng = tuple(s.label for s in signals), np.random.default_rng(number)
                changed = change(Eeg(values, sfreq, labels, _SIZE_UV, rng))
                write_edf(path, changed, labels, _FASTER_HZ if change is faster else sfreq)
        return np.array(paths)

    def study(self, files: np.ndarray, labels: np.ndarray) -> Study:
        table = {"file": files, "subject": self.people["subject"], "patient": labels * 1}
        pd.DataFrame(table).to_csv(self.folder / "listed.csv", index=False)
        return Study(
            recordings=self.folder / "listed.csv", target={"column": "patient", "control": "0"}
        )

    def random_groups(self, one: np.ndarray, other: np.ndarray, seed: int) -> Cohort:
        labels = np.random.default_rng(seed).permutation(len(one)) % 2
        return prepared(self.study(np.where(labels, other, one), labels))


def real_rows(versions: Versions) -> list[Row]:
    plain = versions.files("plain", unchanged)
    cohort = prepared(versions.study(plain, versions.patients))
    decisions = _held_out(cohort)

    def scored(files: np.ndarray) -> list[pd.DataFrame]:
        study, steps = (
            versions.study(files, versions.patients),
            cohort.all_recordings[0].preparation,
        )
        return decisions(ingest(study, DEFAULTS.ingestion, cohort.channels, steps))

    def between(one: np.ndarray, other: np.ndarray) -> float:
        cohorts = (versions.random_groups(one, other, seed) for seed in range(SEEDS))
        return float(np.mean([_auc(_held_out(c, [seed])(c)) for seed, c in enumerate(cohorts)]))

    usual, nothing = decisions(cohort), between(plain, plain)
    rows = [Row("Random groups, unchanged", f"{nothing:.2f}")]
    for name, change in EQUIPMENT.items():
        files = versions.files(change.__name__, change)
        pairs = zip(scored(files), usual, strict=True)
        shift = np.mean(
            [(a["value"] - b["value"]).abs().mean() / b["value"].std() for a, b in pairs]
        )
        false = between(plain, files) - nothing
        rows.append(Row(f"{name}: shift, false AUC", f"{shift:.2f}, {false:.2f}"))
    short = scored(versions.files("short", short_elsewhere))
    seldom, often = (versions.files(f"state{share}", in_a_state(share / 100)) for share in (15, 35))
    with_states = mean_auc(BandsStates, versions.random_groups(seldom, often, 0), {})
    return [
        *rows,
        Row("Twice the beta amplitude: AUC", f"{between(plain, versions.files('beta', beta)):.2f}"),
        Row(
            "Alzheimer's: whole, 8 s with other filters and reference",
            f"{_auc(usual):.3f}, {_auc(short):.3f}",
        ),
        Row("A state for 15% or 35% of the time: AUC", f"{between(seldom, often):.2f}"),
        Row("The same: `bands_states`, on the groups of seed 0", f"{with_states:.2f}"),
    ]


def _held_out(
    cohort: Cohort, seeds: range | list[int] = range(SEEDS)
) -> Callable[[Cohort], list[pd.DataFrame]]:
    """Fit each split. The result gives the decisions on its test people in a version of them."""
    model, features = Full.from_parameters(DEFAULTS), features_of(cohort)
    folds = [f for s in seeds for f in make_folds(cohort, plan_splits(cohort, _SPLITS, s), s)]
    fits = [model.fit(fold, features) for fold in folds]
    spectral = DEFAULTS.spectral.within(cohort.all_recordings[0].preparation.pass_band_hz)

    def decisions(version: Cohort) -> list[pd.DataFrame]:
        measured, tables = fits[0].measure(version, spectral, "cpu"), []
        for fold, fit in zip(folds, fits, strict=True):
            rows = np.flatnonzero(
                version.visits["subject"].isin(cohort.visits["subject"][fold.test])
            )
            values = fit.ridge.decisions(measured.views(rows, fit.states))[:, 0]
            tables.append(version.visits.iloc[rows].assign(value=values).set_index("subject"))
        return tables

    return decisions


def _auc(tables: list[pd.DataFrame]) -> float:
    return float(np.mean([roc_auc_score(table["label"], table["value"]) for table in tables]))


def _other_site() -> Row:
    """`FullClassifier` on simulated people, tested on others as they are and at a second site."""
    aucs = []
    for seed in range(SEEDS):
        people = draw_people(120, effect=2, seed=seed)
        order = np.random.default_rng(seed).permutation(len(people))
        labels = np.array([people[index].patient for index in order])
        signals = [recording(people[index], "ec", 60, seed=seed)[0] for index in order]
        fitted = FullClassifier().fit([_raw(s, SFREQ) for s in signals[:60]], labels[:60])
        rng = np.random.default_rng(seed)
        sites = ([_raw(s, SFREQ) for s in signals[60:]], [_elsewhere(s, rng) for s in signals[60:]])
        aucs.append([roc_auc_score(labels[60:], fitted.decision_function(X)) for X in sites])
    here, there = np.mean(aucs, axis=0)
    return Row("Simulated: the same site, another", f"{here:.3f}, {there:.3f}")


def _elsewhere(values: np.ndarray, rng: np.random.Generator) -> mne.io.RawArray:
    """Other filters, 200 Hz, the reference Cz and 3 µV of amplifier noise."""
    values = signal.resample_poly(bessel(Eeg(values, SFREQ, CHANNELS, 0, rng)), 200, SFREQ, axis=1)
    return _raw(values - values[CHANNELS.index("Cz")] + rng.normal(0, 3, values.shape), 200)


def _raw(microvolts: np.ndarray, sfreq: float) -> mne.io.RawArray:
    info = mne.create_info(list(CHANNELS), sfreq, "eeg")
    return mne.io.RawArray(1e-6 * microvolts, info, verbose="error")
