"""What users' `kedro run --from-nodes` and `catalog.load` name must stay."""

from importlib import import_module

from kedro.pipeline import Pipeline

from eegstates.pipeline_registry import NAMES
from tests.public_interface import release, released


def graph():
    for name in NAMES:
        for node in import_module(f"eegstates.pipelines.{name}").create_pipeline().nodes:
            yield f"node {name} {node.name}"
            yield from (f"dataset {name} {output}" for output in node.outputs)


def test_no_released_node_or_dataset_has_gone():
    assert released("graph.txt") - set(graph()) == set()


def test_every_node_and_dataset_is_on_the_released_list():
    missing = set(graph()) - released("graph.txt")
    assert missing == set(), "run python -m tests.project.test_names"


def test_all_pipelines_can_run_together():
    each = [import_module(f"eegstates.pipelines.{name}").create_pipeline() for name in NAMES]
    assert len(sum(each, Pipeline([])).nodes) == len(
        {node.name for own in each for node in own.nodes}
    )


if __name__ == "__main__":
    release("graph.txt", set(graph()))
