"""Each maker's own format, in small files that are written here from its layout."""

import struct
import sys
from datetime import UTC, datetime

import mne
import numpy as np
import pytest

from eegstates.runtime.cache import Transient
from tests.io.formats.opening import frames, opened, refusal
from tests.io.made_up import cohort_of, eeg

RATE, COUNT = 200, 1200
NAMES = ["Fp1", "Fp2", "F3", "F4", "C3", "C4", "P3", "P4"]
DIGITAL = np.rint(eeg(0, 6, 8, RATE) * 10).astype(int)
X = DIGITAL / 10
NUMBERED = [f"E{n}" for n in range(1, 9)]


def laid_out(size, fields):
    block = bytearray(size)
    for offset, content in fields.items():
        block[offset : offset + len(content)] = content
    return bytes(block)


def u32(number):
    return struct.pack("<I", number)


def nihon_waveform(digital, clock="100000", codes=range(8)):
    size = struct.pack("<HI", 0xC000 | RATE, digital.shape[1] * 10 // RATE)
    head = laid_out(
        0x27, {0x14: bytes.fromhex("240102" + clock), 0x1A: size, 0x26: bytes([len(codes)])}
    )
    electrodes = b"".join(bytes([code]).ljust(10, b"\0") for code in codes)
    return head + electrodes + frames(np.vstack([digital + 0x8000, digital[0] * 0]), "<u2")


def nihon(path, waveforms, device=b"EEG-1100C V01.00", extension=0):
    addresses = np.cumsum([0x17FE, *map(len, waveforms[:-1])])
    fields = {0: device, 0x81: device, 0x91: b"\1" + u32(0x400), 0x3EE: u32(extension)}
    fields[0x411] = bytes([len(waveforms)]) + b"".join(u32(a).ljust(20, b"\0") for a in addresses)
    path.write_bytes(laid_out(0x17FE, fields) + b"".join(waveforms))
    return path


@pytest.mark.parametrize("case", [str.upper, str.lower])
def test_nihon_kohden_with_a_pause(tmp_path, case):
    parts = [nihon_waveform(DIGITAL[:, :400]), nihon_waveform(DIGITAL[:, 400:], "100500")]
    path = nihon(tmp_path / case("a.eeg"), parts)
    found = opened(path).holds(NAMES, RATE, DIGITAL / 10.24, gaps=[400])
    assert "standard codes were assumed" in found.notes
    (tmp_path / case("a.21e")).write_text("[ELECTRODE]\n0000=Fp2\n0001=Fp1\n[SD_DEF]\n0002=0,0\n")
    entries = [(b"REC START", b"000003(240102100500)"), (b"go", b"000303(240102100503)")]
    listed = b"".join(text.ljust(20, b"\0") + times.ljust(25, b"\0") for text, times in entries)
    log = laid_out(0x800, {0x91: b"\1" + u32(0x400), 0x412: b"\2", 0x414: listed})
    (tmp_path / case("a.log")).write_bytes(log)
    found = opened(path).holds(["Fp2", "Fp1", *NAMES[2:]], RATE, DIGITAL / 10.24, gaps=[400])
    assert (found.onsets("go"), found.notes) == ([(1000, "go")], "")
    path.write_bytes(path.read_bytes()[: -100 * 18])
    assert opened(path).scan.selection.samples == COUNT - 100


def test_the_eeg_1200a_keeps_its_layout_behind_a_stub(tmp_path):
    stub = nihon_waveform(DIGITAL[:1, :RATE], codes=[0])
    first = 0x17FE + len(stub)
    path = nihon(tmp_path / "A.EEG", [stub], b"EEG-1200A V01.00", first)
    codes = b"".join(struct.pack("<H8x", code) for code in [*range(7), 300])
    chain = laid_out(172, {18: u32(first + 50), 70: u32(first + 100), 168: b"\x08"}) + codes
    samples = frames(np.vstack([DIGITAL + 0x8000, DIGITAL[0] * 0]), "<u2")
    path.write_bytes(path.read_bytes() + chain + samples)
    (tmp_path / "A.21E").write_text("[ELECTRODE]\n0300=Oz\n")
    opened(path).holds([*NAMES[:7], "Oz"], RATE, DIGITAL / 10.24)


@pytest.mark.parametrize(("code", "dtype"), [(0, "<i2"), (7, "<i4")])
def test_persyst_with_a_pause(tmp_path, code, dtype):
    (tmp_path / "first.dat").write_bytes(frames(DIGITAL, dtype))
    channels = "".join(f"{name}-Ref={n}\n" for n, name in enumerate(NAMES, 1))
    (path := tmp_path / "a.lay").write_text(
        "[FileInfo]\nFile=first.dat\nFileType=Interleaved\nSamplingRate=200\nHeaderLength=0\n"
        f"Calibration=0.1\nWaveformCount=8\nDataType={code}\n[ChannelMap]\n{channels}"
        "[Patient]\nSex=m\nHand=r\nBirthDate=01/02/70\nTestDate=01/02/2024\nTestTime=10:00:00\n"
        "[SampleTimes]\n0=36000\n200=36001\n400=36300\n[Comments]\n1.5,0,0,100,go, now\n"
    )
    assert opened(path).holds(NAMES, RATE, X, gaps=[400]).onsets("go, now") == [(300, "go, now")]
    np.testing.assert_allclose(mne.io.read_raw_persyst(path, verbose="error").get_data() * 1e6, X)


def test_nicolet(tmp_path):
    (path := tmp_path / "a.data").write_bytes(frames(DIGITAL, "<i2"))
    (tmp_path / "a.head").write_text(
        f"start_ts=2024-01-02 10:00:00.000\nnum_samples={COUNT}\nsample_freq=200\n"
        f"conversion_factor=0.1\nnum_channels=8\nelec_names=[{','.join(NAMES)}]\n"
    )
    opened(path).holds(NAMES, RATE, X)


@pytest.mark.parametrize(
    ("version", "bits", "dtype", "stored"), [(4, 0, ">f4", X), (2, 12, ">i2", DIGITAL)]
)
def test_egi_simple_binary(tmp_path, version, bits, dtype, stored):
    head = struct.pack(
        ">i6hi5hih", version, 2024, 1, 2, 10, 0, 0, 0, RATE, 8, 1, bits, 400 * bool(bits), COUNT, 1
    )
    samples = frames(np.vstack([stored, np.arange(COUNT) == 300]), dtype)
    (path := tmp_path / "a.raw").write_bytes(head + b"DIN1" + samples)
    found = opened(path).holds(NUMBERED, RATE, stored * (400 / 4096 if bits else 1))
    assert found.onsets("DIN1", "1") == [(300, "DIN1")]


def test_an_egi_folder_is_one_recording(tmp_path):
    from mffpy.bin_writer import BinWriter
    from mffpy.writer import Writer

    signal = eeg(0, 4, 33, 250).astype(np.float32)
    writer, blocks = Writer(str(tmp_path / "a.mff")), BinWriter(250)
    writer.addxml("fileInfo", recordTime=datetime(2024, 1, 2, 10, tzinfo=UTC))
    writer.add_coordinates_and_sensor_layout("HydroCel GSN 32 1.0")
    blocks.add_block(signal)
    writer.addbin(blocks)
    writer.write()
    opened(tmp_path / "a.mff").holds([f"E{n}" for n in range(1, 33)], 250, signal[:32])
    assert cohort_of(tmp_path).account[["subject", "status"]].to_numpy().tolist() == [["a", "used"]]


@pytest.mark.parametrize(("unit", "name"), [(b"uV", "a.gdf"), (b"\xb5V", "a.gdf"), (b"", "a.edf")])
def test_gdf_with_a_new_segment(tmp_path, unit, name):
    fields = {0: b"GDF 1.25", 8: b"X X".ljust(160), 168: b"2024010210000000"}
    fields |= {184: struct.pack("<q", 256 * 9), 236: struct.pack("<q3I", 6, 1, 1, 8)}
    head = laid_out(256, fields) + b"".join(n.encode().ljust(16) for n in NAMES) + b" " * 80 * 8
    head += unit.ljust(8) * 8 + struct.pack("<16d", *[-100] * 8, *[100] * 8)
    head += struct.pack("<16q", *[-1000] * 8, *[1000] * 8) + b" " * 80 * 8
    head += struct.pack("<16i", *[RATE] * 8, *[3] * 8) + bytes(32 * 8)
    records = DIGITAL.reshape(8, 6, RATE).swapaxes(0, 1).astype("<i2").tobytes()
    events = b"\1" + bytes([RATE, 0, 0]) + struct.pack("<3I2H", 2, 301, 401, 769, 32766)
    (path := tmp_path / name).write_bytes(head + records + events)
    assert opened(path).holds(NAMES, RATE, X, gaps=[400]).onsets("769") == [(300, "769")]


@pytest.mark.parametrize("tags", [b"", b"\3\2\0\0x\0\1\x0c\0\0\0shut\0open\0\0"])
def test_gdf_2_with_and_without_a_third_header(tmp_path, tags):
    tags = tags.ljust(256 * bool(tags), b"\0")
    fields = {0: b"GDF 2.20X X", 184: struct.pack("<H", 9 + bool(tags))}
    head = laid_out(256, fields | {236: struct.pack("<q2IH", 6, 1, 1, 8)})
    head += b"".join(name.encode().ljust(16, b"\0") for name in NAMES) + bytes(86 * 8)
    head += struct.pack("<8H32d", *[4275] * 8, *np.repeat([-100, 100, -1000, 1000], 8))
    head += bytes(80 * 8) + struct.pack("<16I", *[RATE] * 8, *[3] * 8) + bytes(32 * 8)
    records = DIGITAL.reshape(8, 6, RATE).swapaxes(0, 1).astype("<i2").tobytes()
    events = b"\1\1\0\0" + struct.pack("<fIH", RATE, 301, 2)
    (path := tmp_path / "a.gdf").write_bytes(head + tags + records + events)
    onsets = opened(path).holds(NAMES, RATE, X).onsets("2", "open", "shut")
    assert onsets == [(300, "2"), (300, "open")][: 1 + bool(tags)]


@pytest.mark.parametrize("lacking", [1, 5])
def test_mff_whose_ecg_ends_early(tmp_path, lacking):
    from mffpy.bin_writer import BinWriter
    from mffpy.writer import Writer

    signal, start = eeg(0, 4, 33, 250).astype("f4"), datetime(2024, 1, 2, tzinfo=UTC)
    writer = Writer(str(path := tmp_path / "a.mff"))
    writer.addxml("fileInfo", recordTime=start)
    writer.add_coordinates_and_sensor_layout("HydroCel GSN 32 1.0")
    events = [{"beginTime": start.replace(second=2), "duration": 4000, "code": "shut"}]
    writer.addxml("eventTrack", filename="Events_a.xml", name="a", trackType="EVNT", events=events)
    for kind, block in (("EEG", signal), ("PNSData", signal[:1, lacking:].copy())):
        (blocks := BinWriter(250, data_type=kind)).add_block(block)
        writer.addbin(blocks)
    writer.write()
    (path / "pnsSet.xml").write_text("<PNSSet/>")
    file = opened(path).holds([f"E{n}" for n in range(1, 33)], 250, signal[:32])
    assert file.onsets("shut") == [(500, "shut")]


def test_nedf(tmp_path):
    montage = "".join(f"<Channel{n}>{name}</Channel{n}>" for n, name in enumerate(NAMES, 1))
    head = (
        "<nedf><NEDFversion>1.4</NEDFversion><EEGSettings><TotalNumberOfChannels>8"
        "</TotalNumberOfChannels><EEGSamplingRate>200</EEGSamplingRate><NumberOfRecordsOfEEG>"
        f"{COUNT}</NumberOfRecordsOfEEG><EEGMontage>{montage}</EEGMontage></EEGSettings>"
        "<NumberOfChannelsOfAccelerometer>3</NumberOfChannelsOfAccelerometer></nedf>"
    )
    samples = np.frombuffer(frames(DIGITAL, ">i4"), "u1").reshape(COUNT, 8, 4)[..., 1:]
    triggers = ((np.arange(COUNT) == 300) * 7).astype(">i4").view("u1").reshape(COUNT, 4)
    blocks = np.hstack([samples.reshape(COUNT, -1), triggers]).reshape(COUNT // 5, -1)
    body = np.pad(blocks, ((0, 0), (6, 0))).tobytes()
    (path := tmp_path / "a.nedf").write_bytes(head.encode().ljust(10240, b"\0") + body)
    found = opened(path).holds(NAMES, RATE, DIGITAL * 2.4e6 / 6 / (2**23 - 1))
    assert found.onsets("7") == [(300, "7")]


def curry(folder, order="SAMP"):
    def listed(name, rows):
        return (
            f"\n{name} START\n{name} END\n{name} START_LIST\n"
            + "\n".join(rows)
            + f"\n{name} END_LIST\n"
        )

    start = zip(
        ["Year", "Month", "Day", "Hour", "Min", "Sec", "Millisec"],
        [2024, 1, 2, 10, 0, 0, 0],
        strict=True,
    )
    (folder / "a.cdt.dpa").write_text(
        f"FileVersion = 804\nNumSamples = {COUNT}\nNumChannels = 8\nNumTrials = 1\n"
        f"SampleFreqHz = 200\nSampleTimeUsec = 5000\nDataSampOrder = {order}\n"
        "DataByteOrder = INTEL\nAmplifierInfo = \n"
        + "".join(f"Start{key} = {value}\n" for key, value in start)
        + "DEVICE_PARAMETERS START\nDataUnit = uV\nNumChanThisGroup = 8\nDEVICE_PARAMETERS END\n"
        + listed("LABELS", NAMES)
        + listed("SENSORS", [f"{n}\t50\t50" for n in range(8)])
        + listed("IMPEDANCE_VALUES", ["5 " * 8])
        + listed("EPOCH_INFORMATION", [])
    )
    events = listed("NUMBER_LIST", ["300 0 7 0 300 300 0 0 0 0 0", "600 0 7 0 600 900 0 0 0 0 0"])
    events += listed("REMARK_LIST", ["go", "BAD move"])
    (folder / "a.cdt.cef").write_text(events)
    (folder / "a.cdt").write_bytes(frames(X))
    return folder / "a.cdt"


def test_curry(tmp_path):
    assert opened(curry(tmp_path)).holds(NAMES, RATE, X).onsets("go") == [(300, "go")]
    assert opened(curry(tmp_path)).onsets("7") == [(300, "7"), (600, "7")]
    assert opened(curry(tmp_path)).scan.marked_bad.tolist() == [[600, 900]]
    assert len(cohort_of(tmp_path).account) == 1
    assert "channel after channel" in refusal(curry(tmp_path, "CHAN"))


def xdf_stream(number, name, kind, rate, labels, times, samples):
    def chunk(tag, content):
        return b"\4" + struct.pack("<IHI", len(content) + 6, tag, number) + content

    channels = "".join(
        f"<channel><label>{n}</label><unit>microvolts</unit></channel>" for n in labels
    )
    head = f"<info><name>{name}</name><type>{kind}</type><nominal_srate>{rate}</nominal_srate>"
    head += f"<channel_count>{len(labels)}</channel_count><desc><channels>{channels}</channels>"
    head += f"</desc><channel_format>{'float32' if rate else 'string'}</channel_format></info>"
    body = b"".join(b"\x08" + struct.pack("<d", t) + s for t, s in zip(times, samples, strict=True))
    return chunk(2, head.encode()) + chunk(3, b"\4" + u32(len(times)) + body) + chunk(6, b"<info/>")


def test_xdf_with_jitter_a_gap_and_markers(tmp_path):
    times = 50 + np.arange(COUNT) / RATE + (np.arange(COUNT) >= 400) * 0.3
    times += np.random.default_rng(0).uniform(0, 0.002, COUNT)
    samples = [frames(frame) for frame in X.T]
    content = b"XDF:" + xdf_stream(1, "cues", "Markers", 0, ["m"], [times[900]], [b"\1\2go"])
    content += xdf_stream(2, "amp", "EEG", RATE, NAMES, times, samples)
    (path := tmp_path / "a.xdf").write_bytes(content)
    assert opened(path).holds(NAMES, RATE, X, gaps=[400]).onsets("go") == [(900, "go")]
    path.write_bytes(content + xdf_stream(3, "other", "EEG", RATE, NUMBERED, times, samples))
    assert "signal.variable: amp" in refusal(path)
    opened(path, variable="other").holds(NUMBERED, RATE, X, gaps=[400])


def micromed(path):
    scaling = struct.pack("<5ih8xH", 0, 65535, 32768, -3200, 3200, 0, 1)
    zones = {
        "ORDER": struct.pack("<8H", *range(8)),
        "LABCOD": b"".join(laid_out(128, {2: n.encode(), 8: b"G2", 14: scaling}) for n in NAMES),
        "NOTE": u32(900) + b"go".ljust(40, b"\0"),
        "FLAGS": b"",
        "TRONCA": struct.pack("<6I", 1000, 0, 9000, 400, 0, 0),
        **dict.fromkeys(["IMPED_B", "IMPED_E", "MONTAGE", "COMPRESS", "AVERAGE", "HISTORY"], b""),
        **dict.fromkeys(["DVIDEO", "EVENT A", "EVENT B"], bytes(12)),
        "TRIGGER": struct.pack("<IH", 300, 7),
    }
    places = np.cumsum([640, *map(len, zones.values())])
    index = b"".join(
        name.encode().ljust(8) + u32(place) + u32(len(zone))
        for (name, zone), place in zip(zones.items(), places, strict=False)
    )
    fields = {0: b"* MICROMED  Brain-Quick file *", 128: bytes([2, 1, 124, 10, 0, 0])}
    fields |= {138: struct.pack("<I4H", places[-1], 8, 16, RATE, 2), 175: b"\4" + index}
    path.write_bytes(
        laid_out(640, fields) + b"".join(zones.values()) + frames(DIGITAL + 32768, "<u2")
    )
    return path


def test_micromed_cut_from_a_longer_recording(tmp_path):
    found = opened(micromed(tmp_path / "a.TRC")).holds(NAMES, RATE, DIGITAL / 10.24, gaps=[400])
    assert found.onsets("go", "7") == [(300, "7"), (900, "go")]


@pytest.mark.parametrize("is_large", [0, 1])
def test_ant(tmp_path, is_large):
    library = pytest.importorskip("antio.libeep").pyeep
    channels = library.create_channel_info()
    for name in NAMES:
        library.add_channel(channels, name, "CPz", "uV")
    file = library.write_cnt(str(tmp_path / "a.cnt"), RATE, channels, is_large)
    library.add_samples(file, X.T.ravel().tolist(), len(NAMES))
    library.close(file)
    found = opened(tmp_path / "a.cnt").holds(NAMES, RATE, X, tolerance=0.01)
    assert found.scan.selection.reference == "CPz"
    (tmp_path / "a.seg").write_text("NumberSegments= 3\n4.5e4 0.25 500\n4.5e4 0.75 300\n")
    assert opened(tmp_path / "a.cnt").scan.gaps.tolist() == [400, 900]
    (tmp_path / "a.seg").write_text("NumberSegments= 2\n4.5e4 0.25 5000\n")
    assert ".seg" in refusal(tmp_path / "a.cnt")


def test_a_missing_reader_is_named_and_the_refusal_is_not_kept(tmp_path, monkeypatch):
    (tmp_path / "a.cnt").write_bytes(b"RIFF\0\0\0\0CNT LIST")
    (tmp_path / "a.mff").mkdir()
    (tmp_path / "a.mff/info.xml").write_text("<fileInfo/>")
    for package, path, install in [
        ("neo", micromed(tmp_path / "a.trc"), "eegstates[micromed]"),
        ("curryreader", curry(tmp_path), "eegstates[curry]"),
        ("mffpy", tmp_path / "a.mff", "eegstates[egi]"),
        ("antio", tmp_path / "a.cnt", "pip install antio"),
    ]:
        monkeypatch.setitem(sys.modules, package, None)
        assert install in refusal(path) and isinstance(refusal(path), Transient)
