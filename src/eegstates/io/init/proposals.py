"""The parts of a first study file, each with what was guessed and what is left to the user."""

import re
from pathlib import Path

import pandas as pd

from eegstates.core.study_yaml import FILL_IN
from eegstates.core.words import listing
from eegstates.io.ingest.annotations import annotation_key
from eegstates.io.ingest.entries import Entry, fields_table
from eegstates.io.ingest.families import family_column
from eegstates.io.init.draft import Draft, quoted, quoted_path
from eegstates.io.init.questions import clinical_columns, columns_named, time_column
from eegstates.io.init.survey import Survey
from eegstates.io.tables.reading import find_column
from eegstates.io.vocabulary import mark_in_words, understand

_MOST_ANNOTATIONS = 40


def propose_columns(draft: Draft, entries: list[Entry], rows: pd.DataFrame) -> None:
    """Propose the covariates, clinical scores and time column.

    `rows` are the people's rows of the tables, including visits that have no file.
    """
    target = draft.keys.get("target", {}).get("column")
    covariates = columns_named(rows, "age", numeric=True) + columns_named(rows, "sex", "gender")
    scores = [name for name in clinical_columns(rows) if name != target]
    proposed = {
        "covariates": (covariates, "[age, sex]", "Possible confounds, which the audit tests.")
    }
    if "target" in draft.keys or "treatment" not in draft.keys:
        proposed["clinical"] = (
            scores,
            "[edss]",
            "Scores compared with the predictor, never trained on.",
        )
    for key, (columns, example, comment) in proposed.items():
        if columns:
            draft.set(key, columns, comment)
            draft.say(f"Took {listing(columns)} as {key}.")
        else:
            draft.add(f"# {key}: {example}", comment)
    comment, time = "A date, or months, for each visit.", time_column(rows)
    has_visits = any(entry.session for entry in entries)
    if time and (has_visits or draft.keys.get("target", {}).get("change")):
        draft.set("time", time, comment)
    elif has_visits:
        draft.add("# time: visit_date", comment)
    comment = "Relatives, who stay on one side of every split."
    if family := family_column(rows):
        draft.set("family", family, comment)
        draft.say(f"Took people with the same '{family}' for relatives.")
    else:
        draft.add("# family: family_id", comment)
    site = find_column(rows, "site") or "site"
    draft.add(f"# hold_out: {quoted(site)}", "Test on whole sites that the model has not seen.")
    draft.add(
        "# adjust: [age, sex]", "Taken out of the EEG's features. Or `match`, to pick people."
    )
    draft.add("# include: {age: {min: 18}}", "Who takes part.")


def propose_annotations(draft: Draft, survey: Survey) -> None:
    """List the annotations with their meaning, and propose events from them."""
    if not survey.annotations and not survey.withheld:
        return
    draft.add("")
    draft.comment(
        f"Annotations, with the number of files that have each (of {survey.files} looked at):"
    )
    for text, count in list(survey.annotations.items())[:_MOST_ANNOTATIONS]:
        draft.comment(f"  {text[:60]} ({count}): {mark_in_words(text)}")
    if survey.withheld:
        draft.comment(f"  and {survey.withheld} rare ones, not shown because they could hold names")
    if survey.annotations:
        draft.say(f"Annotations: {listing(survey.annotations, 12)}.")
    draft.comment("Those that are understood need no rule. Others can go under `conditions`")
    draft.comment("or `exclude`.")
    _propose_events(draft, survey)


def _propose_events(draft: Draft, survey: Survey) -> None:
    repeated = [
        text for text in survey.annotations if text in survey.repeated and not understand(text)
    ]
    keys = {text: annotation_key(text.rpartition("/")[2]) for text in repeated}
    sides = {
        name: [text for text in repeated if re.fullmatch(f"{code}|{name}(hand|fist)?", keys[text])]
        for name, code in (("rest", "t0"), ("left", "t1"), ("right", "t2"))
    }
    if sides["left"] and sides["right"]:
        pairs = ", ".join(f"{name}: {quoted(texts)}" for name, texts in sides.items() if texts)
        draft.add(f"events: {{{pairs}}}", "For motor imagery. Check what each mark stands for.")
        draft.say(f"Took these as motor-imagery events: {pairs}.")
    elif len(repeated) > 1:
        draft.add(
            "# events: {rest: T0, left: T1, right: T2}",
            "For motor imagery: the mark of each class.",
        )


def propose_signal(draft: Draft, survey: Survey) -> None:
    """Ask for what bare matrices lack: sampling rate, channel names and unit."""
    if not survey.matrix or not survey.matrix.lacks:
        return
    lacks, count = survey.matrix.lacks, survey.matrix.channels
    draft.add("")
    draft.add("signal:", "What these files cannot say themselves.")
    if "sfreq" in lacks:
        draft.add(f"  sfreq: {FILL_IN}", "Samples per second, as in 256.")
        draft.say(
            f"The files do not give their sampling rate: replace {FILL_IN} at `signal.sfreq`."
        )
    if "channels" in lacks:
        draft.add(
            "  # channels: [Fp1, Fp2, ...]", f"All {count} in order; else they match by position."
        )
        draft.say(
            f"The files' {count} channels have no names; you may list them at `signal.channels`."
        )
    if "channels" in lacks and count == 1:
        draft.add("  # layout: channel_blocks", "If the one column holds channel after channel.")
    if "channels" in lacks:
        draft.add(
            "  # start_ms: -50",
            "Only if the columns are trials of evoked potentials: when they start.",
        )
    if "unit" in lacks:
        draft.add("  unit: uV", "A guess. Or mV, V, arbitrary.")
        draft.say("The files do not give their unit. Assumed µV: check `signal.unit`.")


def propose_evoked(
    draft: Draft, entries: list[Entry], scores: Path | None, study_folder: Path
) -> None:
    table = fields_table(entries)
    file = quoted_path(scores, study_folder) if scores else FILL_IN
    muscles = listing(sorted(set(table[find_column(table, "muscle")]) - {""}))
    draft.add(f"scores: {{file: {file}, date: date, value: edss}}", "A table of dated scores.")
    draft.add("muscles: {hand: APB, foot: AH}", f"The table has {muscles}.")
    keys = {
        "sfreq": (FILL_IN, "Samples per second."),
        "start_ms": (FILL_IN, "The time of the first sample after the stimulus, as in -50."),
        "unit": ("uV", "A guess. Or mV, V, arbitrary."),
    }
    if lacking := [key for key in keys if any(getattr(e.signal, key) is None for e in entries)]:
        draft.add("signal:", "What these files cannot say themselves.")
    for key in lacking:
        draft.add(f"  {key}: {keys[key][0]}", keys[key][1])
    draft.say("These are evoked potentials. `eegstates check` gives the command that runs them.")
    if any(FILL_IN in line for line in draft.lines):
        draft.say(f"Replace each {FILL_IN} in the study file.")
