import errno
import itertools
import json
from pathlib import Path

import pytest

from eegstates.core.errors import EegstatesError
from eegstates.runtime.publishing import Publisher
from eegstates.runtime.written import RECORD_FOLDER, Owner

STUDY = Owner("results", study_hashes=("one",))


def publish(folder, files, owner=STUDY, **options):
    Publisher(folder, owner, **options).publish(files)


def results(text, *names):
    summary = {"run": text, "written_files": [*names, "summary.json"]}
    return dict.fromkeys(names, text.encode()) | {"summary.json": json.dumps(summary).encode()}


def visible(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and ".eegstates" not in str(path))
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


OLD = results("old", "metrics.csv", "figures/gone.svg")
NEW = results("new", "metrics.csv", "figures/added.svg")


def test_outdated_files_go_and_the_users_stay(tmp_path):
    publish(tmp_path, OLD)
    (tmp_path / "figures" / "mine.svg").write_bytes(b"mine")
    publish(tmp_path, NEW)
    assert visible(tmp_path) == NEW | {"figures/mine.svg": b"mine"}


def test_an_edited_file_stops_the_writing_unless_it_may_be_overwritten(tmp_path):
    publish(tmp_path, OLD)
    kept = (tmp_path / "figures" / "gone.svg").stat().st_ino
    (tmp_path / "metrics.csv").write_bytes(b"odd")
    with pytest.raises(EegstatesError, match=r"metrics\.csv, which someone has edited"):
        publish(tmp_path, NEW)
    assert visible(tmp_path) == OLD | {"metrics.csv": b"odd"}
    publish(tmp_path, OLD, overwrite=True)
    assert visible(tmp_path) == OLD
    assert (tmp_path / "figures" / "gone.svg").stat().st_ino == kept


def test_an_edited_file_that_nothing_replaces_is_never_deleted(tmp_path):
    publish(tmp_path, OLD)
    (tmp_path / "figures" / "gone.svg").write_bytes(b"retouched")
    publish(tmp_path, NEW, overwrite=True)
    publish(tmp_path, NEW)
    assert visible(tmp_path) == NEW | {"figures/gone.svg": b"retouched"}


def test_an_input_is_never_overwritten_under_any_name(tmp_path):
    publish(tmp_path / "out", OLD)
    (tmp_path / "link.csv").symlink_to(tmp_path / "out" / "metrics.csv")
    with pytest.raises(EegstatesError, match=r"link\.csv is an input"):
        publish(tmp_path / "out", NEW, overwrite=True, inputs=[tmp_path / "link.csv"])
    assert visible(tmp_path / "out") == OLD


def test_outputs_of_an_earlier_release_count_as_unedited_and_its_pages_stay(tmp_path):
    pages = {"anna.html": b"page", "deviations.csv": b"rows"}
    listed = json.dumps({"written_files": [*OLD, *pages]}).encode()
    origin = json.dumps({"study": "../first.yml"}).encode()
    private = {".eegstates/written.json": listed, ".eegstates/origin.json": origin}
    folder = tmp_path / "results"
    for name, content in (OLD | pages | private | {"metrics.csv": b"odd"}).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    for name in ("first.yml", "second.yml"):
        (tmp_path / name).touch()
    with pytest.raises(EegstatesError, match=r"another study, .*first\.yml"):
        publish(folder, NEW, Owner("results", "../second.yml", ("two",)))
    publish(folder, NEW, Owner("results", "../first.yml", ("one",)))
    assert visible(folder) == NEW | pages


def test_a_users_file_is_never_overwritten(tmp_path):
    (tmp_path / "metrics.csv").write_bytes(b"mine")
    with pytest.raises(EegstatesError, match=r"metrics\.csv, which eegstates did not write"):
        publish(tmp_path, NEW)
    assert visible(tmp_path) == {"metrics.csv": b"mine"}


def test_a_full_disk_leaves_the_last_results_whole(tmp_path, monkeypatch):
    def fail(_descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    publish(tmp_path, OLD)
    monkeypatch.setattr("os.fsync", fail)
    with pytest.raises(OSError, match="No space"):
        publish(tmp_path, NEW)
    assert visible(tmp_path) == OLD


def test_a_summary_always_stands_with_its_own_run_whenever_a_kill_comes(tmp_path, monkeypatch):
    class Killed(BaseException):
        pass

    replace = Path.replace
    for moment in itertools.count():
        folder, steps = tmp_path / str(moment), itertools.count()
        publish(folder, OLD)

        def replace_or_die(source, target, steps=steps, moment=moment):
            if next(steps) == moment:
                raise Killed
            return replace(source, target)

        with monkeypatch.context() as patch:
            patch.setattr(Path, "replace", replace_or_die)
            try:
                publish(folder, NEW)
                break
            except Killed:
                pass
        assert visible(folder) in (OLD, NEW) or "summary.json" not in visible(folder)
        publish(folder, OLD)
        assert visible(folder) == OLD
    assert moment > 2 * len(NEW)


def test_a_damaged_record_does_not_block_the_next_run(tmp_path):
    publish(tmp_path, OLD)
    (tmp_path / RECORD_FOLDER / "record.json").write_bytes(b"\xff")
    publish(tmp_path, NEW)
    assert visible(tmp_path) == NEW
