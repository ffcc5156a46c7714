import pytest

from eegstates.core.errors import EegstatesError
from eegstates.core.parameters import RETIRED_SETTINGS
from eegstates.project.parameters import all_parameters


def test_later_overrides_win_whether_dotted_or_nested():
    parameters = all_parameters({"states": {"n_states": 4, "n_groups": 2}}, {"states.n_states": 5})
    assert (parameters.states.n_states, parameters.states.n_groups) == (5, 2)


@pytest.mark.parametrize(
    "override",
    [{"modelling.umap.engine": "numpy"}, {"modelling": {"umap": {"engine": "umap-learn"}}}],
)
def test_a_removed_setting_is_dropped_as_it_loads(override):
    assert all_parameters(override) == all_parameters()


def test_a_renamed_setting_keeps_its_value(monkeypatch):
    monkeypatch.setitem(RETIRED_SETTINGS, "states.count", "states.n_states")
    assert all_parameters({"states.count": 3}).states.n_states == 3


def test_bands_can_be_added_and_removed():
    bands = all_parameters({"spectral.bands": {"gamma": None, "mu": [9, 11]}}).spectral.bands
    assert list(bands) == ["delta", "theta", "alpha", "beta", "mu"]


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ({"states.n_state": 4}, "Did you mean 'n_states'"),
        ({"state.n_states": 4}, "Did you mean 'states'"),
        ({"states.n_states": 1}, "'states.n_states' is '1'"),
        ({"splits.test_size": 40}, "less than 1"),
        ({"spectral.bands.alpha": [14, 8]}, "the band 'alpha'"),
        ({"device": "gpu"}, "'auto', 'cpu' or 'cuda'"),
    ],
)
def test_a_mistake_names_its_key(override, message):
    with pytest.raises(EegstatesError, match=message):
        all_parameters(override)
