import gc
import os
from pathlib import Path

import pytest

# Before NumPy loads: its threads would fight the other test processes.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
os.environ.update(MLFLOW_DISABLE_TELEMETRY="true", KEDRO_DISABLE_TELEMETRY="true")
# Or each command that a test starts would compile the source anew.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
gc.set_threshold(100_000)  # as in the command: the collector would keep rescanning every library


@pytest.fixture(scope="session")
def real_data():
    """The folder of public recordings, which is no part of the repository."""
    folder = os.environ.get("EEGSTATES_TEST_DATA")
    if not folder:
        pytest.skip("EEGSTATES_TEST_DATA is not set")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """A small simulated study, run once from the command line. Tests only read it."""
    from tests.project.commands import Folder, small_study

    folder = Folder(tmp_path_factory.mktemp("finished"))
    small_study(folder.path)
    folder.inputs = folder.contents(folder.path)
    folder.output = folder.run().stdout
    return folder


def pytest_collection_modifyitems(items):
    """The slow files start first, so that no core waits for one of them at the end."""
    slow = ("test_documented_commands", "tests/project", "test_manual")
    items.sort(key=lambda item: [*(name in item.nodeid for name in slow), True].index(True))


@pytest.fixture(scope="session")
def training_study(tmp_path_factory):
    from eegstates.simulate.resting import simulate

    return simulate(tmp_path_factory.mktemp("training"), subjects=24, seconds=20, effect=5)


@pytest.fixture(scope="session")
def fitted(training_study):
    """The cohort of `training_study`, its features, and the result of the `full` model."""
    from tests.model.cohorts import trained

    return trained(training_study)
