import mne
import numpy as np
import pytest

from eegstates.io.labels import derive
from eegstates.io.units import microvolts_per
from eegstates.signal.positions import known_positions, spline_weights
from tests.io.made_up import SITES

OTHERS = ["ECG", "EEG EKG1-REF", "PHOTIC-REF", "EEG A2-A1", "M1", "Status", "EMG chin", "POL $A1"]


@pytest.mark.parametrize(
    ("form", "reference"),
    [
        ("{}", "unstated"),
        ("EEG {}-REF", "unstated"),
        ("eeg_{}", "unstated"),
        ("EEG.{}", "unstated"),
        (" {}.. ", "unstated"),
        ("{} (uV)", "unstated"),
        ("07 {}", "unstated"),
        ("EEG {}-LE", "linked ears"),
        ("{}-A1+A2", "linked ears"),
        ("{}:AVG", "average"),
        ("{}-A1", "A1"),
        ("{} - M2", "A2"),
        ("{}A2", "A2"),
        ("{}-FCz", "FCz"),
    ],
)
def test_scalp_labels_in_any_dress(form, reference):
    old = [{"T7": "T3", "P8": "T6"}.get(site, site).upper() for site in SITES]
    found = derive([*OTHERS, *map(form.format, old), "X1", "23A-23R"])
    assert found.rows == {site: len(OTHERS) + place for place, site in enumerate(SITES)}
    assert (found.reference, found.bipolar) == (reference, False)


def test_pairs_of_scalp_sites_are_bipolar():
    found = derive(["FP1-F7", "F7-T3", "EEG T3-T5", "ECG"])
    assert found.bipolar
    assert list(found.rows) == ["Fp1-F7", "F7-T7", "T7-P7"]


@pytest.mark.parametrize(
    "cap",
    [
        [f"E{n}" for n in range(1, 129)],
        [f"{bundle}{n}" for bundle in "ABCD" for n in range(1, 33)],
    ],
)
def test_numbered_caps_keep_every_electrode_and_have_positions(cap):
    assert list(derive([*cap, "EXG1", "Status", "ECG"]).rows) == cap
    assert list(known_positions(cap)) == cap


def test_biosemi_positions_agree_with_mne():
    theirs = mne.channels.make_standard_montage("biosemi128", head_size=1).get_positions()["ch_pos"]
    ours = known_positions(list(theirs))
    np.testing.assert_allclose(list(ours.values()), list(theirs.values()), atol=0.02)  # 1°


def test_splines_agree_with_mne():
    from mne.channels.interpolation import _make_interpolation_matrix

    positions = np.array(list(known_positions(SITES).values()))
    expected = _make_interpolation_matrix(positions[2:], positions[:2])
    np.testing.assert_allclose(spline_weights(positions[2:], positions[:2]), expected, atol=1e-6)


@pytest.mark.parametrize(
    ("factor", "spellings"),
    [
        (1, ["uV", "UV", "µV", "μv", "ÂµV", "Î¼V", "æV", "ƒÊV", "?V", "microvolts", "[uV]", "мкВ"]),
        (1e3, ["mV", "MV", "milliVolt"]),
        (1e6, ["V", "volts"]),
        (1e-3, ["nV"]),
        (10, ["10uV"]),
        (None, ["", "%", "degC", "uS", "0.1uV", "kV", "V/m", "1e-6V"]),
    ],
)
def test_units(factor, spellings):
    assert {unit: microvolts_per(unit) for unit in spellings} == dict.fromkeys(spellings, factor)
