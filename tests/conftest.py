import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def real_data():
    """The folder of public recordings, which is no part of the repository."""
    folder = os.environ.get("EEGSTATES_TEST_DATA")
    if not folder:
        pytest.skip("EEGSTATES_TEST_DATA is not set")
    return Path(folder).resolve()
