"""Routine EEGs: how well the waking rest is found and cleaned, and whether behaviour misleads.

The recordings are those of `routine_eegs`, built from the real ones under EEGSTATES_TEST_DATA. They
are written as EDF and read as any study's, with default settings and no rule. A trap's excess is
its AUC less that of the same cohort without the difference, each the mean of 10 splits.
"""

import os
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import mne
import numpy as np
import pandas as pd

from benchmarks import Row, routine_eegs
from benchmarks.chance import DEFAULTS, mean_aucs
from benchmarks.routine_eegs import DIFFERENCES, SFREQ, Eeg, real_eeg, routine_eeg, spliced
from eegstates.core.cohort import Cohort
from eegstates.core.parameters.ingestion import study_preparation
from eegstates.core.recording import Stretch
from eegstates.core.study import Study
from eegstates.evaluation.splits import plan_splits
from eegstates.io.ingest.cohort import ingest
from eegstates.methods.brain_states.hidden.classifier import BandsRidge, HiddenStatesModel
from eegstates.methods.brain_states.models import Bands, BandsStates
from eegstates.methods.cross_spectral.model import Full
from eegstates.pipelines.robustness.nodes import held_out_predictions
from eegstates.runtime.cache import caching_in
from eegstates.segments.selection import select_stretches
from eegstates.segments.states import STATE_NAMES
from eegstates.segments.timeline import Instructions, Timeline, find_timeline
from eegstates.signal.cleaning import clean
from eegstates.signal.filters import resample
from eegstates.simulate.writing import write_edf

SEEDS = (0,)
MODELS = (Bands, BandsStates, BandsRidge, HiddenStatesModel, Full)
PREPARATION = study_preparation(DEFAULTS.ingestion, DEFAULTS.rest, DEFAULTS.cleaning)
SPLITS = DEFAULTS.splits.model_copy(update={"n_splits": 10})
MARKINGS = ("marked", "unmarked")
FOCUS_SITES = ("Fp1", "Fpz", "Fz", "F3", "F7", "T7", "O2")


@dataclass(frozen=True)
class Archive:
    """Cohorts of generated files in a folder. Those that two cohorts share are written once."""

    data: Path
    folder: Path
    generate: Callable[[Path, int, int, str | None], Eeg] = routine_eeg

    def healthy(self, seed: int, marking: str, difference: str | None = None) -> Cohort:
        """The 29 controls in two random groups, of which one has the `difference`."""
        people = _dementia(self.data, "control")
        labels = np.random.default_rng(seed).permutation(len(people)) % 2
        return self._cohort(people, labels, seed, marking, difference)

    def alzheimers(self, seed: int, marking: str) -> Cohort:
        people = _dementia(self.data, "control", "AD")
        return self._cohort(people, (people["group"] == "AD").astype(int), seed, marking, None)

    def rest_counts(self, cohort: Cohort) -> np.ndarray:
        """Seconds used as closed-eyed rest, those of them that truly are, and all true rest."""
        counts = np.zeros(3)
        for file, rows in cohort.segments.groupby("file"):
            truth = np.load(self.folder / f"{Path(str(file)).stem.rpartition('_')[0]}.npy")
            is_used = (rows["used"] & (rows["condition"] != "eo")).to_numpy()
            used = is_used[np.searchsorted(rows["end"], np.arange(len(truth)) + 0.5)]
            counts += _counts(used, truth)
        return counts

    def _cohort(self, people, labels, seed: int, marking: str, difference: str | None) -> Cohort:
        files = []
        for number, (source, label) in enumerate(zip(people["file"], labels, strict=True)):
            has = difference if label else None
            name = f"{source.stem}_{seed}_{number}_{has}"
            files.append(f"{name}_{marking}.edf")
            if not (self.folder / f"{name}.npy").exists():
                eeg = self.generate(source, seed, number, has)
                for kind, marks in zip(MARKINGS, (eeg.marks, ()), strict=True):
                    path = self.folder / f"{name}_{kind}.edf"
                    write_edf(path, eeg.values, eeg.channels, SFREQ, annotations=marks)
                np.save(self.folder / f"{name}.npy", eeg.truth.astype(str))
        table = pd.DataFrame({"file": files, "subject": people["subject"], "group": labels})
        table.to_csv(listing := self.folder / "files.csv", index=False)
        study = Study(recordings=listing, target={"column": "group", "control": "0"})
        return ingest(study, DEFAULTS.ingestion, None, PREPARATION)


