"""The project's pipelines: one for each package in `pipelines`."""

from pathlib import Path

from kedro.framework.project import find_pipelines
from kedro.pipeline import Node, Pipeline

from eegstates.project.methods import records

MAIN = "brain_states"
DEFAULT = records()[MAIN].steps or ()
_FOUND = sorted(path.parent.name for path in Path(__file__).parent.glob("pipelines/*/pipeline.py"))
NAMES = tuple(dict.fromkeys([*DEFAULT, *_FOUND]))


class _GroupedNode(Node):
    """In a namespace, which kedro-viz shows as a group, but still under its own name."""

    @property
    def name(self) -> str:
        return self._name or super().name


def register_pipelines() -> dict[str, Pipeline]:
    found = find_pipelines(raise_errors=True)
    for name in found.keys() & set(DEFAULT):
        found[name] = Pipeline(_grouped(node, name) for node in found[name].nodes)
    found["__default__"] = Pipeline([found[name] for name in DEFAULT if name in found])
    return found


def _grouped(node: Node, namespace: str) -> Node:
    grouped = node._copy(namespace=namespace)
    grouped.__class__ = _GroupedNode
    return grouped
