"""Which question a table suggests: a trial, groups, an event, a later change or a number."""

import re
from collections import Counter
from typing import Any

import pandas as pd

from eegstates.core.outcome import LEAST
from eegstates.core.study_yaml import FILL_IN
from eegstates.core.words import listing
from eegstates.io.ingest.columns import Column
from eegstates.io.ingest.entries import Entry
from eegstates.io.ingest.events import (
    event_value,
    is_event_heading,
    is_follow_up_heading,
    stated_statuses,
)
from eegstates.io.ingest.group_names import CONTROL_WORDS
from eegstates.io.ingest.reshaping import measure_of, unplaced_scores
from eegstates.io.init.draft import Draft, inline_yaml, quoted
from eegstates.io.tables.quantities import heading_unit, is_age, words_of
from eegstates.io.tables.reading import column_key
from eegstates.io.tables.values import natural_order, value_key
from eegstates.io.text import plain

Keys = dict[str, Any]

_GROUP_COLUMNS = ("group", "diagnosis", "dx", "status", "class", "label", "patient", "cohort")
_SUBTYPE_COLUMNS = ("subtype", "phenotype", "course", "ms type", "stage", "severity", "grade")
_SCORES = (
    *("edss", "mmse", "moca", "bdi", "updrs", "sdmt", "hamd", "madrs", "msfc", "hdrs", "panss"),
    *("phq", "adas", "cdr", "nihss", "alsfrs", "pasat", "msss", "ybocs", "bprs", "score"),
)
_DURATIONS = ("duration", "disease duration")
_TIMES = ("visit date", "date", "acq time", "eeg date", "months", "month", "weeks", "week")
_PLACEBO = re.compile(r"placebo.*|pbo|plc|sham.*|vehicle|wait.?list|usual care|tau")
_NO_TREATMENT = re.compile(r"controls?|ctrl|none|no|off|0|untreated")
_RANDOMISED = re.compile(r"arm|allocation|randomi[sz].*|intervention")
_TREATED = re.compile(r"treatment|drug|dose|medication|stimulation")
_STAGES = (
    "scd early mci mild moderate mid late advanced severe ad dementia".split(),  # noqa: SIM905
    "i ii iii iv v".split(),  # noqa: SIM905
)
_MOST_GROUPS = 12


def propose_question(draft: Draft, entries: list[Entry], rows: pd.DataFrame) -> None:
    """The likeliest question becomes the study's, and the others stand as comments."""
    people = rows.replace("", None).groupby(level=0).first().fillna("")
    event = _event(people)
    sessions = sorted({entry.session for entry in entries} - {""})
    has_visits = len({(e.subject, e.session) for e in entries}) > len(people)
    arm = _arm_column(rows, has_visits, group_column(people))
    group = group_column(people.drop(columns=[arm, event.get("column")], errors="ignore"))
    others = [*filter(None, [event]), *_score_targets(rows, people, entries)]
    if arm:
        _propose_trial(draft, rows, arm)
    if group:
        _propose_groups(draft, group, _counts(people[group]))
    elif others and not arm and len(people) >= 2 * LEAST:
        target, comment, request = others.pop(0), "What the EEG is to predict.", ""
        if FILL_IN in target.values():
            values = listing(_counts(people[target["column"]]))
            comment = (
                f"Which value of '{target['column']}' means that the event happened: {values}?"
            )
        elif target["column"] in (unplaced := unplaced_scores(score_columns(rows), sessions)):
            target["column"] = FILL_IN
            comment = (
                f"Which of {listing(unplaced)} belongs to which of the files' visits? End each "
                f"heading with one of {listing(sessions)}, and name the score here."
            )
        if FILL_IN in target.values():
            request = f" Replace {FILL_IN} at `target`. {comment}"
        draft.set("target", target, comment)
        draft.say(f"No groups were found. Took as the target {_in_words(target)}.{request}")
    elif not arm:
        columns = [c for c in map(str, people.columns) if any(people[c]) and c != "session"]
        draft.comment("To compare groups, name the column that holds them and the control group:")
        draft.comment("target: {column: group, control: HC}")
        draft.comment("target: {column: edss}  # Or a number to predict.")
        draft.say(
            "No groups were found, and no known score, so a run will describe the cohort. Name the "
            "column to predict under `target`"
            + (f": the tables have {listing(columns)}." if columns else ", with `participants`.")
        )
    for target in others[:4] if not arm else ():
        draft.add(f"# target: {inline_yaml(target)}", f"Or {_in_words(target)}.")


def columns_named(table: pd.DataFrame, *names: str, numeric: bool = False) -> list[str]:
    """The filled columns with one of these headings, in the order of `names`."""
    keys = {str(c): column_key(re.split(r"[(\[]", str(c))[0]) for c in table.columns}
    matches = [c for name in names for c in keys if keys[c] == column_key(name) and any(table[c])]
    return [c for c in matches if not numeric or _is_numeric(table[c])]


