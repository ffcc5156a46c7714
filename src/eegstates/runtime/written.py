"""The record of which files in a folder eegstates wrote, for whom, and with which content.

It lies outside the cache, which users may delete, and moves with its folder.
"""

import hashlib
import json
import os
import re
from collections import defaultdict
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Literal

from eegstates.core.results import FOR_EXPORT, SUMMARY
from eegstates.runtime.files import checksum, json_bytes, write_atomic

RECORD_FOLDER = ".eegstates-written"
_RECORD = f"{RECORD_FOLDER}/record.json"
_FORMAT_VERSION = 1
_RECORDINGS = rb"file,subject,condition,session,status,note,channels,sfreq,seconds,amplitude_uv"
# A clinician's table may have these headings too, but no score with so many decimals.
_SCORES = rb"subject,session,score,note(,.*warnings)?\r\n(.*\n)*?[^,]*,[^,]*,-?\d+\.\d{4}"

Kind = Literal["results", "export", "scores", "page", "shared"]


@dataclass(frozen=True)
class Owner:
    """The study or person that a file was written for. With only a `kind`, that is unknown.

    Attributes:
        kind: The kind of output. A `shared` file holds the rows of several people.
        study_file: Its path from the folder of the record. Only results name it.
        study_hashes: Hashes by which the study is recognised; one in common is enough.
        recordings: The digests of the recordings that were scored.
        subject: What the person is called in the shared files.
    """

    kind: Kind
    study_file: str = ""
    study_hashes: tuple[str, ...] = ()
    recordings: tuple[str, ...] = ()
    subject: str = ""

    def may_replace(self, earlier: "Owner", folder: Path) -> bool:
        """Whether `earlier`, from the record in `folder`, is the same study or the same people."""
        if self.kind != earlier.kind:
            return False
        if earlier.study_file and (folder.resolve() / earlier.study_file).is_file():
            theirs, ours = (folder.resolve() / o.study_file for o in (earlier, self))
            return ours.is_file() and ours.samefile(theirs)
        if earlier.recordings and set(earlier.recordings) <= set(self.recordings):
            return True
        if earlier.study_hashes or earlier.recordings:
            return not set(earlier.study_hashes).isdisjoint(self.study_hashes)
        return True  # an earlier release kept nothing to tell by


@dataclass(frozen=True)
class Written:
    """One entry of the record.

    Attributes:
        checksums: Of the file as we left it: the old and the new while it is being replaced, and
            none for a folder of data layers, whose own stamps guard their content.
    """

    owner: Owner
    checksums: tuple[str, ...]


def read_record(folder: Path) -> dict[str, Written]:
    """The entries by file name. Without a readable record, those of an earlier release."""
    record: dict[str, Written] = {}
    try:
        for group in _json(folder / _RECORD)["outputs"]:
            fields: dict[str, Any] = group["owner"]
            for key in ("study_hashes", "recordings"):
                fields[key] = tuple(fields[key])
            owner = Owner(**fields)
            record |= {name: Written(owner, tuple(sums)) for name, sums in group["files"].items()}
    except (KeyError, TypeError, AttributeError):
        record = _migrated(folder)
    return {name: entry for name, entry in record.items() if _lies_inside(name)}


def write_record(folder: Path, record: dict[str, Written]) -> None:
    by_owner: dict[Owner, dict[str, tuple[str, ...]]] = defaultdict(dict)
    for name, entry in sorted(record.items()):
        by_owner[entry.owner][name] = entry.checksums
    outputs = [{"owner": asdict(owner), "files": files} for owner, files in by_owner.items()]
    content = json_bytes({"format_version": _FORMAT_VERSION, "outputs": outputs})
    write_atomic(folder / _RECORD, content, durable=True)


def _migrated(folder: Path) -> dict[str, Written]:
    """The outputs of releases 1.0 and 1.1, which listed only names and so count as unedited.

    They are looked for only until the folder has a record, so a later copy cannot pass for one.
    """
    cache = folder / ".eegstates"
    origin = _json(cache / "origin.json") or _json(cache / "last_run.json")
    study = Owner("results", str(origin.get("study", "")))
    of_last_run = _listed_names(folder / SUMMARY)
    names = of_last_run | _listed_names(cache / "written.json")
    if (folder / "02_intermediate").is_dir() and _starts_like(
        folder / "recordings.csv", _RECORDINGS
    ):
        names.add("recordings.csv")  # of `check`, whose list went with the cache
    record = {layer.name: Written(study, ()) for layer in folder.glob("0[2-8]_*") if origin}
    for table in folder.glob("*.csv"):
        if _starts_like(table, _SCORES):
            record[table.name] = Written(Owner("scores"), (checksum(table),))
    # Later results may have lost their record in a copy, but still show what was edited.
    sha256 = _json(folder / FOR_EXPORT).get("sha256", {})
    for name in names:
        owner = study
        if name == "deviations.csv":
            owner = Owner("shared")
        elif name.endswith(".html") and name not in {"report.html", "tables.html", *of_last_run}:
            owner = Owner("page")
        if (folder / name).is_file():
            content = (folder / name).read_bytes()
            is_edited = name in sha256 and sha256[name] != hashlib.sha256(content).hexdigest()
            record[name] = Written(owner, (sha256[name] if is_edited else checksum(content),))
    return record


def _starts_like(path: Path, pattern: bytes) -> bool:
    if not (path.is_file() and os.access(path, os.R_OK)):
        return False
    with path.open("rb") as file:
        return bool(re.match(pattern, file.read(2**16)))


def _listed_names(path: Path) -> set[str]:
    names = _json(path).get("written_files")
    return set(filter(_lies_inside, map(str, names))) if isinstance(names, list) else set()


def _json(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def _lies_inside(name: str) -> bool:
    # On Windows, `/x` and `C:x` lead elsewhere although they are not absolute.
    return not Path(name).anchor and ".." not in Path(name).parts
