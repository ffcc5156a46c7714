"""The default study and its reruns against a plain script, on the same files in the same run.

The files are the 104 real ones of the depression cohort, repeated to 5 minutes each, or without
EEGSTATES_TEST_DATA a simulated cohort. Times are wall-clock for the whole command, with its audit,
report and MLflow. Ours are medians of three, of which one is run before, one between and one after
the script's two. The first run starts with empty bytecode, font and Numba caches, as after
installation. EEGSTATES_BASELINE may name a script to take the place of `plain.py`. Either is timed
with UMAP already compiled.
"""

import json
import os
import shutil
import sys
import tempfile
from pathlib import Path
from statistics import median

import edfio
import numpy as np
import pandas as pd

from benchmarks import Row
from benchmarks.processes import EEGSTATES, LOAD_UMAP, Cost, measure

RUN = [*EEGSTATES, "run", "study.yml"]
BASELINE = os.environ.get("EEGSTATES_BASELINE")
CHANGES = {
    "a threshold": [f"audit.threshold={value}" for value in (0.4, 0.45, 0.55)],
    "CatBoost's depth": [f"modelling.catboost.depth={depth}" for depth in (2, 3, 5)],
    "`full`'s clip": [f"full.clip={clip}" for clip in (2, 3, 4)],
}


def run() -> list[Row]:
    with tempfile.TemporaryDirectory() as temporary:
        folder, data = Path(temporary, "cohort"), os.environ.get("EEGSTATES_TEST_DATA")
        _real(Path(data, "depression"), folder) if data else _simulated(folder)
        caches = ("PYTHONPYCACHEPREFIX", "MPLCONFIGDIR", "NUMBA_CACHE_DIR", "XDG_CACHE_HOME")
        first = _from_nothing(folder, **{name: f"{temporary}/{name}" for name in caches})
        ours, theirs = [], []
        for flags in (["--ica"], [], None):
            ours.append(
                [_from_nothing(folder, f"cleaning.method={m}") for m in ("none", "standard")]
            )
            if flags is not None:
                theirs.append(_plain(folder, flags))
        (uncleaned, default), (with_ica, plain) = np.median(ours, axis=0), theirs
        return [
            Row("The plain script is", "EEGSTATES_BASELINE" if BASELINE else "benchmarks/plain.py"),
            Row("The default study, first after installation", f"{first:.1f} s"),
            _ratio("The default study, against the script with ICA", default, with_ica),
            _ratio("Without cleaning, against the script without", uncleaned, plain),
            *_score_rows(folder, with_ica),
            *_rerun_rows(folder, plain),
        ]


def _score_rows(folder: Path, plain: Cost) -> list[Row]:
    models = json.loads((folder / "results/summary.json").read_text())["models"]
    theirs = json.loads(plain.output)["scores"]
    return [
        Row(
            f"ROC AUC of `{name}`, and the plain script's",
            f"{models[name]['roc_auc']['mean']:.3f}, {theirs.get(f'{name}.roc_auc', 'none')}",
        )
        for name in ("bands", "bands_states", "hidden_states", "full")
    ]


def _rerun_rows(folder: Path, plain: Cost) -> list[Row]:
    rows = [_ratio("A rerun", median(measure(RUN, folder).seconds for _ in range(3)), plain)]
    for name, settings in CHANGES.items():
        seconds = median(measure([*RUN, "--params", each], folder).seconds for each in settings)
        rows.append(_ratio(f"A rerun after changing {name}", seconds, plain))
        measure(RUN, folder)
    return rows


def _ratio(name: str, seconds: float, plain: Cost) -> Row:
    times = f"{plain.seconds / seconds:.1f} times faster"
    return Row(name, f"{times}: {seconds:.1f} s against {plain.seconds:.0f} s")


def _simulated(folder: Path) -> Path:
    measure([*EEGSTATES, "simulate", folder], folder.parent)
    table = pd.read_csv(folder / "recordings.csv").merge(pd.read_csv(folder / "participants.csv"))
    table.assign(patient=(table["group"] == "MS").astype(int)).to_csv(folder / "plain.csv")
    return folder


def _real(source: Path, folder: Path) -> Path:
    folder.mkdir()
    for name in pd.read_csv(shutil.copy(source / "complete_cases.csv", folder / "plain.csv")).file:
        signals = [
            edfio.EdfSignal(
                np.resize(signal.data, round(300 * signal.sampling_frequency)),
                signal.sampling_frequency,
                label=signal.label,
                physical_dimension=signal.physical_dimension,
                physical_range=signal.physical_range,
            )
            for signal in edfio.read_edf(source / name).signals
        ]
        (folder / name).parent.mkdir(exist_ok=True)
        edfio.Edf(signals).write(folder / name)
    study = {"recordings": "plain.csv", "target": {"column": "patient", "control": "0"}}
    (folder / "study.yml").write_text(json.dumps(study))  # JSON is YAML too
    return folder


def _from_nothing(folder: Path, setting: str = "seed=0", **environment: str) -> float:
    aside = Path(tempfile.mkdtemp(dir=folder.parent))  # deleting would keep the disk busy
    for made in ("results", "mlruns", "mlflow.db"):
        if (folder / made).exists():
            (folder / made).rename(aside / made)
    return measure([*RUN, "--params", setting], folder, **environment).seconds


def _plain(folder: Path, flags: list[str]) -> Cost:
    measure(LOAD_UMAP, folder)
    script = Path(BASELINE).resolve() if BASELINE else Path(__file__).with_name("plain.py")
    return measure([sys.executable, "-P", script, "plain.csv", *flags], folder)
