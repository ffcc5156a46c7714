"""The choice between a column's codes and their value labels, as in 1 for `HC` and 2 for `MS`."""

import re
from collections.abc import Collection, Iterable

from eegstates.io.tables.quantities import is_age, valid_range, words_of
from eegstates.io.tables.reading import means_missing
from eegstates.io.tables.values import is_number, value_key
from eegstates.io.text import plain

_NO_ANSWER = re.compile(
    r"unk(nown)?|missing( data| value)?|refused|no (answer|data)|do ?n.t know|do not know"
    r"|not (known|available|applicable|done|assessed|recorded|collected|reported)"
)


def says_unknown(text: str) -> bool:
    """Whether a category says that the value is not known."""
    return means_missing(text) or bool(_NO_ANSWER.fullmatch(plain(text)))


def labelled_cells(
    heading: str,
    cells: Collection[str],
    labels: dict[str, str],
    named: Iterable[str],
    is_score: bool,
) -> list[str]:
    """The cells as the study means them. A code for an unknown value is emptied.

    The values that the study has `named` decide. Without any, numbers give way to their labels
    where every one has a label, unless they are a score.
    """
    named_keys = set(map(value_key, named))
    unknown = {
        code
        for code, label in labels.items()
        if says_unknown(label) and not {code, value_key(label)} & named_keys
    }
    codes = {value_key(text) for text in cells if text and not means_missing(text)} - unknown
    stated = [labels[code] for code in codes if code in labels]
    if named_keys & {*codes, *map(value_key, stated)}:
        use_labels = not named_keys & codes
    elif len(stated) < len(codes) or not all(map(is_number, codes)):
        use_labels = False
    else:
        is_scale = (valid_range(heading) and not is_age(heading)) or "score" in words_of(heading)
        use_labels = all(map(is_number, stated)) or not (is_score or is_scale)
    chosen = (labels if use_labels else {}) | dict.fromkeys(unknown, "")
    return [chosen.get(value_key(text), text) for text in cells]
