"""Guessing the pattern of a folder's file names, such as `{group}/{subject}.edf`."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import permutations

from eegstates.io.ingest.group_names import CONTROL_WORDS, MOST_NAMED_GROUPS
from eegstates.io.ingest.listing import UNIQUE_CODE
from eegstates.io.ingest.patterns import Pattern
from eegstates.io.ingest.visit_names import Phase, read_name
from eegstates.io.tables.values import subject_key
from eegstates.io.text import plain

_CONDITION_WORDS = re.compile(
    r"r?e[co]|y[of]|a[uz]|(eyes?[ _-]?)?(open|closed?)|rest(ing)?|task|sleep|awake"
)
_SESSION_WORDS = re.compile(
    r"(ses(sion)?|v|visit|t|tp|m|month|y|year|fu)[ _-]?\d+|pre|post|base.*|ses-.+"
)
_RUN_WORDS = re.compile(r"(r|run|part|block|seg(ment)?)[ _-]?\d+")
# "sub-01", "month_12" and "eyes closed" stay whole.
_WORD = re.compile(
    r"(?i)((?<![^\W_])(?:(?:sub|ses|session|run|visit|part|day|week|month|year)[ _-]\d+"
    r"|ses-[^\W_]+|(?<=.)\d{1,2}[ _-](?:day|week|month|year)s?(?![ _-]\d)|follow[ _-]up"
    r"|eyes?[ _-](?:open|closed?))(?![^\W_])|\d{4}-\d\d-\d\d|[^\W_]+)"
)
# The Temple University corpus: a person, a visit, and a part of that visit's recording.
_TEMPLE_NAME = re.compile(rf"(.*/)?({UNIQUE_CODE.pattern})_s\d{{3}}_t\d{{3}}")
_FINE_WORD = re.compile(r"([^\W\d_]+\d+|\d+|[^\W\d_]+)")
_FINEST_WORD = re.compile(r"(\d+|[^\W\d_]+)")


@dataclass(frozen=True)
class _Slots:
    """The commonest layout of the names: `separators` stand around and between the `values`."""

    separators: list[str]
    values: list[list[str]]
    is_folder: list[bool]


def guess_pattern(names: list[str], people: list[str], visits: Iterable[str] = ()) -> str:
    """The pattern that best explains the file names.

    `names` are relative paths, and `people` and `visits` those of any participants table.
    """
    suffixes = {_split_suffix(name)[1].lower() for name in names}
    suffix = suffixes.pop() if len(suffixes) == 1 else ".*"
    stems = [re.sub(r"\s+", " ", _split_suffix(name)[0]).strip() for name in names]
    depth = Counter(stem.count("/") for stem in stems).most_common(1)[0][0]
    stems = [stem for stem in stems if stem.count("/") == depth]
    if all(map(_TEMPLE_NAME.fullmatch, stems)):
        return _group_folders(stems) + "{subject}_{session}_{run}" + suffix
    guesses, sessions = [], set(map(subject_key, visits))
    for word in (_WORD, _FINE_WORD, _FINEST_WORD):
        slots = _slots(stems, word)
        roles = _roles(slots, {subject_key(name) for name in people}, sessions)
        if "{subject}" in roles and 10 * len(slots.values[0]) >= 7 * len(stems):
            guesses.append(_pattern_text(slots, roles) + suffix)
    folders = "".join("*/" if level else "{group}/" for level in range(depth))
    guesses.append(folders + "{subject}" + suffix)
    # A visit's name may have any number of words.
    orders = permutations(("{subject}", "{session}"))
    for name in (separator.join(fields) for fields in orders for separator in "_- "):
        matches = filter(
            None, map(Pattern.of(f"**/{name}").match, stems[:: len(stems) // 2000 + 1])
        )
        if _kind([fields["session"] for fields in matches], sessions) == "session":
            guesses.append(folders + name + suffix)
    guesses += [_with_any_prefix(guess) for guess in guesses]
    return max(guesses, key=lambda guess: _pattern_score(guess, names, people, sessions))


def _group_folders(stems: list[str]) -> str:
    """The pattern of any folders, among which one that has a control group is `{group}`."""
    levels = zip(*(stem.split("/")[:-1] for stem in stems), strict=True)
    for depth, names in enumerate(set(map(plain, level)) for level in levels):
        if 1 < len(names) <= MOST_NAMED_GROUPS and any(map(CONTROL_WORDS.fullmatch, names)):
            return "*/" * depth + "{group}/**/"
    return "**/"


def _split_suffix(name: str) -> tuple[str, str]:
    match = re.fullmatch(r"(?is)(.*?)(\.fif\.gz|\.\w+)?", name)
    assert match
    return match[1], match[2] or ""


def _slots(stems: list[str], word: re.Pattern[str]) -> _Slots:
    pieces = [word.split(stem) for stem in stems]
    separators = Counter(tuple(parts[::2]) for parts in pieces).most_common(1)[0][0]
    typical_words = [parts[1::2] for parts in pieces if tuple(parts[::2]) == separators]
    values = [list(column) for column in zip(*typical_words, strict=True)]
    is_folder = ["/" in "".join(separators[slot + 1 :]) for slot in range(len(values))]
    return _Slots(list(separators), values, is_folder)


def _roles(slots: _Slots, people: set[str], sessions: set[str]) -> list[str]:
    """For each slot, its field or else the text that every name has there."""
    keys = [[subject_key(value) for value in column] for column in slots.values]
    kinds = [_kind(column, sessions) for column in slots.values]
    if not keys:
        return []
    # The subject is what the participants table lists, or else the most varied number.
    subject = max(
        range(len(keys)),
        key=lambda slot: (
            len(people & set(keys[slot])),
            not kinds[slot]
            or (len(set(keys[slot])) > 8 and not re.match(r"\d{4}-", keys[slot][0])),
            len(set(keys[slot])) > 1
            and any(c.isdigit() for c in keys[slot][0])
            and slots.is_folder[slot],
            len(set(keys[slot])),
            any(character.isdigit() for character in keys[slot][0]),
        ),
    )
    roles: list[str] = []
    for slot, column in enumerate(slots.values):
        same_slot = next(
            (s for s in range(slot) if keys[s] == keys[slot] and roles[s][0] == "{"), None
        )
        if keys[slot] == keys[subject] and (slot == subject or len(set(keys[slot])) > 1):
            roles.append("{subject}")
        elif len(set(map(str.lower, column))) == 1:
            roles.append(column[0])
        elif same_slot is not None:
            roles.append(roles[same_slot])
        else:
            role = kinds[slot] or _unnamed_role(keys[slot], keys[subject], slot < subject)
            role = role if f"{{{role}}}" not in "".join(roles) else f"field{slot + 1}"
            letters = {value.rstrip("0123456789") for value in column}
            # A shared letter shows where "S001R04" divides.
            is_glued = role == "run" and len(letters) == 1 and not slots.separators[slot]
            roles.append(f"{letters.pop() if is_glued else ''}{{{role}}}")
    return roles


def _kind(column: list[str], sessions: set[str]) -> str:
    """The field that a slot's words suggest: condition, run, session, group or none."""
    values = set(map(plain, column))
    if not values:
        return ""
    vocabularies = {"condition": _CONDITION_WORDS, "run": _RUN_WORDS, "session": _SESSION_WORDS}
    for kind, words in vocabularies.items():
        if all(words.fullmatch(value) for value in values):
            return kind
    if all(re.fullmatch(r"(19|20)\d\d-?[01]\d-?[0-3]\d", value) for value in values):
        return "session"
    if _are_visits(values, sessions):
        return "session"
    if any(value in ("ec", "eo") for value in values):
        return "condition"
    has_controls = any(CONTROL_WORDS.fullmatch(value) and value != "0" for value in values)
    return (
        "group"
        if has_controls and 1 < len(values) <= MOST_NAMED_GROUPS and all(map(str.isalpha, values))
        else ""
    )


