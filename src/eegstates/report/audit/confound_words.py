"""The report's sentences on each confounder. They claim no more than `Confound.verdict` allows."""

from eegstates.core.findings import Code, Finding
from eegstates.core.words import joined, p_phrase
from eegstates.evaluation.audit.baselines import ACQUISITION, BEHAVIOUR, COVARIATES
from eegstates.evaluation.audit.checks import Audit
from eegstates.evaluation.audit.confounds import (
    BOTH,
    CHANCE,
    SITE,
    UNLISTED,
    CollinearSite,
    Confound,
)
from eegstates.report.audit.kinds import outcome_report
from eegstates.report.audit.names import fact_name, named, with_article
from eegstates.stats.unlisted import REMEDY

_MOST_NAMED = 4
_CODES = {
    COVARIATES: Code.COVARIATE_CONFOUND,
    ACQUISITION: Code.ACQUISITION_CONFOUND,
    BEHAVIOUR: Code.BEHAVIOUR_CONFOUND,
    BOTH: Code.JOINT_CONFOUND,
}
_SUBJECTS = {
    COVARIATES: "the covariates",
    ACQUISITION: "the recording set-up",
    BEHAVIOUR: "behaviour during the recording",
    BOTH: "the covariates and the set-up together",
    SITE: "the site",
    CHANCE: "chance",
}


def confound_findings(audit: Audit) -> list[Finding]:
    """A finding for each imbalance. Ingestion has already warned of columns without a role."""
    findings = [
        Finding(_CODES[confound.baseline], f"{confound_sentence(audit, confound)} {REMEDY}")
        for confound in audit.confounds
        if confound.found and confound.baseline in _CODES
    ]
    if audit.collinear_site:
        sentence = _site_sentence(audit.collinear_site, audit.outcome.noun)
        findings.insert(0, Finding(Code.SITE_IS_DIAGNOSIS, f"{sentence} {REMEDY}"))
    return findings


def _site_sentence(site: CollinearSite, noun: str) -> str:
    """The warning that the site is collinear with the outcome, which is called `noun`."""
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
    """Whether one set of confounders is imbalanced, and what the EEG adds beyond it."""
    outcome, subject = audit.outcome, _subject(audit, confound.baseline)
    verdict = _verdict_sentence(audit, confound)
    if confound.baseline == BOTH:
        both = outcome.differs("both the covariates and the set-up")
        return f"{both}. {verdict}" if confound.found else verdict
    names = [fact_name(confound.baseline, column) for column in confound.imbalanced_columns]
    differs = f"{outcome.differs(joined(names))} ({p_phrase(confound.p)})"
    if confound.baseline == UNLISTED:
        return f"{differs}, which the study gives no role. {verdict}"
    score = f"{with_article(outcome.metric)} of {audit.models[confound.baseline][outcome.metric]}"
    if not confound.found:
        return (
            f"{outcome.differs(subject, significant=False)} ({p_phrase(confound.p)}); that "
            f"baseline has {score}. {verdict}"
        )
    return f"{differs}. With no brain signal, a model of {subject} alone has {score}. {verdict}"


def cause_name(audit: Audit, confound: Confound) -> str:
    """A set of confounders in a few words. The covariates go by their names, if they are few."""
    is_short = confound.baseline == COVARIATES and 0 < len(confound.columns) <= _MOST_NAMED
    return joined(list(confound.columns)) if is_short else _subject(audit, confound.baseline)


def verdict_phrase(audit: Audit, confound: Confound) -> str:
    """Whether the EEG adds anything beyond one set of confounders, for a table."""
    if confound.holds and confound.doubt:
        return f"Not shown, because of {_subject(audit, confound.doubt)}"
    return {"adds": "Yes", "not_shown": "Not shown"}.get(confound.verdict, "Too little overlap")


def _verdict_sentence(audit: Audit, confound: Confound) -> str:
    """Whether the EEG adds anything beyond one set of confounders."""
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
        f"{named(audit)} has {metric} of {comparable.roc_auc}"
    )
    if not confound.holds:
        return f"There is no evidence that the EEG adds anything beyond {subject}: {among}."
    sensitivity = _sensitivity_sentence(audit, confound)
    if confound.verdict == "adds":
        return f"The EEG adds information beyond {subject}: {among}.{sensitivity}"
    adjusters = confound.imbalanced_columns if confound.baseline == UNLISTED else confound.columns
    names = joined([fact_name(confound.baseline, column) for column in adjusters])
    fixed = subject if confound.baseline == BOTH else names or subject
    if confound.doubt == confound.baseline == ACQUISITION:
        doubt = "That does not clear the set-up, for which these facts only stand in."
    else:
        doubt = f"But {_subject(audit, confound.doubt)} could account for that."
    return f"With {fixed} held fixed, {among}. {doubt}{sensitivity}"


def within_sentence(audit: Audit) -> str:
    """The headline's sentence on the score within levels of an imbalanced, unlisted column."""
    unlisted = next((c for c in audit.confounds if c.baseline == UNLISTED), None)
    if unlisted is None or audit.within.empty or (adjusted := unlisted.comparable.roc_auc) is None:
        return ""
    columns = _subject(audit, UNLISTED)
    verdict = "does more than" if unlisted.holds else "is not shown to do more than"
    metric = with_article(audit.outcome.ranking_metric)
    return (
        f"Among people alike in {columns}, the model has {metric} of {adjusted}, where 0.5 is "
        f"chance: it {verdict} restate {columns}."
    )


def _subject(audit: Audit, name: str) -> str:
    if name != UNLISTED:
        return _SUBJECTS[name]
    unlisted = next(c for c in audit.confounds if c.baseline == UNLISTED)
    return joined([f"'{column}'" for column in unlisted.imbalanced_columns])


def _sensitivity_sentence(audit: Audit, confound: Confound) -> str:
    """How strong an unmeasured confounder would have to be, with a leading space, or ""."""
    if not confound.found or not (needed := confound.unmeasured_confounding(audit.outcome)):
        return ""
    strength = outcome_report(audit).unmeasured_effect.format(needed.mean)
    return (
        f" To explain that score, something unmeasured would have to {strength} "
        f"({needed.low:.1f} for the interval's lower end)."
    )
