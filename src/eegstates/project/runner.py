"""Running only the steps whose result is not already stored, and saying why."""

import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from kedro.io import MemoryDataset
from kedro.pipeline import Pipeline
from kedro.pipeline.node import Node
from kedro.runner import SequentialRunner
from kedro.runner.task import Task

from eegstates.project.datasets import PublishedDataset
from eegstates.project.hooks.run import run_hooks
from eegstates.project.lineage import MISSING, READER, Lineage
from eegstates.runtime.processes import return_memory
from eegstates.runtime.terminal import print_lines

_CHECKING, _RUNNING = "checking the files", "running"


class StudyRunner(SequentialRunner):
    """Kedro's `--only-missing-outputs` trusts any file that exists. This checks its stamp.

    Args:
        requested: The pipelines, and `is_filtered` whether only some of their nodes were chosen.
        given: Values for datasets, from the caller.
    """

    def __init__(self, requested: Sequence[str], is_filtered: bool, given: Mapping[str, Any]):
        super().__init__()
        self._requested, self._is_filtered, self._given = requested, is_filtered, given

    @property
    def _logger(self) -> logging.Logger:
        return logging.getLogger("kedro.runner")

    def _run(
        self, pipeline: Pipeline, catalog: Any, hook_manager: Any = None, run_id: str | None = None
    ) -> None:
        for name, value in self._given.items():
            catalog[name] = MemoryDataset(value, copy_mode="assign")
        lineage = Lineage(catalog, self._requested)
        pipeline = lineage.completed(pipeline, is_filtered=self._is_filtered)
        loads = Counter(name for node in pipeline.nodes for name in node.inputs)
        steps = [node for node in pipeline.nodes if not _only_lists(node, catalog)]
        for node in pipeline.nodes:
            reason = _reason(node, lineage)
            if node in steps and (len(steps) > 1 or not node.name.startswith(READER)):
                place = f"[{steps.index(node) + 1}/{len(steps)}]"
                print_lines([f"{place} {node.name}: {reason or 'unchanged'}"])
            if reason != _CHECKING:
                run_hooks.start_tracking()
            if reason:
                lineage.prepare(node)
                Task(node, catalog, False, hook_manager, run_id).execute()
            self._release_datasets(node, catalog, loads, pipeline)
            return_memory()


def _reason(node: Node, lineage: Lineage) -> str | None:
    if node.name.startswith(READER):
        return _CHECKING
    if not lineage.is_pure(node):
        return _RUNNING
    change = lineage.change(node)
    if not (change or run_hooks.had_cache):
        change = "the cache is new"  # later steps would fill it on one core
    return change and ("computing" if change == MISSING else f"recomputing, as {change}")


def _only_lists(node: Node, catalog: Any) -> bool:
    return any(isinstance(catalog.get(name), PublishedDataset) for name in node.outputs)
