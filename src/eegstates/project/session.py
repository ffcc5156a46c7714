"""The Kedro session of a study, which ends cleanly on a mistake or on Ctrl-C."""

import threading
from contextlib import nullcontext
from typing import Any

import click
from kedro.framework.session import KedroSession

from eegstates.core.errors import EegstatesError, reported, suggestion
from eegstates.pipeline_registry import MAIN, NAMES
from eegstates.project.hooks.run import run_hooks
from eegstates.project.methods import records

# Threads take turns: Kedro's pipelines and hooks are the process's, and a run uses every core.
_one_run_at_a_time = threading.Lock()


class StudySession(KedroSession):
    def run(self, *arguments: Any, **options: Any) -> dict[str, Any]:
        is_command = click.get_current_context(silent=True) is not None
        with _one_run_at_a_time, reported() if is_command else nullcontext():
            return self._run(*arguments, **options)

    def _run(self, *arguments: Any, **options: Any) -> dict[str, Any]:
        if not (arguments or options.get("pipeline_name")):
            options["pipeline_names"] = _steps(options.get("pipeline_names") or [MAIN])
        # Kedro would take any file that exists as current. The cache resumes, and checks.
        options["only_missing_outputs"] = False
        try:
            return super().run(*arguments, **options)
        except BaseException as error:
            # Kedro tells no hook of an interruption.
            run_hooks.end("KILLED" if isinstance(error, KeyboardInterrupt) else "FAILED")
            raise


def _steps(names: list[str]) -> list[str]:
    """The default's steps are named one by one, which spares Kedro from importing other methods."""
    several = {name: method.steps for name, method in records().items() if method.steps}
    several["__default__"] = several[MAIN]
    steps = [step for name in names for step in several.get(name, [name])]
    for name in steps:
        if name not in NAMES:
            raise EegstatesError(
                f"There is no pipeline '{name}'. {suggestion(name, [*NAMES, MAIN])}"
            )
    return list(dict.fromkeys(steps))
