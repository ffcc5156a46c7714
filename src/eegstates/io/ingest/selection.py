"""Selecting a file's EEG channels, with their names, sampling rate and unit."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from eegstates.core.errors import EegstatesError
from eegstates.core.study import Signal
from eegstates.core.words import listing
from eegstates.io import limits
from eegstates.io.formats.source import Channel, Source
from eegstates.io.labels import (
    UNSTATED,
    Derivation,
    derive,
    described_reference,
    names_sites,
    parse_label,
)
from eegstates.io.text import plain, tidy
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
    why_dropped: dict[str, str]
    gain: float | None
    notes: tuple[str, ...]


def select_channels(source: Source, signal: Signal, force_unit: bool) -> Selection:
    """The file's EEG channels.

    With `force_unit`, `signal.unit` overrules the header; otherwise it only fills a blank.
    """
    notes: list[str] = []
    candidates, derivation = _derivation(source.channels, signal, notes)
    derived = {name: candidates[place] for name, place in derivation.rows.items()}
    rows = derived if force_unit else _of_voltage(derived, source.channels, notes)
    if not rows:
        raise EegstatesError(
            "The file has no EEG channels. If it has, list them as signal.channels."
        )
    channels = [source.channels[row] for row in rows.values()]
    sfreq = _common_rate(dict(zip(rows, channels, strict=True)), notes)
    limits.check_limit(source.seconds / 3600, limits.HOURS, "hours of signal")
    if signal.sfreq and abs(signal.sfreq / sfreq - 1) > 0.01:
        notes.append(f"The file says {sfreq:g} Hz, which was used in place of signal.sfreq.")
    if derivation.repeated:
        notes.append(
            f"Repeated labels ({listing(derivation.repeated)}): the first of each was used."
        )
    scales, calibrated = _scales(channels, signal.unit, force_unit, notes)
    steps = {float(f"{c.step * scale:.3g}") for c, scale in zip(channels, scales, strict=True)}
    reference = _reference(derivation.reference, channels, notes)
    drop_reasons = _why_dropped(
        source.channels, set(rows.values()), set(derived.values()), candidates
    )
    if len(
        unplaced := [n for n, cause in drop_reasons.items() if cause == "no known scalp site"]
    ) > len(rows):
        notes.append(
            f"Most of its channels name no known site, and were dropped: {listing(unplaced, 4)}. "
            "If they are EEG, list them under signal.channels."
        )
    return Selection(
        names=tuple(rows),
        rows=tuple(rows.values()),
        scales=scales,
        bad=tuple(channel.bad for channel in channels),
        sfreq=sfreq,
        samples=round(source.seconds * sfreq),
        reference=reference,
        bipolar=derivation.bipolar,
        named=derivation.named,
        calibrated=calibrated,
        dropped=tuple(
            parse_label(channel.label).name if channel.label else "counter"
            for row, channel in enumerate(source.channels)
            if row not in rows.values()
        ),
        why_dropped=drop_reasons,
        gain=(steps.pop() or None) if len(steps) == 1 else None,
        notes=tuple(notes),
    )


def _reference(labelled: str, channels: list[Channel], notes: list[str]) -> str:
    """The reference that the labels give, or else the one that the header or a sidecar states."""
    names = {described_reference(channel.reference) for channel in channels} - {UNSTATED}
    stated = " and ".join(sorted(names)) or UNSTATED
    if labelled not in (UNSTATED, "bipolar", stated) and stated != UNSTATED:
        notes.append(f"Its reference is stated as {stated}, but its labels say {labelled}.")
    return stated if labelled == UNSTATED else labelled


def _derivation(
    channels: list[Channel], signal: Signal, notes: list[str]
) -> tuple[list[int], Derivation]:
    """The rows that may be EEG, and their montage by the file's labels or else the study's."""
    rows = [row for row, channel in enumerate(channels) if channel.maybe_eeg]
    labels = [_with_reference(channels[row]) for row in rows]
    derivation = derive(labels)
    if not (wanted := signal.channels):
        return rows, derivation
    row_by_name = {name: rows[place] for name, place in derivation.rows.items()}
    matches = _matching_rows(wanted, channels, row_by_name)
    absent = [name for name in wanted if name not in matches]
    has_sites = names_sites(labels)
    if not absent or (has_sites and len(absent) < len(matches)):
        if absent := [name for name in absent if parse_label(name).kind != "other"]:
            notes.append(f"signal.channels names {listing(absent)}, which the file lacks.")
        return _picked(matches, channels, row_by_name, derivation, notes)
    if has_sites:
        raise EegstatesError(
            f"The file names its own channels ({listing(derivation.rows, 4)}), and lacks "
            f"{listing(absent, 4)} of signal.channels. List names that it has, or remove that key."
        )
    for choice in (list(row_by_name.values()), rows, list(range(len(channels)))):
        if len(choice) == len(wanted):
            if any(labels):
                notes.append("Its channels were named by position, from signal.channels.")
            return choice, derive(wanted, picked=not names_sites(wanted))
    raise EegstatesError(
        f"The file has {len(row_by_name)} channels and signal.channels names {len(wanted)}. Name "
        f"each of them, pick some by their names ({listing(row_by_name, 3)}), or correct "
        "signal.layout."
    )


def _matching_rows(
    wanted: Sequence[str], channels: list[Channel], row_by_name: dict[str, int]
) -> dict[str, int]:
    """The row that each wanted name stands for, by the file's label or by its meaning."""
    labels = {plain(c.label): row for row, c in reversed(list(enumerate(channels))) if c.label}
    row_by_form = {plain(name): row for name, row in row_by_name.items()} | labels
    matches = {}
    for name in wanted:
        label = parse_label(name)
        forms = (name, f"{label.name}-{label.reference}", label.name)
        if rows := [row_by_form[plain(form)] for form in forms if plain(form) in row_by_form]:
            matches[name] = rows[0]
    return matches


