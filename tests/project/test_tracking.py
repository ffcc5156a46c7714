import shutil
from urllib.parse import unquote

import pytest

from eegstates.core.results import SUMMARY, Results
from eegstates.project.hooks.tracking import TrackedRun
from eegstates.project.mlflow_store import repeat_run, store_address
from tests.project.commands import Folder

# Those of MLflow's own use of SQLAlchemy.
pytestmark = pytest.mark.filterwarnings("ignore::sqlalchemy.exc.SADeprecationWarning")


def test_a_moved_store_keeps_all_in_its_folder_and_names_runs_by_what_differs(
    finished, tmp_path, monkeypatch
):
    import mlflow

    moved = Folder(tmp_path / "Müller 100%25")
    shutil.copytree(finished.path / "mlruns", moved.path / "mlruns")
    shutil.copy(finished.path / "mlflow.db", moved.path)
    (moved.path / SUMMARY).write_text("{}")
    before = finished.contents(finished.path / "mlruns")
    monkeypatch.chdir(moved.path)
    for name, overridden, changed in [
        ("", ["seed"], {}),
        ("", [], {"states.n_states": 6, "execution.workers": 2}),
        ("mine", [], {}),
    ]:
        parameters = {"seed": 1, "states.n_states": 8, "execution.workers": 1} | changed
        run = TrackedRun(name, "title", overridden, parameters, moved.results)
        run.log(Results({SUMMARY: b"{}"}), moved.path)
        run.tag("outcome", name)
        run.end("FINISHED")
    assert (repeat_run(moved.path, "mine"), repeat_run(moved.path, "other")) == (True, False)

    names, places = zip(
        *moved.mlflow("select name, artifact_uri from runs order by start_time"), strict=True
    )
    assert names[1:] == ("title, seed=1", "title, states.n_states=6", "mine", "mine")
    for place in places:
        assert (moved.path / "mlruns" / place.split("/mlruns/")[1] / SUMMARY).exists()
        assert unquote(place).startswith(f"file://{moved.path}/")
    assert finished.contents(finished.path / "mlruns") == before
    client = mlflow.MlflowClient(store_address(moved.path))
    copy, original = client.search_runs(["1"], "run_name = 'mine'")
    assert copy.data.to_dictionary() == original.data.to_dictionary()
    assert list(tmp_path.iterdir()) == [moved.path]


@pytest.mark.parametrize("name", ["Müller", "a b#c", "100%25"])
def test_sqlalchemy_reads_the_stores_address_as_its_path(tmp_path, name):
    from sqlalchemy import make_url

    assert make_url(store_address(tmp_path / name)).database == str(tmp_path / name / "mlflow.db")
