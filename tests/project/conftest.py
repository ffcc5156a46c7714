import shutil

import pytest

from tests.project.commands import Folder, small_study


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """A small simulated study, run once from the command line. Tests only read it."""
    folder = Folder(tmp_path_factory.mktemp("finished"))
    small_study(folder.path)
    folder.inputs = folder.contents(folder.path)
    folder.output = folder.run().stdout
    return folder


@pytest.fixture
def fresh(finished, tmp_path):
    """The same study's inputs in a folder of their own, not yet run."""
    ignored = shutil.ignore_patterns("results", "mlflow.db*", "mlruns")
    shutil.copytree(finished.path, tmp_path / "copy", ignore=ignored)
    return Folder(tmp_path / "copy")
