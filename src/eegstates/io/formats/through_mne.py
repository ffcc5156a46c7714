"""The formats that MNE reads: FIF, Neuroscan, EGI, GDF, Curry, Nicolet and NEDF."""

import re
import shutil
import struct
import tempfile
import weakref
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegstates.core.errors import EegstatesError
from eegstates.io import limits
from eegstates.io.formats.frames import Frames
from eegstates.io.formats.libraries import quiet, require, through_library
from eegstates.io.formats.source import (
    Annotation,
    Channel,
    Samples,
    Source,
    rounded_rate,
    trigger_annotations,
)
from eegstates.io.text import decode, read_bytes

MFF_HEADER = "info.xml"
_NEDF_BLOCK = 5  # samples
# The fields of Neuroscan's SETUP structure that are needed here, each with its type and offset.
_SETUP_FIELDS: Any = {
    "nchannels": ("<u2", 370),
    "NumSamples": ("<i4", 864),
    "EventTablePos": ("<i4", 886),
}
_SETUP_BYTES, _ELECTLOC_BYTES = 900, 75
# A GDF 2 header has blocks of 256 bytes: one for the file, one for each channel, and then tags.
_GDF_BLOCK, _GDF_BLOCKS_AT, _GDF_CHANNELS_AT = 256, 184, 252
_GDF_EVENT_NAMES = 1  # the tag


class MneSource(Source):
    def __init__(self, path: Path, format: str) -> None:
        super().__init__()
        self.format, self.path = format, path
        with through_library(format):
            if path.name == MFF_HEADER:
                require("mffpy", "EGI .mff")
                path = _without_physiology(path.parent, self) / MFF_HEADER
            self.raw = raw = _open(path, format, self.notes)
        self.sfreq = rounded_rate(raw.info["sfreq"])
        limits.check_limit(raw.info["nchan"], limits.CHANNELS, "channels")
        self.samples = int(raw.n_times)
        if not self._holds(self.samples - 1):
            self.samples = bisect_left(range(self.samples), True, key=lambda s: not self._holds(s))
            self.notes.append("The file is truncated; what is there was read.")
        self.seconds = self.samples / self.sfreq
        self.kinds = raw.get_channel_types()
        self.scales, units = _scales_and_units(raw, format)
        self.channels = [
            Channel(
                name,
                unit,
                self.sfreq,
                maybe_eeg=kind == "eeg",
                bad=name in raw.info["bads"],
            )
            for name, kind, unit in zip(raw.ch_names, self.kinds, units, strict=True)
        ]
        if started := raw.info["meas_date"]:
            self.started = _local_time(started, raw.info["utc_offset"], format)
        if raw.info["highpass"] or raw.info["lowpass"] < self.sfreq / 2:
            self.filters = f"HP {raw.info['highpass']:g} LP {raw.info['lowpass']:g}"
        self.private = " ".join(map(str, (raw.info["subject_info"] or {}).values()))

    def _holds(self, sample: int) -> bool:
        """Whether this sample can be read, which it cannot beyond the end of a truncated file."""
        try:
            return self._data([0], sample, sample + 1).size == 1
        except (ValueError, RuntimeError, AssertionError, IndexError, AttributeError):
            return False

    def _data(self, rows: Sequence[int], start: int, stop: int) -> NDArray[np.float64]:
        # MNE reads NEDF rightly only from the start of a block.
        early = start % _NEDF_BLOCK if self.format == "NEDF" else 0
        with quiet():
            return self.raw.get_data(list(rows), start=start - early, stop=stop)[:, early:]

    def read(self, rows: Sequence[int], sfreq: float, start: int, stop: int) -> Samples:
        return (self._data(rows, start, stop) * self.scales[list(rows), None]).astype(np.float32)

    def annotations(self) -> list[Annotation]:
        if self.format == "Curry":
            return _curry_events(self.raw.filenames[0], self.sfreq)
        stored = self.raw.annotations
        onsets, texts = (stored.onset - self.raw.first_time).tolist(), map(str, stored.description)
        annotations = map(Annotation, onsets, stored.duration.tolist(), texts)
        names = _gdf_event_names(self.path) if self.format == "GDF" else {}
        return [
            replace(mark, text=names[mark.text], alias=mark.text) if mark.text in names else mark
            for mark in annotations
        ]

    def triggers(self) -> list[Annotation]:
        if self.format == "EGI":  # a channel for each kind of event, which are annotations already
            return []
        rows = [row for row, kind in enumerate(self.kinds) if kind == "stim"]
        # Neuromag also stores each bit of its summed trigger channel on its own.
        summed = [row for row in rows if self.channels[row].label in ("STI 014", "STI101")]
        return [
            annotation
            for row in summed or rows
            for annotation in trigger_annotations(
                np.rint(self._data([row], 0, self.samples)[0]), self.sfreq
            )
        ]


