"""What the report says of each confound. It claims no more than `Confound.verdict` allows."""

from eegstates.core.findings import Code, Finding
from eegstates.core.words import joined, p_phrase
from eegstates.evaluation.audit.baselines import ACQUISITION, COVARIATES
from eegstates.evaluation.audit.checks import Audit
from eegstates.evaluation.audit.confounds import BOTH, CHANCE, SITE, UNLISTED, Confound
from eegstates.report.audit.kinds import outcome_report
from eegstates.report.audit.names import fact_name, with_article
from eegstates.stats.unlisted import REMEDY

_CODES = {
    COVARIATES: Code.COVARIATE_CONFOUND,
    ACQUISITION: Code.ACQUISITION_CONFOUND,
    BOTH: Code.JOINT_CONFOUND,
}
_SUBJECTS = {
    COVARIATES: "the covariates",
    ACQUISITION: "the recording set-up",
    BOTH: "the covariates and the set-up together",
    SITE: "the site",
    CHANCE: "chance",
}


def confound_findings(audit: Audit) -> list[Finding]:
    """Columns without a role are left out: ingestion has warned of those."""
    found = [
        Finding(_CODES[confound.baseline], f"{confound_sentence(audit, confound)} {REMEDY}")
        for confound in audit.confounds
        if confound.found and confound.baseline in _CODES
    ]
    if audit.settling:
        found.insert(0, Finding(Code.SITE_IS_DIAGNOSIS, f"{site_sentence(audit)} {REMEDY}"))
    return found


def site_sentence(audit: Audit) -> str:
    if not (site := audit.settling):
        return ""
    noun = audit.outcome.noun
    extent = (
        f"The site ('{site.column}') all but settles {noun}"
        if site.wholly
        else f"Sites ('{site.column}') had to be held out together, and there the site gives "
        f"away {noun}"
    )
    return (
        f"{extent}. No design or adjustment can separate the two: a model that only recognises "
        "sites would score as well, and nothing is shown about other sites. That takes people who "
        "differ in the outcome within each site."
    )


def confound_sentence(audit: Audit, confound: Confound) -> str:
    outcome, subject = audit.outcome, _subject(audit, confound.baseline)
    rest = beyond(audit, confound)
    if confound.baseline == BOTH:
        return f"{outcome.differs('both the covariates and the set-up')}. " * confound.found + rest
    names = [fact_name(confound.baseline, column) for column in confound.culprits]
    differs = f"{outcome.differs(joined(names))} ({p_phrase(confound.p)})"
    if confound.baseline == UNLISTED:
        return f"{differs}, which the study gives no role. {rest}"
    score = f"{with_article(outcome.metric)} of {audit.models[confound.baseline][outcome.metric]}"
    if not confound.found:
        return (
            f"{outcome.differs(subject, significant=False)} ({p_phrase(confound.p)}); that "
            f"baseline has {score}. {rest}"
        )
    return f"{differs}. With no brain signal, a model of {subject} alone has {score}. {rest}"


def beyond(audit: Audit, confound: Confound) -> str:
    """Whether the EEG adds anything to one set of facts."""
    subject, comparable = _subject(audit, confound.baseline), confound.comparable
    if comparable.roc_auc is None:
        return (
            f"People overlap too little to tell whether the EEG adds anything beyond {subject}"
            f": the overlap is worth {int(comparable.pairs)} of the "
            f"{audit.settings.least_pairs} matched pairs that are needed."
        )
    metric = with_article(audit.outcome.ranking_metric)
    among = (
        f"among comparable people, worth {int(comparable.pairs)} matched pairs, "
        f"'{audit.headline}' has {metric} of {comparable.roc_auc}"
    )
    if not confound.holds:
        return f"There is no evidence that the EEG adds anything beyond {subject}: {among}."
    if confound.verdict == "adds":
        return f"The EEG adds information beyond {subject}: {among}.{_remainder(audit, confound)}"
    held = confound.culprits if confound.baseline == UNLISTED else confound.columns
    names = joined([fact_name(confound.baseline, column) for column in held])
    fixed = (
        f"With {subject if confound.baseline == BOTH else names or subject} held fixed, {among}."
    )
    if confound.doubt == confound.baseline == ACQUISITION:
        return (
            f"{fixed} That does not clear the set-up, for which these facts only stand in."
            f"{_remainder(audit, confound)}"
        )
    doubt = f"But {_subject(audit, confound.doubt)} could account for that."
    return f"{fixed} {doubt}{_remainder(audit, confound)}"


def within_sentence(audit: Audit) -> str:
    """For the headline: what is left of the score within the groups that it may only restate."""
    own = next((c for c in audit.confounds if c.baseline == UNLISTED), None)
    if own is None or audit.within.empty or (left := own.comparable.roc_auc) is None:
        return ""
    columns = joined([f"'{column}'" for column in own.culprits])
    verdict = "does more than" if own.holds else "is not shown to do more than"
    metric = with_article(audit.outcome.ranking_metric)
    return (
        f"Among people alike in {columns}, the model has {metric} of {left}, where 0.5 is chance: "
        f"it {verdict} restate {columns}."
    )


def _subject(audit: Audit, name: str) -> str:
    if name != UNLISTED:
        return _SUBJECTS[name]
    return joined(
        [f"'{column}'" for c in audit.confounds if c.baseline == name for column in c.culprits]
    )


def _remainder(audit: Audit, confound: Confound) -> str:
    if not confound.found or not (needed := confound.remainder(audit.outcome)):
        return ""
    strength = outcome_report(audit).unmeasured_effect.format(needed.mean)
    return (
        f" To explain that score, something unmeasured would have to {strength} "
        f"({needed.low:.1f} for the interval's lower end)."
    )
