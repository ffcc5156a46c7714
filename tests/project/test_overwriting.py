"""A command replaces only its own unedited outputs, for the same study or person."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd
import pytest

from eegstates.core.errors import EegstatesError
from eegstates.core.study import load_study
from eegstates.project.checking import check
from eegstates.project.overwriting import study_owner
from eegstates.project.planning import plan
from eegstates.project.predicting import load_model, predict, predict_to_file
from eegstates.project.running import run
from eegstates.runtime.publishing import Publisher
from eegstates.runtime.scratch import scratch_folder
from eegstates.simulate.resting import simulate
from tests.project.commands import QUIET, Folder, edit_study


@pytest.fixture
def copied(finished, tmp_path):
    """The finished study in another folder, without its cache."""
    ignored = shutil.ignore_patterns(".eegstates", "mlflow.db*", "mlruns")
    return Folder(shutil.copytree(finished.path, tmp_path / "moved", ignore=ignored))


def refused(folder, capsys, words, study=None, **options):
    before = folder.published()
    with pytest.raises(EegstatesError, match=words):
        run(study or folder.study, (), QUIET, **options)
    assert "[1/" not in capsys.readouterr().out
    assert folder.published() == before


def test_a_second_study_file_neither_replaces_nor_plans_on_the_firsts_results(copied, capsys):
    second = Path(shutil.copy(copied.study, copied.path / "second.yml"))
    refused(copied, capsys, r"report\.html.*another study, .*study\.yml", second)
    with pytest.raises(EegstatesError, match="another study"):
        check(second)
    with pytest.raises(EegstatesError, match=r"no finished run of second\.yml"):
        plan(second, None, None, 0.8, None)
    edit_study(copied.study, covariates=["age"])
    assert any("recruit" in line for line in plan(copied.study, None, None, 0.8, None))


def test_an_edited_output_stops_the_run_and_an_input_is_kept_even_with_overwrite(copied, capsys):
    markers = copied.results / "markers.csv"
    pd.read_csv(markers).assign(mine=1).to_csv(markers, index=False)
    refused(copied, capsys, r"markers\.csv, which someone has edited")
    shutil.rmtree(copied.results / ".eegstates-written")  # as a copy of the visible files has it
    refused(copied, capsys, r"markers\.csv, which someone has edited")
    edit_study(copied.study, features="results/markers.csv")
    refused(copied, capsys, r"markers\.csv is an input", overwrite=True)


def test_a_users_file_under_the_name_of_a_main_output_stops_the_first_run(fresh, capsys):
    (fresh.results / "metrics.csv").write_text("mine")
    refused(fresh, capsys, r"metrics\.csv, which eegstates did not write")


def test_check_goes_on_after_the_cache_is_deleted_and_keeps_an_edited_table(tmp_path):
    study = simulate(tmp_path, subjects=4, seconds=10)
    edit_study(study, parameters={"execution": {"workers": 1}})
    table = tmp_path / "results" / "recordings.csv"
    check(study)
    written = table.read_bytes()
    shutil.rmtree(table.with_name(".eegstates"))
    check(study)
    for name in (".eegstates", ".eegstates-written"):
        shutil.rmtree(table.with_name(name))
    table.with_name("segments.csv").unlink()  # now it is as release 1.1 left it
    check(study)
    table.write_bytes(written + b"my remark")
    with pytest.raises(EegstatesError, match=r"recordings\.csv, which someone has edited"):
        check(study)
    check(study, overwrite=True)
    assert table.read_bytes() == written


def test_a_study_is_recognised_away_from_its_output_folder(tmp_path):
    def owner(path, text=None):
        if text:
            path.parent.mkdir(exist_ok=True)
            path.write_text(text)
        return study_owner(path, load_study(path), tmp_path / "out")

    (tmp_path / "out").mkdir()
    text = "recordings: eeg\ntarget: {column: mmse}"
    first = owner(tmp_path / "a" / "study.yml", text)
    twin = owner(tmp_path / "b" / "study.yml", text)
    assert not twin.may_replace(first, tmp_path / "out")
    (tmp_path / "a").rename(tmp_path / "moved")
    for folder, is_same in (("moved", True), ("b", False)):
        edited = owner(tmp_path / folder / "study.yml", text.replace("mmse", "age"))
        assert edited.may_replace(first, tmp_path / "out") == is_same


@pytest.fixture
def namesakes(finished, tmp_path):
    """Two people's recordings, both called rest.edf."""
    paths = [tmp_path / name / "rest.edf" for name in ("one", "two")]
    for path, source in zip(paths, sorted(finished.path.rglob("*_ec.edf")), strict=False):
        path.parent.mkdir()
        shutil.copy(source, path)
    return paths


