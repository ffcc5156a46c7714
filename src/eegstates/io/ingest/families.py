"""Finding the people who must stay together: relatives, and one person under several names."""

import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise

import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.findings import Code, Finding
from eegstates.core.study import Study
from eegstates.core.words import listing
from eegstates.io.ingest.duplicates import connected_components
from eegstates.io.ingest.likeness import alike_people
from eegstates.io.tables.quantities import words_of
from eegstates.io.tables.values import is_unknown, subject_key
from eegstates.stats.variables import as_text

Pairs = list[tuple[str, str]]

_NUMBER = r" ?(id|identifier|no|nr|num|number|nummer|code|key)"
_PERSON = re.compile(
    r"((hospital|clinic|original|unique|anon\w*|national|study) )?"
    rf"((pat|pt|patient(en)?|person(al)?|subj(ect)?|participant|individual)({_NUMBER}| ?name)?"
    rf"|(hosp(ital)?|nhs|chi|chart|case|fall|medical record|insurance|social security){_NUMBER}"
    rf"|(mrn|ssn|pid|uid|guid|nhs|ipp|bsn|cpr|pseudonym|id)({_NUMBER})?|(full ?)?name)"
)
_FAMILY = re.compile(
    rf"(fam(il(y|ie|ien))?|twins?( ?pair)?|sib(ling|ship)s?|pedigree|kindred|household|fid|mother)"
    rf"({_NUMBER})?"
)
_MOST_NAMES = 6  # more people share a site's number, or a word for "unknown"
_FEWEST_FAMILIES = 5
_TOGETHER = "They stay on one side of every split"


def with_families(cohort: Cohort, study: Study) -> Cohort:
    """The cohort with `family` in its visits and timeline, if any two people belong together.

    Its details must still hold the columns that have no role.
    """
    subjects = cohort.visits["subject"]
    table = pd.DataFrame({name: as_text(cells) for name, cells in cohort.details.items()}, subjects)
    has_groups = cohort.has_outcome and cohort.outcome.has_groups
    groups = dict(zip(subjects, cohort.visits["label"], strict=True)) if has_groups else {}
    owners = [name for name, visit in zip(subjects, cohort.recordings, strict=True) for _ in visit]
    alike = alike_people(cohort.all_recordings, owners)
    family_of, findings = find_families(table, study, groups, alike)
    visits, timeline = (with_family(rows, family_of) for rows in (cohort.visits, cohort.timeline))
    return replace(cohort, visits=visits, timeline=timeline, findings=[*cohort.findings, *findings])


def with_family(table: pd.DataFrame, family_of: Mapping[str, str]) -> pd.DataFrame:
    """The table with each subject's `family`, or as it is where nobody has one."""
    families = [family_of.get(name, name) for name in table.get("subject", ())]
    return table.assign(family=families) if family_of else table


def find_families(
    table: pd.DataFrame, study: Study, groups: Mapping[str, float], alike_eegs: Pairs
) -> tuple[dict[str, str], list[Finding]]:
    """The family of each subject who has one, from a table of text that is indexed by subject.

    No value of the table is kept: a family goes by the subject of its first member.
    """
    family = study.family or family_column(table)
    pairs = _linked(table[family]) if family in table else []
    findings = []
    if pairs and not study.family:
        sentence = (
            f"People who share a value of '{family}' were taken for relatives. {_TOGETHER}. Name "
            "the column under 'family' in the study file to confirm that, or else rename it."
        )
        findings.append(Finding(Code.RELATIVES, sentence, "note"))
    evidence = {
        f"have the same '{heading}'": _repeats(table[heading], groups)
        for heading in table
        if heading != family and _PERSON.fullmatch(" ".join(words_of(str(heading))))
    }
    evidence["have EEGs too alike for two people"] = alike_eegs
    for how, alike in evidence.items():
        # The signal says nothing new of people whom the tables already join.
        family_of = _first_members(pairs)
        if new := [(a, b) for a, b in alike if family_of.get(a, a) != family_of.get(b, b)]:
            pairs += new
            findings.append(_same_person(new, how))
    return _first_members(pairs), findings


def family_column(table: pd.DataFrame) -> str | None:
    """The column of a table of text, indexed by subject, that seems to name families."""
    for heading in map(str, table):
        if _FAMILY.fullmatch(" ".join(words_of(heading))):
            people = _people_by_value(table[heading])
            if len(people) >= _FEWEST_FAMILIES and any(len(names) > 1 for names in people):
                return heading
    return None


def _people_by_value(cells: pd.Series) -> list[list[str]]:
    """The subjects that have each value. A blank or a word for "unknown" is no value."""
    people: dict[str, dict[str, None]] = {}
    for subject, text in cells.items():
        if not is_unknown(text):
            people.setdefault(subject_key(text), {})[str(subject)] = None
    return [list(names) for names in people.values()]


def _linked(cells: pd.Series) -> Pairs:
    return [pair for names in _people_by_value(cells) for pair in pairwise(names)]


def _repeats(cells: pd.Series, groups: Mapping[str, float]) -> Pairs:
    """The people who share an identifier, unless it merely counts the members of each group."""
    people = [names for names in _people_by_value(cells) if len(names) <= _MOST_NAMES]
    pairs = [pair for names in people for pair in pairwise(names)]
    is_count = all(text.isdecimal() and int(text) <= len(groups) for text in cells if text)
    if groups and is_count and all(groups[a] != groups[b] for a, b in pairs):
        return []
    return pairs if len(people) >= _FEWEST_FAMILIES else []


def _first_members(pairs: Pairs) -> dict[str, str]:
    return {name: names[0] for names in connected_components(pairs) for name in names}


def _same_person(pairs: Pairs, how: str) -> Finding:
    cases = [" and ".join(names) for names in connected_components(pairs)]
    sentence = (
        f"Some people seem to stand under more than one name, as they {how}: "
        f"{listing(cases, 30)}. {_TOGETHER}, and count as one for the intervals of scores. Give "
        "each person one name, with a session for each visit; name twins under 'family'."
    )
    return Finding(Code.SAME_PERSON, sentence)
