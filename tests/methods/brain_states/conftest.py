import pytest

from tests.methods.brain_states.made_up import Signals


@pytest.fixture
def signals(monkeypatch):
    made_up = Signals()
    for module in ("methods.brain_states.hidden.signals", "markers.cohort_spectra"):
        monkeypatch.setattr(f"eegstates.{module}.read_signal", made_up.read)
    return made_up
