"""The Kedro session of a study, which ends cleanly on a mistake or on Ctrl-C."""

import threading
from collections.abc import Mapping
from contextlib import nullcontext
from typing import Any

import click
from kedro.framework.hooks import _create_hook_manager
from kedro.framework.session import KedroSession
from kedro.framework.session import session as kedro_session
from kedro.io import DatasetError
from kedro.runner import SequentialRunner

from eegstates.core.errors import EegstatesError, reported, suggestion, users_message
from eegstates.pipeline_registry import MAIN, NAMES
from eegstates.project.hooks.run import run_hooks
from eegstates.project.methods import records
from eegstates.project.runner import StudyRunner

# Threads take turns: Kedro's pipelines and hooks are the process's, and a run uses every core.
_one_run_at_a_time, _one_start_at_a_time = threading.Lock(), threading.Lock()
_FILTERS = ("tags", "node_names", "from_nodes", "to_nodes", "from_inputs", "to_outputs")
_CHOICE_ERRORS = ("Pipeline contains no nodes", "Pipeline does not contain")

# The entry points of the plugins that `settings` disables, which Kedro would import first.
_UNWANTED_HOOKS = ("kedro-telemetry", "kedro-dataset-stats", "pipeline-run-hook")


class StudySession(KedroSession):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        manager = _create_hook_manager()
        for name in _UNWANTED_HOOKS:
            manager.set_blocked(name)
        with _one_start_at_a_time:
            kedro_session._create_hook_manager = lambda *_, **__: manager
            try:
                super().__init__(*arguments, **options)
            finally:
                kedro_session._create_hook_manager = _create_hook_manager

    def run(self, pipeline_name: str | None = None, *arguments: Any, **options: Any) -> Any:
        """As Kedro's, and with `given`: values for datasets, by name."""
        order = ("pipeline_names", "tags", "runner", *_FILTERS[1:], "load_versions", "namespaces")
        options |= dict(zip(order, arguments, strict=False))
        names = options.pop("pipeline_names", None)
        is_command = click.get_current_context(silent=True) is not None
        with _one_run_at_a_time, reported() if is_command else nullcontext():
            return self._run([pipeline_name] if pipeline_name else names, **options)

    def _run(
        self, names: list[str] | None, given: Mapping[str, Any] | None = None, **options: Any
    ) -> dict[str, Any]:
        if type(options.get("runner") or SequentialRunner()) is not SequentialRunner:
            raise EegstatesError("Leave --runner out: each step already uses every core.")
        steps = _steps(names or [self._default()])
        is_filtered = any(options.get(key) for key in (*_FILTERS, "namespaces"))
        # The runner always passes over the outputs that are there, if they are current.
        options.update(runner=StudyRunner(steps, is_filtered, given or {}))
        options.update(pipeline_names=steps, only_missing_outputs=False)
        try:
            return super().run(**options)
        except BaseException as error:
            # Kedro tells no hook of an interruption.
            run_hooks.end("KILLED" if isinstance(error, KeyboardInterrupt) else "FAILED")
            if isinstance(error, DatasetError) or str(error).startswith(_CHOICE_ERRORS):
                raise EegstatesError(users_message(error) or str(error).strip()) from error
            raise

    def _default(self) -> str:
        loader: Any = self._get_config_loader()
        return "trial" if loader.study.treatment and not loader.study.target else MAIN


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
