"""Logging a run to MLflow, in `mlflow.db` in the working folder."""

import re
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

from eegstates import __version__
from eegstates.core.results import SUMMARY, Results
from eegstates.project.hooks.mlflow_model import log_model
from eegstates.project.mlflow_run import Metric, StoredRun, first_parameters, mark_killed
from eegstates.project.mlflow_store import DATABASE, create_experiment, find_experiment, follow_move
from eegstates.runtime.store import fingerprint

_LONGEST_NAME = 200
_UNSET = ("None", "[]")
_LOGGED = ("report.html", SUMMARY, "metrics.csv", "importances.csv")


class TrackedRun:
    """One MLflow run. A fault of the store is reported, and never costs the study its results.

    Args:
        name: The user's, or else the run is called by its `title` and by what sets it apart.
        overridden: The keys given with `--params`.
        parameters: By dotted key.
    """

    def __init__(
        self, name: str, title: str, overridden: list[str], parameters: dict[str, Any], output: Path
    ) -> None:
        self._folder = Path.cwd()
        self._run = StoredRun(self._folder)
        self._errors: list[Exception] = []
        logged = {_key(key): str(value)[:500] for key, value in parameters.items()}
        beginning = (self._begin, name, title, overridden, logged, output)
        self._creating: threading.Thread | None = None
        if find_experiment(self._folder):
            self._attempt(*beginning)
        else:  # the study goes on meanwhile
            self._creating = threading.Thread(target=self._attempt, args=beginning)
            self._creating.start()

    def log(self, results: Results, prefix: str = "") -> None:
        """`prefix` keeps several methods apart in one run."""
        self._wait()
        if not self._errors:
            self._attempt(self._log, results, prefix)

    def end(self, status: str) -> None:
        self._wait()
        if (self._folder / DATABASE).exists():
            self._attempt(self._run.set_terminated, status)
        if self._errors and status == "FINISHED":  # or else the run's own error says more
            reason = str(self._errors[0]).strip().partition("\n")[0]
            print(f"Not logged in full to {self._folder / DATABASE}: {reason}", file=sys.stderr)

    def _wait(self) -> None:
        if self._creating:
            self._creating.join()

    def _attempt(self, step: Callable[..., None], *arguments: Any) -> None:
        try:
            step(*arguments)
        except Exception as error:
            self._errors.append(error)

    def _begin(
        self, name: str, title: str, overridden: list[str], logged: dict[str, str], output: Path
    ) -> None:
        experiment = find_experiment(self._folder) or self._create()
        follow_move(self._folder)
        # This run holds the output folder, so any other that claims to use it was killed.
        mark_killed(self._folder, "output", str(output))
        series = fingerprint(title)[:8]
        first = first_parameters(self._folder, "series", series)
        name = name[:_LONGEST_NAME] or _described(title, logged, first, overridden)
        tags = {"output": str(output), "eegstates": __version__, "series": series}
        self._run.create(experiment, name, tags, logged)

    def _create(self) -> int:
        # Or each of the study's file operations would wait 5 ms for MLflow's imports.
        interval = sys.getswitchinterval()
        sys.setswitchinterval(2e-4)
        try:
            return create_experiment(self._folder)
        finally:
            sys.setswitchinterval(interval)

    def _log(self, results: Results, prefix: str) -> None:
        self._run.log_metrics((_key(prefix + k), v, step) for k, v, step in _metrics(results))
        shown = [n for n in results.files if n in _LOGGED or n.endswith((".png", ".svg"))]
        self._run.log_artifacts({prefix.replace(".", "/") + n: results.files[n] for n in shown})
        log_model(self._run, results.files)


def _described(title: str, now: dict[str, str], first: dict[str, str], given: list[str]) -> str:
    """The title, what differs from the first run of that title, and what else was overridden."""
    differing = [key for key in now if first.get(key, now[key]) != now[key]]
    differing += [key for key in now if first and key not in first and now[key] not in _UNSET]
    keys = [
        key
        for key in dict.fromkeys([*differing, *(key for key in map(_key, given) if key in now)])
        if not key.startswith(("execution.", "study.output"))
    ]
    shown = (f"{k}={Path(now[k]).name if Path(now[k]).is_absolute() else now[k]}" for k in keys)
    return ", ".join([title, *shown])[:_LONGEST_NAME]


def _metrics(results: Results) -> list[Metric]:
    """The summary's numbers, and each split's scores with the split as the step."""
    metrics = [(name, float(value), 0) for name, value in results.numbers.items()]
    if "metrics.csv" in results.files:
        table = results.table("metrics")
        scores = table.drop(columns="split").select_dtypes("number")
        for column, values in scores.items():
            rows = zip(table["model"], values, table["split"], strict=True)
            metrics += [(f"splits.{model}.{column}", float(v), int(i)) for model, v, i in rows]
    return metrics


def _key(name: str) -> str:
    return re.sub(r"[^\w.\- ]|\.(?=\.)", "_", name)[:240]
