"""From the start of a run to its closing summary."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

from kedro.framework.hooks import hook_impl
from kedro.pipeline import Pipeline
from kedro.pipeline.node import Node
from pydantic import BaseModel

from eegstates.core.errors import EegstatesError
from eegstates.core.results import SUMMARY, Results
from eegstates.project.datasets import ResultsDataset
from eegstates.project.hooks.lineage import Lineage
from eegstates.project.hooks.tracking import TrackedRun
from eegstates.runtime.device import resolve_device
from eegstates.runtime.files import csv_bytes
from eegstates.runtime.publishing import finish_publishing, publish_one, require_ours
from eegstates.runtime.terminal import print_sentences
from eegstates.runtime.workspace import workspace

_ACCOUNT = "recordings.csv"
_READER = "read_"  # starts the name of each node that reads the user's files


class RunHooks:
    """Takes the output folder, keeps stale results out, logs to MLflow and prints the outcome."""

    def __init__(self) -> None:
        self._resources = ExitStack()
        self._tracked: TrackedRun | None = None

    @hook_impl
    def before_pipeline_run(
        self, run_params: dict[str, Any], pipeline: Pipeline, catalog: Any
    ) -> None:
        self.end("KILLED")
        if "Parallel" in run_params["runner"] or "Thread" in run_params["runner"]:
            raise EegstatesError("Leave --runner out: each step already uses every core.")
        parameters = catalog.load("parameters")
        resolve_device(parameters["device"])
        self._output: Path = parameters["study"].output
        self._folders = {
            name: dataset.filepath
            for name in sorted(pipeline.all_outputs())
            if isinstance(dataset := catalog.get(name), ResultsDataset)
        }
        self._finished: list[tuple[Results, Path]] = []
        self._resources.enter_context(workspace(self._output, parameters["execution"]))
        for folder in self._folders.values():
            finish_publishing(folder)
            require_ours(folder, ["report.html", SUMMARY, _ACCOUNT])
        self._lineage = Lineage(pipeline, catalog)
        self._lineage.require_fresh_inputs()
        self._parameters = parameters

    @hook_impl
    def before_node_run(self, node: Node) -> None:
        # Not before the files are read: a mistake in the study is no experiment.
        wanted = self._folders and self._parameters["execution"].mlflow
        if wanted and not self._tracked and not node.name.startswith(_READER):
            methods = ", ".join(name.removesuffix("_results") for name in self._folders)
            name = f"{methods}: {self._output.parent.name}"
            self._tracked = TrackedRun(name, _plain(self._parameters), self._output)

    @hook_impl
    def after_node_run(self, node: Node, outputs: dict[str, Any]) -> None:
        self._lineage.stamp_outputs(node, outputs)
        if node.name.startswith(_READER):
            [read] = outputs.values()
            # Why files were left out matters most when the run goes no further. A finished
            # run's account stays with its results until the next results are whole.
            unfinished = [f for f in self._folders.values() if not (f / SUMMARY).exists()]
            for folder in unfinished if self._folders else [self._output]:
                publish_one(folder, _ACCOUNT, csv_bytes(read.account))

    @hook_impl
    def after_dataset_saved(self, dataset_name: str, data: Any) -> None:
        if folder := self._folders.get(dataset_name):
            self._finished.append((data, folder))
            if self._tracked:
                several = len(self._folders) > 1
                self._tracked.log(data, folder, f"{dataset_name}." if several else "")

    @hook_impl
    def after_pipeline_run(self, pipeline: Pipeline) -> None:
        self.end("FINISHED")
        for results, folder in self._finished:
            print_sentences(results.headline)
            print(f"Report: {folder / 'report.html'}")
        if self._finished:
            return
        if not all(node.name.startswith(_READER) for node in pipeline.nodes):
            print(f"These steps are done, and stored in {self._output}.")
        if (self._output / SUMMARY).exists():
            print(f"The report in {self._output} is from an earlier run; this one made none.")

    @hook_impl
    def on_pipeline_error(self) -> None:
        self.end("FAILED")

    def end(self, status: str) -> None:
        """Close the MLflow run, stop the workers and free the output folder."""
        tracked, self._tracked = self._tracked, None
        self._resources.close()
        if tracked:
            tracked.end(status)


def _plain(parameters: dict[str, Any]) -> dict[str, Any]:
    return {
        name: value.model_dump(mode="json") if isinstance(value, BaseModel) else value
        for name, value in parameters.items()
    }


run_hooks = RunHooks()