def test_people_scored_in_turn_keep_their_pages_and_rows(finished, copied, namesakes, monkeypatch):
    monkeypatch.setattr("eegstates.report.person.pages.figure_svg", lambda _: b"")
    model, folder = load_model(copied.results / "model"), copied.results

    def scored(path, **options):
        predict(model, path, condition="ec", report=folder, **options)
        return (
            pd.read_csv(folder / "deviations.csv", dtype=str).groupby("subject")["value"].agg(list)
        )

    first, page = scored(namesakes[0]), (folder / "rest.html").read_bytes()
    both = scored(namesakes[1])
    assert both["rest"] == first["rest"] != both["rest_2"]
    assert (folder / "rest.html").read_bytes() == page != (folder / "rest_2.html").read_bytes()

    # The same recording under the name of the study's own page.
    renamed = scored(namesakes[1].rename(namesakes[1].with_name("report.edf")))
    assert renamed.to_dict() == {"rest": both["rest"], "report": both["rest_2"]}
    assert {"rest_2.html", "report_2.html"} & set(copied.published()) == {"report_2.html"}

    (folder / "rest.html").write_bytes(b"annotated")
    with pytest.raises(EegstatesError, match=r"rest\.html, which someone has edited"):
        scored(namesakes[0])
    assert scored(namesakes[0], overwrite=True).equals(renamed)

    before = copied.published()
    owner = study_owner(copied.study, load_study(copied.study), folder)
    Publisher(folder, owner).publish(finished.published())  # as a rerun of the study does
    assert copied.published() == before

    for name in ("rest.html", "report_2.html", "deviations.csv"):
        (folder / name).unlink()
    assert list(scored(namesakes[1].with_name("report.edf").rename(namesakes[1])).index) == ["rest"]
    assert "report_2" not in (folder / ".eegstates-written" / "record.json").read_text()


def test_scores_replace_only_the_same_peoples_scores(finished, namesakes, tmp_path):
    def score(path, output=tmp_path / "scores.csv", **options):
        predict_to_file(finished.results / "model", path, output, condition="ec", **options)
        return output.read_bytes()

    mine = tmp_path / "mine.csv"
    mine.write_bytes(b"subject,session,score,note\r\nrest,,28,MMSE\r\n")
    with pytest.raises(EegstatesError, match=r"mine\.csv, which eegstates did not write"):
        score(namesakes[0], mine)
    with pytest.raises(EegstatesError, match=r"rest\.edf, .* is an input"):
        score(namesakes[0], namesakes[0], overwrite=True)
    first = score(namesakes[0])
    assert score(namesakes[0]) == first
    with pytest.raises(EegstatesError, match=r"scores\.csv, which it wrote for other recordings"):
        score(namesakes[1])
    assert score(namesakes[1], overwrite=True) != first
    (tmp_path / "kept.csv").write_bytes(first)
    with pytest.raises(EegstatesError, match=r"kept\.csv, which eegstates did not write"):
        score(namesakes[0], tmp_path / "kept.csv")

    (old := tmp_path / "of_release_1").mkdir()
    (old / "same.csv").write_bytes(first)
    (old / "other.csv").write_bytes(first.replace(b"\nrest,", b"\nanna,"))
    assert score(namesakes[0], old / "same.csv") == first
    with pytest.raises(EegstatesError, match=r"other\.csv holds other people's"):
        score(namesakes[0], old / "other.csv")


def test_the_scratch_folder_of_a_killed_process_goes_and_one_in_use_stays(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    code = (
        "import os; from eegstates.runtime.scratch import scratch_folder\n"
        "with scratch_folder() as folder: (folder / 'signal').touch(); os._exit(9)"
    )
    with scratch_folder() as in_use:
        (in_use / "spectra").touch()
        subprocess.run([sys.executable, "-c", code], check=False)
        assert list(tmp_path.glob("*/signal"))
        with scratch_folder():
            assert not list(tmp_path.glob("*/signal"))
        assert (in_use / "spectra").exists()
    assert not list(tmp_path.iterdir())
