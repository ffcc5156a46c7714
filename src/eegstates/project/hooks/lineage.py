"""Stamps that tell whether a stored result still follows from the files, settings and code."""

from importlib import import_module
from typing import Any

from kedro.pipeline import Pipeline
from kedro.pipeline.node import Node

from eegstates.core.errors import EegstatesError
from eegstates.pipeline_registry import NAMES
from eegstates.project.datasets import StoredDataset
from eegstates.runtime.cache import code_version
from eegstates.runtime.store import fingerprint


class Lineage:
    """A dataset's stamp hashes the code and its inputs' stamps.

    A node that takes parameters alone reads the user's files. Its stamp hashes what it gives, which
    includes each file's digest.
    """

    def __init__(self, pipeline: Pipeline, catalog: Any) -> None:
        self._pipeline = pipeline
        self._catalog = catalog
        self._stamps: dict[str, str] = {}
        self._makers = {name: node for node in pipeline.nodes for name in node.outputs}
        self._homes: dict[str, str] = {}

    def stamp_outputs(self, node: Node, outputs: dict[str, Any]) -> None:
        """Prepare the datasets that are about to be saved."""
        if _reads_files(node):
            self._stamp_content(outputs)
        for name in outputs:
            if isinstance(dataset := self._catalog.get(name), StoredDataset):
                dataset.stamp = self._stamp(name)

    def require_fresh_inputs(self) -> None:
        """Refuse a partial run whose stored inputs are missing, damaged or stale."""
        needed = [name for name in self._pipeline.inputs() if not _is_parameter(name)]
        if not needed:
            return
        self._find_makers()
        stale = set().union(*(self._stale(name) for name in needed))
        if rerun := [name for name in NAMES if name in {self._homes[each] for each in stale}]:
            raise EegstatesError(
                f"The stored results of '{rerun[0]}' are missing or stale: the recordings, "
                f"settings or code have changed. Add {','.join(rerun)} to --pipelines, or leave "
                "--pipelines out; what is unchanged is not computed again."
            )

    def _find_makers(self) -> None:
        for home in NAMES:
            for node in import_module(f"eegstates.pipelines.{home}").create_pipeline().nodes:
                for name in node.outputs:
                    self._makers.setdefault(name, node)
                    self._homes.setdefault(name, home)

    def _stale(self, name: str) -> set[str]:
        """The dataset if it is stale, with whatever must be remade before it."""
        if _is_parameter(name):
            return set()
        dataset = self._catalog.get(name)
        if isinstance(dataset, StoredDataset) and dataset.stored_stamp() == self._stamp(name):
            return set()
        return {name}.union(*(self._stale(source) for source in self._makers[name].inputs))

    def _stamp(self, name: str) -> str:
        if name in self._stamps:
            return self._stamps[name]
        if _is_parameter(name):
            self._stamps[name] = fingerprint(self._catalog.load(name))
        elif _reads_files(node := self._makers[name]):
            self._stamp_content(node.run({key: self._catalog.load(key) for key in node.inputs}))
        else:
            self._stamps[name] = fingerprint([code_version(), name, *map(self._stamp, node.inputs)])
        return self._stamps[name]

    def _stamp_content(self, outputs: dict[str, Any]) -> None:
        self._stamps |= {name: fingerprint([code_version(), v]) for name, v in outputs.items()}


def _is_parameter(name: str) -> bool:
    return name.startswith("params:") or name == "parameters"


def _reads_files(node: Node) -> bool:
    return all(_is_parameter(name) for name in node.inputs)
