"""`eegstates export`: the part of a study's results that may be published."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path, PurePosixPath
from typing import Any

import pandas as pd

from eegstates.core.errors import EegstatesError
from eegstates.core.results import FOR_EXPORT, SUMMARY, Results
from eegstates.core.study import load_study
from eegstates.model.files import ARRAYS, MANIFEST, publishable_model
from eegstates.project.overwriting import is_of_study, study_inputs, study_owner
from eegstates.project.running import study_session
from eegstates.report.anonymous_tables import (
    Numbering,
    cells_as_csv,
    read_cells,
    sorted_figure_data,
)
from eegstates.runtime.files import json_bytes
from eegstates.runtime.publishing import Publisher


def export(study_file: Path, folder: Path, output: Path | None, overwrite: bool) -> list[Path]:
    """Write each finished pipeline's publishable files into `folder`, and return the reports.

    `output` is where the results are, if not in the study's own output folder.
    """
    study, folder = load_study(study_file), folder.resolve()
    output = output.resolve() if output else study.output
    if folder.is_file():
        raise EegstatesError(f"{folder} is a file. Give a folder for the export.")
    if output.is_relative_to(folder) or study_file.resolve().is_relative_to(folder):
        raise EegstatesError(
            f"{folder} holds the study or its results, which name people. Export to a folder of "
            "its own, which can be handed on as a whole."
        )
    places, results = {}, {}
    for pipeline, dataset in _results_datasets(study_file, output).items():
        if folder == dataset.filepath:
            raise EegstatesError(f"{folder} is for the results of {pipeline}. Choose another.")
        if dataset.exists() and is_of_study(study_file, study, dataset.filepath):
            places[pipeline] = dataset.filepath.relative_to(output)
            results[pipeline] = dataset.load()
    if not results:
        raise EegstatesError(
            f"There is no finished run of {study_file.name} in {output}. Run the study first."
        )
    files = {
        (places[pipeline] / name).as_posix(): body
        for pipeline, public in publishable(results).items()
        for name, body in public.files.items()
    }
    owner = study_owner(study_file, study, folder, "export")
    publisher = Publisher(folder, owner, overwrite, study_inputs(study_file, study))
    publisher.check([*files, *publisher.earlier_files()])
    publisher.publish(files)
    return [folder / place / "report.html" for place in places.values()]


def publishable(results: Mapping[str, Results]) -> dict[str, Results]:
    """Each pipeline's results without identifiers, dates or paths, under one random numbering."""
    sources = {pipeline: _sources(pipeline, finished) for pipeline, finished in results.items()}
    tables = {
        pipeline: {name: read_cells(body) for name, body in files.items() if name.endswith(".csv")}
        for pipeline, (_, files) in sources.items()
    }
    numbering = Numbering.at_random(
        (PurePosixPath(name).stem, table)
        for by_name in tables.values()
        for name, table in by_name.items()
        if not _is_of_a_figure(name)
    )
    exported = {}
    for pipeline, (documents, files) in sources.items():
        public = documents | _anonymous_files(files, tables[pipeline], numbering)
        summary = json.loads(public[SUMMARY]) | {"written_files": sorted(public)}
        exported[pipeline] = Results(public | {SUMMARY: json_bytes(summary)})
    return exported


def _results_datasets(study_file: Path, output: Path) -> dict[str, Any]:
    """The catalog's `ResultsDataset` of each pipeline."""
    with study_session(study_file, output=output) as session:
        catalog = session.load_context().catalog
    # Not before the session, which sets up Kedro's logging.
    from eegstates.project.datasets import ResultsDataset

    return {
        name.removesuffix("_results"): dataset
        for name, dataset in catalog.items()
        if isinstance(dataset, ResultsDataset)
    }


def _sources(pipeline: str, results: Results) -> tuple[dict[str, bytes], dict[str, bytes]]:
    """The pages and summary that the run made for export, and its other files, unedited."""
    if FOR_EXPORT not in results.files:
        raise EegstatesError(
            f"The results of {pipeline} are from an earlier release, whose pages may name people. "
            "Run it again, and then export."
        )
    record = json.loads(results.files[FOR_EXPORT])
    for name, checksum in record["sha256"].items():
        if hashlib.sha256(results.files.get(name, b"")).hexdigest() != checksum:
            raise EegstatesError(
                f"{name} of {pipeline} was changed after the run, so it may hold anything. Move "
                "it away, run the study again, and then export."
            )
    documents = {name: text.encode() for name, text in record["documents"].items()}
    return documents, {name: results.files[name] for name in record["sha256"]}


def _anonymous_files(
    files: dict[str, bytes], tables: dict[str, pd.DataFrame], numbering: Numbering
) -> dict[str, bytes]:
    """Tables, figures and models. A file of any other kind stays behind."""
    public = {}
    for name, body in files.items():
        path = PurePosixPath(name)
        if name in tables:
            anonymous = sorted_figure_data if _is_of_a_figure(name) else numbering.applied
            public[name] = cells_as_csv(anonymous(tables[name]))
        elif _is_of_a_figure(name):
            public[name] = body
        elif path.name == MANIFEST:
            arrays = str(path.with_name(ARRAYS))
            public[name], public[arrays] = publishable_model(body, files[arrays])
    return public


def _is_of_a_figure(name: str) -> bool:
    return name.startswith("figures/")
