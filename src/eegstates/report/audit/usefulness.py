"""The calibration line and the predictive values, in the report."""

import pandas as pd

from eegstates.core.words import NO_VALUE, percent
from eegstates.evaluation.audit.checks import Audit
from eegstates.evaluation.intervals import Estimate
from eegstates.report.audit.names import named
from eegstates.report.audit.tables import share_with_interval
from eegstates.report.page import Table


def usefulness_blocks(audit: Audit) -> list[Table | str]:
    rows = [
        (name, str(line.slope or NO_VALUE), str(line.intercept or NO_VALUE))
        for name, line in audit.calibration_lines.items()
    ]
    caption = (
        f"Calibration of {named(audit)}, with {percent(audit.settings.confidence)} intervals. "
        "The ideal slope is 1: below it scores are too extreme, and above it too timid. The ideal "
        "intercept is 0, which random splits of one cohort all but ensure."
    )
    if any(NO_VALUE in row for row in rows):
        caption += " A dash cannot be estimated, as when the scores part the people completely."
    table = Table(caption, pd.DataFrame(rows, columns=["Predicting", "Slope", "Intercept"]))
    if (values := audit.predictive_values) is None:
        return [table]
    where = (
        "as in this cohort; state your clinic's with audit.prevalence"
        if audit.settings.prevalence is None
        else "as stated in audit.prevalence"
    )
    sentence = (
        f"At a prevalence of {100 * values.prevalence:.3g}% ({where}), the positive predictive "
        f"value of {named(audit)} is {_share(values.positive)} and the negative one "
        f"{_share(values.negative)}."
    )
    return [sentence, table]


def usefulness_sentences(audit: Audit) -> list[str]:
    """The Methods sentences on calibration and predictive values."""
    sentences = [
        "Calibration slope and intercept (Van Calster et al., 2019) were fitted to the held-out "
        "scores of all splits, with intervals for one test of each person."
    ]
    if values := audit.predictive_values:
        sentences.append(
            "Predictive values followed from sensitivity, specificity and the ends of their "
            f"intervals, at a prevalence of {100 * values.prevalence:.3g}%."
        )
    return sentences


def _share(estimate: Estimate | None) -> str:
    if estimate is None:
        return "unknown (it never makes that call)"
    return share_with_interval(estimate)
