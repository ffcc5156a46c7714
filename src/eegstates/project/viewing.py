"""`eegstates view`: a person's recordings in MNE's browser, where their segments can be edited."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd
from matplotlib.backends import BackendFilter, backend_registry

from eegstates.core.errors import EegstatesError, suggestion
from eegstates.core.parameters import Parameters, load_parameters
from eegstates.core.parameters.ingestion import study_preparation
from eegstates.core.study import Study, load_study
from eegstates.core.words import counted, listing
from eegstates.io.formats import open_source
from eegstates.io.ingest.annotations import is_bad
from eegstates.io.ingest.cohort import ingest
from eegstates.io.ingest.entries import Entry
from eegstates.io.ingest.participant_table import read_participant_table
from eegstates.io.ingest.saving_corrections import require_appendable, save_corrections
from eegstates.io.ingest.selection import select_channels
from eegstates.io.tables.values import subject_key
from eegstates.io.vocabulary import named_state
from eegstates.report.timeline import STATE_LOOKS
from eegstates.runtime.scratch import scratch_folder
from eegstates.segments.states import STATE_NAMES, Span, State
from eegstates.signal.intervals import runs

_STEPS_PER_SECOND = 100  # in which edits are compared and saved
_HELP = (
    "Press 'a', choose a state, and drag across the traces. What you draw wins over what lies "
    "beneath. Closing the window saves it."
)


def view(study_file: Path, subject: str) -> Iterator[str]:
    """Show each of a person's recordings in turn, save the edits, and yield the lines to print."""
    study = load_study(study_file)
    if study.segments and study.segments.exists():
        require_appendable(study.segments)
    else:
        study = study.model_copy(update={"segments": None})
    participants = read_participant_table(study)
    entries = [e for e in participants.entries if e.subject == subject] or [
        e
        for e in participants.entries
        if e.subject and subject_key(e.subject) == subject_key(subject)
    ]
    if not entries:
        hint = suggestion(subject, dict.fromkeys(entry.subject for entry in participants.entries))
        raise EegstatesError(f"The study has no recording of '{subject}'. {hint}")
    _require_window()
    for entry in entries:
        try:
            raw = _raw_of(entry)
        except (EegstatesError, OSError) as error:
            yield f"{entry.file} cannot be shown: {error}"
            continue
        spans = [*_found_spans(entry, study), *participants.corrections.get(entry.file, ())]
        yield f"{entry.file}: {_HELP}"
        before = _coverage(spans, raw.duration, later_wins=True)
        drawn, unnamed = _browse(raw, before, entry.file)
        yield from _saved(study_file, entry.file, edits(before, _coverage(drawn, raw.duration)))
        if unnamed:
            yield f"Not saved, as these labels name no state: {'; '.join(unnamed)}."
        if raw.info["bads"]:
            yield f"Channels marked as bad are not saved: {listing(raw.info['bads'])}."


def edits(before: np.ndarray, after: np.ndarray) -> list[Span]:
    """The corrections that turn one coverage of (states, steps) into another.

    A span that was drawn wins over the one beneath it. What was only erased becomes unknown.
    """
    states = np.where((before & ~after)[State.UNKNOWN + 1 :].any(axis=0), State.UNKNOWN, -1)
    for state in State:
        states[after[state] & ~before[state]] = state
    return sorted(span for span in _spans(states == np.arange(len(State))[:, None]) if _lasts(span))


def _lasts(span: Span) -> bool:
    """The browser's rounding moves an edge by a step at most."""
    return span.end - span.start > 1.5 / _STEPS_PER_SECOND


def _coverage(spans: Sequence[Span], seconds: float, *, later_wins: bool = False) -> np.ndarray:
    """A mask of (states, steps): where each state has a span."""
    covered = np.zeros((len(State), round(seconds * _STEPS_PER_SECOND)), bool)
    for start, end, state in spans:
        steps = slice(*(max(round(time * _STEPS_PER_SECOND), 0) for time in (start, end)))
        if later_wins:
            covered[:, steps] = False
        covered[state, steps] = True
    return covered