def score_columns(table: pd.DataFrame) -> list[str]:
    """The columns headed by a clinical scale, as in `EDSS`, `UPDRS III` or `edss_baseline`."""
    words = {name: words_of(name) for name in map(str, table.columns)}
    worded = [
        name
        for scale in _SCORES
        for name in words
        if scale in words[name] and not {"date", "time", "to"} & set(words[name])
    ]
    worded = [name for name in worded if len(_counts(table[name])) > 2 and _is_numeric(table[name])]
    worded.sort(key=lambda name: "total" not in words[name])
    # Beside `edss`, `edss_baseline` is one of its visits.
    keys = {column_key(name) for name in words}
    worded = [name for name in worded if column_key(measure_of(name)) not in keys]
    return list(dict.fromkeys(columns_named(table, *_SCORES, numeric=True) + worded))


def clinical_columns(table: pd.DataFrame) -> list[str]:
    clinical = score_columns(table) + columns_named(table, *_DURATIONS, numeric=True)
    return [str(name) for name in table.columns if name in clinical]


def time_column(table: pd.DataFrame) -> str | None:
    return next(iter(columns_named(table, *_TIMES)), None)


def follow_up(table: pd.DataFrame) -> Keys | None:
    """The keys of a study of the later change, where the table has a score and a time."""
    time, scores = time_column(table), score_columns(table)
    return (
        {"time": time, "target": {"column": scores[0], "change": True}} if time and scores else None
    )


def _is_numeric(cells: pd.Series) -> bool:
    """Whether a column holds numbers. A few typing errors do not hide it; the user mends those."""
    return not any(cells) or Column(str(cells.name), cells).is_numeric


def _counts(cells: pd.Series) -> dict[str, int]:
    spelling = {value_key(text): text for text in reversed(cells.tolist())}
    return dict(sorted(Counter(spelling[value_key(text)] for text in cells if text).items()))


def _few_valued(table: pd.DataFrame) -> list[str]:
    return [c for c in map(str, table.columns) if 2 <= len(_counts(table[c])) <= _MOST_GROUPS]


def _has_word(heading: str, words: re.Pattern[str]) -> bool:
    return any(map(words.fullmatch, words_of(heading)))


def group_column(people: pd.DataFrame) -> str | None:
    categorical = [name for name in _few_valued(people) if column_key(name) != "session"]
    by_value = [
        c
        for c in categorical
        if any(
            len(t) > 1 and t.lower() not in ("no", "false") and CONTROL_WORDS.fullmatch(plain(t))
            for t in people[c]
        )
    ]
    by_name, subtypes = (
        columns_named(people[categorical], *n) for n in (_GROUP_COLUMNS, _SUBTYPE_COLUMNS)
    )
    return next(iter(by_name + by_value + subtypes), None)


def _propose_groups(draft: Draft, column: str, counts: dict[str, int]) -> None:
    group_sizes = listing((f"{name} ({count})" for name, count in counts.items()), _MOST_GROUPS)
    labels = draft.labels.get(column, {})
    meanings = {name: plain(labels.get(value_key(name), value_key(name))) for name in counts}
    controls = [name for name in counts if CONTROL_WORDS.fullmatch(meanings[name])]
    if not controls:
        controls = [name for name in counts if CONTROL_WORDS.fullmatch(plain(value_key(name)))]
    cases = [name for name in counts if name not in controls]
    pooled: Keys = {"column": column, "control": controls[0] if len(controls) == 1 else FILL_IN}
    if len(counts) > 2:
        pooled["case"] = cases if len(controls) == 1 else FILL_IN
    large = [name for name in (*controls, *cases) if counts[name] >= LEAST]
    if len(large) > 2:
        stages = _in_order(column, large, controls)
        target = {"column": column, "classes": stages or large} | (
            {"ordered": True} if stages else {}
        )
        draft.set(
            "target",
            target,
            f"Check the groups{' and their order' if stages else ''}: {group_sizes}.",
        )
        if len(controls) == 1:
            draft.add(f"# target: {inline_yaml(pooled)}", "Or all patients as one group.")
        how = "stages, in that order" if stages else "groups to tell apart"
        draft.say(f"Groups: {group_sizes}. Took {listing(stages or large, _MOST_GROUPS)} as {how}.")
        return
    request = "Check which is the control group" if len(controls) == 1 else "Name the control group"
    request += " and the patients' groups" if "case" in pooled else ""
    draft.set("target", pooled, f"{request}: {group_sizes}.")
    if len(controls) == 1:
        draft.say(
            f"Groups: {group_sizes}. Took {controls[0]} as controls "
            f"and {listing(cases)} as patients."
        )
    else:
        # Until the user says which is which, any order shows what goes with the groups.
        draft.keys["target"] = {"column": column, "classes": list(counts)}
        draft.say(f"Groups: {group_sizes}. {request}: replace {FILL_IN} at `target`.")


