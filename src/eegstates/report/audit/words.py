"""The audit's conclusions as plain sentences: the headline, comparisons and notes."""

import numpy as np

from eegstates.core.findings import Code, Finding
from eegstates.core.words import counted, joined, number, percent, with_interval
from eegstates.evaluation.audit.baselines import BASELINES, COVARIATES
from eegstates.evaluation.audit.checks import JOINT, Audit
from eegstates.evaluation.audit.refits import LearningCurve
from eegstates.evaluation.change import FOLLOW_UP, regression_finding, regression_findings
from eegstates.evaluation.intervals import FEWEST_SITES, Comparison
from eegstates.report.audit.confound_words import confound_findings, within_sentence
from eegstates.report.audit.kinds import outcome_report
from eegstates.report.audit.names import METRICS, named, with_article
from eegstates.report.names import by_sign

# A smaller gain in AUC from twice the people is not worth recruiting for.
_WORTHWHILE = 0.02
WELL_BELOW = 0.05  # so far under chance that a reader would wonder


def headline(audit: Audit, seen: bool = False) -> list[str]:
    """The headline: how well the outcome is predicted, and whether the EEG adds to the covariates.

    With `seen`, a model learned from the test people's signals, though not from their outcome.
    """
    score, metric = audit.score, audit.outcome.metric
    kind = outcome_report(audit)
    at_chance = f"is not shown to do better than chance in {kind.predicting}"
    verb, what = kind.predicts if audit.above_chance else at_chance, kind.target()
    where = " at sites it never saw" if audit.design.by_site else " in people it never saw"
    where = " at these sites, each held out in turn" if audit.design.few_sites else where
    where = " in people whose outcome it never saw" if seen else where
    caution = (
        " That score may be confounded: see the warnings."
        if any(c.found for c in audit.confounds)
        else ""
    )
    if audit.collinear_site:
        where, caution = "", " That score may only tell sites apart, and holds for no other site."
    sentences = [
        f"The model {named(audit)} {verb} {what}, with {with_article(metric)} of "
        f"{number(score.mean)} ({percent(audit.settings.confidence)} interval "
        f"{number(score.low)} to {number(score.high)}){where}.{caution}",
        kind.metric_meaning(),
    ]
    if audit.design.by_site and not audit.collinear_site:
        sentences.append(_sites_sentence(audit))
    if audit.adjust:
        but = ", though not everyone's: see the notes" if audit.unadjusted else ""
        sentences.append(f"The EEG features were adjusted for {joined(audit.adjust)}{but}.")
    return [*sentences, *filter(None, [within_sentence(audit), added_sentence(audit)])]


def _sites_sentence(audit: Audit) -> str:
    sites, metric = audit.by_site, METRICS[audit.outcome.metric].removeprefix("ROC ")
    if not audit.design.few_sites:
        return (
            f"Across the {len(sites)} held-out sites or sets of sites, the {metric} runs from "
            f"{number(sites['mean'].min())} to {number(sites['mean'].max())}. The interval is for "
            "the mean over sites like these, so it is wide where they differ."
        )
    results = [f"{with_interval(s.mean, s.low, s.high)} at {s.sites}" for s in sites.itertuples()]
    return (
        f"The {metric} is {joined(results)}. The verdict is about these sites only: a claim about "
        f"other sites needs at least {FEWEST_SITES} that can be held out."
    )


def comparison_sentences(audit: Audit) -> list[str]:
    """A sentence on each comparison of two models that the pipeline asked for."""
    asked = [c for c in audit.comparisons[: audit.asked] if c is not audit.added]
    return [_compared(audit, c) for c in asked if not np.isnan(c.p)]


def baseline_sentences(audit: Audit) -> list[str]:
    """The headline model against the best baseline, and the gain from adding EEG to covariates."""
    baselines = [model for model in audit.models if model in BASELINES]
    best = max(baselines, key=lambda model: audit.models[model][audit.outcome.metric].mean)
    comparisons = [_against(audit, best), *([audit.added] if audit.added else [])]
    sentences = [_compared(audit, c) for c in comparisons if not np.isnan(c.p)]
    return [*sentences, *filter(None, [_doubt_of_gain(audit)])]


