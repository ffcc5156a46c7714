"""Bringing a clinical database's export to one row per visit.

REDCap has a row for each event, and more for repeating instruments. A wide table has a column for
each visit, such as `edss_baseline` and `edss_12m`.
"""

import math
import re
from collections.abc import Collection

import pandas as pd

from eegstates.core.errors import EegstatesError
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
_BASELINE = ("baseline", "base", "bl", "bsl")
_MOST_NAMED_VISITS = 60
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
    if len(sessions) > _MOST_NAMED_VISITS:  # they are dates
        return {}
    by_month = {_months(session): session for session in sessions}
    # Only as a whole are 0 and 12 months, and no count of visits.
    if all(map(str.isdecimal, names)) and sorted(map(int, names)) == sorted(map(_months, sessions)):
        return {name: by_month[int(name)] for name in names}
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


def _months(visit: str) -> float:
    """The time that a visit's name states: 0 for the baseline, and NaN without one."""
    return 0 if visit.lower() in _BASELINE else read_name(visit).months


def _are_alike(name: str, session: str) -> bool:
    one, other = read_name(name), read_name(session)
    if not math.isnan(gap := _months(name) - _months(session)):
        is_start = (
            not gap and not _months(name) and {one.phase, other.phase} <= {None, Phase.BASELINE}
        )
        return is_start or (abs(gap) < 0.01 and one.phase == other.phase)
    if one.number >= 0 or other.number >= 0:
        return (one.phase, one.series, one.number) == (other.phase, other.series, other.number)
    return re.sub(r"[\W_]", "", name.lower()) == re.sub(r"[\W_]", "", session.lower())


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
    families = _families([str(name) for name in table if name != subject], sessions)
    named = set(map(column_key, (*study.columns, *study.endpoints)))
    wide = {
        stem: columns
        for stem, family in families.items()
        if (columns := _visits_columns(table, stem, family, sessions))
        and (columns.keys() & set(sessions) or (not sessions and column_key(stem) in named))
    }
    # A score of one visit says nothing of a later EEG.
    followed = [
        name for name in study.followed_scores if column_key(name) not in map(column_key, wide)
    ]
    headings = {find_column(table, name) for name in followed if len(sessions) > 1}
    scores = {}
    for family in families.values():
        for visit, heading in family.items():
            if heading in headings and visit in sessions:
                scores[heading] = visit
            elif heading in headings and "session" not in study.include:
                _require_later(visit, family, sessions)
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


def _families(headings: list[str], sessions: Collection[str]) -> dict[str, dict[str, str]]:
    """For each measure, its heading by visit, with the visits spelt as the files spell them."""
    families: dict[str, dict[str, str]] = {}
    stems: dict[str, str] = {}
    for heading in headings:
        if part := _split(heading, sessions):
            stem = stems.setdefault(column_key(part[0]), part[0])
            families.setdefault(stem, {})[part[1]] = heading
    for stem, family in families.items():
        spelling = _files_spelling(family, sessions)
        families[stem] = {spelling.get(visit, visit): name for visit, name in family.items()}
    return families


def _are_visits(family: dict[str, str], sessions: Collection[str]) -> bool:
    """Whether columns are one measure at several visits. `phq_1` to `phq_9` are items."""
    if all(visit.isdigit() for visit in family):
        return len(family) == len(sessions) > 1 and min(map(int, family)) <= 1
    return len(family) > 1


def _require_later(visit: str, family: dict[str, str], sessions: Collection[str]) -> None:
    """Raise unless a score of a visit without files is one that every EEG comes before."""
    if _are_visits(family, sessions) and not all(_is_by(session, visit) for session in sessions):
        raise EegstatesError(
            f"The columns {listing(family.values())} seem to be of different visits, but it is "
            f"unclear which belongs to the files' {listing(sessions)}. End the headings with "
            "those names, or study one visit with `include: {session: NAME}`."
        )


def unplaced_scores(headings: list[str], sessions: Collection[str]) -> list[str]:
    """The headings of measures with a column per visit, none of which is a visit of the files."""
    return [
        heading
        for family in _families(headings, sessions).values()
        if len(sessions) > 1 and _are_visits(family, sessions) and not family.keys() & set(sessions)
        for heading in family.values()
    ]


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
    return family if _are_visits(family, sessions) else {}


def _split(heading: str, sessions: Collection[str]) -> tuple[str, str] | None:
    """A heading's measure and visit, where it ends or begins with the name of a visit."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading)
    options = []
    for token in list(_TOKEN.finditer(spaced))[1:8]:
        head, tail = (
            p.strip(" _.-:()[]") for p in (spaced[: token.start()], spaced[token.start() :])
        )
        options += [(re.sub(r"(?i)[ _]at$", "", head), tail), (tail, head)]
    fitting = [
        (stem, visit)
        for stem, visit in options
        if not stem[:1].isdigit() and (_files_spelling([visit], sessions) or _names_visit(visit))
    ]
    return max(fitting, key=lambda pair: len(pair[1]), default=None)


def _names_visit(text: str) -> bool:
    """Whether a text is the name of a visit and nothing more."""
    name, words = read_name(text), len(_TOKEN.findall(re.sub(r"(?i)follow.up", "fu", text)))
    if not math.isnan(name.months):
        return words == 2
    if name.number >= 0:
        return words <= 2 and not text.isalpha()
    return words == 1 and name.phase not in (None, Phase.DURING)
