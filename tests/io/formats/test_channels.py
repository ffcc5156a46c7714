"""Which channels are kept, what `signal.channels` does, and the account of the rest."""

from datetime import date, time

import edfio
import numpy as np
import pytest

from eegstates.core.study import Study
from eegstates.io.ingest.candidates import scan_entries
from eegstates.io.ingest.listing import list_entries
from eegstates.io.labels import derive, described_reference
from eegstates.runtime.cache import caching_in
from tests.io.formats.opening import opened, refusal
from tests.io.made_up import SFREQ, SITES, cohort_of, eeg, row, write_edf

X = eeg(0, 4)
OTHERS = ["ECG", "Status", "MISC1", "MISC2", "Packet number"]
CAPS = {
    "numbered": [f"E{n}" for n in range(1, 129)],
    "banked": [f"{bank}{n}" for bank in "ABCD" for n in range(1, 33)],
    "one bank": [f"A{n}" for n in range(1, 33)],
    "equidistant": [f"{n}{row}" for row in ("Z", "L", "R", "LA", "RA") for n in range(1, 9)],
    "mixed": [*SITES[:8], *(f"{row}{n}" for row in ("Z", "L", "LC", "RC") for n in range(1, 9))],
    "partly named": [*SITES[:9], *SITES[10:], *(f"E{n}" for n in range(19, 65))],
    "sites": SITES[:9],
}


@pytest.mark.parametrize("cap", CAPS)
@pytest.mark.parametrize(
    ("form", "reference"),
    [("{}", "unstated"), ("{}-Cz", "Cz"), ("EEG {}-VREF", "unstated"), ("{}:M1", "A1")],
)
def test_every_electrode_of_a_cap_is_kept(cap, form, reference):
    found = derive([*map(form.format, CAPS[cap]), *OTHERS])
    assert found.rows == {name: place for place, name in enumerate(CAPS[cap])}
    assert (found.reference, found.bipolar) == (reference, False)


@pytest.mark.parametrize(
    "form",
    ["BrainVision RDA_{}", "Stimulus PC:{}", "raw{}", "Amp 2 - {}", "IED_{}", "A{n}-{}", "E{n}-{}"],
)
def test_a_prefix_before_each_site(form):
    labels = [form.format(site, n=n) for n, site in enumerate(SITES, 1)]
    assert list(derive([*labels, *OTHERS]).rows) == SITES


def test_a_headboxs_spare_inputs_are_not_a_cap():
    spare = [*(f"X{n}" for n in range(1, 12)), *(f"EEG {n}-REF" for n in range(26, 65))]
    assert list(derive([*SITES, *spare]).rows) == SITES


def test_references_in_words_stay_apart():
    phrases = {
        "A1": ["left mastoid", "Left earlobe", "M1", "mastoid (left)", "L mastoid"],
        "A1 and A2": ["ipsilateral ear"],
        "FCz": ["AFz ground, FCz reference", "Ref at FCz; GND at AFz"],
        "A2": ["right mastoid, ground at Fpz"],
        "linked ears": ["linked mastoids", "average of left and right mastoid", "TP9, TP10"],
        "nose": ["nose", "tip of the nose"],
        "CMS": ["CMS/DRL", "BioSemi CMS between POz and PO3", "Common Mode Sense"],
        "Cz": ["placed on Cz", "vertex"],
        "CPz+Cz": ["between Cz and CPz"],
        "average": ["common average", "average of all electrodes"],
        "unstated": ["n/a", ""],
    }
    for name, texts in phrases.items():
        assert [described_reference(text) for text in texts] == [name] * len(texts)
    unknown = {described_reference(text) for text in ("the chin of Jane", "wrist", "earlobe")}
    assert len(unknown - set(phrases)) == 3 and "Jane" not in str(unknown)


@pytest.fixture
def edf(tmp_path):
    return write_edf(tmp_path / "a.edf", X[:6], ["EEG T3-LE", "C3", "C4", "X1", "ECG", "C3"])


def test_signal_channels_picks_by_label_or_by_site(edf):
    found = opened(edf, channels=["T7", "c4", "X1"])
    found.holds(["T7", "C4", "X1"], SFREQ, X[[0, 2, 3]], tolerance=0.02)
    assert found.scan.selection.why_dropped["C3"] == "not in signal.channels"


