"""The report of any pipeline that predicts: the method's parts, with the audit around them."""

from dataclasses import replace

from eegstates.core.cohort import Cohort
from eegstates.core.findings import Code
from eegstates.core.outcome import EVEN_THRESHOLD
from eegstates.core.study import Study
from eegstates.core.words import joined, percent
from eegstates.evaluation.audit.checks import Audit
from eegstates.evaluation.audit.permutation import PermutationTest
from eegstates.report.audit import sections, words
from eegstates.report.audit.abstract import audit_abstract
from eegstates.report.audit.clinical import missed_section, score_and_clinical_parts
from eegstates.report.audit.kinds import outcome_report
from eegstates.report.audit.names import named
from eegstates.report.audit.scores import models_paragraph, scores_parts, split_sentence
from eegstates.report.audit.summary import audit_summary
from eegstates.report.audit.usefulness import usefulness_sentences
from eegstates.report.cohort import cohort_report
from eegstates.report.methods import RELATIVES
from eegstates.report.page import Figure, Report, Section, Title
from eegstates.report.paper import Paper, exhibits, method
from eegstates.report.parts import Parts


def audited_report(
    title: Title, cohort: Cohort, study: Study, audit: Audit, method_parts: Parts
) -> Report:
    """The `cohort_report`, with the audit's sections before and after the `method_parts`."""
    cohort = replace(cohort, covariates=tuple(study.covariates))
    tables = {name: getattr(audit, name) for name in ("metrics", "predictions", "effects")}
    if not audit.clinical_effects.empty:
        tables["clinical_effects"] = audit.clinical_effects
    seen = any(finding.code == Code.STATES_SAW_TEST_PEOPLE for finding in method_parts.findings)
    abstract = audit_abstract(audit)
    before = Parts(
        headline=words.headline(audit, seen),
        findings=words.findings(audit),
        tables=tables,
        summary=audit_summary(audit),
        uses=("adjust",),
        paper=replace(abstract, question=method_parts.paper.question or abstract.question),
    )
    before += scores_parts(audit) + sections.confounds_parts(audit, cohort)
    before += Parts(
        sections=[sections.checks_section(audit), missed_section(audit.clinical, named(audit))]
    )
    drawn = exhibits([*method_parts.sections, *method_parts.paper.sections], Figure)
    figure = "clinical_score" if any(f.name == "clinical" for f in drawn) else "clinical"
    methods = [models_paragraph(audit, method_parts.models), _validation(audit, cohort)]
    after = Parts(
        headline=words.comparison_sentences(audit),
        sections=[sections.effects_section(audit)],
        methods=_further_methods(audit),
        paper=Paper(sections=methods),
    )
    after += score_and_clinical_parts(audit, figure)
    return cohort_report(title, cohort, study, before + method_parts + after)


def _validation(audit: Audit, cohort: Cohort) -> Section:
    """The paragraph of the paper's Methods on splits, intervals and confounds."""
    settings, kind, design = audit.settings, outcome_report(audit), audit.design
    matched = bool(cohort.match) and not design.by_site
    balanced = f"Each split was the best balanced in {joined(cohort.match)} of many draws."
    between = "the corrected resampled t statistic (Nadeau and Bengio, 2003)"
    if design.by_site:
        between = (
            "the sampling of people at these sites"
            if design.few_sites
            else "the spread between sites"
        )
    threshold = f"a threshold {_threshold_phrase(audit)} and " if audit.outcome.is_binary else ""
    sentences = [
        split_sentence(audit),
        *([balanced] if matched else []),
        *([RELATIVES] if audit.outcome.families is not None else []),
        "All visits of a person stayed on one side; models were fitted on the training people "
        f"and evaluated at each test person's first visit, with {threshold}random seed "
        f"{audit.seed}.",
        *_adjustment_sentences(audit),
        *kind.fitting_methods,
        f"The {percent(settings.confidence)} intervals of scores {kind.interval_form}"
        f"and of paired differences used {between}, and were never narrower than those of one "
        "fixed model tested on everyone.",
        *_permutation_sentence(audit, named(audit), audit.chance.own_permutation),
        "Whether a baseline's facts go with the outcome was tested with "
        f"{settings.confound_permutations:,} permutations.",
        f"{kind.comparable_method} spline adjustment of the held-out scores.",
        *_clinical_sentences(audit),
    ]
    return method("Validation and statistics", sentences)


def _further_methods(audit: Audit) -> list[str]:
    adjusted = f" adjusted for {joined(audit.adjusted_for)}" if audit.adjusted_for else ""
    ridge = f"A ridge model on {audit.chance.ridge_features} standardised features"
    return [
        f"Features were compared by linear regression{adjusted}, with robust standard errors and a "
        f"false discovery rate of {percent(audit.settings.false_discovery_rate)} "
        "(Benjamini and Hochberg, 1995).",
        *usefulness_sentences(audit),
        *_permutation_sentence(audit, ridge, audit.chance.permutation),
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


def _permutation_sentence(audit: Audit, model: str, test: PermutationTest | None) -> list[str]:
    if test is None:
        return []
    how = "within sites" if audit.design.by_site else f"each on {test.splits} splits"
    return [f"{model} was tested against {len(test.null):,} permutations of the outcome, {how}."]
