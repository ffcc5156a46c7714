"""The report of any method that reads a cohort of EEG."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.findings import Finding
from eegstates.core.study import Study
from eegstates.report.account import account_section
from eegstates.report.methods import methods_section
from eegstates.report.page import Report, Section, Title
from eegstates.report.participants import participants_section


def cohort_report(
    title: Title,
    cohort: Cohort,
    study: Study,
    *,
    headline: Sequence[str] = (),
    findings: Sequence[Finding] = (),
    sections: Sequence[Section] = (),
    methods: Sequence[str] = (),
    packages: Sequence[str] = (),
    tables: Mapping[str, pd.DataFrame] | None = None,
    summary: Mapping[str, Any] | None = None,
) -> Report:
    """The method's own parts, and after them who took part, the files and the methods paragraph.

    `methods` are the sentences of that paragraph, and `packages` the libraries behind them.
    """
    has_groups = cohort.visits["label"].nunique() == 2
    return Report(
        title,
        headline=list(headline),
        findings=[*findings, *cohort.findings],
        sections=[
            *sections,
            *([participants_section(cohort, study)] if has_groups else []),
            account_section(cohort),
            methods_section(methods, ["mne", *packages]),
        ],
        tables={"recordings": cohort.account, **(tables or {})},
        summary=dict(summary or {}),
        simulated=study.simulated,
    )
