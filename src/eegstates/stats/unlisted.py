"""Possible confounders among the columns of the participants table that the study does not list."""

import re

import numpy as np
import pandas as pd

from eegstates.core.findings import Code, Finding
from eegstates.core.outcome import Outcome
from eegstates.core.study import Study
from eegstates.core.words import joined, p_phrase
from eegstates.stats.imbalance import Imbalance, find_imbalance
from eegstates.stats.regression import column_basis, residuals
from eegstates.stats.variables import as_numbers, as_text, holds_codes, variables

REMEDY = "`eegstates run STUDY --pipelines robustness` shows whether the result survives."
LEVEL = 0.01
# The share of the outcome's variance from which a column counts as collinear with it.
COLLINEAR_SHARE = 0.75
_MOST_NAMED = 6
_IDENTIFIER = re.compile(
    r"(.*[ _.-])?(id|uid|guid|mrn|index|initials|(file)?name|path|file)"
    r"|(subject|participant|patient|person|record|case|study)[ _.-]?(id|no|nr|num|number|code)?"
    r"|no|nr|#|number|row|session|condition|unnamed.*",
    re.IGNORECASE,
)
_SITE = re.compile(
    r"(\w+[ _-])?(site|cent(er|re)|clinic|hospital|lab|institution)([ _-]?(id|no|nr|name|code))?",
    re.IGNORECASE,
)
_DATE = r"\d{4}-\d\d-\d\d"


def without_role(details: pd.DataFrame, study: Study) -> pd.DataFrame:
    """The columns to which the study gives no role. Selecting people by one is no role."""
    roles = [name for name, key in study.columns.items() if key != "include"]
    named = {name.strip().casefold() for name in (*roles, *getattr(study, "endpoints", ()))}
    return details[[name for name in details if str(name).strip().casefold() not in named]]


def unlisted_imbalance(table: pd.DataFrame, outcome: Outcome) -> Imbalance:
    """Test each column of `table`, which has a row per person, unless it identifies people."""
    return find_imbalance(testable_columns(table), outcome, LEVEL)


def unlisted_confounds(table: pd.DataFrame, outcome: Outcome) -> list[Finding]:
    """A finding if any of the columns `without_role` is imbalanced, given a row per person."""
    if len(outcome) < 4 or not outcome.targets().any():
        return []
    test = unlisted_imbalance(table, outcome)
    if not (columns := test.imbalanced_columns):
        return []
    names, unnamed = columns[:_MOST_NAMED], len(columns) - _MOST_NAMED
    listed = joined([f"'{name}'" for name in names] + ([f"{unnamed} more"] if unnamed > 0 else []))
    restated = not outcome.has_groups and holds_codes(table[names[0]])
    sentence = (
        f"{outcome.differs(listed)} ({p_phrase(test.p)}), which the study gives no role. "
        + (f"A model of {outcome.noun} may only restate '{names[0]}'. " if restated else "")
        + "Name a possible cause under 'covariates', and a measure of the disease under "
        f"'clinical'. {REMEDY}"
    )
    return [Finding(Code.UNLISTED_CONFOUND, sentence)]


def testable_columns(table: pd.DataFrame) -> pd.DataFrame:
    """The columns of `table` other than identifiers and free text, with dates as days."""
    facts = {}
    for name, column in table.reset_index(drop=True).items():
        text = pd.Series(as_text(column), dtype=object).replace("", None).dropna()
        if len(text) and text.str.match(_DATE).all():
            dates = pd.to_datetime(text.str[:10], errors="coerce", format="%Y-%m-%d")
            facts[name] = (dates - dates.min()).dt.days.reindex(column.index).astype(float)
        elif len(text) and not _identifies(str(name), column, text):
            facts[name] = column
    return pd.DataFrame(facts, index=range(len(table)))


def names_sites(name: str) -> bool:
    """Whether a column's name, such as `centre` or `site_id`, says that it holds sites."""
    return bool(_SITE.fullmatch(name.strip()))


def share_explained(column: pd.Series, outcome: Outcome) -> float:
    """The adjusted R² of the outcome on a column's categories."""
    candidates = variables(pd.DataFrame({"": as_text(column)}))
    if not candidates:
        return 0.0
    basis, targets = column_basis(np.nan_to_num(candidates[0].curve_terms())), outcome.targets()
    unexplained = np.sum(residuals(targets, basis) ** 2) / max(len(targets) - basis.shape[1], 1)
    return float(1 - unexplained / (np.sum(targets**2) / (len(targets) - 1)))


def _identifies(name: str, column: pd.Series, text: pd.Series) -> bool:
    """Whether a column holds identifiers or free text, which cannot be tested."""
    if text.nunique() < max(0.5 * len(text), 5):
        return False
    if _IDENTIFIER.fullmatch(name.strip()) or not pd.api.types.is_numeric_dtype(column):
        return True
    # People are often numbered one group after the other. No measure counts up without repeats.
    numbers = np.sort(as_numbers(column.dropna()))
    steps = np.diff(numbers)
    return bool((numbers % 1 == 0).all() and steps.min() > 0 and np.mean(steps == 1) > 0.7)
