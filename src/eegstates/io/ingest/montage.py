"""The choice of the montage: the channels that every recording of a cohort delivers."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

from eegstates.core.errors import EegstatesError
from eegstates.core.findings import Code, Finding
from eegstates.core.parameters.ingestion import IngestionSettings
from eegstates.core.words import listing
from eegstates.io.ingest.candidates import Candidate, remaining
from eegstates.io.ingest.channel_faults import BRIDGED, DEAD, REFERENCE, repair_channels
from eegstates.io.ingest.quality import dead_channels
from eegstates.io.labels import derive
from eegstates.signal.positions import can_interpolate


def choose_montage(
    candidates: list[Candidate],
    fixed: Sequence[str] | None,
    settings: IngestionSettings,
    repairs: bool,
) -> tuple[tuple[str, ...], list[Finding]]:
    """Choose the cohort's channels, and exclude the candidates that cannot deliver them.

    Without `repairs`, as for models of earlier releases, only dead channels count as faulty.
    """
    if fixed is None and settings.channels:
        fixed = tuple(derive(settings.channels).rows)
        if len(fixed) != len(settings.channels):
            raise EegstatesError(
                f"ingestion.channels must list scalp channels, each once, as in {listing(fixed)}."
            )
    findings = _name_channels(candidates, fixed, settings)
    if repairs:
        repair_channels(candidates, settings)
    for candidate in candidates:
        if not repairs:
            unclipped = [ranges[:0] for ranges in candidate.scan.clipped]
            candidate.scan = replace(candidate.scan, clipped=unclipped, marks_may_be_late=False)
        if not candidate.live:
            causes = listing(dict.fromkeys(candidate.lost.values()))
            candidate.entry.exclude("signal", f"Every channel is unusable: {causes}.")
    candidates = remaining(candidates)
    if not candidates:
        return tuple(fixed or ()), findings
    _keep_one_kind(candidates, fixed)
    candidates = remaining(candidates)
    channels = tuple(fixed) if fixed else _shared_channels(candidates, settings)
    if not fixed:
        findings += _dropped_channels(candidates, channels)
    for candidate in candidates:
        _fit_to_montage(candidate, channels, settings)
    return channels, findings


def _name_channels(
    candidates: list[Candidate], fixed: Sequence[str] | None, settings: IngestionSettings
) -> list[Finding]:
    """Sort each candidate's channels into `live` and `lost`, by name.

    Channels without names take those of the commonest file with as many.
    """
    orders = Counter(c.scan.selection.names for c in candidates if c.scan.selection.named)
    by_count = {len(names): names for names, _ in reversed(orders.most_common())}
    if fixed:
        by_count[len(fixed)] = tuple(fixed)
    unnamed = 0
    for candidate in candidates:
        selection, names = candidate.scan.selection, candidate.scan.selection.names
        if not selection.named:
            unnamed += 1
            names = by_count.get(len(names), names)
            taken = f", as {listing(names, 4)}" if names != selection.names else ""
            candidate.entry.notes.append(f"Its channels have no names: matched by position{taken}.")
        dead = dead_channels(candidate.scan, settings)
        for place, name in enumerate(names):
            if dead[place] and name == selection.reference:
                candidate.lost[name] = REFERENCE
            elif selection.bad[place] or dead[place]:
                candidate.lost[name] = "marked bad" if selection.bad[place] else DEAD
            else:
                candidate.live[name] = place
    sentence = (
        f"{unnamed} of {len(candidates)} recordings do not name their channels, which were matched "
        "by position. Check their order, and name them under signal.channels."
    )
    finding = Finding(Code.CHANNELS_BY_POSITION, sentence, "warning" if orders else "note")
    return [finding] if unnamed else []


def _keep_one_kind(candidates: list[Candidate], fixed: Sequence[str] | None) -> None:
    """Exclude candidates that cannot be pooled with the majority.

    Bipolar and referential signals are never pooled, nor unnamed files of different widths.
    """
    bipolar = 2 * sum(c.scan.selection.bipolar for c in candidates) > len(candidates)
    if fixed:
        bipolar = derive(fixed).bipolar
    kinds = ("referential", "bipolar")
    widths = Counter(len(c.scan.selection.names) for c in candidates)
    width = len(fixed) if fixed else widths.most_common(1)[0][0]
    for candidate in candidates:
        selection = candidate.scan.selection
        if selection.bipolar != bipolar:
            candidate.entry.exclude(
                "channels",
                f"Its channels are {kinds[not bipolar]} ({listing(selection.names, 2)}) and the "
                f"study's are {kinds[bipolar]}; the two are never pooled.",
            )
        elif len(selection.names) != width and "Ch1" in candidate.live | candidate.lost:
            candidate.entry.exclude(
                "channels",
                f"Its {len(selection.names)} unnamed channels cannot be matched by position "
                f"to the study's {width}.",
            )


def _shared_channels(candidates: list[Candidate], settings: IngestionSettings) -> tuple[str, ...]:
    """The channels that few people lack, in the commonest order."""
    if not candidates:
        return ()
    orders = Counter(tuple(sorted(c.live | c.lost, key=_stored_order(c).index)) for c in candidates)
    commonest = orders.most_common(1)[0][0]
    overlapping = [candidate for candidate in candidates if candidate.live.keys() & set(commonest)]
    allowed = max(1, settings.channel_missing_share * len({c.entry.subject for c in overlapping}))
    names = dict.fromkeys([*commonest, *sorted({name for c in overlapping for name in c.live})])
    shared = []
    for name in names:
        lacking = [
            candidate.entry.subject for candidate in overlapping if name not in candidate.live
        ]
        most_have_it = 2 * len(lacking) < len(overlapping) + (name in commonest)
        if most_have_it and len(set(lacking)) <= allowed:
            shared.append(name)
    return tuple(shared or commonest)


def _stored_order(candidate: Candidate) -> list[str]:
    """The file's channels in their stored order, under their names in the cohort."""
    by_place = {place: name for name, place in candidate.live.items()}
    lost = iter(candidate.lost)
    return [by_place.get(place) or next(lost) for place in range(len(candidate.scan.flat))]


