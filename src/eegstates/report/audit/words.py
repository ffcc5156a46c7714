"""The audit's answer and findings, as plain sentences."""

from eegstates.core.findings import Code, Finding
from eegstates.core.words import joined, number, p_phrase, percent, with_interval
from eegstates.evaluation.audit.checks import Audit
from eegstates.evaluation.audit.confounds import BOTH, Confound
from eegstates.evaluation.intervals import Comparison

_CODES = {
    "covariates": Code.COVARIATE_CONFOUND,
    "acquisition": Code.ACQUISITION_CONFOUND,
    BOTH: Code.JOINT_CONFOUND,
}
_SUBJECTS = {
    "covariates": "the covariates",
    "acquisition": "the recording set-up",
    BOTH: "the covariates and the set-up together",
}
_FACT_UNITS = {
    "sampling_rate": "Hz",
    "seconds": "s",
    "gain": "µV per bit",
    "mains_noise": "dB re 1 µV²",
}
# Sensitivity and specificity further apart than this mean that the threshold favours one group.
_LOPSIDED = 0.35
# A smaller gain in AUC from twice the people is not worth recruiting for.
_WORTHWHILE = 0.02


def fact_name(confound: Confound, column: str) -> str:
    """The user's own columns keep their spelling."""
    if confound.baseline == "covariates":
        return column
    return "length" if column == "seconds" else column.replace("_", " ")


def fact_label(confound: Confound, column: str) -> str:
    """The name with its unit, for tables and axes."""
    unit = None if confound.baseline == "covariates" else _FACT_UNITS.get(column)
    return fact_name(confound, column) + (f" ({unit})" if unit else "")


def headline(audit: Audit, group_names: tuple[str, str]) -> list[str]:
    """How well the groups separate, and the comparisons that the pipeline asked for."""
    scores, design = audit.models[audit.headline], audit.design
    auc = scores["roc_auc"]
    groups = (
        f"{design.patients} patients ({group_names[1]}) from "
        f"{design.controls} controls ({group_names[0]})"
    )
    verb = "tells" if auc.low > 0.5 else "is not shown to do better than chance in telling"
    where = "at sites" if design.by_site else "in people"
    caution = " That score may be confounded: see below." * any(c.found for c in audit.confounds)
    sentences = [
        f"The EEG model '{audit.headline}' {verb} {groups}, with a ROC AUC of {number(auc.mean)} "
        f"({percent(audit.settings.confidence)} interval {number(auc.low)} to {number(auc.high)}) "
        f"{where} it never saw.{caution}",
        "An AUC of 0.5 is chance, and 1 is perfect. The model calls "
        f"{scores['sensitivity'].mean:.0%} of the patients and "
        f"{scores['specificity'].mean:.0%} of the controls correctly.",
    ]
    if design.by_site:
        by_site = audit.metrics.loc[audit.metrics["model"] == audit.headline, "roc_auc"]
        sentences.append(
            f"Across the {len(by_site)} held-out sites or sets of sites, the AUC runs from "
            f"{number(by_site.min())} to {number(by_site.max())}. The interval is for the mean "
            "over sites like these, so with few sites it is wide even where each scores well."
        )
    return sentences + [_compared(audit, c) for c in audit.comparisons[: audit.asked]]


def findings(audit: Audit) -> list[Finding]:
    found = [
        Finding(_CODES[confound.baseline], confound_sentence(audit, confound))
        for confound in audit.confounds
        if confound.found
    ]
    if "covariates" not in audit.models:
        sentence = (
            "The study names no covariates, so nothing shows whether age, sex or medication "
            "explains the result. List them under 'covariates' in the study file."
        )
        found.append(Finding(Code.NO_COVARIATES, sentence, "note"))
    scores = audit.models[audit.headline]
    auc, gap = scores["roc_auc"], scores["sensitivity"].mean - scores["specificity"].mean
    if auc.low > 0.5 and abs(gap) > _LOPSIDED:
        sentence = (
            f"At a threshold of {audit.settings.threshold:g}, '{audit.headline}' calls too many "
            f"people {'patients' if gap > 0 else 'controls'}. ROC AUC does not depend on the "
            "threshold; choose another before seeing new data, with audit.threshold."
        )
        found.append(Finding(Code.LOPSIDED_THRESHOLD, sentence, "note"))
    return found


def confound_sentence(audit: Audit, confound: Confound) -> str:
    if confound.baseline == BOTH:
        return f"Covariates and set-up both differ between the groups. {beyond(audit, confound)}"
    auc = audit.models[confound.baseline]["roc_auc"]
    subject = _SUBJECTS[confound.baseline]
    if not confound.found:
        return (
            f"The groups are not shown to differ in {subject} ({p_phrase(confound.p)}); that "
            f"baseline has a ROC AUC of {auc}. {beyond(audit, confound)}"
        )
    return (
        f"The groups differ in {joined([fact_name(confound, c) for c in confound.culprits])} "
        f"({p_phrase(confound.p)}). With no brain signal, a model of {subject} alone has a ROC AUC "
        f"of {auc}. {beyond(audit, confound)}"
    )


def beyond(audit: Audit, confound: Confound) -> str:
    """Whether the EEG adds anything to one baseline."""
    subject, comparable = _SUBJECTS[confound.baseline], confound.comparable
    if comparable.roc_auc is None:
        return (
            f"The groups overlap too little to tell whether the EEG adds anything beyond {subject}"
            f": the overlap is worth {int(comparable.pairs)} of the "
            f"{audit.settings.least_pairs} matched pairs that are needed."
        )
    among = (
        f"among comparable people, worth {int(comparable.pairs)} matched pairs, "
        f"'{audit.headline}' has a ROC AUC of {comparable.roc_auc}"
    )
    if confound.verdict == "adds":
        rivals = [_SUBJECTS[c.baseline] for c in audit.confounds if c.found and c.verdict != "adds"]
        doubt = f" But {rivals[0]} could account for that." if rivals else ""
        return f"The EEG adds information beyond {subject}: {among}.{doubt}"
    return f"There is no evidence that the EEG adds anything beyond {subject}: {among}."


def learning_sentence(audit: Audit) -> str:
    curve = audit.learning
    if curve.gain.low > 0:
        verdict = "More people would help"
    elif curve.gain.high < _WORTHWHILE:
        verdict = "More people would narrow the intervals, but hardly raise the score"
    elif curve.gain.mean >= _WORTHWHILE:
        verdict = "More people would probably help, though this cohort cannot prove it"
    else:
        verdict = "There is no sign that more people would raise the score, but it is not ruled out"
    return (
        f"{verdict}: going from {curve.half} to {curve.whole} training people changes the ridge "
        f"model's ROC AUC by {curve.gain}."
    )


def _compared(audit: Audit, comparison: Comparison) -> str:
    model, reference = (
        f"'{name}' ({number(audit.models[name]['roc_auc'].mean)})"
        for name in (comparison.model, comparison.reference)
    )
    relation = (
        "beats"
        if comparison.low > 0
        else "does worse than"
        if comparison.high < 0
        else "is not shown to differ from"
    )
    gap = with_interval(comparison.difference, comparison.low, comparison.high)
    return f"{model} {relation} {reference}: the difference in ROC AUC is {gap}."