def findings(audit: Audit) -> list[Finding]:
    """The audit's warnings and notes."""
    notes = confound_findings(audit)
    if audit.rests_on_first_score:
        notes.append(regression_finding("The model's gain from the EEG"))
    else:
        notes += regression_findings(audit.effects, audit.settings.false_discovery_rate, "feature")
    if COVARIATES not in audit.models:
        sentence = (
            "The study names no covariates, so nothing shows whether age, sex or medication "
            "explains the result. List them under 'covariates' in the study file."
        )
        notes.append(Finding(Code.NO_COVARIATES, sentence, "note"))
    if audit.unadjusted:
        who = [
            f"{counted(n, 'test person', 'test people')} for {c}"
            for c, n in audit.unadjusted.items()
        ]
        sentence = (
            f"Left unadjusted in some or all splits: {joined(who)}. Their value is missing, or is "
            "one that training hardly or never saw, as a site that is held out always is."
        )
        notes.append(Finding(Code.UNADJUSTED_PEOPLE, sentence, "note"))
    return notes + outcome_report(audit).findings()


def added_sentence(audit: Audit) -> str:
    """The sentence on incremental value: whether the EEG improves on the covariates alone."""
    if (added := audit.added) is None or np.isnan(added.p):
        return ""
    if added.model.removesuffix(JOINT) != audit.headline:  # only its confounds were checked
        return _compared(audit, _against(audit, COVARIATES))
    metric = audit.outcome.metric
    check = next(c for c in audit.confounds if c.baseline == COVARIATES)
    both, alone = (number(audit.models[m][metric].mean) for m in (added.model, added.reference))
    numbers = (
        f"{named(audit, added.model)} has {with_article(metric)} of {both}, against {alone} "
        f"without the EEG, a difference of {with_interval(added.difference, added.low, added.high)}"
    )
    if audit.models[added.reference][metric].mean < audit.outcome.chance - WELL_BELOW:
        numbers += ", part of which is only that baseline's falling below chance"
    covariates = joined([name for name in check.columns if name != FOLLOW_UP]) or "the covariates"
    if audit.eeg_adds:
        return f"The EEG improves on {covariates}: {numbers}."
    doubt = _doubt_of_gain(audit)
    return f"The EEG is not shown to improve on {covariates}: {numbers}. {doubt}".strip()


def _doubt_of_gain(audit: Audit) -> str:
    """Why a gain over the covariates does not show that the EEG improves on them, if so."""
    if audit.added is None or audit.eeg_adds or np.isnan(audit.added.p):
        return ""
    if audit.rests_on_first_score:
        return "Regression to the mean can make such a gain: see the warnings."
    return "A confound or chance could account for that gain." if audit.added.low > 0 else ""


def learning_sentence(curve: LearningCurve, model: str) -> str:
    """Whether more people would help, by the learning curve.

    Without a score above chance, a rise is most likely luck, and promises nothing.
    """
    if not curve.learns:
        verdict = "With no score above chance, nothing says that more people would raise it"
    elif curve.gain.low > 0:
        verdict = "More people would help"
    elif curve.gain.high < _WORTHWHILE:
        verdict = "More people would narrow the intervals, but hardly raise the score"
    elif curve.gain.mean >= _WORTHWHILE:
        verdict = "More people might help, but this cohort cannot show it"
    else:
        verdict = "There is no sign that more people would raise the score, but it is not ruled out"
    return (
        f"{verdict}: going from {curve.half} to {curve.whole} training people changes the "
        f"{METRICS[curve.metric]} of {model} by {curve.gain}."
    )


def _against(audit: Audit, baseline: str) -> Comparison:
    return next(
        c for c in audit.comparisons if (c.model, c.reference) == (audit.headline, baseline)
    )


def _compared(audit: Audit, comparison: Comparison) -> str:
    model, reference = (
        f"{named(audit, name)} ({number(audit.models[name][comparison.metric].mean)})"
        for name in (comparison.model, comparison.reference)
    )
    verbs = "beats", "does worse than", "is not shown to differ from"
    relation = by_sign(comparison.low, comparison.high, *verbs)
    gap = with_interval(comparison.difference, comparison.low, comparison.high)
    metric = METRICS[comparison.metric]
    return f"{model} {relation} {reference}: the difference in {metric} is {gap}."
