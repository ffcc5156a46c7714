"""Writing outputs into a folder without losing anyone's work.

A command replaces only what it wrote itself for the same study or person, and only if nobody has
edited it. `overwrite` lifts that rule, but never for a file that the command reads.
"""

import os
import shutil
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from filelock import BaseFileLock, FileLock

from eegstates.core.errors import EegstatesError
from eegstates.core.results import SUMMARY
from eegstates.core.words import listing
from eegstates.runtime.files import checksum, replace, write_atomic
from eegstates.runtime.written import (
    RECORD_FOLDER,
    Owner,
    Written,
    read_record,
    write_record,
)

PRIVATE = ".eegstates"  # the cache's folder within the results
_NAMES_SHOWN = 5
_OUTPUT_OF = {
    "results": "a study's results",
    "export": "an export",
    "scores": "scores",
    "page": "a person's page",
    "shared": "people's pages",
}


@dataclass(frozen=True)
class Publisher:
    """Writes one command's files into `folder`, and keeps the folder's record.

    Attributes:
        owner: Whom the files are for, unless `owners` gives another for a name.
        inputs: The files that the command reads.
    """

    folder: Path
    owner: Owner
    overwrite: bool = False
    inputs: Collection[Path] = ()
    owners: Mapping[str, Owner] = field(default_factory=dict)

    def earlier_files(self) -> list[str]:
        """The recorded files of the owner's kind: those that `publish` replaces or deletes."""
        record = read_record(self.folder).items()
        return [n for n, entry in record if entry.checksums and entry.owner.kind == self.owner.kind]

    def check(self, names: Iterable[str]) -> None:
        """Refuse where writing `names` would lose something. Call it before computing."""
        taken = [name for name in dict.fromkeys(names) if self._exists(name)]
        record, conflicts = read_record(self.folder), defaultdict(list)
        self._refuse_inputs(taken, record)
        if self.overwrite:
            return
        for name in taken:
            if conflict := self._conflict(name, record.get(name)):
                conflicts[conflict].append(name)
        if conflicts:
            clauses = [f"{listing(names, _NAMES_SHOWN)}, {why}" for why, names in conflicts.items()]
            raise EegstatesError(
                f"{self.folder} already holds {'; and '.join(clauses)}. Move that away, choose "
                "another output, or allow replacing it with --overwrite."
            )

    def publish(self, files: Mapping[str, bytes]) -> None:
        """Write a whole set of files, in place of the earlier set of its kind."""
        with self.lock():
            self.write(files, delete=[n for n in self.earlier_files() if n not in files])

    def write(self, files: Mapping[str, bytes], delete: Collection[str] = ()) -> None:
        """Write `files` beside whatever else is there, and delete our outdated files.

        All are staged first. Then the old summary goes, the files are swapped, and the new summary
        comes last, so that a folder with a summary holds one whole run. Meanwhile the record
        accepts each file's old and new content, so a kill leaves nothing that looks edited.
        """
        staging = self.folder / RECORD_FOLDER / "staging"
        with self.lock():
            self.check([*files, *delete])
            before = read_record(self.folder)
            on_disk = {name: self._checksum_on_disk(name) for name in [*files, *delete]}
            new = {name: Written(self._owner(name), (checksum(files[name]),)) for name in files}
            changed = [n for n in files if n == SUMMARY or on_disk[n] not in new[n].checksums]
            # An edited file that nothing replaces stays, as the user's own.
            outdated = [n for n in delete if on_disk[n] in before[n].checksums]
            either = {n: Written(new[n].owner, (*new[n].checksums, on_disk[n])) for n in changed}
            shutil.rmtree(staging, ignore_errors=True)
            try:
                for name in changed:
                    write_atomic(staging / name, files[name], durable=True)
                write_record(self.folder, before | either)
                try:
                    self._swap(staging, changed, outdated)
                except KeyboardInterrupt:
                    self._swap(staging, changed, outdated)
                    raise
            finally:
                shutil.rmtree(staging, ignore_errors=True)
            gone = [
                n for n, e in before.items() if e.owner.kind == "scores" and not self._exists(n)
            ]
            kept = {name: before[name] for name in before.keys() - {*delete, *gone}}
            write_record(self.folder, kept | new)

    def adopt(self, names: Iterable[str]) -> None:
        """Record files as they stand, or folders of data layers, as the owner's."""
        with self.lock():
            before = read_record(self.folder)
            adopted = {
                name: Written(self.owner, tuple(filter(None, [self._checksum_on_disk(name)])))
                for name in names
            }
            write_record(self.folder, before | adopted)

    def lock(self) -> BaseFileLock:
        """The lock on the folder's record. Its holder may take it again."""
        (self.folder / RECORD_FOLDER).mkdir(parents=True, exist_ok=True)
        return FileLock(self.folder.resolve() / RECORD_FOLDER / "lock", is_singleton=True)

    def _swap(self, staging: Path, changed: list[str], outdated: list[str]) -> None:
        for name in [SUMMARY, *outdated] if (staging / SUMMARY).exists() else outdated:
            (self.folder / name).unlink(missing_ok=True)
        for name in sorted(changed, key=lambda name: name == SUMMARY):
            if (staging / name).exists():
                (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
                replace(staging / name, self.folder / name)

    def _refuse_inputs(self, names: list[str], record: Collection[str]) -> None:
        """Refuse where an input is one of the files, under any name, or lies in such a folder."""
        paths = {name: self.folder / name for name in names if (self.folder / name).exists()}
        outputs = {_identity(path): name for name, path in paths.items()}
        for source in filter(os.path.exists, self.inputs):
            for path in (source, *source.parents):
                if name := outputs.get(_identity(path)):
                    named = (
                        source if name in record else f"{source}, which eegstates did not write,"
                    )
                    raise EegstatesError(
                        f"{named} is an input, and the outputs would replace it. Copy it to "
                        "another folder and name the copy, or choose another output."
                    )

    def _conflict(self, name: str, entry: Written | None) -> str | None:
        """Why the file may not be replaced, as the end of a sentence."""
        owner = self._owner(name)
        if entry is None:
            return "which eegstates did not write"
        if entry.owner.kind != owner.kind:
            return f"which it wrote as part of {_OUTPUT_OF[entry.owner.kind]}"
        if not owner.may_replace(entry.owner, self.folder):
            if entry.owner.recordings:
                return "which it wrote for other recordings"
            study_file = entry.owner.study_file
            named = f", {(self.folder / study_file).resolve()}" if study_file else ""
            return f"which it wrote for another study{named}"
        if entry.checksums and self._checksum_on_disk(name) not in entry.checksums:
            return "which someone has edited since eegstates wrote it"
        return None

    def _exists(self, name: str) -> bool:
        return os.path.lexists(self.folder / name)

    def _owner(self, name: str) -> Owner:
        return self.owners.get(name, self.owner)

    def _checksum_on_disk(self, name: str) -> str:
        return checksum(path) if (path := self.folder / name).is_file() else ""


def _identity(path: Path) -> tuple[int, int] | Path:
    """What all names of one file share. Some network drives number no files."""
    status = path.stat()
    return (status.st_dev, status.st_ino) if status.st_ino else path.resolve()
