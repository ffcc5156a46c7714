import pytest

from eegstates.simulate.resting import simulate
from tests.model.cohorts import save


@pytest.fixture(scope="package")
def new_study(tmp_path_factory):
    return simulate(tmp_path_factory.mktemp("new"), subjects=12, seconds=20, effect=5, seed=1)


@pytest.fixture(scope="package")
def model_folder(fitted, tmp_path_factory):
    return save(fitted[2].model, tmp_path_factory.mktemp("output"))
