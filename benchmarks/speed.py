"""The default study against a plain script, on the same simulated files in the same run.

The cohort has 88 people, 2 conditions and 5 minutes each. Times are wall-clock for the whole
command, with its audit, report and a new MLflow store, and no stored results. The first run starts
with empty bytecode, font and Numba caches, as after installation. EEGSTATES_BASELINE names the
plain script, which takes a table of `file, subject, condition, patient`. It is timed with UMAP
already compiled.
"""

import json
import os
import shutil
import sys
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks import Row
from benchmarks.processes import EEGSTATES, measure

RUN = [*EEGSTATES, "run", "study.yml"]


def run() -> list[Row]:
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary) / "cohort"
        measure([*EEGSTATES, "simulate", folder], folder.parent)
        caches = ("PYTHONPYCACHEPREFIX", "MPLCONFIGDIR", "NUMBA_CACHE_DIR", "XDG_CACHE_HOME")
        first = _from_nothing(folder, **{name: f"{temporary}/{name}" for name in caches})
        seconds = sorted(_from_nothing(folder) for _ in range(3))[1]
        models = json.loads((folder / "results/summary.json").read_text())["models"]
        rerun = measure([*RUN, "--params", "modelling.catboost.depth=3"], folder).seconds
        helped = sorted(measure([*EEGSTATES, "--help"], folder).seconds for _ in range(3))[1]
        return [
            Row("Default study, median of 3", f"{seconds:.1f} s"),
            Row("The same, first after installation", f"{first:.1f} s"),
            *_against_baseline(folder, seconds, models),
            Row("ROC AUC of `full`", f"{models['full']['roc_auc']['mean']:.3f}"),
            Row("Rerun with another CatBoost depth", f"{rerun:.1f} s"),
            Row("`eegstates --help`", f"{helped:.2f} s", "under 0.5 s"),
        ]


def _from_nothing(folder: Path, **environment: str) -> float:
    for made in ("results", "mlruns"):
        shutil.rmtree(folder / made, ignore_errors=True)
    (folder / "mlflow.db").unlink(missing_ok=True)
    return measure(RUN, folder, **environment).seconds


def _against_baseline(folder: Path, seconds: float, models: dict) -> list[Row]:
    if not (script := os.environ.get("EEGSTATES_BASELINE")):
        return [Row("Plain script", "not run: EEGSTATES_BASELINE is not set")]
    table = pd.read_csv(folder / "recordings.csv").merge(pd.read_csv(folder / "participants.csv"))
    table.assign(patient=(table["group"] == "MS").astype(int)).to_csv(folder / "plain.csv")
    warm_up = (
        "import numpy, umap; x = numpy.random.rand(60, 9); umap.UMAP(random_state=0, n_jobs=1)"
    )
    measure([sys.executable, "-c", f"{warm_up}.fit(x, x[:, 0] > 0.5).transform(x[:30])"], folder)
    plain = measure([sys.executable, Path(script).resolve(), "plain.csv"], folder)
    scores = json.loads(plain.output)["scores"]
    return [
        Row("Plain script", f"{plain.seconds:.1f} s"),
        Row("Times faster", f"{plain.seconds / seconds:.1f}", "at least 3; aim 5"),
        *(
            Row(
                f"ROC AUC of `{model}`",
                f"{models[model]['roc_auc']['mean']:.3f}",
                f"plain script: {scores[f'{model}.roc_auc']:.3f}",
            )
            for model in ("bands", "bands_states")
        ),
    ]
