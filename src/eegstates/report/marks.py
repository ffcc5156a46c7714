"""How the recordings' marks were understood. These lines are printed, and never stored."""

from eegstates.core.study import Study
from eegstates.core.words import counted, listing, shortened
from eegstates.io.ingest.annotations import matches_word, wanted_words
from eegstates.io.ingest.entries import still_in
from eegstates.io.ingest.listing import list_entries
from eegstates.io.init.survey import survey
from eegstates.io.vocabulary import NOT_UNDERSTOOD, is_standard, mark_in_words
from eegstates.report.names import capitalised

_MOST_LISTED, _LONGEST_TEXT = 20, 60


def mark_lines(study: Study) -> list[str]:
    """A line for each meaning, with its marks and the number of files that have each.

    A mark in few people's files could hold a name, so it is only counted, unless it is standard.
    """
    files = still_in(list_entries(study))
    marks, words = survey(files), wanted_words(study)
    by_meaning: dict[str, list[str]] = {}
    for text, count in marks.annotations.items():
        if text in marks.frequent or is_standard(text):
            has_rule = any(matches_word(word, text) for word in words)
            meaning = "by the study's rules" if has_rule else mark_in_words(text)
            by_meaning.setdefault(meaning, []).append(
                f"'{shortened(text, _LONGEST_TEXT)}' ({count})"
            )
    lines = [
        f"{capitalised(meaning)}: {listing(by_meaning[meaning], _MOST_LISTED)}."
        for meaning in sorted(by_meaning, key=lambda name: (name == NOT_UNDERSTOOD, name))
    ]
    if rare := marks.withheld + len(marks.annotations) - sum(map(len, by_meaning.values())):
        lines.append(f"Not shown, as they could hold names: {counted(rare, 'rare mark')}.")
    if lines and marks.files < len(files):
        lines.append(f"These counts are of a sample of {counted(marks.files, 'file')}.")
    return lines
