import pytest

from eegstates.command import main
from tests.project.commands import edit_study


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
    assert expected in message("run", fresh.study, "--params", "execution.mlflow=false")


def test_a_mistyped_pipeline_gets_a_suggestion(fresh):
    assert "Did you mean 'modelling'" in message("run", fresh.study, "--pipelines", "modeling")