def _picked(
    matches: dict[str, int],
    channels: list[Channel],
    row_by_name: dict[str, int],
    derivation: Derivation,
    notes: list[str],
) -> tuple[list[int], Derivation]:
    """The rows that `signal.channels` picks, in the file's order."""
    rows = sorted(set(matches.values()))
    if rows != list(dict.fromkeys(matches.values())):
        notes.append("signal.channels has another order than the file, whose labels were believed.")
    names = {row: name for name, row in row_by_name.items()}
    if set(rows) <= set(names):
        places = {names[row]: place for place, row in enumerate(rows)}
        repeated = tuple(name for name in derivation.repeated if name in places)
        return rows, replace(derivation, rows=places, repeated=repeated)
    labels = [names[r] if r in names and derivation.named else channels[r].label for r in rows]
    picked = derive(labels, picked=True)
    used = {rows[place] for place in picked.rows.values()}
    if others := [name for name, row in matches.items() if row not in used]:
        notes.append(f"signal.channels names {listing(others)}, which is no scalp EEG.")
    if not_eeg := [
        name for name, row in matches.items() if row in used and not channels[row].maybe_eeg
    ]:
        notes.append(f"Not EEG by the file, but used as signal.channels asks: {listing(not_eeg)}.")
    return rows, replace(picked, reference=derivation.reference) if used & set(names) else picked


def _why_dropped(
    channels: list[Channel], used: Collection[int], derived: Collection[int], offered: list[int]
) -> dict[str, str]:
    """Each unused channel's label, or else its number, with the reason."""
    used_names = {parse_label(channels[row].label).name for row in used}
    reasons: dict[str, str] = {}
    for row, channel in enumerate(channels):
        if row in used:
            continue
        label = parse_label(channel.label)
        causes = {
            "its unit is no voltage": row in derived,
            "not scalp EEG": not channel.maybe_eeg or label.kind == "other",
            "not in signal.channels": row not in offered,
            "a repeated label": bool(label.name) and label.name in used_names,
            "of another montage": label.kind != "unknown",
            "no known scalp site": True,
        }
        name = tidy(channel.label)[:40]
        name = name if name and name not in reasons else f"{name} #{row + 1}".strip()
        reasons[name] = next(cause for cause, holds in causes.items() if holds)
    return reasons


def _with_reference(channel: Channel) -> str:
    """The channel's label, with the second electrode where BrainVision gives it separately."""
    second = parse_label(channel.reference)
    is_site = second.kind == "scalp" and second.reference == UNSTATED
    label = parse_label(channel.label)
    is_bare = label.kind == "scalp" and label.reference == UNSTATED
    return f"{channel.label}-{channel.reference}" if is_site and is_bare else channel.label


def _of_voltage(rows: dict[str, int], channels: list[Channel], notes: list[str]) -> dict[str, int]:
    """The rows without channels in a unit such as % or °C, if the others are in volts."""
    units = {name: channels[row].unit for name, row in rows.items()}
    not_voltage = [
        n for n, u in units.items() if u.lower() not in _NO_UNIT and not microvolts_per(u)
    ]
    if not not_voltage or not any(microvolts_per(unit) for unit in units.values()):
        return rows
    notes.append(f"Dropped, as their unit is no voltage: {listing(not_voltage)}.")
    return {name: row for name, row in rows.items() if name not in not_voltage}


def _common_rate(channels: dict[str, Channel], notes: list[str]) -> float:
    """The commonest sampling rate among the channels, in Hz."""
    counts = Counter(channel.sfreq for channel in channels.values())
    sfreq = max(counts, key=lambda rate: (counts[rate], rate))
    limits.check_limit(max(counts), limits.SAMPLING_RATE, "samples a second")
    if others := [name for name, channel in channels.items() if channel.sfreq != sfreq]:
        notes.append(f"Recorded at another rate, and resampled to {sfreq:g} Hz: {listing(others)}.")
    return sfreq


def _scales(
    channels: list[Channel], study_unit: str | None, force: bool, notes: list[str]
) -> tuple[tuple[float, ...], bool]:
    """Each channel's factor to µV, and whether the result is calibrated in µV."""
    stated = [microvolts_per(channel.unit) for channel in channels]
    stated_scales = [scale for scale in stated if scale]
    fallback = microvolts_per(study_unit or "")
    if fallback and (force or not stated_scales):
        if any(scale != fallback for scale in stated_scales):
            notes.append(f"The unit {study_unit}, from the recordings table, overruled the file's.")
        return (fallback,) * len(channels), str(study_unit).lower() != ARBITRARY
    if not stated_scales:
        notes.append("The file gives no known unit, so µV was assumed; signal.unit sets it.")
    elif len(stated_scales) < len(stated):
        notes.append("Some channels give no unit, and were read in the unit of the others.")
    elif fallback and fallback not in stated_scales:
        notes.append("The file states its unit, which was used in place of signal.unit.")
    usual = max(stated_scales, key=stated_scales.count, default=1.0)
    return tuple(scale or usual for scale in stated), True