def _spans(covered: np.ndarray) -> list[Span]:
    return [
        Span(start, end, state)
        for state in State
        for start, end in (runs(covered[state]) / _STEPS_PER_SECOND).tolist()
    ]


def _require_window() -> None:
    try:
        plt.close(plt.figure())
        has_window = plt.get_backend() not in backend_registry.list_builtin(
            BackendFilter.NON_INTERACTIVE
        )
    except ImportError:
        has_window = False
    if not has_window:
        raise EegstatesError(
            "No window can be opened: there is no display, or this Python lacks Tk and Qt. Run "
            "`eegstates view` on a desktop, or write the study's 'segments' table by hand."
        )


def _raw_of(entry: Entry) -> mne.io.RawArray:
    """The file's EEG channels as they were recorded."""
    source = open_source(entry.path, entry.signal)
    eeg = select_channels(source, entry.signal, entry.own_unit)
    microvolts = source.read(eeg.rows, eeg.sfreq, 0, eeg.samples) * np.array(eeg.scales)[:, None]
    info = mne.create_info(list(eeg.names), eeg.sfreq, "eeg")
    return mne.io.RawArray(
        1e-6 * np.nan_to_num(microvolts, posinf=0, neginf=0), info, verbose="error"
    )


def _found_spans(entry: Entry, study: Study) -> list[Span]:
    """The file's segments under the study's rules, whether or not the study includes it."""
    parameters = load_parameters(Parameters, study.parameters)
    preparation = study_preparation(parameters.ingestion, parameters.rest, parameters.cleaning)
    row = {"file": str(entry.path), "subject": "person", "condition": entry.condition}
    with scratch_folder() as scratch:
        pd.DataFrame([row]).to_csv(listed := scratch / "recordings.csv", index=False)
        alone = Study(recordings=listed, exclude=study.exclude, signal=entry.signal)
        for conditions in (study.conditions, {}):  # it may lack the marks of every condition
            alone = alone.model_copy(update={"conditions": conditions})
            if len(segments := ingest(alone, parameters.ingestion, None, preparation).segments):
                break
    rows = segments[["start", "end", "state"]].to_numpy()
    return [Span(start, end, State(STATE_NAMES.index(name))) for start, end, name in rows]


def _browse(raw: mne.io.RawArray, covered: np.ndarray, title: str) -> tuple[list[Span], list[str]]:
    """Wait until the window is closed. Returns its spans, and the annotations that are no state."""
    # The browser offers only labels that it has, so each state also gets a span of no length.
    spans = [*_spans(covered), *(Span(0, 0, state) for state in State)]
    starts, ends, states = np.array(spans).T
    labels = [STATE_NAMES[int(state)] for state in states]
    raw.set_annotations(mne.Annotations(starts, ends - starts, labels), verbose="error")
    with mne.use_log_level("error"), mne.viz.use_browser_backend("matplotlib"):
        raw.plot(
            title=title,
            n_channels=32,
            highpass=0.5,
            scalings={"eeg": 50e-6},
            annotation_colors={name: colour for name, (_, colour) in STATE_LOOKS.items()},
            block=True,
        )
    drawn, unnamed = [], []
    for annotation in raw.annotations:
        label, start = annotation["description"], float(annotation["onset"])
        end = start + annotation["duration"]
        if label in STATE_NAMES:
            drawn.append(Span(start, end, State(STATE_NAMES.index(label))))
        elif state := State.ARTEFACT if is_bad(label) else named_state([label]):
            drawn.append(Span(start, end, state))
        else:
            unnamed.append(f"'{label}' from {start:.2f} to {end:.2f} s")
    return drawn, unnamed


def _saved(study_file: Path, file: str, spans: list[Span]) -> list[str]:
    if not spans:
        return ["Nothing was changed."]
    rows = [f"  {start:.2f} to {end:.2f} s: {STATE_NAMES[state]}" for start, end, state in spans]
    try:
        table = save_corrections(study_file, file, spans)
    except (EegstatesError, OSError, UnicodeError) as error:
        problem = f"The edits of {file} could not be saved: {error}\nAdd them by hand:"
        raise EegstatesError("\n".join([problem, *rows])) from None
    return [f"Saved {counted(len(spans), 'correction')} in {table}:", *rows]
