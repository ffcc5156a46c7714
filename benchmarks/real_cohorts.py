"""The default study on the real cohorts under EEGSTATES_TEST_DATA, from the command line.

Scores are mean ROC AUC over the 30 default splits, with 95% intervals.
"""

import json
import os
import tempfile
from pathlib import Path

from benchmarks import Row
from benchmarks.accuracy import real_studies
from benchmarks.processes import EEGSTATES, measure
from eegstates.core.study import Study


def run() -> list[Row]:
    if not (data := os.environ.get("EEGSTATES_TEST_DATA")):
        return [Row("Real cohorts", "not run: EEGSTATES_TEST_DATA is not set")]
    studies = real_studies(Path(data).resolve())
    strict = {"parameters": {"ingestion.misplaced_channels": "exclude"}}
    studies["depression, no misplaced channels"] = studies["depression"].model_copy(update=strict)
    rows = []
    for name, study in studies.items():
        summary = summary_of(study)
        rows.append(Row(f"{name}: people", str(sum(summary["people"].values()))))
        for model, scores in summary["models"].items():
            shown = "{mean:.3f} ({low:.2f} to {high:.2f})".format(**scores["roc_auc"])
            rows.append(Row(f"{name}: `{model}`", shown))
        set_up = summary["confounds"]["acquisition"]
        among = (set_up["comparable"]["roc_auc"] or {}).get("mean")
        verdict = set_up["eeg_beyond"] + (f" ({among:.2f})" if among else "")
        rows.append(Row(f"{name}: groups differ in", ", ".join(set_up["differing"])))
        rows.append(Row(f"{name}: `full` beyond the set-up", verdict))
    return rows


def summary_of(study: Study) -> dict:
    with tempfile.TemporaryDirectory() as folder:
        # JSON is YAML too.
        Path(folder, "study.yml").write_text(study.model_dump_json(exclude_defaults=True))
        measure(
            [*EEGSTATES, "run", "study.yml", "--params", "execution.mlflow=false"], Path(folder)
        )
        return json.loads(Path(folder, "results", "summary.json").read_bytes())
