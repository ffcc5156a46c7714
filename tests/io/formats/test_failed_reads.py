"""A failure of the machine is not a fault of the file."""

import errno

import numpy as np
import pytest
import scipy.io

from eegstates.runtime.cache import caching_in
from tests.io.made_up import cohort_of, eeg, row, write_edf


@pytest.mark.parametrize("error", [OSError(errno.EIO, "Input/output error"), MemoryError()])
@pytest.mark.parametrize(
    ("name", "module", "reader"), [("b.edf", np, "fromfile"), ("b.mat", scipy.io, "loadmat")]
)
def test_a_rerun_uses_the_file(tmp_path, monkeypatch, error, name, module, reader):
    def fail(*_arguments, **_keywords):
        raise error

    def write(name, seed):
        if name.endswith(".edf"):
            write_edf(tmp_path / name, eeg(seed, channels=2), ["C3", "C4"])
        else:
            scipy.io.savemat(tmp_path / name, {"x": eeg(seed, channels=2)})

    study = "signal: {sfreq: 128, unit: uV, channels: [C3, C4]}"
    with caching_in(tmp_path / ".cache"):
        write("a.edf", 0)
        cohort_of(tmp_path, study)
        write(name, 1)
        with monkeypatch.context() as failing:
            failing.setattr(module, reader, fail)
            assert "Run again" in row(cohort_of(tmp_path, study), name).note
        assert row(cohort_of(tmp_path, study), name).status == "used"
