"""Which study an output belongs to, which files it reads, and what a run of it may replace."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from eegstates.core.results import FOR_EXPORT, SUMMARY
from eegstates.core.study import Study
from eegstates.io.bids import is_bids_root
from eegstates.runtime.files import checksum
from eegstates.runtime.publishing import Publisher
from eegstates.runtime.store import fingerprint
from eegstates.runtime.written import Kind, Owner, read_record

FILE_TABLES = ("recordings.csv", "segments.csv")
# Checked before a run computes, together with the recorded files. Publishing checks every name.
_USUAL_TABLES = ("effects", "features", "importances", "markers", "metrics", "predictions")
_USUAL_RESULTS = (
    *("report.html", "supplement.html", "tables.html", SUMMARY, FOR_EXPORT, *FILE_TABLES),
    *("model/model.json", "model/arrays.npz"),
    *(f"{name}.csv" for name in _USUAL_TABLES),
)


def relative_path(study_file: Path, folder: Path) -> str:
    """The way from an output folder to a study file, which stays the same when both move."""
    study_file, folder = study_file.resolve(), folder.resolve()
    if study_file.anchor != folder.anchor:  # another drive
        return study_file.as_posix()
    return Path(os.path.relpath(study_file, folder)).as_posix()


def study_owner(study_file: Path, study: Study, folder: Path, kind: Kind = "results") -> Owner:
    """A study file as the owner of outputs in `folder`.

    A study is its file, however edited. Where the file is no longer at its recorded path, it is
    recognised by its text, or by its name together with its question or its folder. Outputs other
    than results may be handed on, so their record holds the path only as a hash.
    """
    study_file, path = study_file.resolve(), relative_path(study_file, folder)
    tables = [checksum(table) for table in _tables(study) if table.is_file()]
    traits: list[Any] = [[checksum(study_file), tables]]
    if kind != "results":
        # Without a path, nothing shows that the file has moved, so its text alone is too little.
        traits = [path, *traits] if kind == "export" and tables else [path]
        return Owner(kind, study_hashes=tuple(map(fingerprint, traits)))
    traits.append([study_file.name, repr(study.target), study.recordings.name, tables])
    if not folder.resolve().is_relative_to(study_file.parent):
        traits.append([study_file.name, str(study_file.parent.stat().st_ino)])
    return Owner(kind, path, tuple(map(fingerprint, traits)))


def study_inputs(study_file: Path | None, study: Study) -> list[Path]:
    """The study file and the tables that it reads."""
    is_bids = study.recordings.is_dir() and is_bids_root(study.recordings)
    bids_tables = study.recordings.glob("participants.*") if is_bids else ()
    return [path.resolve() for path in (study_file, *_tables(study), *bids_tables) if path]


def model_inputs(path: Path) -> list[Path]:
    """The files that a saved model at `path` may be read from."""
    folder = path.parent if path.is_file() else path
    return [folder / inner / n for inner in ("", "model") for n in ("model.json", "arrays.npz")]


def is_of_study(study_file: Path, study: Study, folder: Path) -> bool:
    """Whether all the results in `folder` were written for this study."""
    owner = study_owner(study_file, study, folder)
    writers = {entry.owner for entry in read_record(folder).values() if entry.checksums}
    return all(owner.may_replace(w, folder) for w in writers if w.kind == "results")


def _tables(study: Study) -> list[Path]:
    values = [*dict(study).values(), study.scores.file if study.scores else None]
    return [value for value in values if isinstance(value, Path) and value.is_file()]


class RunOutputs:
    """Everything that one run writes into its output folder.

    Args:
        results: The folders into which the methods publish.
        layers: The folders of the datasets that the run stores.
    """

    def __init__(
        self,
        runtime_params: Mapping[str, Any],
        study: Study,
        results: list[Path],
        layers: list[Path],
    ) -> None:
        self._output, self._results = study.output, results
        below = [path.relative_to(study.output) for path in layers if study.output in path.parents]
        self._layers = sorted({Path(*path.parts[:-1] or path.parts).as_posix() for path in below})
        study_file = Path(str(runtime_params["study"])) if "study" in runtime_params else None
        overwrite = str(runtime_params.get("overwrite")).lower() == "true"
        inputs = study_inputs(study_file, study)
        if study.output / "trial" in results:
            models = [Path(name) for name in study.endpoints if Path(name).is_absolute()]
            inputs += [file for model in models for file in model_inputs(model)]
        built_in = Owner("results", study_hashes=("built in",))
        self.publishers = {
            folder: Publisher(
                folder,
                study_owner(study_file, study, folder) if study_file else built_in,
                overwrite,
                inputs,
            )
            for folder in (study.output, *results)
        }

    def claim(self) -> None:
        """Refuse where the run would lose something, and else take the data layers."""
        for folder in self._results:
            publisher = self.publishers[folder]
            publisher.check([*_USUAL_RESULTS, *publisher.earlier_files()])
        root = self.publishers[self._output]
        if not self._results:
            root.check(FILE_TABLES)
        # An earlier release may have left layers without a record.
        recorded = read_record(self._output)
        root.check(name for name in self._layers if name in recorded)
        root.adopt(self._layers)

    def write_file_tables(self, files: dict[str, bytes]) -> None:
        """Write them early, as why files were left out matters most when a run goes no further.

        A finished run's tables stay with its results until the next results are whole.
        """
        unfinished = [folder for folder in self._results if not (folder / SUMMARY).exists()]
        for folder in unfinished if self._results else [self._output]:
            self.publishers[folder].write(files)
