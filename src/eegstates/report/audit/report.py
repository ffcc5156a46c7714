"""The report of any diagnostic pipeline: its own parts, with the whole audit around them."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Any

from eegstates.core.cohort import Cohort
from eegstates.core.parameters.audit import AuditSettings
from eegstates.core.study import Study
from eegstates.core.words import (
    counted,
    joined,
    percent,
)
from eegstates.evaluation.audit.checks import Audit
from eegstates.evaluation.intervals import Comparison, Estimate
from eegstates.report.audit import sections, words
from eegstates.report.cohort import cohort_report
from eegstates.report.page import Report, Title
from eegstates.report.parts import Parts


def audited_report(title: Title, cohort: Cohort, study: Study, audit: Audit, own: Parts) -> Report:
    """`cohort_report`, with the audit before and after the method's `own` parts."""
    before = Parts(
        headline=words.headline(audit, cohort.group_names),
        findings=words.findings(audit),
        sections=[
            sections.scores_section(audit, own.models, cohort.group_names),
            sections.confounds_section(audit, cohort),
            sections.checks_section(audit),
        ],
        methods=[_cohort_sentence(cohort, audit)],
        tables={name: getattr(audit, name) for name in ("metrics", "predictions", "effects")},
        summary=audit_summary(audit),
    )
    after = Parts(sections=[sections.effects_section(audit)], methods=_audit_sentences(audit))
    return cohort_report(title, cohort, study, before + own + after)


def scores_summary(
    models: Mapping[str, Mapping[str, Estimate]],
    comparisons: Iterable[Comparison],
    settings: AuditSettings,
) -> dict[str, Any]:
    """Held-out scores in `summary.json`, as every method gives them."""
    return {
        "threshold": settings.threshold,
        "confidence": settings.confidence,
        "models": {
            model: {metric: asdict(estimate) for metric, estimate in own.items()}
            for model, own in models.items()
        },
        "comparisons": {f"{c.model}_vs_{c.reference}": asdict(c) for c in comparisons},
    }


def audit_summary(audit: Audit) -> dict[str, Any]:
    """The audit's part of `summary.json`. It names no person."""
    test = audit.permutation
    return {
        "headline_model": audit.headline,
        "people": {"controls": audit.design.controls, "patients": audit.design.patients},
        "splits": len(audit.sites),
        **scores_summary(audit.models, audit.comparisons, audit.settings),
        "confounds": {
            c.baseline: {
                "found": c.found,
                "p": c.p,
                "differing": c.culprits,
                "eeg_beyond": c.verdict,
                "comparable": asdict(c.comparable),
            }
            for c in audit.confounds
        },
        "permutation_test": test
        and {"model": "ridge", "roc_auc": test.roc_auc, "p": test.p, "shuffles": len(test.null)},
        "learning_curve": {"model": "ridge", "gain_from_doubling": asdict(audit.learning.gain)},
        "brier_score": audit.calibration.brier,
    }


def _cohort_sentence(cohort: Cohort, audit: Audit) -> str:
    (control, patient), channels = cohort.group_names, len(cohort.channels)
    return (
        f"EEG from {audit.design.patients} patients ({patient}) and {audit.design.controls} "
        f"controls ({control}) was analysed on {counted(channels, 'channel')}."
    )


def _audit_sentences(audit: Audit) -> list[str]:
    settings = audit.settings
    between = (
        "the spread between sites"
        if audit.design.by_site
        else "the corrected resampled t statistic (Nadeau and Bengio, 2003)"
    )
    baselines = "covariates and of the" if "covariates" in audit.models else ""
    adjusted = f" adjusted for {joined(audit.adjusted_for)}" if audit.adjusted_for else ""
    sentences = [
        sections.split_sentence(audit),
        "All visits of a person stayed on one side; models were fitted on the training people "
        f"and evaluated at each test person's first visit, with a threshold of "
        f"{settings.threshold:g} and random seed {audit.seed}.",
        f"The {percent(settings.confidence)} intervals of scores (in Wilson's form) and of "
        f"paired differences used {between}, and were never narrower than those of one fixed "
        "model tested on everyone.",
        f"Logistic regressions of the {baselines} recording set-up served as baselines, and group "
        f"differences in these were tested with {settings.confound_permutations:,} permutations.",
        "ROC AUC among comparable people was estimated with overlap weights (Li, Morgan and "
        "Zaslavsky, 2018) after spline adjustment of the held-out scores.",
        f"Features were compared by linear regression{adjusted}, with robust standard errors and a "
        f"false discovery rate of {percent(settings.false_discovery_rate)} "
        "(Benjamini and Hochberg, 1995).",
    ]
    if audit.permutation:
        how = (
            "within sites"
            if audit.design.by_site
            else f"each with {settings.permutation_splits} new splits"
        )
        sentences.append(
            f"A ridge classifier on {audit.ridge_features} standardised features was tested "
            f"against {settings.permutations:,} permutations of the diagnoses, {how}."
        )
    return [" ".join(sentence.split()) for sentence in sentences]
