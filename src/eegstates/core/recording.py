"""One file's usable signal, described without holding it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any

from eegstates.core.preparation import OPEN_BAND, PassBand, Preparation


@dataclass(frozen=True)
class Stretch:
    """Samples `start` to `stop` (exclusive): continuous, usable, and of one condition."""

    start: int
    stop: int
    condition: str


Block = tuple[Stretch, ...]


@dataclass(frozen=True)
class Event:
    """An annotation or trigger, on the same sample axis as the stretches."""

    sample: int
    seconds: float
    name: str


@dataclass(frozen=True)
class Recording:
    """What `io.signals.read_signal` needs to give microvolts on `channels`.

    It says nothing of the person, so results cached on it outlive a change of tables.
    No window, filter or transition may span two stretches.
    """

    path: str
    digest: str  # of the content, companion files included
    sfreq: float
    channels: tuple[str, ...]
    stretches: tuple[Stretch, ...]
    events: tuple[Event, ...] = ()
    interpolated: tuple[str, ...] = ()  # of `channels`: absent, dead, or found bad by cleaning
    reading: dict[str, Any] = field(default_factory=dict, hash=False)  # for `io` alone
    preparation: Preparation = field(default_factory=Preparation)  # the study's, for every method
    blocks: tuple[Block, ...] = ()  # with cleaning: the stretches that are corrected together
    misplaced: bool = False  # its labels do not fit its signals, so no channel has a position

    @property
    def measured(self) -> tuple[str, ...]:
        return tuple(name for name in self.channels if name not in self.interpolated)

    def on_channels(self, channels: tuple[str, ...], bad: Collection[str] = ()) -> "Recording":
        """With only these of its channels, in the same order, and the `bad` ones interpolated."""
        read = [name in channels and name not in bad for name in self.measured]
        rows = {key: list(compress(self.reading[key], read)) for key in ("rows", "scales")}
        lost = tuple(name for name in channels if name in bad or name in self.interpolated)
        return replace(self, channels=channels, interpolated=lost, reading=self.reading | rows)

    @property
    def seconds(self) -> float:
        return sum(stretch.stop - stretch.start for stretch in self.stretches) / self.sfreq

    @property
    def conditions(self) -> tuple[str, ...]:
        return tuple(sorted({stretch.condition for stretch in self.stretches}))


def pass_band_of(recordings: Sequence[Recording]) -> PassBand:
    """The pass band that ingestion has given all recordings of a cohort."""
    return recordings[0].preparation.pass_band_hz if recordings else OPEN_BAND
