"""Readable names for the codes of features and conditions."""

import re
from collections.abc import Sequence

from eegstates.core.words import joined
from eegstates.markers.visit import eye_state

_OF_A_STATE = {
    "occupancy": "Time in {}",
    "coverage": "Time in {}",
    "duration": "Duration of {}",
    "occurrence": "Occurrence of {}",
    "autoinformation": "Auto-information of {}",
    "gev": "Variance explained by {}",
}
_PLAIN = {"autoinformation": "Auto-information", "gev": "Explained variance", "gfp": "Field power"}
_TERMS = {
    "rms": "RMS",
    "katz": "Katz dimension",
    "higuchi": "Higuchi dimension",
    "petrosian": "Petrosian dimension",
    "hurst": "Hurst exponent",
    "welch": "Welch",
    "long range": "long-range exponent",
    "v order": "v-order",
}
_STATE = r"(\d+|[A-Z])"


def condition_name(condition: str) -> str:
    """A condition in words: `ec` is "eyes closed". The user's own names stay as they are."""
    return f"eyes {eye_state(condition)}" if condition in ("ec", "eo") else condition


def readable(code: str, conditions: Sequence[str] = ("ec", "eo"), brackets: bool = False) -> str:
    """A feature's name in words. With `brackets` around its condition, it can stand in a list.

    Example:
        >>> readable("gamma_4_ec"), readable("transition_A_B")
        ('Gamma in state 4, eyes closed', 'Transitions from microstate A to B')
    """
    for condition in sorted(conditions, key=len, reverse=True):
        if code.endswith(f"_{condition}"):
            name, when = readable(code[: -len(condition) - 1], ()), condition_name(condition)
            return f"{name} ({when})" if brackets else f"{name}, {when}"
    if parts := re.fullmatch(rf"transition_{_STATE}_{_STATE}", code):
        return f"Transitions from {_state(parts[1])} to {parts[2]}"
    if parts := re.fullmatch(rf"([a-z]+)(?:_ms)?_{_STATE}", code):
        return _OF_A_STATE.get(parts[1], _PLAIN.get(parts[1], _words(parts[1])) + " in {}").format(
            _state(parts[2])
        )
    return _PLAIN.get(code, _words(code))


def capitalised(text: str) -> str:
    """The text with a capital first letter. Unlike `str.capitalize`, it keeps the others."""
    return text[:1].upper() + text[1:]


def adjustment_phrase(covariates: Sequence[str]) -> str:
    return f"adjusted for {joined(covariates)}" if covariates else "not adjusted for any covariate"


def by_sign(low: float, high: float, above: str, below: str, unclear: str) -> str:
    """The words for an interval that lies above zero, lies below it, or includes it."""
    return above if low > 0 else below if high < 0 else unclear


def _words(code: str) -> str:
    text = re.sub(rf"\b({'|'.join(_TERMS)})\b", lambda m: _TERMS[m[0]], code.replace("_", " "))
    return capitalised(text)


def _state(name: str) -> str:
    return f"state {name}" if name.isdigit() else f"microstate {name}"