def run() -> list[Row]:
    if not (folder_name := os.environ.get("EEGSTATES_TEST_DATA")):
        return [Row("Routine EEGs", "not run: EEGSTATES_TEST_DATA is not set")]
    data = Path(folder_name).resolve()
    with TemporaryDirectory() as folder, caching_in(Path(folder, "cache")):
        rows = list(cohort_rows(Archive(data, Path(folder))))
    healthy = [real_eeg(path) for path in _dementia(data, "control")["file"]]
    rows += [*spliced_rows(data), kept_row(data), *focus_rows(healthy), *artefact_rows(healthy)]
    return [*rows, *speed_rows(data)]


def aucs(cohort: Cohort, seed: int, models: Sequence = MODELS) -> pd.Series:
    splits, parameters = plan_splits(cohort.visits, SPLITS, seed), dict(DEFAULTS) | {"seed": seed}
    tables = [held_out_predictions(model, cohort, splits, parameters) for model in models]
    return pd.Series(mean_aucs(pd.concat(tables)))


def cohort_rows(archive: Archive) -> Iterator[Row]:
    for marking in MARKINGS:
        counts, excess = np.zeros(3), {difference: [] for difference in DIFFERENCES}
        for seed in SEEDS:
            control = aucs(archive.healthy(seed, marking), seed)
            for difference in DIFFERENCES:
                cohort = archive.healthy(seed, marking, difference)
                counts += archive.rest_counts(cohort)
                excess[difference].append(aucs(cohort, seed) - control)
        yield Row(f"{marking}: used and truly rest; rest kept", _shares(counts))
        for difference, values in excess.items():
            means = ", ".join(f"`{m}` {v:+.2f}" for m, v in pd.DataFrame(values).mean().items())
            yield Row(f"{marking}: excess AUC from {difference}", means)
    auc = np.mean([aucs(archive.alzheimers(seed, "marked"), seed, [Full]) for seed in SEEDS])
    yield Row("Alzheimer's, marked: AUC of `full`", f"{auc:.3f}")


def spliced_rows(data: Path) -> Iterator[Row]:
    table = pd.read_csv(data / "depression" / "complete_cases.csv")
    files = table.pivot(index="subject", columns="condition", values="file")
    people = [
        (
            real_eeg(data / "depression" / closed),
            real_eeg(data / "depression" / opened, "eyes_open"),
        )
        for closed, opened in files[["EC", "EO"]].to_numpy()
    ]
    for seconds, (order, step) in product((90, 30, 15), {"closed": 1, "open": -1}.items()):
        counts = np.zeros(3)
        for person in people:
            eeg = spliced(*person[::step], seconds)
            timeline = _timeline(eeg, SFREQ)
            states = timeline.states[timeline.at((np.arange(len(eeg.truth)) + 0.5) * SFREQ)]
            counts += _counts(np.array(STATE_NAMES)[states] == "eyes_closed", eeg.truth)
        measure = f"Real eyes in pieces of {seconds} s, {order} first: truly closed; found"
        yield Row(measure, _shares(counts))


def kept_row(data: Path) -> Row:
    study = Study(recordings=data / "dementia" / "files.csv")
    segments = ingest(study, DEFAULTS.ingestion, None, PREPARATION).segments
    seconds = segments["end"] - segments["start"]
    totals = pd.DataFrame({"used": seconds * segments["used"], "all": seconds})
    totals = totals.groupby(segments["subject"]).sum()
    groups = _dementia(data, "control", "AD", "FTD").set_index("subject")["group"]
    shares = (totals["used"] / totals["all"]).groupby(groups).mean()
    result = ", ".join(f"{group} {share:.0%}" for group, share in shares.items())
    return Row("Real rest: share kept", result)


def focus_rows(people: Sequence[Eeg]) -> Iterator[Row]:
    """The focus's power per used second, against that in the seconds used without a focus."""
    rng = np.random.default_rng(0)
    for burst_seconds in (0, 2, 5, 20):
        kept = []
        for site, microvolts in product(FOCUS_SITES, (8, 20, 60)):
            eeg = people[rng.integers(len(people))]
            field = routine_eegs.field(eeg.channels, site, rng.uniform(0.35, 0.7))
            waves = microvolts * routine_eegs.delta_waves(eeg.values.shape[1], burst_seconds, rng)
            planted, used = prepared(eeg._replace(values=eeg.values + np.outer(field, waves)))
            plain, used_before = prepared(eeg)
            field, both = field - field.mean(), used & used_before
            passed = field @ (planted - plain)[:, both] / (field @ field)
            gain = passed @ waves[both] / (waves[both] @ waves[both] + 1e-12)
            kept.append(gain**2 * np.mean(waves[used] ** 2) / np.mean(waves[used_before] ** 2))
        kind = f"in bursts of {burst_seconds} s" if burst_seconds else "continuous"
        result = f"{np.mean(kept):.0%} (least of {len(kept)}: {min(kept):.0%})"
        yield Row(f"A focus of delta waves, {kind}: power kept", result)


