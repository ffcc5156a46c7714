"""Whether a stored result still follows from the files, settings and code, and if not, why."""

import json
from collections.abc import Sequence
from typing import Any

from kedro.io import DatasetError
from kedro.pipeline import Pipeline
from kedro.pipeline.node import Node

from eegstates.core.errors import EegstatesError
from eegstates.core.words import listing
from eegstates.pipeline_registry import DEFAULT, NAMES, nodes_of, step_name
from eegstates.project.datasets import IfCurrentDataset, PublishedDataset, StoredDataset
from eegstates.project.datasets.arrays import Labels
from eegstates.project.datasets.stamps import StampedDataset
from eegstates.project.methods import records
from eegstates.project.parameters import AllParameters, plain_values
from eegstates.runtime.cache import key_of
from eegstates.runtime.code import function_version
from eegstates.runtime.store import fingerprint

MISSING = "it has no stored result"
# The sections that can change a result, which `execution` cannot.
_RESULT_SETTINGS = ("study", *(name for name in AllParameters.model_fields if name != "execution"))


def is_reader(node: Node) -> bool:
    """Whether the node reads the user's files, and so runs every time."""
    return step_name(node).startswith("read_")


class Lineage:
    """Compares what each step would be made from now with the stamps of its stored results."""

    def __init__(self, catalog: Any, requested: Sequence[str] = ()) -> None:
        self._catalog, self._requested = catalog, requested
        self._unloaded = list(dict.fromkeys(["ingestion", *requested, *NAMES]))
        self._makers: dict[str, Node] = {}
        self._pipeline_names: dict[str, str] = {}
        self._fresh_contents: dict[str, str] = {}
        self._labels: dict[str | None, Labels] = {}

    def maker(self, name: str) -> Node | None:
        """The node that makes a dataset. Pipelines are imported only until it is found."""
        while name not in self._makers and self._unloaded:
            pipeline_name = self._unloaded.pop(0)
            for node in nodes_of(pipeline_name):
                for output in node.outputs:
                    self._makers.setdefault(output, node)
                    self._pipeline_names.setdefault(output, pipeline_name)
        return self._makers.get(name)

    def outputs(self) -> list[str]:
        """The names of the datasets that any pipeline makes."""
        self.maker("")
        return list(self._makers)

    def pipeline_of(self, node: Node) -> str:
        """The name of the pipeline that a node belongs to, or "" if it has no output."""
        return next((self._pipeline_names[name] for name in node.outputs if self.maker(name)), "")

    def settings_behind(self, names: Sequence[str]) -> set[str]:
        """The sections of the parameters that these datasets follow from."""
        inputs = {
            source
            for name in names
            if (node := self.maker(name))
            for source in self._ancestors(node)
        }
        keys = {name.removeprefix("params:") for name in inputs if name.startswith("params:")}
        if "parameters" in inputs:  # all but those of the methods that did not run
            keys |= set(_RESULT_SETTINGS) - (records().keys() - set(self._requested))
        return {key.partition(".")[0] for key in keys}

    def is_pure(self, node: Node) -> bool:
        """Whether its inputs alone decide its result. That is known only of the methods' steps."""
        sources = [self._catalog.get(name) for name in node.inputs if not _is_parameter(name)]
        return (
            self.pipeline_of(node) in (*DEFAULT, *records())
            and not is_reader(node)
            and all(isinstance(source, StampedDataset) and source.stamp() for source in sources)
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

    def stale(self, name: str, reasons: dict[str, str | None]) -> str | None:
        """Why a dataset is stale, if it is. `reasons` collects the same for its ancestors."""
        if name not in reasons:
            reasons[name] = None
            is_ours = isinstance(self._catalog.get(name), StampedDataset | PublishedDataset)
            if is_ours and (node := self.maker(name)):
                earlier = [self.stale(source, reasons) for source in node.inputs]
                was_read = is_reader(node) and self._catalog.get(name).exists()
                change = self._reading_change(node, name) if was_read else self.change(node)
                reasons[name] = next(filter(None, [*earlier, change]), None)
        return reasons[name]

    def completed(self, pipeline: Pipeline, *, is_filtered: bool) -> Pipeline:
        """A partial run with the stale steps of its own pipelines added. It refuses any others."""
        reasons: dict[str, str | None] = {}
        for name in sorted(pipeline.inputs()):
            if isinstance(dataset := self._catalog.get(name), StoredDataset):
                if not (self.maker(name) or dataset.exists()):
                    raise EegstatesError(f"No node makes '{name}', and the catalog has no entry.")
                self.stale(name, reasons)
        stale = {self._makers[name]: reason for name, reason in reasons.items() if reason}
        running = {self.pipeline_of(node) for node in pipeline.nodes}
        stale_pipelines = {self.pipeline_of(node): reason for node, reason in stale.items()}
        if left_out := [name for name in NAMES if name in stale_pipelines.keys() - running]:
            mend = "Choose no nodes" if is_filtered else f"Add {','.join(left_out)} to --pipelines"
            raise EegstatesError(
                f"The stored results of '{left_out[0]}' are missing or stale: "
                f"{stale_pipelines[left_out[0]]}. "
                f"{mend}, or run the whole study; what is unchanged is not computed again."
            )
        made = pipeline.all_outputs()
        return pipeline + Pipeline(node for node in stale if made.isdisjoint(node.outputs))

    def _reading_change(self, node: Node, name: str) -> str | None:
        """Why a reader's stored result is stale, found by reading the user's files again."""
        dataset = self._catalog.get(name)
        if (stamp := dataset.stamp()) is None or not dataset.is_whole():
            return self.change(node)
        if self._fresh_contents.get(name) != stamp.content:
            try:
                fresh = node.run({key: self._catalog.load(key) for key in node.inputs})[name]
            except (EegstatesError, OSError) as error:
                return f"the study's files cannot be read ({str(error).rstrip('.')})"
            self._fresh_contents[name] = dataset.content_of(fresh)
        if self._fresh_contents[name] == stamp.content:
            return None
        return self.change(node) or "the recordings or tables changed"

    def _made_from(self, node: Node) -> dict[str, Any]:
        settings: dict[str, Any] = {}
        inputs = {}
        for name in node.inputs:
            if name == "parameters":
                settings |= {key: self._catalog.load(f"params:{key}") for key in _RESULT_SETTINGS}
            elif _is_parameter(name):
                settings[name.removeprefix("params:")] = self._catalog.load(name)
            elif isinstance(dataset := self._catalog.get(name), StampedDataset):
                if isinstance(dataset, IfCurrentDataset):
                    dataset.current = self._if_current(dataset.source)
                inputs[name] = (stamp := dataset.stamp()) and stamp.content
        if labels := self._cohort_labels(node):
            inputs.setdefault("cohort", fingerprint(labels))
        values = json.loads(json.dumps(plain_values(settings), default=str))
        return {"settings": values, "inputs": inputs, "code": _code_hash(node, settings)}

    def _if_current(self, name: str) -> StampedDataset | None:
        dataset = self._catalog.get(name)
        maker = self.maker(name) if dataset.exists() else None
        return dataset if maker and not self.change(maker) else None

    def _cohort_labels(self, node: Node) -> Labels:
        """Coordinates of visits, channels and conditions, for a step downstream of the cohort."""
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

    def _ancestors(self, node: Node) -> set[str]:
        """The names of a node's inputs, and of the inputs of the stored datasets among them."""
        ancestors: set[str] = set()
        pending = list(node.inputs)
        while pending:
            if (name := pending.pop()) in ancestors:
                continue
            ancestors.add(name)
            dataset = self._catalog.get(name)
            # The search for a maker that does not exist would import every pipeline.
            is_made = isinstance(dataset, StampedDataset) and not isinstance(
                dataset, IfCurrentDataset
            )
            if is_made and (maker := self.maker(name)):
                pending += maker.inputs
        return ancestors


def _code_hash(node: Node, settings: dict[str, Any]) -> str | None:
    """A hash of a step's code, wiring and settings' classes; None if a user's cannot be hashed."""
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
