"""The Kedro session of a study, which ends cleanly on a mistake or on Ctrl-C."""

from typing import Any

import click
from kedro.framework.session import KedroSession

from eegstates.core.errors import EegstatesError, reported, suggestion
from eegstates.hooks.run import run_hooks
from eegstates.pipeline_registry import DEFAULT, NAMES


class StudySession(KedroSession):
    def run(self, *arguments: Any, **options: Any) -> dict[str, Any]:
        if click.get_current_context(silent=True) is None:
            return self._run(*arguments, **options)
        with reported():
            return self._run(*arguments, **options)

    def _run(self, *arguments: Any, **options: Any) -> dict[str, Any]:
        if not (arguments or options.get("pipeline_name") or options.get("pipeline_names")):
            # Named one by one, they spare Kedro from importing the other methods.
            options["pipeline_names"] = list(DEFAULT)
        for name in options.get("pipeline_names") or []:
            if name not in (*NAMES, "__default__"):
                raise EegstatesError(f"There is no pipeline '{name}'. {suggestion(name, NAMES)}")
        # Kedro would take any file that exists as current. The cache resumes, and checks.
        options["only_missing_outputs"] = False
        try:
            return super().run(*arguments, **options)
        except BaseException as error:
            # Kedro tells no hook of an interruption.
            run_hooks.end("KILLED" if isinstance(error, KeyboardInterrupt) else "FAILED")
            raise
