"""The Kedro session of a study, which ends cleanly on a mistake or on Ctrl-C."""

import threading
from collections.abc import Mapping
from contextlib import nullcontext
from typing import Any

import click
from kedro.framework.project import pipelines
from kedro.framework.session import KedroSession
from kedro.io import DatasetError
from kedro.runner import SequentialRunner

from eegstates.core.errors import (
    EegstatesError,
    WrongMethodError,
    reported,
    suggestion,
    users_message,
)
from eegstates.core.study import Study
from eegstates.pipeline_registry import MAIN, NAMES, step_name
from eegstates.project.hooks.run import run_hooks
from eegstates.project.hooks.tracking import tracking_hooks
from eegstates.project.methods import records, suited_method
from eegstates.project.runner import StudyRunner

# Threads take turns: Kedro's pipelines and hooks are the process's, and a run uses every core.
_one_run_at_a_time = threading.Lock()
_NODE_FILTERS = ("node_names", "from_nodes", "to_nodes")
_FILTERS = (*_NODE_FILTERS, "from_inputs", "to_outputs")
_EMPTY_CHOICE_ERRORS = ("Pipeline contains no nodes", "Pipeline does not contain")


class StudySession(KedroSession):
    """Runs with `StudyRunner`, and takes nodes' names with or without their namespace."""

    def run(self, pipeline_name: str | None = None, *arguments: Any, **options: Any) -> Any:
        """As Kedro's `run`. The further option `values` holds values for datasets, by name."""
        order = ("pipeline_names", "tags", "runner", *_FILTERS, "load_versions", "namespaces")
        options |= dict(zip(order, arguments, strict=False))
        names = options.pop("pipeline_names", None)
        is_command = click.get_current_context(silent=True) is not None
        with _one_run_at_a_time, reported() if is_command else nullcontext():
            return self._run_pipelines([pipeline_name] if pipeline_name else names, **options)

    def _run_pipelines(
        self, names: list[str] | None, values: Mapping[str, Any] | None = None, **options: Any
    ) -> dict[str, Any]:
        if type(options.get("runner") or SequentialRunner()) is not SequentialRunner:
            raise EegstatesError("Leave --runner out: each step already uses every core.")
        steps = _steps(names or [self._default_pipeline()])
        for key in _NODE_FILTERS:
            if options.get(key):
                full_names = _full_node_names(steps)
                options[key] = [full_names.get(name, name) for name in options[key]]
        is_filtered = any(options.get(key) for key in ("tags", *_FILTERS, "namespaces"))
        # The runner always passes over the outputs that are there, if they are current.
        options.update(runner=StudyRunner(steps, is_filtered, values or {}))
        options.update(pipeline_names=steps, only_missing_outputs=False)
        try:
            return super().run(**options)
        except BaseException as error:
            # Kedro tells no hook of an interruption.
            run_hooks.release()
            tracking_hooks.abandon("KILLED" if isinstance(error, KeyboardInterrupt) else "FAILED")
            if isinstance(error, WrongMethodError):
                method = suited_method(self._study()).name
                raise EegstatesError(f"{error} This study suits --pipelines {method}.") from error
            if isinstance(error, DatasetError) or str(error).startswith(_EMPTY_CHOICE_ERRORS):
                raise EegstatesError(users_message(error) or str(error).strip()) from error
            raise

    def _default_pipeline(self) -> str:
        study = self._study()
        return "trial" if study.treatment and not study.target else MAIN

    def _study(self) -> Study:
        loader: Any = self.load_context().config_loader
        return loader.study


def _steps(names: list[str]) -> list[str]:
    """The default's steps are named one by one, which spares Kedro from importing other methods."""
    method_steps = {name: method.steps for name, method in records().items() if method.steps}
    method_steps["__default__"] = method_steps[MAIN]
    steps = [step for name in names for step in method_steps.get(name, [name])]
    for name in steps:
        if name not in NAMES:
            raise EegstatesError(
                f"There is no pipeline '{name}'. {suggestion(name, [*NAMES, MAIN])}"
            )
    return list(dict.fromkeys(steps))


def _full_node_names(steps: list[str]) -> dict[str, str]:
    """Each node's name with its namespace, by its name without."""
    pipelines.set_requested(steps)
    return {step_name(node): node.name for step in steps for node in pipelines[step].nodes}
