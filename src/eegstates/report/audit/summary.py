"""The audit's part of `summary.json`. It names no person, and claims no more than the prose."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Any

from eegstates.core.outcome import EVEN_THRESHOLD, Outcome
from eegstates.core.parameters.audit import AuditSettings
from eegstates.evaluation.audit.checks import Audit
from eegstates.evaluation.audit.confounds import Confound
from eegstates.evaluation.audit.permutation import PermutationTest
from eegstates.evaluation.audit.refits import LearningCurve
from eegstates.evaluation.intervals import Comparison, Estimate
from eegstates.report.audit.clinical import clinical_summary
from eegstates.report.audit.kinds import outcome_report


def scores_summary(
    models: Mapping[str, Mapping[str, Estimate]],
    comparisons: Iterable[Comparison],
    settings: AuditSettings,
) -> dict[str, Any]:
    """The entries on held-out scores, which every method's summary has."""
    return {
        "threshold": settings.threshold or EVEN_THRESHOLD,
        "confidence": settings.confidence,
        "models": {
            model: {metric: asdict(estimate) for metric, estimate in estimates.items()}
            for model, estimates in models.items()
        },
        "comparisons": {f"{c.model}_vs_{c.reference}": asdict(c) for c in comparisons},
    }


def audit_summary(audit: Audit) -> dict[str, Any]:
    chance, added = audit.chance, audit.added
    lines, values = audit.calibration_lines, audit.predictive_values
    return {
        "headline_model": audit.headline,
        "outcome": audit.outcome.spec() | {"metric": audit.outcome.metric},
        "above_chance": audit.above_chance,
        "people": audit.outcome.headcount(),
        "splits": len(audit.sites),
        "adjusted_for": list(audit.adjust),
        **scores_summary(audit.models, audit.comparisons, audit.settings),
        "threshold": audit.threshold,
        "sites": audit.by_site.to_dict("records"),
        "holds_at_other_sites": audit.holds_at_other_sites,
        "added_to_covariates": added and asdict(added) | {"shown": audit.eeg_adds},
        "confounds": {c.baseline: _confound(c, audit.outcome) for c in audit.confounds},
        "within_groups": audit.within.to_dict("records"),
        "permutation_test": _test("ridge", chance.permutation),
        "learning_curve": _curve("ridge", chance.learning),
        "headline_permutation_test": _test(audit.headline, chance.own_permutation),
        "headline_learning_curve": _curve(audit.headline, chance.own_learning),
        "headline_clinical": clinical_summary(audit.clinical),
        "calibration": [{"of": name, **asdict(line)} for name, line in lines.items()],
        "predictive_values": values and asdict(values),
        **outcome_report(audit).summary(),
    }


def _confound(confound: Confound, outcome: Outcome) -> dict[str, Any]:
    unmeasured_confounding = confound.unmeasured_confounding(outcome)
    return {
        "found": confound.found,
        "p": confound.p,
        "differing": confound.imbalanced_columns,
        "eeg_beyond": confound.verdict,
        "comparable": asdict(confound.comparable),
        "unmeasured_cause": unmeasured_confounding and asdict(unmeasured_confounding),
    }


def _test(model: str, test: PermutationTest | None) -> dict[str, Any] | None:
    if test is None:
        return None
    return {"model": model, test.metric: test.observed, "p": test.p, "shuffles": len(test.null)}


def _curve(model: str, curve: LearningCurve | None) -> dict[str, Any] | None:
    if curve is None:
        return None
    return {"model": model, "gain_from_doubling": asdict(curve.gain), "above_chance": curve.learns}
