"""A small saved model of each learner and each kind of outcome, with the scores that it gave.

`python -m tests.stored_models FOLDER` stores them, to pin a new format version.
"""

import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import eegstates
from tests.model.cohorts import write_study
from tests.model.test_format_1 import SIGNAL, write_person

SMALL = {
    "splits.n_splits": 3,
    "audit.permutations": 0,
    "states.n_states": 3,
    "hidden_states.n_states": 3,
    "modelling.catboost.iterations": 10,
    "execution.mlflow": False,
    "execution.workers": 1,
}
STUDIES = {
    "groups": {
        "target": {"column": "patient", "control": "0"},
        "adjust": ["age"],
        "parameters": {"cleaning.method": "standard"},
    },
    "stages": {
        "target": {"column": "stage", "classes": ["HC", "early", "late"], "ordered": True},
        "parameters": {"modelling.headline": "bands_states"},
    },
    "number": {
        "target": {"column": "edss"},
        "parameters": {"modelling.headline": "hidden_states"},
    },
    "event": {"target": {"column": "patient", "event": 1, "time": "months"}},
    "states": {"target": {"column": "patient", "control": "0"}},
    "microstates": {
        "target": {"column": "patient", "control": "0"},
        "parameters": {"microstates": {"maps": {"count": 2, "restarts": 2}}},
    },
    "descriptors": {
        "target": {"column": "patient", "control": "0"},
        "parameters": {
            "descriptors": {
                "comparison_splits": 0,
                "leaky": {"enabled": False},
                "ant_colony": {"n_iterations": 2},
                "grasshopper": {"n_iterations": 2},
            }
        },
    },
}
SECONDS = {"states": 40}  # long enough for `full` to find states
METHODS = ("microstates", "descriptors")


def _study(folder, name, numbers, **keys):
    rows = [
        row
        | {"age": 30 + 7 * n % 23, "edss": 3 * (n % 2) + n % 3 / 2, "months": 40 - 30 * (n % 2) + n}
        | {"stage": ["HC", "early", "HC", "late"][n % 4]}
        for n in numbers
        for row in write_person(folder, n, conditions=["ec"], seconds=SECONDS.get(name, 16))
    ]
    return write_study(folder, rows, signal=SIGNAL, **keys)


def scores(model, folder):
    table = eegstates.predict(model, _study(folder, model.name, range(30, 34))).table
    return table.filter(regex="^score")


if __name__ == "__main__":
    for name, keys in STUDIES.items():
        with TemporaryDirectory() as temporary:
            folder, kept = Path(temporary), Path(sys.argv[1], name)
            pipelines = [name] if name in METHODS else []
            study = _study(folder, name, range(24), simulated=True, **keys)
            eegstates.run(study, pipelines, parameters=SMALL)
            shutil.copytree(Path(folder, "results", *pipelines, "model"), kept)
            scores(kept, folder).to_csv(kept / "scores.csv", index=False)
