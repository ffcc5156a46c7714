"""Preparing a cohort's recordings, and the account of their set-up and their cleaning."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from eegstates.core.preparation import CLEANING_VERSION
from eegstates.core.recording import Recording
from eegstates.core.words import listing
from eegstates.io.ingest.candidates import Candidate
from eegstates.io.preparation.files import raw_reader
from eegstates.io.preparation.steps import Read, prepare
from eegstates.io.preparation.stored import lacks_block, signal_key, store_block
from eegstates.runtime import cache
from eegstates.runtime.parallel import cached_map
from eegstates.signal.cleaning import Cleaned
from eegstates.signal.set_up import (
    FACTS,
    UNKNOWN,
    Measurement,
    measure_set_up,
    probe_ranges,
    settle,
)


@dataclass(frozen=True)
class PreparedFile:
    """A recording whose signal is prepared, what cleaning decided, and the measured set-up."""

    recording: Recording
    cleaned: Cleaned | None
    set_up: dict[str, Measurement]


def prepare_file(recording: Recording) -> PreparedFile:
    """Read a file, measure its set-up in the raw signal, and put the prepared one in the cache."""
    read = raw_reader(recording)
    probes = probe_ranges(recording.stretches, recording.sfreq)
    # Cached by itself, so that it outlasts a change of the conditions' names.
    [path] = cache.entry_paths(_probed_set_up, [(signal_key(recording), probes)])
    if (set_up := cache.load_entry(path)) is cache.MISSING:
        set_up = cache.compute_entry(path, _probed_set_up, read, probes, recording.sfreq)
    return PreparedFile(*prepare(recording, read, store_block, lacks_block), set_up)


def _probed_set_up(
    read: Read, probes: list[tuple[int, int]], sfreq: float
) -> dict[str, Measurement]:
    if not probes:
        return dict.fromkeys(FACTS, UNKNOWN)
    return measure_set_up((read(start, stop) for start, stop in probes), sfreq)


def prepare_candidates(candidates: list[Candidate]) -> None:
    """Prepare each candidate's recording, and add what was learned to its facts and notes."""
    files = _prepare_files([c.recording for c in candidates if c.recording])
    for name, values in settle([file.set_up for file in files]).items():
        for candidate, value in zip(candidates, values, strict=True):
            # The frequency of a notch or line that is absent is given as 0 Hz.
            candidate.facts[name] = 0.0 if np.isinf(value) else float(f"{value:.3g}")
    for candidate, file in zip(candidates, files, strict=True):
        candidate.recording, candidate.set_up = file.recording, file.set_up
        if file.cleaned:
            _note_cleaning(candidate, file.cleaned)


def prepare_again(originals: Sequence[Recording], **changes: object) -> list[Recording]:
    """Recordings that no cleaning has touched, prepared with `changes` to their `Preparation`."""
    changes["cleaning_version"] = CLEANING_VERSION
    changed = [replace(r, preparation=r.preparation.model_copy(update=changes)) for r in originals]
    return [file.recording for file in _prepare_files(changed)]


def _prepare_files(recordings: Sequence[Recording]) -> list[PreparedFile]:
    jobs = [(recording,) for recording in recordings]
    return cached_map(prepare_file, jobs, "Preparing recordings")


def _note_cleaning(candidate: Candidate, cleaned: Cleaned) -> None:
    candidate.facts |= {
        "cleaned_channels": len(cleaned.bad_channels) + len(cleaned.kept_channels),
        "cleaned_blinks_per_minute": round(cleaned.blinks_per_minute, 1),
        "cleaned_muscle_share": round(cleaned.muscle_share, 3),
        "cleaned_loud_share": round(cleaned.loud_share, 3),
    }
    if cleaned.bad_channels:
        candidate.entry.notes.append(
            f"Cleaning interpolated the bad channels {listing(cleaned.bad_channels)}."
        )
    if cleaned.kept_channels:
        candidate.entry.notes.append(
            f"Cleaning found {listing(cleaned.kept_channels)} bad but kept them, as too many "
            "channels would be interpolated, or their positions are unknown."
        )
