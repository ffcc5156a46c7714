"""`init` proposes the kind of study that the table suggests."""

import pytest

from eegstates.core.study import load_study
from eegstates.io.ingest.participant_table import read_participant_table
from eegstates.io.init import study_file
from eegstates.io.init.survey import survey

PEOPLE = range(1, 19)


@pytest.fixture
def proposed(tmp_path, monkeypatch):
    monkeypatch.setattr(study_file, "survey", lambda _: survey([]))  # the files are empty

    def propose(header, row, visits=("",), recorded=None):
        (folder := tmp_path / "eeg").mkdir()
        rows = [f"P{n},{row(n, v)}" for n in PEOPLE for v in range(len(visits))]
        (folder / "people.csv").write_text("\n".join([f"subject,{header}", *rows]))
        for n in PEOPLE:
            for visit in recorded or visits:
                (folder / f"P{n}{visit}.edf").touch()
        path, sentences = study_file.write_study(folder, path=tmp_path / "study.yml")
        study = load_study(path)
        assert read_participant_table(study).remaining.sum() >= len(PEOPLE)
        return study, " ".join(sentences)

    return propose


@pytest.mark.parametrize(
    ("header", "row", "expected"),
    [
        ("dx", lambda n, _: ["FTD", "HC", "AD"][n % 3], {"classes": ("HC", "AD", "FTD")}),
        (
            "dx",
            lambda n, _: ["severe", "HC", "mild"][n % 3],
            {"classes": ("HC", "mild", "severe"), "ordered": True},
        ),
        (
            "dx",
            lambda n, _: "CIS" if n == 1 else ["MS", "HC"][n % 2],
            {"control": ("HC",), "case": ("CIS", "MS")},
        ),
        ("group,edss", lambda n, _: f"MS,{n / 2}", {}),
        ("age,UPDRS III", lambda n, _: f"{40 + n},{n * 7 % 31}", {}),
        (
            "status,follow-up (months),edss",
            lambda n, _: f"{n % 2},{n},{n % 7}",
            {"event": ("1",), "time": "follow-up (months)"},
        ),
    ],
)
def test_targets(proposed, header, row, expected):
    study, _ = proposed(header, row)
    assert study.target.model_dump(exclude_defaults=True, exclude={"column"}) == expected
    assert study.target.column not in study.clinical


def test_scores_that_go_on_after_the_only_eeg_suggest_their_change(proposed):
    study, _ = proposed("months,edss", lambda n, v: f"{12 * v},{n * v / 4}", ("a", "b"), ("",))
    assert (study.target.kind, study.time) == ("change", "months")


@pytest.mark.parametrize("crossover", [0, 1])
def test_a_trial(proposed, crossover):
    def row(n, visit):
        return f"v{visit + 1},{['Placebo', 'drug'][(n + crossover * visit) % 2]},{n % 5}"

    study, said = proposed("visit,group,edss", row, ("_v1", "_v2"))
    assert (study.treatment.column, study.treatment.control) == ("group", "Placebo")
    assert study.target is None and "--pipelines trial" in said


def test_what_patients_take_is_no_trial_but_a_confound(proposed):
    def row(n, visit):
        return f"v{visit + 1},{['HC,none', 'MS,interferon'][n % 2]},{999 if n == 1 else 30 + n} y"

    study, said = proposed("visit,group,treatment,age", row, ("_v1", "_v2"))
    assert study.treatment is None and study.covariates == ("age",)
    assert "'treatment'" in said and "[unlisted_confound]" in said
    assert "'age' is 999 for P1" in said


def test_a_text_cell_does_not_hide_a_score_and_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(study_file, "survey", lambda _: survey([]))
    rows = [f"P{n},{'see notes' if n == 3 else n / 2}" for n in PEOPLE]
    (tmp_path / "people.csv").write_text("\n".join(["subject,edss", *rows]))
    for n in PEOPLE:
        (tmp_path / f"P{n}.edf").touch()
    path, sentences = study_file.write_study(tmp_path, path=tmp_path / "study.yml")
    assert load_study(path).target.column == "edss"
    assert "at P3: 'see notes' is not a number" in " ".join(sentences)
