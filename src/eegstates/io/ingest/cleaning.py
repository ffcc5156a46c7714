"""The `standard` cleaning of a cohort's files, and the account of what it removed."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from eegstates.core.recording import Recording
from eegstates.core.words import listing
from eegstates.io.ingest.candidates import Candidate
from eegstates.io.signals import read_measured
from eegstates.runtime.parallel import cached_map
from eegstates.signal.cleaning import Cleaned, clean


def add_cleaning(candidates: list[Candidate]) -> None:
    """Clean each candidate's recording, and put what was removed among its notes and facts."""
    results = clean_recordings([c.recording for c in candidates if c.recording])
    for candidate, (recording, cleaned) in zip(candidates, results, strict=True):
        candidate.recording = recording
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


def clean_recordings(recordings: Sequence[Recording]) -> list[tuple[Recording, Cleaned]]:
    """Recordings that `read_signal` delivers cleaned, each with what was decided."""
    results = cached_map(_judge, [(each,) for each in recordings], "Cleaning recordings")
    return [(_applied(r, cleaned), cleaned) for r, cleaned in zip(recordings, results, strict=True)]


def _judge(recording: Recording) -> Cleaned:
    read = partial(read_measured, recording)
    return clean(
        read, recording.stretches, recording.sfreq, recording.channels, recording.interpolated
    )


def _applied(recording: Recording, cleaned: Cleaned) -> Recording:
    return replace(
        recording.on_channels(recording.channels, cleaned.bad_channels),
        stretches=cleaned.stretches,
        preparation=recording.preparation.model_copy(update={"cleaning": "standard"}),
        blocks=cleaned.blocks,
    )
