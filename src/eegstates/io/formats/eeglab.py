"""Reader of EEGLAB sets, also epoched, truncated or renamed ones."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from eegstates.core.errors import EegstatesError
from eegstates.io import limits
from eegstates.io.formats.frames import Frames
from eegstates.io.formats.matlab import as_number, as_text, only_structure, read_matlab, records
from eegstates.io.formats.source import (
    OTHER_TYPES,
    Annotation,
    Channel,
    Samples,
    Source,
    rounded_rate,
    sibling,
    stated_file,
)

_FLOAT = np.dtype("<f4")
_FIELDS = {"data", "srate", "nbchan", "pnts"}


def eeglab_structure(variables: dict[str, Any]) -> dict[str, Any] | None:
    """The one EEG structure among MATLAB variables, also where it was saved without its sizes."""
    if eeg := only_structure(variables, _FIELDS):
        return eeg
    eeg = only_structure(variables, {"data", "srate", "chanlocs"}) or {}
    shape: tuple[int, ...] = getattr(eeg.get("data"), "shape", ())
    if len(shape) in (2, 3) and shape[0] == len(records(eeg["chanlocs"])):
        return eeg | dict(zip(("nbchan", "pnts", "trials"), (*shape, 1), strict=False))
    return None


def stated_data_file(path: Path) -> Path | None:
    """The data file of a set that has none of its own name. This costs reading the set."""
    stated = (eeglab_structure(read_matlab(path, ("EEG", *_FIELDS))) or {}).get("data")
    return stated_file(path, stated) if isinstance(stated, str) else None


class EeglabSource(Source):
    format = "EEGLAB"

    def __init__(self, path: Path, eeg: dict[str, Any], unit: str = "µV") -> None:
        super().__init__()
        self.eeg = eeg
        self.count, self.epoch = int(eeg["nbchan"]), int(eeg["pnts"])
        self.sfreq = rounded_rate(float(eeg["srate"]))
        limits.check_limit(self.count, limits.CHANNELS, "channels")
        claimed = self.epoch * int(eeg.get("trials", 1))
        self.stored: Frames | Samples
        if isinstance(eeg["data"], str):
            self.stored = self._data_file(path, claimed)
            self.samples = self.stored.samples
        else:
            values = np.asarray(eeg["data"], np.float32)
            if self.count > 1 and len(values) != self.count:
                raise EegstatesError("Its data do not have the channels that its header claims.")
            self.stored = values.reshape(self.count, -1, order="F")
            self.samples = self.stored.shape[1]
            if self.samples != claimed:
                self.notes.append(
                    f"It lists {claimed} samples and holds {self.samples}, which were read."
                )
        self.seconds = self.samples / self.sfreq
        sites = records(eeg.get("chanlocs"))
        if sites and len(sites) != self.count:
            self.notes.append(
                f"It names {len(sites)} channels and holds {self.count}, so no name was used."
            )
        reference = as_text(eeg.get("ref")).replace("averef", "average")
        self.channels = [
            Channel(
                as_text(site.get("labels")),
                unit,
                self.sfreq,
                reference=reference,
                maybe_eeg=not OTHER_TYPES.match(as_text(site.get("type"))),
            )
            for site in (sites if len(sites) == self.count else [{}] * self.count)
        ]

    def _data_file(self, path: Path, claimed: int) -> Frames:
        """The layout of the set's data file. An .fdt holds frames; the older .dat holds one channel
        after the other.
        """
        stated = self.eeg["data"]
        is_old = stated.lower().endswith(".dat")
        namesake = sibling(path, *((".dat", ".fdt") if is_old else (".fdt",)))
        named = stated_file(path, stated)
        if not (data := namesake or named):
            name = path.stem + (".dat" if is_old else ".fdt")
            raise EegstatesError(f"Its data file was not found. Name it {name}.")
        if named and named != data:
            self.notes.append(
                f"The header points to {named.name}; {data.name} was read in its place."
            )
        samples = data.stat().st_size // (_FLOAT.itemsize * self.count)
        if samples > claimed:
            raise EegstatesError(
                f"{data.name} is longer than its header says, so is another set's."
            )
        frames = Frames(data, _FLOAT, self.count, samples, by_channel=is_old)
        if is_old and frames.evident_width() == self.count:  # as some versions wrote it
            frames = replace(frames, by_channel=False)
        frames.check()
        if samples < claimed:
            if frames.by_channel:
                raise EegstatesError(f"{data.name} is truncated, which loses whole channels.")
            width, remainder = divmod(data.stat().st_size, _FLOAT.itemsize * claimed)
            if not remainder and frames.evident_width() != self.count:
                raise EegstatesError(
                    f"{data.name} holds {width} channels, and its header lists {self.count}."
                )
            self.notes.append(f"{data.name} is truncated; what is there was read.")
        return frames

    def read(self, rows: Sequence[int], sfreq: float, start: int, stop: int) -> Samples:
        if isinstance(self.stored, Frames):
            return self.stored.read(rows, start, stop)
        return np.ascontiguousarray(self.stored[list(rows), start:stop])

    def annotations(self) -> list[Annotation]:
        annotations = []
        for event in records(self.eeg.get("event")):
            latency, duration = as_number(event.get("latency")), as_number(event.get("duration"))
            text = as_text(event.get("type"))
            if np.isfinite(latency):
                # A boundary stands half a sample before the first sample after it.
                sample = np.ceil(latency - 1) if text in ("boundary", "-99") else latency - 1
                text = "boundary" if text == "-99" else text
                annotations.append(
                    Annotation(sample / self.sfreq, np.nan_to_num(duration) / self.sfreq, text)
                )
        return annotations

    def gaps(self) -> list[float]:
        is_epoched = int(self.eeg.get("trials", 1)) > 1 and self.epoch > 0
        return (
            list(np.arange(self.epoch, self.samples, self.epoch) / self.sfreq) if is_epoched else []
        )
