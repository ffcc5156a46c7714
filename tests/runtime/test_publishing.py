import errno
import itertools
import json
from pathlib import Path

import pytest

from eegstates.core.errors import EegstatesError
from eegstates.runtime import publishing
from eegstates.runtime.publishing import PRIVATE, finish_publishing, publish


def results(text, *names):
    summary = {"run": text, "written_files": [*names, "summary.json"]}
    return dict.fromkeys(names, text.encode()) | {"summary.json": json.dumps(summary).encode()}


def visible(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and PRIVATE not in path.parts)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


OLD = results("old", "metrics.csv", "figures/gone.svg")
NEW = results("new", "metrics.csv", "figures/added.svg")


def test_outdated_files_go_and_the_users_stay(tmp_path):
    publish(tmp_path, OLD)
    (tmp_path / "figures" / "mine.svg").write_bytes(b"mine")
    publish(tmp_path, NEW)
    assert visible(tmp_path) == NEW | {"figures/mine.svg": b"mine"}


def test_an_unchanged_file_is_left_in_place_and_an_edited_one_is_restored(tmp_path):
    publish(tmp_path, OLD)
    kept = (tmp_path / "figures" / "gone.svg").stat().st_ino
    (tmp_path / "metrics.csv").write_bytes(b"odd")
    publish(tmp_path, OLD)
    assert visible(tmp_path) == OLD
    assert (tmp_path / "figures" / "gone.svg").stat().st_ino == kept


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
        finish_publishing(folder)
        assert visible(folder) in (OLD, NEW)
    assert moment > 2 * len(NEW)


def test_a_damaged_record_does_not_block_the_next_run(tmp_path):
    publish(tmp_path, OLD)
    (tmp_path / publishing.PRIVATE / "written.json").write_bytes(b"\xff")
    publish(tmp_path, NEW)
    assert visible(tmp_path) == NEW