def _scales_and_units(raw: Any, format: str) -> tuple[NDArray[np.float64], list[str]]:
    """The factors from MNE's values to each channel's unit, and those units. Some of its readers do
    not give volts.
    """
    extras, count = raw._raw_extras[0], len(raw.ch_names)
    scales, units = np.full(count, 1e6), ["µV"] * count
    if format == "EGI" and extras.get("bits") and extras.get("value_range"):
        scales[:] = 1  # amplifier units, which MNE turns into µV
    elif format == "GDF":
        unscaled = extras["units"] == 1  # MNE knows only some units, and takes the rest for volts
        scales[unscaled], units = 1, ["" if flag else "µV" for flag in unscaled]
    elif format == "Curry":
        for row, unit in enumerate(raw._orig_units.values()):
            if unit.lower() not in ("uv", "µv", "μv"):
                scales[row], units[row] = 1, unit
    return scales, units


def _local_time(started: datetime, utc_offset: str | None, format: str) -> datetime:
    """The start in local time. MNE calls every start UTC, though most formats store local time."""
    if offset := re.fullmatch(r"([+-])(\d\d):?(\d\d)", utc_offset or ""):
        started += int(offset[1] + "1") * timedelta(hours=int(offset[2]), minutes=int(offset[3]))
    elif format in ("EGI", "Neuroscan"):  # MNE converted these from this machine's zone
        started = started.astimezone()
    return started.replace(tzinfo=None)