def _in_order(column: str, groups: list[str], controls: list[str]) -> list[str]:
    """The groups as stages, controls first; none unless their names show an order."""
    healthy, patient_groups = (
        [g for g in groups if g in controls],
        [g for g in groups if g not in controls],
    )
    words = {name: re.sub(r"(stage|grade)[ _-]?", "", plain(name)) for name in patient_groups}
    for stages in _STAGES if len(healthy) < 2 else ():
        if all(word in stages for word in words.values()):
            return healthy + sorted(patient_groups, key=lambda name: stages.index(words[name]))
    is_staged = re.search("stage|grade|severity", plain(" ".join([column, *patient_groups])))
    if is_staged and all(re.fullmatch(r"[\d.]+", word) for word in words.values()):
        return healthy + sorted(patient_groups, key=natural_order)
    return []


def _arm_column(rows: pd.DataFrame, has_visits: bool, group: str | None) -> str | None:
    """The column of a trial's arms, if there is one.

    A placebo shows a trial. A column of treatments may only say what patients take.
    """
    categorical = _few_valued(rows)
    candidates = [
        c for c in categorical if any(_PLACEBO.fullmatch(plain(text)) for text in set(rows[c]))
    ]
    if has_visits:
        candidates += [c for c in categorical if _has_word(c, _RANDOMISED)]
        candidates += [c for c in categorical if _has_word(c, _TREATED) and group in (None, c)]
    return next(iter(candidates), None)


def _propose_trial(draft: Draft, rows: pd.DataFrame, column: str) -> None:
    arms = list(_counts(rows[column]))
    controls = [a for words in (_PLACEBO, _NO_TREATMENT) for a in arms if words.fullmatch(plain(a))]
    control = controls[0] if controls else FILL_IN
    draft.set(
        "treatment", {"column": column, "control": control}, f"The control among {listing(arms)}."
    )
    endpoints = ", ".join(map(quoted, ["alpha_peak_hz", *score_columns(rows)]))
    draft.add(f"# endpoints: [{endpoints}]", "As planned beforehand; the first is the primary one.")
    advice = f"Took {control} as the control" if controls else f"Replace {FILL_IN} at `treatment`"
    draft.say(
        f"This looks like a trial, for `--pipelines trial`, with the arms {listing(arms)}. "
        f"{advice}, and name the `endpoints` that you planned."
    )


def _event(people: pd.DataFrame) -> Keys:
    """The keys of a time-to-event target, where the table has an event and a follow-up time."""
    columns = [name for name in map(str, people.columns) if not is_age(name)]
    spans = [
        name
        for name in columns
        if len(_counts(people[name])) > 2
        and _is_numeric(people[name])
        and "duration" not in plain(name)
    ]
    times = [c for c in spans if is_follow_up_heading(c)] + [c for c in spans if heading_unit(c)]
    for name in filter(is_event_heading, columns) if times else ():
        values = stated_statuses(_counts(people[name]))
        if len(values) in (2, 3) and (event := event_value(name, values)) is not None:
            # Of `months_to_relapse` and `follow_up`, the first is the event's.
            stems = {word[:5] for word in words_of(name)}
            is_generic = stems <= {"statu", "event", "censo", "cnsr"}
            of_event = [
                c
                for c in filter(is_event_heading, times)
                if is_generic or stems & {word[:5] for word in words_of(c)}
            ]
            time = [*of_event, *times][0]
            return {"column": name, "event": event or FILL_IN, "time": time}
    return {}


def _score_targets(rows: pd.DataFrame, people: pd.DataFrame, entries: list[Entry]) -> list[Keys]:
    """The targets that the clinical scores allow: each score, and the first one's later change.

    The change comes first where scores go on after the EEGs have ended.
    """
    scores = [c for c in score_columns(rows) if len(_counts(rows[c])) > 2]
    numbers: list[Keys] = [{"column": name} for name in scores]
    if not (time := time_column(rows)) or not scores:
        return numbers
    dated = rows[(rows[time] != "") & (rows[scores[0]] != "")].groupby(level=0)[time].nunique()
    if 2 * (dated > 1).sum() <= len(people):
        return numbers
    change: list[Keys] = [{"column": scores[0], "change": True}]
    recorded = len({(entry.subject, entry.session) for entry in entries})
    return change + numbers if dated.sum() >= 1.5 * recorded else numbers + change


def _in_words(target: Keys) -> str:
    column = target["column"]
    if "event" in target:
        return f"the time ({target['time']}) until {column} is {target['event']}"
    return (
        f"the yearly change in {column} after the first EEG"
        if "change" in target
        else f"the number {column}"
    )
