"""Where `predict` puts its scores and pages, so that people scored in turn keep theirs."""

import csv
import io
import itertools
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.errors import EegstatesError
from eegstates.core.study import Study
from eegstates.project.overwriting import study_owner
from eegstates.runtime.files import csv_bytes
from eegstates.runtime.publishing import Publisher
from eegstates.runtime.store import fingerprint
from eegstates.runtime.written import Owner, read_record

_DEVIATIONS, _IMPRESSIONS = "deviations.csv", "impressions.csv"
VALIDATION = "validation.html"
_LONGEST_NAME = 60


@dataclass(frozen=True)
class Scoring:
    """One call of `predict`: who is scored, and what it reads and may replace."""

    study_file: Path | None
    study: Study
    cohort: Cohort
    inputs: Collection[Path]
    overwrite: bool

    def study_hashes(self, folder: Path) -> tuple[str, ...]:
        if self.study_file is None:
            return ()
        return study_owner(self.study_file, self.study, folder, "scores").study_hashes

    def recordings_by_person(self) -> dict[str, tuple[str, ...]]:
        """The digests of each person's recordings."""
        digests: dict[str, set[str]] = defaultdict(set)
        for subject, visit in zip(
            self.cohort.visits["subject"], self.cohort.recordings, strict=True
        ):
            digests[subject].update(recording.digest for recording in visit)
        return {subject: tuple(sorted(digests[subject])) for subject in digests}


class ScoresFile:
    """The file of `--output`, or the page of a validation.

    It is replaced by the same study's scores, or the same people's.
    """

    def __init__(self, path: Path, scoring: Scoring) -> None:
        digests = tuple(sorted(itertools.chain(*scoring.recordings_by_person().values())))
        owner = Owner("scores", "", scoring.study_hashes(path.parent), digests)
        self._publisher = Publisher(path.parent, owner, scoring.overwrite, scoring.inputs)
        self._name = path.name
        self._publisher.check([self._name])
        # Scores of an earlier release are known by their subjects' names alone.
        entry = read_record(path.parent).get(path.name)
        if entry and entry.owner == Owner("scores") and not scoring.overwrite:
            subjects = _as_written(set(scoring.cohort.account["subject"]))
            if any(row[0] not in subjects for row in _rows_of_file(path)[1:]):
                raise EegstatesError(
                    f"{path} holds other people's scores. Move it away, choose another output, or "
                    "allow replacing it with --overwrite."
                )

    @staticmethod
    def check_early(path: Path, overwrite: bool, inputs: Collection[Path]) -> None:
        """Refuse what is wrong whoever is scored, before any recording is read."""
        if path.exists() and not path.is_file():
            raise EegstatesError(f"{path} is no file. Give a file name for the scores.")
        entry = read_record(path.parent).get(path.name)
        owner = entry.owner if entry and entry.owner.kind == "scores" else Owner("scores")
        Publisher(path.parent, owner, overwrite, inputs).check([path.name])

    def write(self, content: bytes) -> None:
        self._publisher.write({self._name: content})


