"""Whether a stored result still follows from the files, settings and code, and if not, why."""

import json
from collections.abc import Iterator, Sequence
from importlib import import_module
from typing import Any

from kedro.io import DatasetError
from kedro.pipeline import Pipeline
from kedro.pipeline.node import Node

from eegstates.core.errors import EegstatesError
from eegstates.core.words import listing
from eegstates.pipeline_registry import DEFAULT, NAMES
from eegstates.project.datasets import PublishedDataset, StoredDataset
from eegstates.project.datasets.arrays import Labels
from eegstates.project.datasets.stamps import StampedDataset
from eegstates.project.methods import records
from eegstates.project.parameters import AllParameters, plain_values
from eegstates.runtime.cache import key_of
from eegstates.runtime.code import function_version
from eegstates.runtime.store import fingerprint

READER = "read_"  # starts the name of each node that reads the user's files
MISSING = "it has no stored result"
# `execution` changes no result.
_DECISIVE = ("study", *(name for name in AllParameters.model_fields if name != "execution"))


class Lineage:
    """Compares what each step would be made from now with the stamps of its stored results."""

    def __init__(self, catalog: Any, requested: Sequence[str] = ()) -> None:
        self._catalog = catalog
        self._unseen = list(dict.fromkeys(["ingestion", *requested, *NAMES]))
        self._makers: dict[str, Node] = {}
        self._homes: dict[Node, str] = {}
        self._read: dict[str, str] = {}
        self._labels: dict[str | None, Labels] = {}

    def maker(self, name: str) -> Node | None:
        """Pipelines are imported only until it is found."""
        while name not in self._makers and self._unseen:
            home = self._unseen.pop(0)
            for node in import_module(f"eegstates.pipelines.{home}").create_pipeline().nodes:
                self._homes.setdefault(node, home)
                self._makers = dict.fromkeys(node.outputs, node) | self._makers
        return self._makers.get(name)

    def outputs(self) -> list[str]:
        """Of every pipeline."""
        self.maker("")
        return list(self._makers)

    def home(self, node: Node) -> str:
        """The pipeline that it belongs to."""
        for name in node.outputs:
            self.maker(name)
        return self._homes.get(node, "")

    def is_pure(self, node: Node) -> bool:
        """Whether its inputs alone decide its result. That is known only of the methods' steps."""
        sources = [self._catalog.get(name) for name in node.inputs if not _is_parameter(name)]
        return (
            self.home(node) in (*DEFAULT, *records())
            and not node.name.startswith(READER)
            and all(isinstance(each, StampedDataset) and each.stamp() for each in sources)
            and all(isinstance(self._catalog.get(name), StampedDataset) for name in node.outputs)
        )

    def prepare(self, node: Node) -> None:
        """Tell the datasets that a node is about to save what they are made from."""
        made_from = self._made_from(node)
        for dataset in map(self._catalog.get, node.outputs):
            if isinstance(dataset, StampedDataset):
                dataset.made_from = made_from
            if isinstance(dataset, StoredDataset):
                dataset.labels = dict(self._cohort_labels(node))
                if key := (dataset.metadata or {}).get("bands"):
                    dataset.labels["bands"] = {"bands": list(self._catalog.load(f"params:{key}"))}

    def change(self, node: Node) -> str | None:
        """Why the node's stored results are not what its stored inputs would give, if so."""
        now = self._made_from(node)
        for dataset in map(self._catalog.get, node.outputs):
            if not isinstance(dataset, StampedDataset):
                continue
            if (stamp := dataset.stamp()) is None:
                return "another version or run left it" if dataset.exists() else MISSING
            if stamp.made_from != now:
                return _difference(stamp.made_from, now)
            if not dataset.is_whole():
                return "its stored files were changed or damaged"
        return None

    def stale(self, name: str, known: dict[str, str | None]) -> str | None:
        """Why a dataset is stale, if it is. `known` collects that for all before it too."""
        if name not in known:
            known[name] = None
            is_ours = isinstance(self._catalog.get(name), StampedDataset | PublishedDataset)
            if is_ours and (node := self.maker(name)):
                earlier = [self.stale(each, known) for each in node.inputs]
                is_reader = node.name.startswith(READER) and self._catalog.get(name).exists()
                own = self._reading_change(node, name) if is_reader else self.change(node)
                known[name] = next(filter(None, [*earlier, own]), None)
        return known[name]

    def completed(self, pipeline: Pipeline, *, is_filtered: bool) -> Pipeline:
        """A partial run with the stale steps of its own pipelines added. It refuses any others."""
        known: dict[str, str | None] = {}
        for name in sorted(pipeline.inputs()):
            if isinstance(dataset := self._catalog.get(name), StoredDataset):
                if not (self.maker(name) or dataset.exists()):
                    raise EegstatesError(f"No node makes '{name}', and the catalog has no entry.")
                self.stale(name, known)
        stale = {self._makers[name]: reason for name, reason in known.items() if reason}
        own = {self.home(node) for node in pipeline.nodes} if stale else set()
        foreign = {self.home(n): why for n, why in stale.items() if self.home(n) not in own}
        if homes := [name for name in NAMES if name in foreign]:
            mend = "Choose no nodes" if is_filtered else f"Add {','.join(homes)} to --pipelines"
            raise EegstatesError(
                f"The stored results of '{homes[0]}' are missing or stale: {foreign[homes[0]]}. "
                f"{mend}, or run the whole study; what is unchanged is not computed again."
            )
        return pipeline + Pipeline(stale)

    def _reading_change(self, node: Node, name: str) -> str | None:
        """Only reading the user's files tells. What was read includes each file's digest."""
        dataset = self._catalog.get(name)
        if (stamp := dataset.stamp()) is None or not dataset.is_whole():
            return self.change(node)
        if self._read.get(name) != stamp.content:
            try:
                read = node.run({key: self._catalog.load(key) for key in node.inputs})[name]
            except (EegstatesError, OSError) as error:
                return f"the study's files cannot be read ({str(error).rstrip('.')})"
            self._read[name] = dataset.content_of(read)
        if self._read[name] == stamp.content:
            return None
        return self.change(node) or "the recordings or tables changed"

    def _made_from(self, node: Node) -> dict[str, Any]:
        settings: dict[str, Any] = {}
        inputs = {}
        for name in node.inputs:
            if name == "parameters":
                settings |= {key: self._catalog.load(f"params:{key}") for key in _DECISIVE}
            elif _is_parameter(name):
                settings[name.removeprefix("params:")] = self._catalog.load(name)
            elif isinstance(dataset := self._catalog.get(name), StampedDataset):
                inputs[name] = (stamp := dataset.stamp()) and stamp.content
        if labels := self._cohort_labels(node):
            inputs.setdefault("cohort", fingerprint(labels))
        values = json.loads(json.dumps(plain_values(settings), default=str))
        return {"settings": values, "inputs": inputs, "code": _code(node, settings)}

    def _cohort_labels(self, node: Node) -> Labels:
        """For the arrays of whatever follows from the cohort."""
        if "cohort" not in self._ancestors(node):
            return {}
        content = (stamp := self._catalog.get("cohort").stamp()) and stamp.content
        if content not in self._labels:
            try:
                cohort = self._catalog.get("cohort").load()
            except DatasetError:
                return {}
            self._labels[content] = {
                "visits": {key: cohort.visits[key].tolist() for key in ("subject", "session")},
                "channels": {"channels": cohort.channels},
                "conditions": {"conditions": cohort.conditions},
            }
        return self._labels[content]

    def _ancestors(self, node: Node) -> Iterator[str]:
        yield from node.inputs
        for name in node.inputs:
            if isinstance(self._catalog.get(name), StampedDataset) and (maker := self.maker(name)):
                yield from self._ancestors(maker)


def _code(node: Node, settings: dict[str, Any]) -> str | None:
    """Covers the wiring and the settings' classes too. None where a user's cannot be hashed."""
    function: Any = node.func
    if hasattr(function, "__code__") and "<" not in function.__qualname__:
        function = function_version(function.__module__, function.__qualname__)
    try:
        return key_of([function, node.inputs, settings])
    except TypeError:
        return None


def _difference(before: dict[str, Any], now: dict[str, Any]) -> str:
    for part in ("settings", "inputs"):
        old, new = before.get(part, {}), now[part]
        if changed := [key for key in new | old if old.get(key) != new.get(key)]:
            return f"{listing(changed, most=3)} changed"
    return "its code or libraries changed"


def _is_parameter(name: str) -> bool:
    return name.startswith("params:") or name == "parameters"
