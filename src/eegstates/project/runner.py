"""A Kedro runner that runs only the steps whose stored result is not current, and says why.

Steps that do not depend on each other run side by side, so that the workers are kept busy.
"""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from itertools import count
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
from eegstates.runtime.processes import is_large, return_memory
from eegstates.runtime.terminal import print_lines
from eegstates.runtime.turns import Turns

_MOST_AT_ONCE = 4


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
        free_inputs = pipeline.inputs()
        steps = [node for node in pipeline.nodes if not _only_lists_outputs(node, catalog)]
        positions = count(1)

        def run_step(node: Node) -> None:
            reason = _reason_to_run(node, lineage)
            if node in steps and (len(steps) > 1 or not is_reader(node)):
                position = f"[{next(positions)}/{len(steps)}]"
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
            for name in set(node.inputs) - free_inputs:
                if not loads_left[name]:
                    catalog.release(name)
            return_memory()

        _run_side_by_side(_prerequisites(pipeline, catalog), run_step)
        return {name: catalog[name] for name in pipeline.outputs()}


def _run_side_by_side(waiting: dict[Node, set[Node]], run_step: Callable[[Node], None]) -> None:
    """Run each node once its prerequisites are done. A large study has memory for one at once."""
    done: set[Node] = set()

    def task(node: Node) -> None:
        run_step(node)
        done.add(node)

    with closing(Turns()) as turns:
        while waiting or turns:
            ready = next((node for node, needed in waiting.items() if needed <= done), None)
            if ready and (not turns or (len(turns) < _MOST_AT_ONCE and not is_large())):
                del waiting[ready]
                turns.start(task, ready)
            else:
                turns.resume()


def _prerequisites(pipeline: Pipeline, catalog: Any) -> dict[Node, set[Node]]:
    """The nodes that each node waits for. Those that head the longest chains come first.

    Nodes that take an optional input wait for all others, as this run may yet renew it.
    """
    optional = [n for n in pipeline.inputs() if isinstance(catalog.get(n), IfCurrentDataset)]
    last = set(pipeline.from_inputs(*optional).nodes) if optional else set()
    readers = set(filter(is_reader, pipeline.nodes))
    needs = {node: set(earlier) for node, earlier in pipeline.node_dependencies.items()}
    chain = dict.fromkeys(pipeline.nodes, 0)
    for node in reversed(pipeline.nodes):
        for earlier in needs[node]:
            chain[earlier] = max(chain[earlier], chain[node] + 1)
        if node in last:
            needs[node] |= chain.keys() - last
        elif node not in readers:
            needs[node] |= {reader for reader in readers if not needs[reader]}
    return {node: needs[node] for node in sorted(chain, key=lambda node: -chain[node])}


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
