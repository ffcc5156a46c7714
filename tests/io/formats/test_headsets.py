"""Text files in the layouts of headsets and of statistics programs."""

import bz2
import gzip
import lzma
import zipfile

import numpy as np
import pytest

from eegstates.io.formats.clocks import read_clock
from tests.io.formats.opening import opened, refusal
from tests.io.made_up import eeg

RATE, COUNT = 250, 1500
X = eeg(0, 6, 8, RATE).round(3)
EIGHT = ["Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2"]
MUSE = ["TP9", "AF7", "AF8", "TP10"]
STEP, ZERO = np.arange(COUNT), np.zeros(COUNT, int)
MOTION = np.random.default_rng(0).normal(0.3, 0.1, (6, COUNT)).round(3)
UNIX = 1_700_000_000 + STEP / RATE
BURSTS = 1_700_000_000 + (STEP // 120 + 1) * 120 / RATE + STEP % 120 * 1e-5


def table(path, head, *columns, separator=","):
    rows = zip(*(np.asarray(column).tolist() for column in columns), strict=True)
    path.write_text(
        "\n".join([*head, *(separator.join(map(str, row)) for row in rows)]) + "\n", "utf-8"
    )
    return path


def of_day(seconds):
    return [
        f"2024-01-01 {s // 3600 % 24:02.0f}:{s // 60 % 60:02.0f}:{s % 60:06.3f}" for s in seconds
    ]


OPENBCI = ["%OpenBCI Raw EXG Data", "%Number of channels = 8", "%Sample Rate = 250 Hz"]
NAMED = ["Sample Index", *(f"EXG Channel {n}" for n in range(8)), "Accel Channel 0", "Other"]
NAMED += ["Analog Channel 0", "Timestamp", "Timestamp (Formatted)"]
UNICORN = [*(f"EEG {n}" for n in range(1, 9)), *(f"Accelerometer {a}" for a in "XYZ")]
UNICORN += [*(f"Gyroscope {a}" for a in "XYZ"), "Battery Level", "Counter", "Validation Indicator"]
NUMBERED = {
    "OpenBCI": ([*OPENBCI, ",".join(NAMED)], [STEP % 256, *X, *MOTION[:3], BURSTS, of_day(BURSTS)]),
    "OpenBCI without names": (OPENBCI, [STEP % 256, *X, *MOTION[:3], UNIX * 1000]),
    "the first OpenBCI": (["%OpenBCI Raw EEG Data", OPENBCI[2]], [STEP % 256, *X, *MOTION[:3]]),
    "BrainFlow": ([], [STEP % 256, *X, *MOTION, *[ZERO] * 7, BURSTS, ZERO]),
    "Unicorn": ([",".join(UNICORN)], [*X, *MOTION, ZERO + 93, STEP + 7, ZERO + 1]),
    "Unicorn by BrainFlow": ([], [*X, *MOTION, ZERO + 93, STEP + 7, ZERO + 1, BURSTS, ZERO]),
    "Unicorn without names": ([], [*X, *MOTION, ZERO + 93, STEP + 7, ZERO + 1]),
}


@pytest.mark.parametrize("device", NUMBERED)
def test_only_the_eeg_of_a_board_takes_the_studys_names(tmp_path, device):
    head, columns = NUMBERED[device]
    path = table(tmp_path / "a.txt", head, *columns)
    found = opened(path, sfreq=RATE, channels=EIGHT).holds(EIGHT, RATE, X)
    assert len(found.scan.selection.why_dropped) == len(columns) - 8
    assert "signal.channels names 7" in refusal(path, sfreq=RATE, channels=EIGHT[:7])


def test_a_counter_shows_lost_samples_also_where_it_starts_again(tmp_path):
    kept = np.delete(STEP, [300, 511, 512])
    path = table(tmp_path / "a.txt", OPENBCI, kept % 256, *X[:, kept], *MOTION[:3, kept])
    opened(path, channels=EIGHT).holds(EIGHT, RATE, X[:, kept], gaps=[300, 510])


def test_samples_that_a_headset_made_up_are_bad(tmp_path):
    valid = (STEP < 500) | (STEP >= 510)
    path = table(tmp_path / "a.csv", [], *X, *MOTION, ZERO + 93, STEP, valid.astype(int))
    assert opened(path, sfreq=RATE).scan.marked_bad.tolist() == [[500, 510]]


@pytest.mark.parametrize("motion", [0, 3])
def test_enobio_gives_nanovolts_and_markers(tmp_path, motion):
    nanovolts, stamps = np.rint(X * 1000).astype(int), np.rint(UNIX * 1000).astype(int)
    columns = [*nanovolts, *MOTION[:motion], (STEP == 400) * 3, stamps]
    path = table(tmp_path / "a.easy", [], *columns, separator="\t")
    opened(path).holds([f"Ch{n}" for n in range(1, 9)], RATE, X)
    listed = "".join(f"\tChannel {n}: {site}\n" for n, site in enumerate(EIGHT, 1))
    (tmp_path / "a.info").write_text(f"EEG sampling rate: 250 Samples/second\n{listed}")
    assert opened(path).holds(EIGHT, RATE, X).onsets("3") == [(400, "3")]


def test_mind_monitor_has_powers_short_rows_and_rows_of_events(tmp_path):
    names = ["TimeStamp", *(f"{kind}_{s}" for kind in ("Alpha", "RAW", "HSI") for s in MUSE)]
    clock = of_day(86_398 + STEP / RATE)  # over midnight
    columns = [clock, *MOTION[:4], *X[:4], *[ZERO + 1] * 4]
    path = table(tmp_path / "a.csv", [",".join([*names, "Elements"])], *columns)
    lines = path.read_text().splitlines()
    lines.insert(701, clock[700] + "," * 13 + "/muse/elements/blink")
    path.write_text("\n".join(lines))
    assert opened(path).holds(MUSE, RATE, X[:4]).onsets("blink") == [(700, "blink")]


def test_a_row_a_second_is_not_read_at_the_studys_rate(tmp_path):
    path = table(tmp_path / "a.csv", [",".join(["TimeStamp", *MUSE])], of_day(STEP), *X[:4])
    assert "says 1 Hz" in opened(path, sfreq=256).notes


@pytest.mark.parametrize(
    "head",
    [
        ["title:a, sampling:250, subject:b, labels:COUNTER CQ_O1 {0} RAW_CQ, chan:11"],
        ["title:a, sampling rate:eeg_250;mot_64", "EEG.Counter,POW.O1.Theta,{1},CQ.O2"],
        ["% Sample rate = 250", "Counter,O1_CQ,{2},O2 Quality"],
    ],
)
def test_emotiv(tmp_path, head):
    forms = " ".join(EIGHT), ",".join(f"EEG.{s}" for s in EIGHT), " Value,".join(EIGHT)
    head = [line.format(*forms) for line in head]
    path = table(tmp_path / "a.csv", head, STEP % 129, MOTION[0], *X, MOTION[1])
    assert opened(path).holds(EIGHT, RATE, X).scan.selection.reference == "unstated"


def test_a_header_and_a_clock_that_disagree_are_left_to_the_user(tmp_path):
    path = table(tmp_path / "a.csv", ["# fs=500", "time,C3,C4"], STEP / RATE, *X[:2])
    assert "500 Hz, and its times 250 Hz" in refusal(path)
    assert "500 Hz" in opened(path, sfreq=250).holds(["C3", "C4"], RATE, X[:2]).notes


LONG = np.arange(256 * 120)
_RANDOM = np.random.default_rng(1)
DELAYS = {
    "none": np.zeros(len(LONG)),
    "packets": np.repeat(_RANDOM.uniform(0, 0.03, len(LONG) // 12), 12),
    "each sample": _RANDOM.normal(0, 0.002, len(LONG)),
    "bursts": (15 - LONG % 16) / 256,
    "long bursts": (119 - LONG % 120) / 256 + _RANDOM.uniform(0, 0.001, len(LONG)),
    "a stall": np.where(LONG >= 9000, np.clip(9400 - LONG, 0, None), 0) / 256,
    "standing still": np.where((LONG >= 9000) & (LONG < 9100), 9000 - LONG, 0) / 256,
    "catching up slowly": np.where(LONG >= 9000, np.clip(9500 - LONG, 0, None), 0) / 1000,
    "a late packet": (LONG // 12 == 700) * 0.1,
}


@pytest.mark.parametrize("delay", DELAYS)
@pytest.mark.parametrize("gaps", [[], [4800, 5520, 19_200]])
def test_only_a_delay_that_lasts_is_a_gap(delay, gaps):
    lost = (240 if delay == "long bursts" else 24) * np.searchsorted(gaps, LONG, "right")
    clock = read_clock(np.round(1000 + (LONG + lost) / 256 + DELAYS[delay], 3))
    assert clock.jumps.tolist() == gaps
    assert 1 / clock.period == pytest.approx(256, abs=0.05)


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, None])
def test_compressed_text(tmp_path, pack):
    path = table(tmp_path / "a.csv", [",".join(['""', *EIGHT])], STEP + 1, *X)
    content = path.read_bytes()
    if pack:
        path.write_bytes(pack(content))
    else:
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("a.csv", content)
    opened(path, sfreq=RATE).holds(EIGHT, RATE, X)
    path.write_bytes(path.read_bytes()[:-200])
    assert "truncated" in refusal(path, sfreq=RATE)


@pytest.mark.parametrize("negative", ["({})", "{}-", "–{}"])
@pytest.mark.parametrize(("separator", "mark"), [(",", "."), (";", ","), (" ", "."), ("\t", ",")])
@pytest.mark.parametrize("width", [1, 3])
def test_negatives_as_accountants_write_them(tmp_path, negative, separator, mark, width):
    def cell(value):
        return (negative if value < 0 else "{}").format(f"{abs(value):.3f}".replace(".", mark))

    columns = [[cell(value) for value in row] for row in X[:width]]
    path = table(tmp_path / "a.csv", [], *columns, separator=separator)
    opened(path, sfreq=RATE, channels=EIGHT[:width]).holds(EIGHT[:width], RATE, X[:width])


def test_row_names_without_a_heading_do_not_shift_the_labels(tmp_path):
    path = table(tmp_path / "a.txt", [" ".join(EIGHT)], STEP + 1, *X, separator=" ")
    opened(path, sfreq=RATE).holds(EIGHT, RATE, X)
    assert "names 8 columns" in refusal(table(path, [",".join(EIGHT)], *X[:6]), sfreq=RATE)


def test_a_row_of_separators_between_timed_rows_is_no_sample(tmp_path):
    path = table(tmp_path / "a.csv", ["time,C3,C4"], STEP / RATE, *X[:2])
    path.write_text(path.read_text().replace("\n2.0,", "\n,,\n2.0,"))
    opened(path).holds(["C3", "C4"], RATE, X[:2])


def test_words_in_a_column_of_events(tmp_path):
    words = np.where((STEP >= 250) & (STEP < 500), "eyes closed", "")
    path = table(tmp_path / "a.csv", ["C3,C4,Cz,Event"], *X[:3], words)
    assert opened(path, sfreq=RATE).onsets("eyes closed") == [(250, "eyes closed")]


def test_further_columns_of_time_cut_nothing(tmp_path):
    head = ["TIME_STAMP_s,TIME_STAMP_ms,Time_Offset,C3,C4"]
    path = table(tmp_path / "a.csv", head, STEP // RATE, STEP % RATE * 4, MOTION[0], *X[:2])
    opened(path, sfreq=RATE).holds(["C3", "C4"], RATE, X[:2])


def test_a_title_whose_values_stand_in_cells_of_their_own(tmp_path):
    head = ["# Sample_Frequency_(Hz) =,250", "# Sensor_Data_Units =,mV", "C3,C4,Cz"]
    opened(table(tmp_path / "a.csv", head, *X[:3])).holds(["C3", "C4", "Cz"], RATE, X[:3] * 1000)


@pytest.mark.parametrize(
    ("rate", "every", "jitter"), [(264, 1280, 0), (264, 64, 0), (250, 2560, 0), (264, 2560, 0.01)]
)
@pytest.mark.parametrize("gaps", [[], [5120]])
@pytest.mark.parametrize("per_second", [1, 1000])
def test_a_clock_that_drifts_and_is_put_right(tmp_path, rate, every, jitter, gaps, per_second):
    samples, signal = LONG[:10_240], np.sin(LONG[:10_240] * [[0.1], [0.3]])
    times = samples // every * every / 256 + samples % every / rate
    times += 2 * np.searchsorted(gaps, samples, "right")
    times += np.random.default_rng(0).uniform(0, jitter, len(times))
    path = table(tmp_path / "a.csv", ["time,C3,C4"], per_second * times.round(3), *signal)
    opened(path, sfreq=256).holds(["C3", "C4"], 256, signal, gaps)


def test_a_clock_of_twelve_hours(tmp_path):
    seconds = 58 + STEP / RATE + 5 * (STEP >= 900)
    clock = [f"1/2/2024 {'12:59' if s < 60 else '1:00'}:{s % 60:06.3f} PM" for s in seconds]
    path = table(tmp_path / "a.csv", ["Time,C3,C4"], clock, *X[:2])
    opened(path).holds(["C3", "C4"], RATE, X[:2], gaps=[900])