def test_signal_channels_never_contradicts_the_file_in_silence(edf):
    assert "lacks O1" in refusal(edf, channels=["O1", "O2", "Pz"])
    assert "names Pz, which the file lacks" in opened(edf, channels=["T7", "C3", "Pz"]).notes
    assert "another order" in opened(edf, channels=["C4", "C3"]).notes
    assert "ECG, which is no scalp EEG" in opened(edf, channels=["C3", "C4", "ECG"]).notes


def test_signal_channels_picks_columns_without_names_by_number(tmp_path):
    np.save(path := tmp_path / "a.npy", X)
    opened(path, sfreq=SFREQ, channels=["Ch2", "Ch5"]).holds(["Ch2", "Ch5"], SFREQ, X[[1, 4]])


def test_signal_channels_names_the_electrodes_of_a_numbered_cap(tmp_path):
    path = write_edf(tmp_path / "a.edf", X, CAPS["banked"][:19])
    opened(path, channels=SITES).holds(SITES, SFREQ, X, tolerance=0.02)


def test_every_dropped_channel_is_accounted_for(edf):
    assert row(cohort_of(edf.parent, channels=["T7", "C3"]), "a.edf").dropped_channels == (
        "no known scalp site: X1; not scalp EEG: ECG; a repeated label: C3; "
        "not among the study's channels: C4"
    )


@pytest.mark.parametrize(
    ("starts", "hours", "order"),
    [
        ([(9, time(14, 30)), (2, time(9)), (5, time(0))], [14.5, 9, np.nan], [3, 1, 2]),
        ([(2, time(9, 0, n)) for n in range(3)], [np.nan] * 3, [np.nan] * 3),  # exported in a batch
        ([(2, time(0))] * 3, [np.nan] * 3, [np.nan] * 3),
    ],
)
def test_hour_and_order_without_a_date_in_the_cache(tmp_path, starts, hours, order):
    for n, (day, clock) in enumerate(starts):
        recording = edfio.Recording(startdate=date(2021, 3, day))
        write_edf(tmp_path / f"eeg/{n}.edf", eeg(n, 4), recording=recording, starttime=clock)
    study = Study(recordings=tmp_path / "eeg")
    with caching_in(tmp_path / "cache"):
        found = scan_entries(study, list_entries(study))
    np.testing.assert_equal([[c.hour for c in found], [c.order for c in found]], [hours, order])
    assert not any(b"2021-03" in f.read_bytes() for f in tmp_path.glob("cache/*/*/*"))


@pytest.mark.parametrize("form", ["Channel {n} ({})", "Chan {n}: {}", "Ch {n} {}", "AB.{n}.{}"])
def test_an_inputs_number_before_each_site(form):
    labels = [form.format(site, n=n) for n, site in enumerate(SITES, 1)]
    assert list(derive([*labels, *OTHERS * 5]).rows) == SITES


def test_a_streams_name_before_each_electrode():
    labels = [f"actiCHamp-1_{name}" for name in (*CAPS["numbered"], "MkIdx")]
    assert list(derive(labels).rows) == CAPS["numbered"]


@pytest.mark.parametrize(
    ("form", "others"),
    [
        ("EEG{}", ["ACCX", "GYRZ", "GYR1", "CNT", "BAT", "batt_1"]),
        ("ch{}", ["ax", "ay", "az", "Q0", "Q1", "Mag1"]),
        ("EXG {}", ["D11", "D12", "A5", "A6"]),
        ("T{}", OTHERS),
        ("A{}", ["EXG1", "EXG2"]),
    ],
)
def test_counted_inputs_are_all_kept_and_nothing_beside_them(form, others):
    count = 16 if form == "T{}" else 8
    found = derive([*(form.format(n + 1) for n in range(count)), *others])
    assert found.rows == {f"Ch{n + 1}": n for n in range(count)}


def test_numbers_between_the_sites_are_a_cap_and_orbital_electrodes_are_not():
    cap = [SITES[n // 3] if n % 3 == 0 and n < 57 else str(n + 1) for n in range(64)]
    assert list(derive([*cap, "IO1", "LO2", "SO1"]).rows) == cap
