"""The title and abstract of a study that predicts, and the limits that every such study has."""

from eegstates.core.words import number
from eegstates.evaluation.audit.baselines import COVARIATES
from eegstates.evaluation.audit.checks import Audit
from eegstates.evaluation.audit.confounds import BOTH
from eegstates.report.audit.confound_words import cause_name
from eegstates.report.audit.kinds import outcome_report
from eegstates.report.audit.names import METRICS, named, with_article
from eegstates.report.audit.words import learning_sentence
from eegstates.report.paper import Paper, limitation


def audit_abstract(audit: Audit) -> Paper:
    """The question and its answer. It claims no more than the verdicts on the confounders."""
    aim, chance = outcome_report(audit).aim(), audit.chance
    splits = len(audit.sites)
    held_out = "held-out sites" if audit.design.by_site else f"held-out people, in {splits} splits"
    ruled_out, open_causes = _explanations(audit)
    learner = named(audit) if chance.own_learning else "a simple ridge model"
    return Paper(
        question=f"Can the EEG {aim}?",
        objective=[f"To test whether the EEG can {aim}, and whether anything else explains that."],
        design=[
            f"In {audit.outcome.who()}, models were scored on {held_out}, beside baselines that "
            "see no brain signal."
        ],
        ruled_out=[f"as the whole explanation: {'; '.join(ruled_out)}"] if ruled_out else [],
        not_ruled_out=[*open_causes, "causes that neither the table nor the signal records"],
        conclusion=[_conclusion(audit, open_causes)],
        sections=[
            limitation(
                "The models were developed and tested in one cohort, and the intervals cover this "
                "one analysis, not a search among several. A clinic's milder cases and look-alikes "
                "are harder, and a confound that left no trace in the data cannot be checked.",
                learning_sentence(chance.own_learning or chance.learning, learner),
            )
        ],
    )


def _explanations(audit: Audit) -> tuple[list[str], list[str]]:
    """What cannot alone account for the score, and what still could."""
    if not audit.above_chance:
        return [], ["chance", *(cause_name(audit, c) for c in audit.confounds if c.found)]
    test = audit.chance.own_permutation
    verdicts = {"chance": test is None or test.p <= 1 - audit.settings.confidence}
    if audit.collinear_site:
        verdicts["the site"] = False
    for confound in audit.confounds:
        if confound.found or confound.baseline != BOTH:
            verdicts[cause_name(audit, confound)] = confound.verdict == "adds"
    if COVARIATES not in audit.models:
        verdicts["age and sex, as the study names no covariates"] = False
    return [c for c in verdicts if verdicts[c]], [c for c in verdicts if not verdicts[c]]


def _conclusion(audit: Audit, open_causes: list[str]) -> str:
    metric = audit.outcome.metric
    if not audit.above_chance:
        return (
            f"The EEG is not shown to do better than chance, though {with_article(metric)} of up "
            f"to {number(audit.score.high)} remains possible."
        )
    if open_causes:
        return (
            f"The {METRICS[metric]} lies above chance, but cannot be put down to the brain until "
            "those other explanations are excluded."
        )
    return "The EEG carries information beyond all that was checked. New people must confirm it."
