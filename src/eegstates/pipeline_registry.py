"""The project's pipelines: one for each package in `pipelines`."""

from pathlib import Path

from kedro.framework.project import find_pipelines
from kedro.framework.project import pipelines as registered_pipelines
from kedro.pipeline import Node, Pipeline

from eegstates.project.methods import DEFAULT_METHOD

MAIN = DEFAULT_METHOD.name
DEFAULT = DEFAULT_METHOD.steps or ()
_PACKAGES = sorted(
    path.parent.name for path in Path(__file__).parent.glob("pipelines/*/pipeline.py")
)
NAMES = tuple(dict.fromkeys([*DEFAULT, *_PACKAGES]))


def register_pipelines() -> dict[str, Pipeline]:
    """Every pipeline by its name, with the nodes of the default's steps in namespaces.

    kedro-viz shows a namespace as a group. A node that other pipelines share, such as the reading
    of the recordings, has the same namespace in them, so that they can run together.
    """
    pipelines = find_pipelines(raise_errors=True)
    steps = [name for name in DEFAULT if name in pipelines]
    grouped = {node: _in_namespace(node, name) for name in steps for node in pipelines[name].nodes}
    for name, pipeline in pipelines.items():
        pipelines[name] = Pipeline(grouped.get(node, node) for node in pipeline.nodes)
    return pipelines | {"__default__": Pipeline(pipelines[name] for name in steps)}


def nodes_of(name: str) -> list[Node]:
    """One pipeline's nodes, without namespaces. No other pipeline is imported."""
    registered_pipelines.set_requested(None)  # a session's choice would override ours
    return find_pipelines(raise_errors=True, pipelines_to_find=[name])[name].nodes


def step_name(node: Node) -> str:
    """A node's name without its namespace, as the terminal and the manual show it."""
    return node.name.rpartition(".")[2]


def _in_namespace(node: Node, namespace: str) -> Node:
    return Pipeline([node], namespace=namespace, prefix_datasets_with_namespace=False).nodes[0]
