"""From the start of a run to its closing summary."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

from kedro.framework.hooks import hook_impl
from kedro.pipeline import Pipeline
from kedro.pipeline.node import Node

from eegstates.core.cohort import Cohort
from eegstates.core.errors import EegstatesError
from eegstates.core.results import SUMMARY, Results
from eegstates.core.study import Study
from eegstates.io.ingest.roster import require_modellable
from eegstates.project.datasets import ResultsDataset, StoredDataset
from eegstates.project.hooks.tracking import TrackedRun
from eegstates.project.lineage import READER
from eegstates.project.methods import records
from eegstates.project.origin import OF_LAST_RUN, OF_RESULTS, Origin
from eegstates.project.overwriting import RunOutputs
from eegstates.project.parameters import plain_values
from eegstates.report.account import opening_lines
from eegstates.runtime.files import csv_bytes
from eegstates.runtime.parallel import devices_in_use
from eegstates.runtime.terminal import print_lines, print_sentences
from eegstates.runtime.workspace import workspace


class RunHooks:
    """Takes the output folder, logs to MLflow and prints the outcome."""

    def __init__(self) -> None:
        self._resources = ExitStack()
        self._tracked: TrackedRun | None = None
        self.had_cache = False

    @hook_impl
    def before_pipeline_run(
        self, run_params: dict[str, Any], pipeline: Pipeline, catalog: Any
    ) -> None:
        self.end("KILLED")
        parameters = catalog.load("parameters")
        self._output: Path = parameters["study"].output
        outputs = {name: catalog.get(name) for name in sorted(pipeline.all_outputs())}
        results = {name: d for name, d in outputs.items() if isinstance(d, ResultsDataset)}
        self._folders = {name: dataset.filepath for name, dataset in results.items()}
        if "brain_states_results" in self._folders:
            _require_modellable(parameters["study"])
        self._is_logged = bool(self._folders) and parameters["execution"].mlflow
        self._only_reads = all(node.name.startswith(READER) for node in pipeline.nodes)
        self._parameters, self._given = parameters, run_params["runtime_params"]
        self._origin = Origin.of(self._given, self._output)
        self._finished: dict[str, Results] = {}
        taken = workspace(self._output, parameters["execution"])
        self.had_cache = self._resources.enter_context(taken)
        self._outputs = RunOutputs(
            self._given,
            parameters["study"],
            {dataset.filepath: dataset.file_names for dataset in results.values()},
            [d.filepath for d in outputs.values() if isinstance(d, StoredDataset)],
        )
        self._outputs.claim()
        for dataset in results.values():
            dataset.publisher = self._outputs.publishers[dataset.filepath]
        self._devices = ""
        if "params:device" in pipeline.inputs():
            self._devices = devices_in_use(parameters["device"])
            print_lines([f"Device: {self._devices}."])
        for folder in self._folders.values():
            if (folder / SUMMARY).exists() and (notice := self._origin.notice(folder)):
                print_lines([notice])

    @hook_impl
    def after_node_run(self, node: Node, outputs: dict[str, Any]) -> None:
        read = next(iter(outputs.values()), None)
        if node.name.startswith(READER) and read is not None and hasattr(read, "account"):
            self._outputs.write_recordings_table(csv_bytes(read.account))
        if isinstance(read, Cohort) and node.name.startswith(READER) and not self._only_reads:
            print_lines(opening_lines(read))

    @hook_impl
    def after_dataset_saved(self, dataset_name: str, data: Any) -> None:
        if folder := self._folders.get(dataset_name):
            self._finished[dataset_name] = data
            self._origin.write(folder, OF_RESULTS)
            if self._tracked:
                self._tracked.log(data, f"{dataset_name}." if len(self._folders) > 1 else "")

    @hook_impl
    def after_pipeline_run(self, catalog: Any) -> None:
        for name in sorted(self._folders.keys() - self._finished.keys()):
            unchanged = catalog.load(name)
            self._outputs.publishers[self._folders[name]].adopt(unchanged.files)
            self.after_dataset_saved(name, unchanged)
        if not self._only_reads:
            self._origin.write(self._output, OF_LAST_RUN)
        self.end("FINISHED")
        for name, results in self._finished.items():
            print_sentences(results.headline)
            print(f"Report: {self._folders[name] / 'report.html'}")
        if self._finished:
            return
        if not self._only_reads:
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

    def start_tracking(self) -> None:
        """Not before the files are read: a mistake in the study is no experiment."""
        if self._is_logged and not self._tracked:
            methods = ", ".join(name.removesuffix("_results") for name in self._folders)
            study = (self._output / (self._origin.study or "../study.yml")).resolve()
            facts = {"models": self._origin.models or None, "execution.devices": self._devices}
            title = f"{methods}: {study.parent.name}"
            self._tracked = TrackedRun(
                str(self._given.get("run_name", "")),
                title if study.stem == "study" else f"{title}/{study.stem}",
                list(self._origin.settings),
                plain_values(self._parameters) | facts,
                self._output,
            )


def _require_modellable(study: Study) -> None:
    """Before any signal is read. Files that are not EEG are left for the reader to redirect."""
    try:
        require_modellable(study)
    except EegstatesError:
        if not any(method.reader and method.suits(study) for method in records().values()):
            raise


run_hooks = RunHooks()
