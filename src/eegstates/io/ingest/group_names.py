"""The words for a control group, and groups that stand only in people's names, such as `hc1`."""

import re

from eegstates.io.ingest.entries import Entry
from eegstates.io.text import plain

CONTROL_WORDS = re.compile(
    r"h|hc|hcs|hv|hs|c|cn|co|con|cont|ctl|ctr|ctrl|nc|nl|td|0|no|false|non[ -].*|(\d+_)?no_.*"
    r"|(healthy|normal|norm|control|kontroll|gesund|temoin|sain|sano)\w*( \w+)?"
)
MOST_NAMED_GROUPS = 6


def add_groups_from_names(entries: list[Entry]) -> None:
    """Give each entry the letters of its subject as `group`, if some of those mean controls."""
    letters = [re.sub(r"^sub-|^\d+[\W_]*|[\W_]*\d+$", "", entry.subject) for entry in entries]
    groups = set(map(plain, letters))
    has_controls = any(map(CONTROL_WORDS.fullmatch, groups))
    if has_controls and 1 < len(groups) <= MOST_NAMED_GROUPS and all(map(str.isalpha, groups)):
        for entry, group in zip(entries, letters, strict=True):
            entry.fields["group"] = group
