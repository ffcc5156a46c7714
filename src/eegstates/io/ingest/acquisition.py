"""The acquisition facts of each visit, and findings on set-ups or scales that disagree."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from eegstates.core.findings import Code, Finding
from eegstates.core.parameters.ingestion import IngestionSettings
from eegstates.core.preparation import Preparation
from eegstates.core.words import counted, listing
from eegstates.io.ingest.candidates import Candidate
from eegstates.io.labels import UNSTATED
from eegstates.signal.set_up import FACTS

_NUMBERS = [
    "sampling_rate",
    "channel_count",
    "interpolated_channels",
    "seconds",
    "gain",
    "mains_noise",
    "recording_order",
    "hour",
]
_TEXTS = ["channel_set", "reference", "filters", "file_format", "channel_order", "conditions"]
_WRONG_SCALE = 20  # times the others' amplitude; a wrong prefix gives 1,000
_NEARLY_ALL = 0.9
_WITHOUT_POSITIONS = "Whatever rests on a channel's position is treated as missing there."


def reference_of(candidate: Candidate) -> str:
    selection = candidate.scan.selection
    return "average" if candidate.scan.zero_sum and not selection.bipolar else selection.reference


def acquisition_table(visits: list[list[Candidate]]) -> pd.DataFrame:
    """The acquisition facts, with a row per visit.

    Numbers are means over the visit's files, and differing texts are joined.
    """
    files = [candidate for visit in visits for candidate in visit]
    commonest_channels = next(
        iter(Counter(map(_all_channels, files)).most_common(1)), (frozenset(),)
    )[0]
    # A range fitted to each signal follows the EEG's amplitude, and is no fact of the set-up.
    people_by_gain = Counter(
        gain for _, gain in {(c.entry.subject, c.scan.selection.gain) for c in files}
    )
    people = len({candidate.entry.subject for candidate in files})
    has_gain = len(people_by_gain) <= max(2, people // 8)
    rows = []
    for visit in visits:
        numbers = zip(*(_numbers(candidate, has_gain) for candidate in visit), strict=True)
        means = list(map(_mean, numbers))
        texts = zip(*(_texts(candidate, commonest_channels) for candidate in visit), strict=True)
        conditions = [name for c in visit if c.original for name in c.original.conditions]
        rows.append([*means, *(" / ".join(sorted(set(text))) for text in (*texts, conditions))])
    names = [*_NUMBERS, *(files[0].facts if files else FACTS)]
    table = pd.DataFrame(rows, columns=names + _TEXTS)
    return table.astype(dict.fromkeys(names, float) | dict.fromkeys(_TEXTS, "str"))


def _mean(values: Iterable[float | None]) -> float:
    finite = [value for value in values if value is not None and math.isfinite(value)]
    return float(f"{sum(finite) / len(finite):.6g}") if finite else np.nan


def _all_channels(candidate: Candidate) -> frozenset[str]:
    return frozenset([*candidate.live, *candidate.lost, *candidate.scan.selection.dropped])


def _numbers(candidate: Candidate, has_gain: bool) -> list[float | None]:
    selection = candidate.scan.selection
    return [
        selection.sfreq,
        len(selection.names) + len(selection.dropped),
        len(candidate.recording.interpolated) if candidate.recording else 0,
        selection.samples / selection.sfreq,
        selection.gain if has_gain else None,
        candidate.scan.mains,
        candidate.order,
        candidate.hour,
        *candidate.facts.values(),
    ]


def _texts(candidate: Candidate, commonest_channels: frozenset[str]) -> list[str]:
    channels = _all_channels(candidate)
    changes = {"with": channels - commonest_channels, "without": commonest_channels - channels}
    differences = [
        f"{word} {listing(sorted(names), 4)}" for word, names in changes.items() if names
    ]
    return [
        "; ".join(differences) or "usual",
        reference_of(candidate),
        (candidate.scan.filters or UNSTATED)
        + (" with a mains notch" if candidate.scan.notched else ""),
        candidate.scan.format,
        "doubtful" if candidate.misplaced else "plausible",
    ]


def check_amplitudes(candidates: list[Candidate], settings: IngestionSettings) -> list[Finding]:
    """Report implausible amplitudes, and exclude files on another scale than plausible ones."""
    levels = [
        (c, c.quality.typical) for c in candidates if c.quality and c.scan.selection.calibrated
    ]
    low, high = settings.min_amplitude_uv, settings.max_amplitude_uv
    plausible = [level for _, level in levels if low <= level <= high]
    implausible = [(candidate, level) for candidate, level in levels if level < low or level > high]
    median_level = np.median(plausible or [np.nan])
    for candidate, level in implausible:
        amount = f"{level:,.0f}" if level >= 1 else f"{level:.2g}"
        text = (
            f"Its amplitude, {amount} µV in a typical second, is implausible for EEG. Check the "
            "unit; a 'unit' column in a recordings table overrules the file's."
        )
        if plausible and not 1 / _WRONG_SCALE < level / median_level < _WRONG_SCALE:
            candidate.entry.exclude("signal", text)
        else:
            candidate.entry.notes.append(text)
    used = [candidate.entry.file for candidate, _ in implausible if not candidate.entry.reason]
    sentence = (
        f"The amplitude is implausible for EEG in {listing(used, 3)}, so the unit may be wrong. "
        "Nothing was rescaled."
    )
    return [Finding(Code.IMPLAUSIBLE_AMPLITUDE, sentence)] if used else []


def check_channel_order(
    candidates: list[Candidate], groups: dict[str, str], settings: IngestionSettings, is_fixed: bool
) -> list[Finding]:
    """Mark and report the recordings whose labels seem not to belong to their signals.

    Where nearly all look so, the measure may not suit the cap, and it is only noted. A saved model,
    which `is_fixed`, knows whether that was so in its study.
    """
    orders = [(c, c.quality.spatial_order) for c in candidates if c.quality]
    doubtful = [candidate for candidate, order in orders if order < settings.min_spatial_order]
    judged = sum(np.isfinite(order) for _, order in orders)
    is_the_rule = len(doubtful) >= _NEARLY_ALL * judged
    labels_fit = not is_the_rule
    for candidate, order in orders:
        assert candidate.recording
        preparation = candidate.recording.preparation
        labels_fit = preparation.labels_fit if is_fixed else bool(labels_fit)
        candidate.recording = replace(
            candidate.recording,
            preparation=preparation.model_copy(update={"labels_fit": labels_fit}),
            misplaced=labels_fit and order < settings.min_spatial_order,
        )
    if not doubtful:
        return []
    symptom = "neighbouring channels are hardly more alike than distant ones"
    if is_the_rule and not labels_fit:
        every = "every" if len(doubtful) == judged else "nearly every"
        sentence = f"In {every} recording, {symptom}. Check the channels' names and their order."
        return [Finding(Code.MISPLACED_CHANNELS, sentence, "note")]
    leaves_out = settings.misplaced_channels == "exclude"
    for candidate in doubtful:
        candidate.misplaced = True
        text = f"Its labels may not belong to its signals: {symptom}."
        if leaves_out:
            candidate.entry.exclude("channels", text)
        else:
            candidate.entry.notes.append(f"{text} {_WITHOUT_POSITIONS}" if labels_fit else text)
    people = list(dict.fromkeys(candidate.entry.subject for candidate in doubtful))
    by_group = f": {_tally(groups[name] for name in people)}" if groups else ""
    outcome = "Check the files, or set ingestion.misplaced_channels to exclude."
    if leaves_out:
        outcome = "Those recordings were left out."
    elif labels_fit:
        outcome = f"{_WITHOUT_POSITIONS} {outcome}"
    sentence = (
        f"Channel labels may not belong to their signals, as {symptom}, in "
        f"{counted(len(people), 'person', 'people')}{by_group}. {outcome}"
    )
    return [Finding(Code.MISPLACED_CHANNELS, sentence, "note" if leaves_out else "warning")]


def has_mixed_references(candidates: list[Candidate]) -> bool:
    return len(set(map(reference_of, candidates))) > 1


def mixed_set_ups(candidates: list[Candidate], preparation: Preparation) -> list[Finding]:
    """Findings on references, sampling rates or units that differ between recordings."""
    findings = []
    references = list(map(reference_of, candidates))
    if has_mixed_references(candidates):
        averaged = preparation.reference == "average"
        mend = "All were re-referenced to the average." if averaged else "They are not comparable."
        if averaged and any(" and " in reference for reference in references):
            averaged = False
            mend += " That cannot undo a reference that differs between a file's channels."
        sentence = f"The recordings have different references: {_tally(references)}. {mend}"
        findings.append(Finding(Code.MIXED_REFERENCES, sentence, "note" if averaged else "warning"))
    if len(set(rates := [f"{c.scan.selection.sfreq:g} Hz" for c in candidates])) > 1:
        sentence = f"The recordings have different sampling rates: {_tally(rates)}."
        findings.append(Finding(Code.MIXED_RATES, sentence, "note"))
    units = ["µV" if c.scan.selection.calibrated else "arbitrary" for c in candidates]
    if len(set(units)) > 1:
        sentence = f"Amplitudes are not comparable, as the units differ: {_tally(units)}."
        findings.append(Finding(Code.MIXED_UNITS, sentence))
    return findings


def _tally(values: Iterable[str]) -> str:
    return listing(f"{value} ({count})" for value, count in Counter(values).most_common())
