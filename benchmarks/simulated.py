"""`full` against `bands` on the built-in simulated cohort, as `simulate` and `run` give them.

One cohort of 88 says little about a difference of 0.02, so the simulator's seeds 0 to 4 are run.
"""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks import Row
from benchmarks.real_cohorts import summary_of
from eegstates.core.study import load_study
from eegstates.simulate.resting import simulate

SEEDS = 5


def run() -> list[Row]:
    aucs: dict[str, list[float]] = {"bands": [], "full": []}
    for seed in range(SEEDS):
        with TemporaryDirectory() as folder:
            study = load_study(simulate(Path(folder, "cohort"), seed=seed))
            changes = {"parameters": {"hidden_states.enabled": False}, "output": Path("results")}
            models = summary_of(study.model_copy(update=changes), Path(folder))["models"]
        for name, own in aucs.items():
            own.append(models[name]["roc_auc"]["mean"])
    return [
        Row(f"`{name}`: ROC AUC", f"{np.mean(own):.3f} ({', '.join(f'{v:.3f}' for v in own)})")
        for name, own in aucs.items()
    ]
