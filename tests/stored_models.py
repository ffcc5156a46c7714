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
}


def _study(folder, numbers, **keys):
    rows = [
        row
        | {"age": 30 + 7 * n % 23, "edss": 3 * (n % 2) + n % 3 / 2, "months": 40 - 30 * (n % 2) + n}
        | {"stage": ["HC", "early", "HC", "late"][n % 4]}
        for n in numbers
        for row in write_person(folder, n, conditions=["ec"])
    ]
    return write_study(folder, rows, signal=SIGNAL, **keys)


def scores(model, folder):
    table = eegstates.predict(model, _study(folder, range(30, 34))).table
    return table.filter(regex="^score")


if __name__ == "__main__":
    for name, keys in STUDIES.items():
        with TemporaryDirectory() as temporary:
            folder, kept = Path(temporary), Path(sys.argv[1], name)
            eegstates.run(_study(folder, range(24), simulated=True, **keys), parameters=SMALL)
            shutil.copytree(folder / "results" / "model", kept)
            scores(kept, folder).to_csv(kept / "scores.csv", index=False)