class PagesFolder:
    """The folder of `--report`: a page per person, and the tables of all of them.

    A person is known by their recordings. One whose name is taken by someone else gets a number
    after it, in the page's name and in the table.
    """

    def __init__(self, folder: Path, scoring: Scoring) -> None:
        if folder.is_file():
            raise EegstatesError(f"{folder} is a file. Give a folder for the report.")
        self._folder, self._scoring = folder, scoring
        self._study_hashes = scoring.study_hashes(folder)
        publisher, _, _ = self._places()
        publisher.check([*publisher.owners, _DEVIATIONS, _IMPRESSIONS])

    def write(self, pages: Mapping[str, bytes], tables: Mapping[str, pd.DataFrame]) -> list[str]:
        """Write the pages, by subject, and add their rows. Gives sentences for the user."""
        with Publisher(self._folder, Owner("shared")).lock():  # others may be scored meanwhile
            publisher, page_names, replaced = self._places()
            labels = {subject: publisher.owners[n].subject for subject, n in page_names.items()}
            outdated = {*labels.values(), *(owner.subject for owner in replaced.values())}
            files = {page_names[subject]: page for subject, page in pages.items()}
            for name, table in tables.items():
                labelled = table.assign(subject=table["subject"].map(labels))
                files[name] = _with_others_rows(self._folder / name, labelled, outdated)
            publisher.write(files, delete=replaced.keys() - files.keys())
        return [
            f"{self._folder} holds other recordings under the name {subject}, so these are "
            f"called {label} there."
            for subject, label in labels.items()
            if label != subject
        ]

    def _places(self) -> tuple[Publisher, dict[str, str], dict[str, Owner]]:
        """The publisher, each person's file name, and the earlier pages of the same people."""
        recorded = {name: entry.owner for name, entry in read_record(self._folder).items()}
        people = {
            subject: Owner("page", "", self._hashes_of(subject), digests)
            for subject, digests in self._scoring.recordings_by_person().items()
        }
        # A page of an earlier release is known by its name alone.
        others = {n: o for n, o in recorded.items() if o != Owner("page")}
        owners = {
            name: person
            for name, owner in others.items()
            for person in people.values()
            if person.may_replace(owner, self._folder)
        }
        # Someone whose page and rows the user has deleted is forgotten.
        listed = {row[0] for row in _rows_of_file(self._folder / _DEVIATIONS)}
        erased = [
            name
            for name, owner in others.items()
            if owner.kind == "page"
            and not (self._folder / name).exists()
            and listed.isdisjoint(_as_written([owner.subject]))
        ]
        replaced = {name: others[name] for name in [*owners, *erased]}
        taken_labels = {owner.subject for name, owner in others.items() if name not in replaced}
        taken_names = {name.casefold() for name in others.keys() - replaced.keys()}
        taken_names.add(VALIDATION)
        page_names = {}
        for subject, person in people.items():
            label = next(
                label
                for label in _numbered(subject)
                if label not in taken_labels and (label == subject or label not in people)
            )
            stems = _numbered(re.sub(r"[^\w-]+", "_", label)[:_LONGEST_NAME])
            name = next(f"{s}.html" for s in stems if f"{s}.html".casefold() not in taken_names)
            taken_labels.add(label)
            taken_names.add(name.casefold())
            page_names[subject] = name
            owners[name] = Owner("page", "", person.study_hashes, person.recordings, label)
        scoring = self._scoring
        publisher = Publisher(
            self._folder, Owner("shared"), scoring.overwrite, scoring.inputs, owners
        )
        return publisher, page_names, replaced

    def _hashes_of(self, subject: str) -> tuple[str, ...]:
        """Within one study file, a subject stays the same person when a recording is corrected."""
        return tuple(fingerprint([study_hash, subject]) for study_hash in self._study_hashes)


def _numbered(name: str) -> Iterator[str]:
    yield name
    yield from (f"{name}_{number}" for number in itertools.count(2))


def _with_others_rows(path: Path, table: pd.DataFrame, outdated: Collection[str]) -> bytes:
    """`table` as CSV, after the rows that `path` holds of people who are not `outdated`."""
    header, *new_rows = _rows(csv_bytes(table))
    old_header, *old_rows = _rows_of_file(path) or [header]
    earlier = [dict(zip(old_header, row, strict=False)) for row in old_rows]
    as_written = _as_written(outdated)
    kept = [row for row in earlier if "subject" in row and row["subject"] not in as_written]
    text = io.StringIO()
    csv.writer(text).writerows(
        [header, *([row.get(c, "") for c in header] for row in kept), *new_rows]
    )
    return text.getvalue().encode()


def _as_written(subjects: Collection[str]) -> set[str]:
    """The names as they stand in our tables, where a formula gets an apostrophe."""
    return {row[0] for row in _rows(csv_bytes(pd.DataFrame({"subject": list(subjects)})))[1:]}


def _rows_of_file(path: Path) -> list[list[str]]:
    return _rows(path.read_bytes()) if path.is_file() else []


def _rows(content: bytes) -> list[list[str]]:
    text = io.StringIO(content.decode("utf-8-sig", errors="replace"), newline="")
    return [row for row in csv.reader(text) if row]
