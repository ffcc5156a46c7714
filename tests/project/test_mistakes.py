import pytest

from eegstates.project.command import main
from tests.project.commands import NO_MLFLOW, edit_study


def message(*arguments):
    with pytest.raises(SystemExit) as stop:
        main([str(argument) for argument in arguments])
    assert stop.value.code.startswith("Error: ")
    assert len(stop.value.code) < 500
    return stop.value.code


def test_a_missing_study_file_is_named(tmp_path):
    assert "absent.yml" in message("run", tmp_path / "absent.yml")


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"covariate": ["age"]}, "Did you mean 'covariates'"),
        ({"participants": "absent.csv"}, "absent.csv"),
        ({"parameters": {"states": {"nstates": 3}}}, "Did you mean 'n_states'"),
        ({"include": {"age": {"max": 23}}}, "Too few people"),
        ({"output": "."}, "recordings.csv, which eegstates did not write"),
    ],
)
def test_a_mistake_in_the_study_names_its_cause(fresh, keys, expected):
    edit_study(fresh.study, **keys)
    assert expected in message("run", fresh.study, *NO_MLFLOW)


def test_a_mistyped_pipeline_gets_a_suggestion(fresh):
    assert "Did you mean 'modelling'" in message("run", fresh.study, "--pipelines", "modeling")
    assert "Did you mean 'brain_states'" in message(
        "run", fresh.study, "--pipelines", "brainstates"
    )


@pytest.mark.parametrize("method", ["brain_states", "microstates", "descriptors", "motor_imagery"])
def test_a_study_without_a_usable_file_gives_the_reason(tmp_path, method):
    (tmp_path / "one.edf").touch()
    (tmp_path / "files.csv").write_text("file,subject,session,months\none.edf,P1,1,0")
    study = "recordings: files.csv\nevents: {rest: T0, left: T1}\ntime: months"
    (tmp_path / "study.yml").write_text(study)
    arguments = ("--pipelines", method, *NO_MLFLOW)
    assert "one.edf: The file is empty" in message("run", tmp_path / "study.yml", *arguments)


def test_evoked_potentials_are_sent_to_their_own_pipeline(tmp_path):
    (tmp_path / "files.csv").write_text("file,subject,muscle,side\none.npy,P1,APB,L")
    (tmp_path / "study.yml").write_text("recordings: files.csv")
    assert "--pipelines evoked_potentials" in message("run", tmp_path / "study.yml")


def test_check_names_the_next_command(fresh, capsys):
    edit_study(fresh.study, events={"rest": "T0", "left": "T1"})
    main(["check", str(fresh.study)])
    assert capsys.readouterr().out.endswith("study.yml --pipelines motor_imagery\n")


def test_an_address_is_refused_by_name(fresh):
    assert "s3://" in message("run", "s3://bucket/study.yml")
    assert "s3://" in message("run", fresh.study, "--output", "s3://bucket/results")


def test_a_mistyped_group_of_settings_is_not_taken_for_a_users_own(fresh):
    assert "Did you mean 'states'" in message("run", fresh.study, "--params", "stats.n_states=3")