def _are_visits(values: set[str], sessions: set[str]) -> bool:
    """Whether these are the table's visits, or name a phase of a study or a time in it."""
    keys = set(map(subject_key, values))
    if 2 * len(keys & sessions) > len(keys) and not all(map(str.isdigit, keys)):
        return True
    names = [read_name(value) for value in values]
    # `drug` and `placebo` may as well be groups, and `W01` a person.
    has_phase = any(name.phase not in (None, Phase.DURING) for name in names)
    is_timed = all(not math.isnan(name.months) for name in names)
    is_spelt_out = any(re.search(r"[a-z]{2}|\d[a-z]", value) for value in values)
    is_extended = any(
        _CONDITION_WORDS.fullmatch(w) or _RUN_WORDS.fullmatch(w)
        for v in values
        for w in re.split("[ _-]", v)
    )
    are_named = all(name.is_understood for name in names) and not is_extended
    return are_named and (has_phase or (is_timed and is_spelt_out))


def _unnamed_role(values: list[str], subjects: list[str], before_subject: bool) -> str:
    one_per_person = len(set(zip(subjects, values, strict=True))) == len(set(subjects))
    if any(character.isdigit() for character in values[0]):
        return "number" if one_per_person else "session"
    if one_per_person or before_subject:
        return "group" if len(set(values)) <= 6 else "label"
    return "condition"


def _pattern_text(slots: _Slots, roles: list[str]) -> str:
    separators = [re.sub(r"[{}]", "*", text) for text in slots.separators]
    return "".join(a + b for a, b in zip(separators, [*roles, ""], strict=True))


def _with_any_prefix(pattern: str) -> str:
    """The pattern with a wildcard before the name, where downloads often gain a number."""
    folder, slash, name = pattern.rpartition("/")
    return f"{folder}{slash}*{name}"


def _pattern_score(
    pattern: str, names: list[str], people: list[str], sessions: set[str]
) -> tuple[float, ...]:
    """A sort key for patterns, the best being highest.

    It prefers more matched files, more listed people, more meaningful fields and fewer groups.
    """
    compiled = Pattern.of(pattern)
    sample = names[:: len(names) // 2000 + 1]
    matches = [fields for name in sample if (fields := compiled.match(name))]
    subjects = {subject_key(fields["subject"]) for fields in matches}
    joined = {subject_key(f"{fields.get('group', '')} {fields['subject']}") for fields in matches}
    listed_people = max(len(keys & set(map(subject_key, people))) for keys in (subjects, joined))
    columns = {key: [fields[key] for fields in matches] for key in (matches[0] if matches else ())}
    meaningful = sum(key in (_kind(column, sessions), "run") for key, column in columns.items())
    groups = len(set(map(plain, columns.get("group", []))))
    return (
        len(matches) >= 0.8 * len(sample),
        listed_people,
        meaningful,
        len(matches),
        -groups * (groups > 2),
    )
