"""The report of any pipeline that predicts: the method's parts, with the audit around them."""

from dataclasses import replace

from eegstates.core.cohort import Cohort
from eegstates.core.findings import Code
from eegstates.core.outcome import EVEN_THRESHOLD
from eegstates.core.study import Study
from eegstates.core.words import joined, percent
from eegstates.evaluation.audit.baselines import COVARIATES
from eegstates.evaluation.audit.checks import Audit
from eegstates.report.audit import sections, words
from eegstates.report.audit.clinical import score_and_clinical_section
from eegstates.report.audit.kinds import outcome_report
from eegstates.report.audit.scores import scores_section, split_sentence
from eegstates.report.audit.summary import audit_summary
from eegstates.report.audit.usefulness import usefulness_sentences
from eegstates.report.cohort import cohort_report
from eegstates.report.page import Figure, Report, Title, all_blocks
from eegstates.report.parts import Parts

_FAMILIES = (
    "Relatives, and anyone who stood under several names, stayed together in splits, inner folds "
    "and permutations, and intervals allowed for them."
)


def audited_report(
    title: Title, cohort: Cohort, study: Study, audit: Audit, method_parts: Parts
) -> Report:
    """The `cohort_report`, with the audit's sections before and after the `method_parts`."""
    cohort = replace(cohort, covariates=tuple(study.covariates))
    tables = {name: getattr(audit, name) for name in ("metrics", "predictions", "effects")}
    if not audit.clinical_effects.empty:
        tables["clinical_effects"] = audit.clinical_effects
    seen = any(finding.code == Code.STATES_SAW_TEST_PEOPLE for finding in method_parts.findings)
    before = Parts(
        headline=words.headline(audit, seen),
        findings=words.findings(audit),
        sections=[
            scores_section(audit, method_parts.models),
            sections.confounds_section(audit, cohort),
            sections.checks_section(audit),
        ],
        tables=tables,
        summary=audit_summary(audit),
        uses=("adjust", "family"),
    )
    drawn = {block.name for block in all_blocks(method_parts.sections) if isinstance(block, Figure)}
    figure = "clinical_score" if "clinical" in drawn else "clinical"
    after = Parts(
        headline=words.comparison_sentences(audit),
        findings=audit.clinical.findings,
        sections=[score_and_clinical_section(audit, figure), sections.effects_section(audit)],
        methods=[" ".join(sentence.split()) for sentence in _audit_sentences(audit, cohort)],
    )
    return cohort_report(title, cohort, study, before + method_parts + after)


def _audit_sentences(audit: Audit, cohort: Cohort) -> list[str]:
    """The audit's sentences for the Methods text."""
    settings, kind = audit.settings, outcome_report(audit)
    matched = bool(cohort.match) and not audit.design.by_site
    balanced = f"Each split was the best balanced in {joined(cohort.match)} of many draws."
    between = (
        (
            "the sampling of people at these sites"
            if audit.design.few_sites
            else "the spread between sites"
        )
        if audit.design.by_site
        else "the corrected resampled t statistic (Nadeau and Bengio, 2003)"
    )
    baselines = "covariates and of the" if COVARIATES in audit.models else ""
    adjusted = f" adjusted for {joined(audit.adjusted_for)}" if audit.adjusted_for else ""
    threshold = f"a threshold {_threshold_phrase(audit)} and" if audit.outcome.is_binary else ""
    return [
        split_sentence(audit),
        *([balanced] if matched else []),
        *([_FAMILIES] if audit.outcome.families is not None else []),
        "All visits of a person stayed on one side; models were fitted on the training people "
        f"and evaluated at each test person's first visit, with {threshold} random seed "
        f"{audit.seed}.",
        *_adjustment_sentences(audit),
        *kind.fitting_methods,
        f"The {percent(settings.confidence)} intervals of scores {kind.interval_form}"
        f"and of paired differences used {between}, and were never narrower than those of one "
        "fixed model tested on everyone.",
        f"{kind.baseline_learner} regressions of the {baselines} recording set-up, and of "
        "behaviour during the recording, served as baselines, and the association of these with "
        "the outcome was tested with "
        f"{settings.confound_permutations:,} permutations.",
        f"{kind.comparable_method} spline adjustment of the held-out scores.",
        f"Features were compared by linear regression{adjusted}, with robust standard errors and a "
        f"false discovery rate of {percent(settings.false_discovery_rate)} "
        "(Benjamini and Hochberg, 1995).",
        *_clinical_sentences(audit),
        *usefulness_sentences(audit),
        *_permutation_sentences(audit),
    ]


def _threshold_phrase(audit: Audit) -> str:
    if audit.settings.threshold or audit.threshold == EVEN_THRESHOLD:
        return f"of {audit.threshold:g}"
    return f"at the share of {audit.outcome.members(1)} among the training people"


def _adjustment_sentences(audit: Audit) -> list[str]:
    if not audit.adjust:
        return []
    return [
        f"The effects of {joined(audit.adjust)} on each feature were estimated on the training "
        "people, beside that of the outcome, and removed from both sides."
    ]


def _clinical_sentences(audit: Audit) -> list[str]:
    if not (relations := audit.clinical.relations):
        return []
    how = "with and without the covariates, " if any(line.adjusted for line in relations) else ""
    return [
        f"Within {audit.clinical.fitted}, each person's mean held-out score was regressed {how}on "
        f"{joined([line.column for line in relations])}, one at a time."
    ]


def _permutation_sentences(audit: Audit) -> list[str]:
    chance = audit.chance
    tests = {
        f"The model '{audit.headline}'": chance.own_permutation,
        f"A ridge model on {chance.ridge_features} standardised features": chance.permutation,
    }
    return [
        f"{model} was tested against {len(test.null):,} permutations of the outcome, "
        + ("within sites." if audit.design.by_site else f"each on {test.splits} splits.")
        for model, test in tests.items()
        if test
    ]
