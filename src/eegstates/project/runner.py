"""A Kedro runner that runs only the steps whose stored result is not current, and says why."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from kedro.io import MemoryDataset
from kedro.pipeline import Node, Pipeline
from kedro.runner import SequentialRunner

from eegstates.pipeline_registry import step_name
from eegstates.project.datasets import IfCurrentDataset, PublishedDataset
from eegstates.project.hooks.run import run_hooks
from eegstates.project.hooks.tracking import tracking_hooks
from eegstates.project.hooks.workflow import workflow_hooks
from eegstates.project.lineage import MISSING, Lineage, is_reader
from eegstates.runtime.processes import return_memory
from eegstates.runtime.terminal import print_lines


class StudyRunner(SequentialRunner):
    """Kedro's `--only-missing-outputs` trusts any file that exists. This runner checks its stamp.

    Args:
        requested: The names of the pipelines to run.
        is_filtered: Whether only some of their nodes were chosen.
        values: The caller's values for datasets, by name.
    """

    def __init__(self, requested: Sequence[str], is_filtered: bool, values: Mapping[str, Any]):
        super().__init__()
        self._requested, self._is_filtered, self._values = requested, is_filtered, values

    def run(
        self,
        pipeline: Pipeline,
        catalog: Any,
        hook_manager: Any = None,
        run_id: str | None = None,
        only_missing_outputs: bool = False,
    ) -> dict[str, Any]:
        for name, value in self._values.items():
            catalog[name] = MemoryDataset(value, copy_mode="assign")
        for name in pipeline.all_outputs():
            catalog.get(name, fallback_to_runtime_pattern=True)
        lineage = Lineage(catalog, self._requested)
        pipeline = lineage.completed(pipeline, is_filtered=self._is_filtered)
        loads_left = Counter(name for node in pipeline.nodes for name in node.inputs)
        nodes = _in_order(pipeline, catalog)
        steps = [node for node in nodes if not _only_lists_outputs(node, catalog)]
        for node in nodes:
            reason = _reason_to_run(node, lineage)
            if node in steps and (len(steps) > 1 or not is_reader(node)):
                position = f"[{steps.index(node) + 1}/{len(steps)}]"
                print_lines([f"{position} {step_name(node)}: {reason or 'unchanged'}"])
            if reason:
                # A mistake in the files is no experiment, and nor is an unchanged rerun.
                if not is_reader(node) and lineage.change(node):
                    tracking_hooks.start()
                lineage.prepare(node)
                SequentialRunner().run(Pipeline([node]), catalog, hook_manager, run_id)
            else:
                workflow_hooks.after_node_run(node)
            loads_left.subtract(node.inputs)
            for name in set(node.inputs) - pipeline.inputs():
                if not loads_left[name]:
                    catalog.release(name)
            return_memory()
        return {name: catalog[name] for name in pipeline.outputs()}


def _in_order(pipeline: Pipeline, catalog: Any) -> list[Node]:
    """The nodes, with those last that take an optional input, which this run may yet renew."""
    optional = [n for n in pipeline.inputs() if isinstance(catalog.get(n), IfCurrentDataset)]
    last = set(pipeline.from_inputs(*optional).nodes) if optional else set()
    return sorted(pipeline.nodes, key=last.__contains__)


def _reason_to_run(node: Node, lineage: Lineage) -> str | None:
    """The words for the step's line in the terminal, or None if its stored result is current."""
    if is_reader(node):
        return "checking the files"
    if not lineage.is_pure(node):
        return "running"
    change = lineage.change(node)
    if not (change or run_hooks.had_cache):
        change = "the cache is new"  # later steps would fill it on one core
    return change and ("computing" if change == MISSING else f"recomputing, as {change}")


def _only_lists_outputs(node: Node, catalog: Any) -> bool:
    """Whether the node merely names published files, so that kedro-viz shows them."""
    return any(isinstance(catalog.get(name), PublishedDataset) for name in node.outputs)
