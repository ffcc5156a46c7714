"""Bringing a clinical database's export to one row per visit.

REDCap has a row for each event, and more for repeating instruments. A wide table has a column for
each visit, such as `edss_baseline` and `edss_12m`.
"""

import math
import re
from collections.abc import Collection

import pandas as pd

from eegstates.core.study import Study
from eegstates.core.words import listing
from eegstates.io.ingest.table_log import TableLog
from eegstates.io.ingest.visit_names import Phase, compare_names, read_name
from eegstates.io.tables.quantities import valid_range
from eegstates.io.tables.reading import column_key, find_column
from eegstates.io.tables.values import match_subjects, subject_key

# As REDCap heads them in a raw export and in a labelled one.
_EVENT = ("redcap_event_name", "Event Name")
_INSTRUMENT = ("redcap_repeat_instrument", "Repeat Instrument")
_INSTANCE = ("redcap_repeat_instance", "Repeat Instance")
_ARM = re.compile(r"(?i)_arm_(\d+)[a-z]?$| ?\(arm \d+: ?(.*)\)$")
_TOKEN = re.compile(r"[^\W\d_]+|\d+")


def one_row_per_visit(
    table: pd.DataFrame, subject: str, sessions: Collection[str], study: Study, log: TableLog
) -> pd.DataFrame:
    """The table with its visits in rows, and spelt as the files' `sessions` where they agree."""
    if event := _first_column(table, _EVENT):
        table = _events_as_visits(table, event, sessions, study)
    if instance := _first_column(table, _INSTANCE):
        table = _without_repeats(table, subject, instance, sessions, study)
    if not (session := find_column(table, "session")):
        return _melted(table, subject, sessions, study, log)
    spelling = _files_spelling(set(table[session]), sessions)
    return table.assign(**{session: [spelling.get(name, name) for name in table[session]]})


def used_columns(table: pd.DataFrame, study: Study) -> list[str]:
    """The table's headings of the columns that the study names."""
    headings = (find_column(table, name) for name in (*study.columns, *study.endpoints))
    return list(dict.fromkeys(filter(None, headings)))


def listed_visits(table: pd.DataFrame) -> list[str]:
    """The names in a table's column of visits or events."""
    column = _first_column(table, (*_EVENT, "session"))
    return [_ARM.sub("", name) for name in table[column].unique() if name] if column else []


def measure_of(heading: str) -> str:
    """The measure in the heading of one visit's column, such as `edss_baseline`; else ""."""
    stem, visit = _split(heading, ()) or ("", "")
    return "" if visit.isdigit() else stem


def _first_column(table: pd.DataFrame, names: tuple[str, ...]) -> str | None:
    return next(filter(None, (find_column(table, name) for name in names)), None)


def _files_spelling(names: Collection[str], sessions: Collection[str]) -> dict[str, str]:
    """The files' session for each name that means it, as `12 months` and `m12` do `month_12`."""
    keys = {subject_key(session): session for session in sessions}
    spelling = {name: keys[subject_key(name)] for name in names if subject_key(name) in keys}
    unclaimed = [session for session in sessions if session not in spelling.values()]
    pairs = [(n, s) for n in names if n not in spelling for s in unclaimed if _are_alike(n, s)]
    return spelling | {
        name: session
        for name, session in pairs
        if len({subject_key(n) for n, s in pairs if name == n or session == s}) == 1
        and sum(name == n for n, _ in pairs) == 1
    }


def _are_alike(name: str, session: str) -> bool:
    one, other = read_name(name), read_name(session)
    if not math.isnan(one.months + other.months):
        return abs(one.months - other.months) < 0.01 and one.phase == other.phase
    if one.number >= 0 or other.number >= 0:
        return (one.phase, one.series, one.number) == (other.phase, other.series, other.number)
    letters = {re.sub(r"[\W_]", "", text.lower()) for text in (name, session)}
    return len(letters) == 1 or letters <= {"baseline", "base", "bl", "bsl"}


def _events_as_visits(
    table: pd.DataFrame, event: str, sessions: Collection[str], study: Study
) -> pd.DataFrame:
    """REDCap's `baseline_arm_1` and `Baseline (Arm 1: Drug)` become the visit `baseline`."""
    events = table[event].tolist()
    if "arm" in map(column_key, study.columns) and not find_column(table, "arm"):
        table = table.assign(arm=[m[1] or m[2] if (m := _ARM.search(e)) else "" for e in events])
    if not match_subjects(events, sessions):
        events = [_ARM.sub("", name) for name in events]
    visit = find_column(table, "session")
    if visit and (table[visit] != "").all():
        return table.drop(columns=event)
    return table.drop(columns=[event, *filter(None, [visit])]).assign(session=events)


def _without_repeats(
    table: pd.DataFrame, subject: str, instance: str, sessions: Collection[str], study: Study
) -> pd.DataFrame:
    """The table without the columns in which a visit's repeated rows differ, such as each drug.

    Where the study uses such a column, the instances are visits, unless the files have others.
    """
    instrument, session = _first_column(table, _INSTRUMENT), find_column(table, "session")
    numbers, forms = table[instance], table[instrument or instance].where(table[instance] != "")
    table = table.drop(columns=[instance, *filter(None, [instrument])])
    scales = [] if study.columns else [name for name in table if valid_range(str(name))]
    used = [*used_columns(table, study), *scales]
    if needed := [name for name in _varying(table, subject, numbers) if name in used]:
        has_values = (table[needed] != "").any(axis=1).groupby(forms.fillna("")).transform("any")
        suffixes = numbers.where(has_values, "")
        visits = ((table[session] + " " if session else "") + suffixes).str.strip()
        if not sessions or match_subjects(visits[suffixes != ""], sessions):
            table = table.assign(**{session or "session": visits})
    return table.drop(columns=[c for c in _varying(table, subject, numbers) if c not in used])


