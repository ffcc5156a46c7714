"""The default study and `robustness` on the real cohorts, from the command line.

Scores are the mean ROC AUC, or for the MMSE R², over the 30 default splits, with 95% intervals.
"""

import json
import os
import tempfile
from pathlib import Path

from benchmarks import Row
from benchmarks.accuracy import dementia_studies, real_studies
from benchmarks.processes import EEGSTATES, measure
from eegstates.core.study import Study

_DEMENTIA = ("Alzheimer's", "FTD", "MMSE", "MMSE among patients")
_CHECKED = ("depression", "adhd", "Alzheimer's")


def run() -> list[Row]:
    if not (given := os.environ.get("EEGSTATES_TEST_DATA")):
        return [Row("Real cohorts", "not run: EEGSTATES_TEST_DATA is not set")]
    confounded, dementia = real_studies(data := Path(given).resolve()), dementia_studies(data)
    studies = confounded | {name: dementia[name] for name in _DEMENTIA}
    rows = []
    for name, study in studies.items():
        with tempfile.TemporaryDirectory() as folder:
            rows += _study_rows(name, summary_of(study, Path(folder)))
            if name in _CHECKED:
                rows += _robustness_rows(name, summary_of(study, Path(folder), "robustness"))
    return rows


def _study_rows(name: str, summary: dict) -> list[Row]:
    metric = summary["outcome"]["metric"]
    warnings = [finding["code"] for finding in summary["findings"] if finding["level"] != "note"]
    set_up = summary["confounds"]["acquisition"]
    return [
        *(Row(f"{name}: `{m}`", _shown(own[metric])) for m, own in summary["models"].items()),
        Row(f"{name}: above chance", str(summary["above_chance"])),
        Row(f"{name}: warnings", ", ".join(warnings)),
        Row(f"{name}: the set-up differs in", ", ".join(set_up["differing"])),
        Row(f"{name}: `full` beyond the set-up", set_up["eeg_beyond"]),
    ]


def _robustness_rows(name: str, summary: dict) -> list[Row]:
    found = summary["robustness"]
    return [
        *(Row(f"{name}: {analysis}", _shown(own)) for analysis, own in found["analyses"].items()),
        Row(f"{name}: analyses that do not apply", ", ".join(found["not_applicable"])),
        Row(f"{name}: verdict", found["verdict"]),
    ]


def _shown(score: dict) -> str:
    return "{mean:.3f} ({low:.2f} to {high:.2f})".format(**score)


def summary_of(study: Study, folder: Path, pipeline: str = "") -> dict:
    # JSON is YAML too.
    (folder / "study.yml").write_text(study.model_dump_json(exclude_defaults=True))
    chosen = ["--pipelines", pipeline] if pipeline else []
    measure([*EEGSTATES, "run", "study.yml", *chosen, "--params", "execution.mlflow=false"], folder)
    return json.loads(Path(folder, "results", pipeline, "summary.json").read_bytes())
