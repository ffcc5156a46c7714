"""Which of a file's channels are EEG, under which names, at which rate and in which unit."""

from collections import Counter
from dataclasses import dataclass

from eegstates.core.errors import EegstatesError
from eegstates.core.study import Signal
from eegstates.core.words import listing
from eegstates.io import limits
from eegstates.io.formats.source import Channel, Source
from eegstates.io.labels import UNSTATED, Derivation, derive, parse_label, reference_name
from eegstates.io.units import ARBITRARY, microvolts_per

_NO_UNIT = ("", "-", "?", "n/a", "none", "unknown", "a.u.", "au", "arb")


@dataclass(frozen=True)
class Selection:
    """The EEG channels of one file. `rows`, `scales` (to µV) and `bad` align with `names`."""

    names: tuple[str, ...]
    rows: tuple[int, ...]
    scales: tuple[float, ...]
    bad: tuple[bool, ...]
    sfreq: float
    samples: int
    reference: str
    bipolar: bool
    named: bool
    calibrated: bool
    dropped: tuple[str, ...]
    gain: float | None
    notes: tuple[str, ...]


def select_channels(source: Source, signal: Signal, force_unit: bool) -> Selection:
    """With `force_unit`, `signal.unit` overrules the header; otherwise it only fills a blank."""
    notes: list[str] = []
    candidates, found = _derivation(source.channels, signal, notes)
    rows = {name: candidates[place] for name, place in found.rows.items()}
    rows = _of_voltage(rows, source.channels, notes) if not force_unit else rows
    if not rows:
        raise EegstatesError("The file has no EEG channels.")
    channels = [source.channels[row] for row in rows.values()]
    sfreq = _common_rate(dict(zip(rows, channels, strict=True)), notes)
    limits.check_limit(source.seconds / 3600, limits.HOURS, "hours of signal")
    if signal.sfreq and abs(signal.sfreq / sfreq - 1) > 0.01:
        notes.append(f"The file says {sfreq:g} Hz, which was used in place of signal.sfreq.")
    if found.repeated:
        notes.append(f"Repeated labels ({listing(found.repeated)}): the first of each was used.")
    scales, calibrated = _scales(channels, signal.unit, force_unit, notes)
    steps = {float(f"{c.step * scale:.3g}") for c, scale in zip(channels, scales, strict=True)}
    stated = {reference_name(channel.reference) for channel in channels} - {UNSTATED}
    return Selection(
        names=tuple(rows),
        rows=tuple(rows.values()),
        scales=scales,
        bad=tuple(channel.bad for channel in channels),
        sfreq=sfreq,
        samples=round(source.seconds * sfreq),
        reference=found.reference.replace(UNSTATED, " and ".join(sorted(stated)) or UNSTATED),
        bipolar=found.bipolar,
        named=found.named,
        calibrated=calibrated,
        dropped=tuple(
            parse_label(channel.label).name if channel.label else "counter"
            for row, channel in enumerate(source.channels)
            if row not in rows.values()
        ),
        gain=(steps.pop() or None) if len(steps) == 1 else None,
        notes=tuple(notes),
    )


def _derivation(
    channels: list[Channel], signal: Signal, notes: list[str]
) -> tuple[list[int], Derivation]:
    """The rows that may be EEG, and their meaning under the file's labels or else the study's."""
    rows = [row for row, channel in enumerate(channels) if channel.maybe_eeg]
    labels = [_with_reference(channels[row]) for row in rows]
    found = derive(labels)
    has_sites = any(parse_label(label).kind in ("scalp", "pair") for label in labels)
    if not signal.channels or has_sites:
        return rows, found
    eeg_rows = [rows[place] for place in found.rows.values()]
    for choice in (rows, eeg_rows, list(range(len(channels)))):
        if len(choice) == len(signal.channels):
            if any(labels):
                notes.append("Its channels were named by position, from signal.channels.")
            return choice, derive(signal.channels)
    if found.named:
        return rows, found
    raise EegstatesError(
        f"The file has {len(rows)} channels and signal.channels names {len(signal.channels)}. "
        "Correct that list, or signal.layout."
    )


def _with_reference(channel: Channel) -> str:
    """BrainVision gives a bipolar channel's second electrode in a field of its own."""
    is_site = parse_label(channel.reference).kind == "scalp"
    is_bare = parse_label(channel.label).reference == UNSTATED
    return f"{channel.label}-{channel.reference}" if is_site and is_bare else channel.label


def _of_voltage(rows: dict[str, int], channels: list[Channel], notes: list[str]) -> dict[str, int]:
    """Without the channels in a unit such as % or °C, where the others are in volts."""
    units = {name: channels[row].unit for name, row in rows.items()}
    odd = [n for n, u in units.items() if u.lower() not in _NO_UNIT and not microvolts_per(u)]
    if not odd or not any(microvolts_per(unit) for unit in units.values()):
        return rows
    notes.append(f"Dropped, as their unit is no voltage: {listing(odd)}.")
    return {name: row for name, row in rows.items() if name not in odd}


def _common_rate(channels: dict[str, Channel], notes: list[str]) -> float:
    counts = Counter(channel.sfreq for channel in channels.values())
    sfreq = max(counts, key=lambda rate: (counts[rate], rate))
    limits.check_limit(max(counts), limits.SAMPLING_RATE, "samples a second")
    if others := [name for name, channel in channels.items() if channel.sfreq != sfreq]:
        notes.append(f"Recorded at another rate, and resampled to {sfreq:g} Hz: {listing(others)}.")
    return sfreq


def _scales(
    channels: list[Channel], given: str | None, force: bool, notes: list[str]
) -> tuple[tuple[float, ...], bool]:
    """Each channel's factor to µV, and whether the result is in µV at all."""
    stated = [microvolts_per(channel.unit) for channel in channels]
    known = [scale for scale in stated if scale]
    fallback = microvolts_per(given or "")
    if fallback and (force or not known):
        if any(scale != fallback for scale in known):
            notes.append(f"The unit {given}, from the recordings table, overruled the file's.")
        return (fallback,) * len(channels), str(given).lower() != ARBITRARY
    if not known:
        notes.append("The file gives no known unit, so µV was assumed; signal.unit sets it.")
    elif len(known) < len(stated):
        notes.append("Some channels give no unit, and were read in the unit of the others.")
    elif fallback and fallback not in known:
        notes.append("The file states its unit, which was used in place of signal.unit.")
    usual = max(known, key=known.count, default=1.0)
    return tuple(scale or usual for scale in stated), True