def _varying(table: pd.DataFrame, subject: str, instances: pd.Series) -> list[str]:
    """The columns of repeated rows that have several values at one visit."""
    keys = [subject, *filter(None, [find_column(table, "session")])]
    repeated = table[instances != ""]
    values = repeated.drop(columns=keys).replace("", None)
    counts = values.groupby([repeated[key] for key in keys]).nunique().max()
    return [str(name) for name in counts.index[counts > 1]]


def _melted(
    table: pd.DataFrame, subject: str, sessions: Collection[str], study: Study, log: TableLog
) -> pd.DataFrame:
    """A wide table with a row per visit, in which `edss_baseline` and `edss_12m` are `edss`."""
    if table[subject][table[subject] != ""].duplicated().any():
        return table
    parts = {str(c): part for c in table if c != subject and (part := _split(str(c), sessions))}
    spelling = {
        visit: _files_spelling([visit], sessions).get(visit, visit) for _, visit in parts.values()
    }
    families: dict[str, dict[str, str]] = {}
    stems: dict[str, str] = {}
    for heading, (stem, visit) in parts.items():
        stem = stems.setdefault(column_key(stem), stem)
        families.setdefault(stem, {})[spelling[visit]] = heading
    named = set(map(column_key, (*study.columns, *study.endpoints)))
    wide = {
        stem: columns
        for stem, family in families.items()
        if (columns := _visits_columns(table, stem, family, sessions))
        and (columns.keys() & set(sessions) or (not sessions and column_key(stem) in named))
    }
    # A score of one visit says nothing of a later EEG.
    scores = {
        heading: spelling[parts[heading][1]]
        for name in (study.followed_scores if len(sessions) > 1 else ())
        if column_key(name) not in map(column_key, wide)
        and (heading := find_column(table, name) or "") in parts
        and spelling[parts[heading][1]] in sessions
    }
    if not (wide or scores):
        return table
    visits = list(dict.fromkeys([*(v for columns in wide.values() for v in columns), *sessions]))
    sources = {h for s, of in wide.items() if column_key(s) in named for h in of.values()}
    shared = table.drop(columns=[h for h in sources if column_key(h) not in named])
    for stem, columns in wide.items():
        if column_key(stem) in named:
            log.add(f"'{stem}'", f"a column for each visit: {listing(columns.values())}")
    for heading, visit in scores.items():
        log.add(f"'{heading}'", f"holds for the visit {visit}, and for no later one")
    rows = [
        shared.assign(
            session=visit,
            **{stem: table[of[visit]] if visit in of else "" for stem, of in wide.items()},
            **{name: "" for name, last in scores.items() if not _is_by(visit, last)},
        )
        for visit in visits
    ]
    return pd.concat(rows).sort_index(kind="stable")


def _is_by(visit: str, last: str) -> bool:
    return visit == last or compare_names(read_name(visit), read_name(last)) < 0


def _visits_columns(
    table: pd.DataFrame, stem: str, family: dict[str, str], sessions: Collection[str]
) -> dict[str, str]:
    """The heading for each visit, or nothing unless the columns are one measure at several."""
    if bare := next((str(c) for c in table if column_key(str(c)) == column_key(stem)), None):
        # Beside `edss_12m`, `edss` is of the one visit that is left.
        others = [session for session in sessions if session not in family]
        family = family | {others[0]: bare} if len(others) == 1 and bare == stem else {}
    # `phq_1` to `phq_9` are items.
    are_items = all(visit.isdigit() for visit in family) and set(family) != set(sessions)
    return family if len(family) > 1 and not are_items else {}


def _split(heading: str, sessions: Collection[str]) -> tuple[str, str] | None:
    """A heading's measure and visit, where it ends or begins with the name of a visit."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading)
    options = []
    for token in list(_TOKEN.finditer(spaced))[1:8]:
        head, tail = (part.strip(" _.-:()[]") for part in _cut(spaced, token.start()))
        options += [(re.sub(r"(?i)[ _]at$", "", head), tail), (tail, head)]
    fitting = [
        (stem, visit)
        for stem, visit in options
        if not stem[:1].isdigit() and (_files_spelling([visit], sessions) or _names_visit(visit))
    ]
    return max(fitting, key=lambda pair: len(pair[1]), default=None)


def _cut(text: str, place: int) -> tuple[str, str]:
    return text[:place], text[place:]


def _names_visit(text: str) -> bool:
    """Whether a text is the name of a visit and nothing more."""
    name, words = read_name(text), len(_TOKEN.findall(re.sub(r"(?i)follow.up", "fu", text)))
    if not math.isnan(name.months):
        return words == 2
    if name.number >= 0:
        return words <= 2 and not text.isalpha()
    return words == 1 and name.phase not in (None, Phase.DURING)