def _open(path: Path, format: str, notes: list[str]) -> Any:
    import mne

    if format == "FIF":
        return mne.io.read_raw_fif(path, allow_maxshield="yes", on_split_missing="raise")
    if format == "EGI":
        return mne.io.read_raw_egi(path.parent if path.name == MFF_HEADER else path, exclude=[])
    if format == "Curry":
        require("curryreader", format)
        _check_curry(path)
        return mne.io.read_raw_curry(path.with_suffix(".dat") if path.suffix == ".dap" else path)
    if format == "GDF":
        head, tags = _gdf_header(path)
        if path.suffix.lower() == ".gdf" and not tags:
            return mne.io.read_raw_gdf(path)
        # MNE refuses a path with another extension, and any file with tags.
        with path.open("rb") as file, tempfile.TemporaryFile() as plain:
            plain.write(head)
            file.seek(len(head) + len(tags))
            shutil.copyfileobj(file, plain)
            plain.seek(0)
            return mne.io.read_raw_gdf(plain, preload=True)
    if format == "Nicolet":
        raw = mne.io.read_raw_nicolet(path, "eeg")
        width = raw.info["nchan"]
        Frames(path, np.dtype("<i2"), width, path.stat().st_size // (2 * width)).check()
        return raw
    if format == "NEDF":
        return mne.io.read_raw_nedf(path)
    return _open_neuroscan(path, notes)


def _without_physiology(folder: Path, reader: Source) -> Path:
    """An .mff folder without its ECG and other physiology, as links that last while `reader` does.

    Net Station can end those signals before the EEG, and MNE then refuses the whole recording.
    """
    if not (folder / "pnsSet.xml").is_file():
        return folder
    physiology = {
        info.name.replace("info", "signal").replace(".xml", ".bin")
        for info in folder.glob("info?*.xml")
        if b"<PNSData" in read_bytes(info, limits.TABLE_BYTES)
    }
    links = Path(tempfile.mkdtemp(".mff", "eegstates-"))
    weakref.finalize(reader, shutil.rmtree, links, ignore_errors=True)
    for file in folder.iterdir():
        if file.name not in physiology:
            (links / file.name).symlink_to(file.resolve())
    return links


def _gdf_header(path: Path) -> tuple[bytes, bytes]:
    """A GDF 2 header as it would be without its optional tags, and those tags."""
    with path.open("rb") as file:
        head = bytearray(file.read(_GDF_BLOCK))
        if float(head[4:8]) < 1.9:
            return b"", b""
        [blocks], [channels] = (
            struct.unpack_from("<H", head, place) for place in (_GDF_BLOCKS_AT, _GDF_CHANNELS_AT)
        )
        struct.pack_into("<H", head, _GDF_BLOCKS_AT, 1 + channels)
        head += file.read(_GDF_BLOCK * channels)
        return bytes(head), file.read(_GDF_BLOCK * max(blocks - 1 - channels, 0))


def _gdf_event_names(path: Path) -> dict[str, str]:
    """The names that a GDF 2 file gives its event codes. A tag is a byte, a length and a value."""
    _, tags = _gdf_header(path)
    while tags and tags[0]:
        end = 4 + int.from_bytes(tags[1:4], "little")
        if tags[0] == _GDF_EVENT_NAMES:
            names = tags[4:end].removeprefix(b"\0").split(b"\0")
            return {str(code): decode(name) for code, name in enumerate(names, 1) if name}
        tags = tags[end:]
    return {}


def _curry_events(data_file: Path, sfreq: float) -> list[Annotation]:
    """Each event with its own text and length. MNE gives the first text of its type, and none."""
    with through_library("Curry"):
        import curryreader

        content = curryreader.read(str(data_file), plotdata=0, verbosity=1)
    annotations = []
    for row, text in zip(content["events"], content["annotations"], strict=True):
        sample, code, start, stop = map(int, row)
        onset, length = (start, stop - start) if stop > start else (sample, 0)
        annotations.append(
            Annotation(onset / sfreq, length / sfreq, text.strip() or str(code), str(code))
        )
    return annotations


def _check_curry(path: Path) -> None:
    """Refuse a Curry file of epochs or of whole channels, which MNE would read as one run of
    frames.
    """
    headers = [path] if path.suffix == ".dap" else [Path(f"{path}.{end}") for end in ("dpa", "dpo")]
    text = " ".join(decode(read_bytes(h, limits.TABLE_BYTES)) for h in headers if h.is_file())
    if re.search(r"(?i)(Data_?Samp_?Order\s*=\s*CHAN|Num_?Trials\s*=\s*(?!1\b)\d)", text):
        raise EegstatesError("It holds epochs, or channel after channel. Export it as EDF.")


def _open_neuroscan(path: Path, notes: list[str]) -> Any:
    import mne

    bits, length_is_wrong = _neuroscan_layout(path, notes)
    return mne.io.read_raw_cnt(
        path, data_format=f"int{bits}", header="new", recompute_n_samples=length_is_wrong
    )


def _neuroscan_layout(path: Path, notes: list[str]) -> tuple[int, bool]:
    """The bits in a sample, which the file does not store, and whether its length is impossible.

    Other data may follow the samples, so a possible length is believed.
    """
    with path.open("rb") as file:
        [(count, claimed, end)] = np.fromfile(file, np.dtype(_SETUP_FIELDS), 1).tolist()
        limits.check_limit(count, limits.CHANNELS, "channels")
        start = _SETUP_BYTES + _ELECTLOC_BYTES * count
        if not start < end <= path.stat().st_size:
            raise EegstatesError("The Neuroscan file is truncated: its event table is missing.")
        file.seek(start)
        frames = min((end - start) // (4 * count), 2000)
        words = np.frombuffer(file.read(frames * 4 * count), "<i2").reshape(frames, count, 2)
    held = {bits: (end - start) * 8 // (count * bits) for bits in (16, 32)}
    if exact := [bits for bits, samples in held.items() if samples == claimed]:
        return exact[0], False
    # In 32-bit samples of EEG the upper halves barely move.
    lower, upper = (np.abs(np.diff(words.astype(int), axis=0)) <= 1).mean(axis=(0, 1))
    bits = 32 if upper > 0.95 and lower < 0.5 else 16
    if bits == 16 and abs(upper - lower) > 0.25:
        raise EegstatesError("Its samples could have 16 or 32 bits. Export it as EDF.")
    notes.append(f"The header's length does not fill the file; the samples show {bits} bits.")
    return bits, not 0 < claimed <= held[bits]