def artefact_rows(people: Sequence[Eeg]) -> Iterator[Row]:
    rng = np.random.default_rng(0)
    artefacts = {
        "Blinks": lambda eeg, _: routine_eegs.blinking(eeg, len(eeg.truth) * rng.random(50), rng),
        "Sideways eye movements": routine_eegs.glancing,
        "Heartbeat": routine_eegs.heartbeat,
    }
    plain = [prepared(eeg, select=False)[0] for eeg in people]
    for name, artefact in artefacts.items():
        left = []
        for eeg, before in zip(people, plain, strict=True):
            planted = artefact(eeg, rng)
            after, _ = prepared(eeg._replace(values=eeg.values + planted), select=False)
            left.append(np.var(after - before) / planted.var())
        result = f"{np.median(left):.0%} (most of {len(left)}: {max(left):.0%})"
        yield Row(f"{name}: error after cleaning, over the planted power; median", result)


def speed_rows(data: Path) -> Iterator[Row]:
    """Fifteen minutes at 256 Hz. ICA's time depends on the signal, so there are two kinds."""
    table = pd.read_csv(data / "depression" / "complete_cases.csv")
    real = [real_eeg(data / "depression" / file) for file in table["file"][:10]]
    routine = routine_eeg(data / "depression" / "H S1 EC.edf", 0, 0, None)
    for name, parts in {
        "a routine EEG": [routine] * 2,
        "ten real recordings, joined": real,
    }.items():
        values = np.hstack([part.values for part in parts])[:, : 900 * SFREQ]
        eeg = parts[0]._replace(values=resample(values, SFREQ, 256))
        yield Row(f"Segments and cleaning against fitting MNE's ICA: {name}", _speed(eeg))


def _speed(eeg: Eeg) -> str:
    """CPU time, the best of 2."""
    raw = mne.io.RawArray(
        1e-6 * eeg.values, mne.create_info(eeg.channels, 256, "eeg"), verbose=False
    )
    raw.filter(1, None, verbose=False)

    def ica() -> None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            mne.preprocessing.ICA(random_state=0, verbose="error").fit(raw, verbose="error")

    def ours() -> None:
        _timeline(eeg, 256)
        prepared(eeg, select=False, sfreq=256)

    eeg = eeg._replace(values=eeg.values.astype(np.float32))
    fast, slow = (min(_cpu_seconds(work) for _ in range(2)) for work in (ours, ica))
    return f"{slow / fast:.1f} times faster ({fast:.2f} s against {slow:.1f} s)"


def prepared(eeg: Eeg, select: bool = True, sfreq: float = SFREQ) -> tuple[np.ndarray, np.ndarray]:
    """The cleaned signal, which is zero in bad channels, and a mask of the used samples."""
    values, samples = eeg.values.astype(np.float32, copy=False), eeg.values.shape[1]
    stretches: Sequence[Stretch] = [Stretch(0, samples, "all")]
    if select:
        closed = PREPARATION.model_copy(update={"closed_eyes": "all"})
        shortest, sound = DEFAULTS.ingestion.min_stretch_seconds, np.array([[0, samples]])
        stretches = select_stretches(_timeline(eeg, sfreq), sound, stretches, {}, closed, shortest)
    result, used = np.zeros_like(values), np.zeros(samples, bool)

    def keep(bad, block, signals) -> None:
        for stretch, signal in zip(block, signals, strict=True):
            result[~np.isin(eeg.channels, bad), stretch.start : stretch.stop] = signal

    version = PREPARATION.cleaning_version
    cleaned = clean(lambda a, b: values[:, a:b], stretches, sfreq, eeg.channels, version, (), keep)
    for stretch in cleaned.stretches:
        used[stretch.start : stretch.stop] = True
    return result, used


def _timeline(eeg: Eeg, sfreq: float) -> Timeline:
    values, samples = eeg.values.astype(np.float32, copy=False), eeg.values.shape[1]
    unmarked = Instructions(np.array([[0, samples]]))
    return find_timeline(lambda a, b: values[:, a:b], samples, sfreq, eeg.channels, unmarked)[0]


def _dementia(data: Path, *groups: str) -> pd.DataFrame:
    people = pd.read_csv(data / "dementia" / "files.csv")
    people["file"] = [data / "dementia" / file for file in people["file"]]
    return people[people["group"].isin(groups)].reset_index()


def _counts(chosen: np.ndarray, truth: np.ndarray) -> np.ndarray:
    is_rest = truth == "eyes_closed"
    return np.sum([chosen, chosen & is_rest, is_rest], axis=1)


def _shares(counts: np.ndarray) -> str:
    return f"{counts[1] / counts[0]:.1%}; {counts[1] / counts[2]:.1%}"


def _cpu_seconds(work: Callable[[], None]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start
