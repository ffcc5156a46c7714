"""Units of voltage in any spelling."""

import re
from functools import lru_cache

from eegstates.io.text import plain

ARBITRARY = "arbitrary"
_PREFIXES = {
    1e6: "",
    1e3: "m|milli",
    # The micro sign as it survives each encoding, and each wrong decoding of one.
    1.0: "u|mc|mi[ck]ro|мк|[^a-z0-9 ]{1,3}|[aif]?[^a-z0-9 ]+|i1⁄4|ƒe|\x83e",
    1e-3: "n|nano",
    1e-6: "p|pico",
}


@lru_cache(256)
def microvolts_per(unit: str) -> float | None:
    """The µV in one `unit`; None where it is blank or no voltage. `arbitrary` counts as 1."""
    text = re.sub(r"[\s()\[\]._\-*]", "", plain(unit))
    if text == ARBITRARY:
        return 1.0
    multiple = re.match(r"[0-9]{1,4}(?=[^0-9⁄])", text) if "." not in unit else None
    if multiple:
        text = text[multiple.end() :]
    for factor, prefix in _PREFIXES.items():
        if len(text) < 20 and re.fullmatch(f"({prefix})(v|volts?|в)", text):
            return factor * (int(multiple[0]) if multiple else 1) or None
    return None
