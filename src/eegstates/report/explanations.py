"""The abstract's other explanations of a result, for a method without an audit."""

from collections.abc import Iterable, Mapping

from eegstates.core.findings import Code, Finding
from eegstates.core.words import joined
from eegstates.report.paper import Paper


def other_explanations(
    findings: Iterable[Finding],
    causes: Mapping[Code, str],
    checked: Iterable[Code],
    unchecked: Iterable[str],
) -> Paper:
    """The `causes` that raised a finding stay open, as do the `unchecked` ones.

    Only a cause that was `checked` in this study, and raised no finding, counts as ruled out.
    """
    raised = {finding.code for finding in findings}
    still_open = list(dict.fromkeys(cause for code, cause in causes.items() if code in raised))
    quiet = [causes[code] for code in checked if causes[code] not in still_open]
    return Paper(
        ruled_out=[f"as far as the checks can tell: {joined(quiet)}"] if quiet else [],
        not_ruled_out=[*still_open, *unchecked],
    )
