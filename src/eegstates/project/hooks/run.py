"""The Kedro hooks that guard a run's output folder and print its closing summary."""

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
from eegstates.io.ingest.participant_table import require_modellable
from eegstates.pipeline_registry import MAIN
from eegstates.project.datasets import ResultsDataset, StoredDataset
from eegstates.project.datasets.earlier import remove_earlier_layers
from eegstates.project.lineage import is_reader
from eegstates.project.methods import records
from eegstates.project.origin import OF_LAST_RUN, OF_RESULTS, Origin, study_name
from eegstates.project.overwriting import RunOutputs
from eegstates.project.parameters import AllParameters
from eegstates.report.inclusion_log import opening_lines
from eegstates.report.provenance import Provenance, reporting_on
from eegstates.runtime.files import csv_bytes
from eegstates.runtime.parallel import devices_in_use
from eegstates.runtime.terminal import print_lines, print_sentences
from eegstates.runtime.workspace import workspace

_INTO_THE_PAPER = "The next run of the study brings this into its paper, and fits nothing twice."


class RunHooks:
    """Locks the output folder, starts the workers and prints the closing summary."""

    def __init__(self) -> None:
        self._resources = ExitStack()
        self.had_cache = False

    @hook_impl
    def before_pipeline_run(
        self, run_params: dict[str, Any], pipeline: Pipeline, catalog: Any
    ) -> None:
        self.release()
        parameters = catalog.load("parameters")
        self._output: Path = parameters["study"].output
        outputs = {name: catalog.get(name) for name in sorted(pipeline.all_outputs())}
        results = {name: d for name, d in outputs.items() if isinstance(d, ResultsDataset)}
        self._folders = {name: dataset.filepath for name, dataset in results.items()}
        if f"{MAIN}_results" in self._folders:
            _require_modellable(parameters["study"])
        self._only_reads = all(is_reader(node) for node in pipeline.nodes)
        runtime_params = run_params["runtime_params"]
        self._origin = Origin.of(runtime_params, self._output)
        self._finished: dict[str, Results] = {}
        locked_output = workspace(self._output, parameters["execution"])
        self.had_cache = self._resources.enter_context(locked_output)
        provenance = Provenance(
            study_name(runtime_params, self._output),
            self._origin.overrides_in_words(),
            self._origin.overrides_in_words(AllParameters.model_fields),
        )
        self._resources.enter_context(reporting_on(provenance))
        self._outputs = RunOutputs(
            runtime_params,
            parameters["study"],
            list(self._folders.values()),
            [d.filepath for d in outputs.values() if isinstance(d, StoredDataset)],
        )
        self._outputs.claim()
        if not self._only_reads:
            remove_earlier_layers(self._output)
        for dataset in results.values():
            dataset.publisher = self._outputs.publishers[dataset.filepath]
        if "params:device" in pipeline.inputs():
            print_lines([f"Device: {devices_in_use(parameters['device'])}."])
        for folder in self._folders.values():
            if (folder / SUMMARY).exists() and (notice := self._origin.notice(folder)):
                print_lines([notice])

    @hook_impl
    def after_node_run(self, node: Node, outputs: dict[str, Any]) -> None:
        result = next(iter(outputs.values()), None)
        if is_reader(node) and result is not None and hasattr(result, "account"):
            is_eeg = isinstance(result, Cohort)
            tables = result.file_tables if is_eeg else {"recordings": result.account}
            self._outputs.write_file_tables({f"{n}.csv": csv_bytes(t) for n, t in tables.items()})
        if isinstance(result, Cohort) and is_reader(node) and not self._only_reads:
            print_lines(opening_lines(result))

    @hook_impl
    def after_dataset_saved(self, dataset_name: str, data: Any) -> None:
        if folder := self._folders.get(dataset_name):
            self._finished[dataset_name] = data
            self._origin.write(folder, OF_RESULTS)

    @hook_impl
    def after_pipeline_run(self, catalog: Any) -> None:
        for name in sorted(self._folders.keys() - self._finished.keys()):
            unchanged = catalog.load(name)
            self._outputs.publishers[self._folders[name]].adopt(unchanged.files)
            self.after_dataset_saved(name, unchanged)
        if not self._only_reads:
            self._origin.write(self._output, OF_LAST_RUN)
        self.release()
        for name, results in self._finished.items():
            is_due = name == "robustness_results" and f"{MAIN}_results" not in self._folders
            print_sentences([*results.headline, *([_INTO_THE_PAPER] if is_due else [])])
            print(f"Report: {self._folders[name] / 'report.html'}")
        if self._finished:
            return
        if not self._only_reads:
            print(f"These steps are done, and stored in {self._output}.")
        if (self._output / SUMMARY).exists():
            print(f"The report in {self._output} is from an earlier run; this one made none.")

    @hook_impl
    def on_pipeline_error(self) -> None:
        self.release()

    def release(self) -> None:
        """Stop the workers and free the output folder."""
        self._resources.close()


def _require_modellable(study: Study) -> None:
    """Refuse a study that cannot be modelled, before any signal is read.

    Files that are not EEG are left to the reader, which names the pipeline for them.
    """
    try:
        require_modellable(study)
    except EegstatesError:
        if not any(method.reader and method.suits(study) for method in records().values()):
            raise


run_hooks = RunHooks()