def _dropped_channels(candidates: list[Candidate], channels: tuple[str, ...]) -> list[Finding]:
    counts = Counter(name for c in candidates for name in c.live | c.lost if name not in channels)
    common = [name for name, count in counts.items() if 2 * count >= len(candidates)]
    causes = {
        name: Counter(_cause(c, name) for c in candidates if name not in c.live).most_common(1)
        for name in common
    }
    described = [f"{name} ({cause[0][0]})" if cause else name for name, cause in causes.items()]
    sentence = (
        f"Left out for everyone, as too many people lack them: {listing(described)}. The study "
        f"uses {len(channels)} channels; ingestion.channels sets them."
    )
    is_harmless = all(cause and cause[0][0] == REFERENCE for cause in causes.values())
    level: Literal["note", "warning"] = "note" if is_harmless else "warning"
    return [Finding(Code.CHANNELS_DROPPED, sentence, level)] if common else []


def _cause(candidate: Candidate, name: str) -> str:
    """Why the candidate lacks a channel."""
    is_reference = name == candidate.scan.selection.reference
    return candidate.lost.get(name, REFERENCE if is_reference else "absent")


def _fit_to_montage(
    candidate: Candidate, channels: tuple[str, ...], settings: IngestionSettings
) -> None:
    """Note the channels to be interpolated, or exclude the candidate if it lacks too many."""
    lacking = [name for name in channels if name not in candidate.live]
    if unused := [name for name in candidate.live if name not in channels]:
        candidate.entry.notes.append(f"Not among the study's channels: {listing(unused)}.")
    lost = candidate.lost.items()
    if left_out := [f"{n} ({cause})" for n, cause in lost if n not in channels]:
        candidate.entry.notes.append(f"Left out: {listing(left_out)}.")
    if not lacking:
        return
    described = listing(f"{name} ({_cause(candidate, name)})" for name in lacking)
    # A bridged channel counts half, as the one that is kept still measures its region.
    bridged = sum(_cause(candidate, name).startswith(BRIDGED) for name in lacking)
    if len(lacking) - bridged / 2 > settings.max_interpolated_share * len(channels):
        candidate.entry.exclude(
            "channels",
            f"It lacks {len(lacking)} of the study's {len(channels)} channels: {described}.",
        )
    elif can_interpolate(channels, lacking):
        candidate.entry.notes.append(f"Interpolated from the other channels: {described}.")
    else:
        candidate.entry.exclude(
            "channels", f"It lacks {described}, and positions to interpolate from are unknown."
        )
