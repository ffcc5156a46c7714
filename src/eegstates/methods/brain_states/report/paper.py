"""The paper's tables, and the warning that its recipe fits states on the test people too."""

import numpy as np
import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.findings import Code, Finding
from eegstates.core.outcome import Outcome
from eegstates.core.study import Study
from eegstates.core.words import number
from eegstates.evaluation.audit.checks import Audit
from eegstates.methods.brain_states.models import Bands, BandsStates
from eegstates.methods.brain_states.predictor import Predictor
from eegstates.methods.brain_states.report.gain import GAIN_TITLE
from eegstates.methods.brain_states.report.states import STATE_METHODS
from eegstates.methods.brain_states.settings import ModellingSettings, StateSettings
from eegstates.report.audit.names import quoted
from eegstates.report.page import Section, Spare, Table, Topic
from eegstates.report.paper import Paper, method
from eegstates.report.parts import Parts


def steps_that_saw_test_people(settings: StateSettings) -> list[str]:
    return ["channel_groups", "states"] if settings.fitted_on == "everyone" else []


def leakage_parts(settings: StateSettings) -> Parts:
    """What the states were fitted on, with a finding if that included the test people."""
    sentence = "Channel groups and states were fitted on each training side."
    if not steps_that_saw_test_people(settings):
        return Parts(paper=Paper(sections=[method(STATE_METHODS, [sentence])]))
    sentence = (
        "As in the original method, the channel groups and the states were fitted on everyone, so "
        "these two steps saw the test people's signal, though not their outcome. The scores of "
        f"{quoted(BandsStates.title)} and the predictor are therefore not strictly held out. "
        "CatBoost and the supervised UMAP were fitted on training people only."
    )
    everyone = method(STATE_METHODS, ["Channel groups and states were fitted on everyone."])
    finding = Finding(Code.STATES_SAW_TEST_PEOPLE, sentence)
    return Parts(findings=[finding], paper=Paper(sections=[everyone]))


def paper_parts(
    cohort: Cohort, study: Study, audit: Audit, predictor: Predictor, settings: ModellingSettings
) -> Parts:
    """The paper's tables for this cohort, if `modelling.paper_tables` asks for them."""
    if not settings.paper_tables:
        return Parts()
    outcome = cohort.outcome
    left_out = "The list" if outcome.has_groups else "The table of precision and the list"
    blocks: list[Table | str] = [
        f"{left_out} of people who fall among the other group: only for two groups."
    ]
    if outcome.is_binary:
        blocks = _cases_among_controls(cohort, outcome, list(study.clinical), predictor.values)
    scores = [Spare([_scores_table(audit)], 1)] if outcome.has_groups else []
    return Parts(
        sections=[Section("The original paper's tables", blocks, Topic.MAIN_RESULT)],
        paper=Paper(sections=[Section(GAIN_TITLE, scores, Topic.MAIN_RESULT)]),
    )


def _scores_table(audit: Audit) -> Table:
    rows = [
        (
            model.title,
            *(str(scores[m]) for m in ("precision", "recall", "f1")),
            round(scores["support"].mean),
        )
        for model in (Bands, BandsStates)
        if (scores := audit.models[model.name])
    ]
    return Table(
        "The original paper's table, for this cohort: means over the splits, with the groups "
        "weighted by size. Support is the number of test people. On its own cohort that paper "
        "reports a precision of 0.79 and 0.85.",
        pd.DataFrame(rows, columns=["Based on", "Precision", "Recall", "F1", "Support"]),
    )


def _cases_among_controls(
    cohort: Cohort, outcome: Outcome, clinical: list[str], predictor: np.ndarray
) -> list[Table | str]:
    """The cases whose predictor is nearer to the controls' median. The paper marks them by eye."""
    held_out = cohort.visits["first"].to_numpy(bool) & np.isfinite(predictor)
    controls, cases = (held_out & (outcome.values == group) for group in (0, 1))
    low, high = np.median(predictor[controls]), np.median(predictor[cases])
    if low >= high:
        return ["The predictor does not set the groups apart, so nobody is listed as an exception."]
    among = cases & (predictor < (low + high) / 2)
    who = f"{among.sum()} of {cases.sum()} {outcome.members(1)} who were ever held out"
    sentence = (
        f"{who} fall among the {outcome.members(0)}: their predictor is below "
        f"{number((low + high) / 2)}, halfway between the groups' medians."
    )
    if not among.any():
        return [sentence]
    values = cohort.details[clinical].reset_index(drop=True)
    people = pd.DataFrame({"Person": cohort.visits["subject"].array, "Predictor": predictor})
    table = pd.concat([people, values], axis=1)
    listed = table.iloc[np.flatnonzero(among)[np.argsort(predictor[among])]]
    means = [
        {"Person": name, **table[rows].mean(numeric_only=True)}
        for name, rows in (("Their mean", among), ("Mean of the rest", cases & ~among))
    ]
    caption = "Those people, with the study's clinical scores. It describes, and is no test."
    return [sentence, Table(caption, pd.concat([listed, pd.DataFrame(means)], ignore_index=True))]
