"""Kedro hooks that feed kedro-viz's Workflow view, and tell it nothing about any person."""

import logging
from collections.abc import Callable
from typing import Any

import click
from kedro.framework.hooks import hook_impl
from kedro.pipeline import Node, Pipeline
from kedro_viz.integrations.kedro.run_hooks import PipelineRunStatusHook

from eegstates.pipeline_registry import DEFAULT

# It warns that a partial run is not recorded.
logging.getLogger(PipelineRunStatusHook.__module__).setLevel(logging.ERROR)


class WorkflowHooks(PipelineRunStatusHook):
    """kedro-viz's record of each step's name, status and duration, in the checkout's `.viz/`."""

    @hook_impl
    def before_pipeline_run(self, run_params: dict[str, Any], pipeline: Pipeline) -> None:
        """Record `kedro run` of the default pipeline, which is the graph that the view shows."""
        PipelineRunStatusHook.__init__(self)
        is_default = set(DEFAULT) <= set(run_params["pipeline_names"])
        if click.get_current_context(silent=True) and is_default and not run_params["namespaces"]:
            # Our runner is sequential, but kedro-viz knows such runners only by Kedro's name.
            super().before_pipeline_run(run_params | {"runner": None}, pipeline)

    @hook_impl
    def on_node_error(self, error: Exception, node: Node) -> None:
        _record_anonymously(super().on_node_error, error, node)

    @hook_impl
    def on_pipeline_error(self, error: Exception) -> None:
        _record_anonymously(super().on_pipeline_error, error)


def _record_anonymously(record: Callable[..., None], error: Exception, *arguments: Any) -> None:
    """kedro-viz stores the message and traceback of the error in hand, which may name a person."""
    try:
        raise RuntimeError(f"{type(error).__name__}. The terminal shows the message.") from None
    except RuntimeError as substitute:
        record(substitute, *arguments)


workflow_hooks = WorkflowHooks()
