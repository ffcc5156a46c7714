"""What the report says of the user's features and models."""

from dataclasses import replace
from typing import Any

from eegstates.core.findings import Code, Finding
from eegstates.core.words import counted, listing
from eegstates.evaluation.audit.checks import Audit
from eegstates.methods.own.measures import beside
from eegstates.methods.own.models import OwnFeatures, OwnModels
from eegstates.report.audit import words
from eegstates.report.audit.confound_words import confound_sentence
from eegstates.report.audit.names import quoted
from eegstates.report.audit.summary import audit_summary
from eegstates.report.page import Report, Section, Table, Topic
from eegstates.report.parts import Parts

NAME = OwnFeatures.name
_MODEL = quoted(OwnFeatures.title)
_LISTED_FEATURES = 15
_SUMMARISED = ("above_chance", "confounds", "permutation_test")


def own_parts(users: OwnModels) -> Parts:
    """The verdicts, section and Methods text of the user's features and models."""
    if not users.audits:
        return Parts(uses=("features",))
    count = counted(users.features.shape[1], "feature")
    blocks: list[Any] = [
        "These were fitted on the same splits as the other models, and checked in the same way. "
        "The intervals hold for one try: if you chose among several features or models by these "
        "scores, the best is too high, and only new people can confirm it."
    ]
    for audit in users.audits.values():
        blocks += [_yours(confound_sentence(audit, confound)) for confound in audit.confounds]
    tables = {}
    if users.importances is not None:
        tables["importances"] = users.importances
        caption = f"Your features' shares, of 100, in the weights of {_MODEL}, fitted on everyone."
        blocks.append(
            Table(caption, users.importances.drop(columns="model").head(_LISTED_FEATURES))
        )
    summaries = {name: audit_summary(audit) for name, audit in users.audits.items()}
    return Parts(
        headline=[_verdict(audit) for audit in users.audits.values()],
        findings=_findings(users),
        sections=[Section("Your own features and models", blocks, Topic.MAIN_RESULT)],
        methods=_methods(users, count),
        packages=["scikit-learn"] if users.estimators else [],
        tables=tables,
        uses=("features",),
        summary={NAME: {n: {key: s[key] for key in _SUMMARISED} for n, s in summaries.items()}},
    )


def with_own_columns(report: Report, users: OwnModels) -> Report:
    """The report, with the user's columns added to `features.csv`."""
    features = beside(report.tables["features"], users.features)
    return replace(report, tables=report.tables | {"features": features})


def _verdict(audit: Audit) -> str:
    return words.headline(audit)[0].replace("The model", "Your model", 1)


def _yours(sentence: str) -> str:
    """Reword a sentence on the EEG for the user's model, whose features need not come from it."""
    return sentence.replace("The EEG", "Your model").replace("the EEG", "your model")


def _findings(users: OwnModels) -> list[Finding]:
    if not users.restating:
        return []
    sentence = (
        f"Of your own features, {listing(users.restating)} alone all but gives the outcome. Check "
        "that it was not made from the outcome, or with knowledge of it: no split can undo that."
    )
    return [Finding(Code.FEATURE_RESTATES_OUTCOME, sentence)]


def _methods(users: OwnModels, count: str) -> list[str]:
    sentences = [
        f"The model {quoted(name)} was {printed}, cloned for each split and fitted on that split's "
        "features, with missing values imputed from its training people."
        for name, printed in users.estimators.items()
    ]
    if NAME in users.audits:
        sentences.append(
            f"The model {_MODEL} was a ridge regression on {count} supplied by the authors, "
            "standardised and mean-imputed on the training people."
        )
    return sentences
