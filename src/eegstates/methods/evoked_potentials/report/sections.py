"""Report sections on how well progression is predicted, and by which features."""

import math
from dataclasses import asdict

import pandas as pd

from eegstates.core.outcome import EVEN_THRESHOLD
from eegstates.core.parameters.audit import AuditSettings
from eegstates.core.words import NO_VALUE, joined, number, p_text, percent, with_interval
from eegstates.methods.evoked_potentials.features.bank import PUBLISHED
from eegstates.methods.evoked_potentials.models import EXTENDED
from eegstates.methods.evoked_potentials.prognosis import HEADLINE_MODEL, Prognosis, Stage
from eegstates.methods.evoked_potentials.report import figures
from eegstates.methods.evoked_potentials.report.figures import CLASSIFIER_NAMES, PLURALS
from eegstates.report.anonymous_tables import in_order_of_values
from eegstates.report.audit.names import LEADING_FEATURES, quoted
from eegstates.report.names import by_sign
from eegstates.report.page import Figure, Section, Spare, Table, Topic
from eegstates.report.paper import ESSENTIAL
from eegstates.report.style import WIDE

SHOWN_FEATURES = 10
METRIC_NAMES = {"roc_auc": "ROC AUC", "sensitivity": "Sensitivity", "specificity": "Specificity"}


def model_name(model: str) -> str:
    """A model's one name on a page, such as "Random forest with waveform features"."""
    classifier, *added = model.split("_")
    name = CLASSIFIER_NAMES[classifier] + (" with waveform features" if "waveform" in added else "")
    return f"Extended {name.lower()}" if EXTENDED in added else name


def score_sentence(stage: Stage, audit: AuditSettings) -> str:
    auc = stage.models[HEADLINE_MODEL]["roc_auc"]
    verb = "foretells" if auc.low > 0.5 else "is not shown to do better than chance at foretelling"
    return (
        f"{quoted(model_name(HEADLINE_MODEL))} {verb} disability progression: its ROC AUC in "
        f"patients it never saw is {number(auc.mean)} ({percent(audit.confidence)} interval "
        f"{number(auc.low)} to {number(auc.high)}), where 0.5 is chance and 1 is perfect."
    )


def gain_sentence(stage: Stage) -> str:
    gain = stage.gains["forest"]
    effect = by_sign(gain.low, gain.high, "raise", "lower", "are not shown to change")
    return (
        f"Waveform features {effect} the ROC AUC that {quoted(model_name('forest'))} reaches from "
        f"latencies and clinical data ({number(stage.models['forest']['roc_auc'].mean)}): the "
        f"difference is {with_interval(gain.difference, gain.low, gain.high)}."
    )


def scores_section(prognosis: Prognosis, audit: AuditSettings) -> Section:
    stages, last = prognosis.stages, prognosis.stages[-1]
    table = pd.DataFrame(
        {
            "Model": model_name(model),
            **{name: str(estimates[metric]) for metric, name in METRIC_NAMES.items()},
        }
        for model, estimates in last.models.items()
        if EXTENDED not in model
    )
    curve = pd.DataFrame(
        {"model": model, "training_share": stage.share, **asdict(estimates["roc_auc"])}
        for stage in stages
        for model, estimates in stage.models.items()
    )
    level = percent(audit.confidence)
    return Section(
        "Predicting progression",
        [
            score_sentence(last, audit),
            Table(
                f"Visits of unseen patients in {last.splits} splits, with {last.share:.0%} of the "
                f"patients in training: means and {level} intervals. A score of at least "
                f"{audit.threshold or EVEN_THRESHOLD:g} calls a progression.",
                table,
            ),
            Figure(
                "learning_curve",
                f"Learning curves of (A) the random forest and (B) the logistic regression, with "
                f"{level} intervals. Where one still rises, more patients may help. The dotted "
                "line is chance.",
                figures.draw_learning_curve,
                curve,
            ),
            Spare(_calibration_table(prognosis, audit)),
        ],
        Topic.MAIN_RESULT,
    )


def _calibration_table(prognosis: Prognosis, audit: AuditSettings) -> list:
    line, values = prognosis.calibration, prognosis.predictive_values
    if line is None or values is None:
        return []
    rows = {
        "Calibration slope": line.slope,
        "Calibration intercept": line.intercept,
        "Positive predictive value": values.positive,
        "Negative predictive value": values.negative,
    }
    source = "as in these visits; set yours with" if audit.prevalence is None else "as stated in"
    caption = (
        f"Calibration and predictive values of {quoted(model_name(HEADLINE_MODEL))}, with "
        f"{percent(audit.confidence)} intervals. The ideal slope is 1 and the ideal intercept 0; "
        "equal weights for a rare outcome put it below 0. "
        f"Predictive values are for progression after {100 * values.prevalence:.3g}% of visits "
        f"({source} `audit.prevalence`)."
    )
    cells = [(name, str(value or NO_VALUE)) for name, value in rows.items()]
    return [Table(caption, pd.DataFrame(cells, columns=["Measure", "Estimate"]))]


def extended_section(stage: Stage, added: list[str], audit: AuditSettings) -> Section:
    """Section on the extended models, whose further predictors `added` names."""
    rows = [
        {
            "Model": model_name(gain.reference),
            "ROC AUC": str(stage.models[gain.reference]["roc_auc"]),
            "Extended": str(stage.models[gain.model]["roc_auc"]),
            "Gain": with_interval(gain.difference, gain.low, gain.high),
            "p": p_text(gain.p),
        }
        for gain in stage.extended
    ]
    caption = (
        f"Each model, and the same extended by {joined(added)}, with {stage.share:.0%} of the "
        f"patients in training and {percent(audit.confidence)} intervals. Both take the same "
        "waveform features. The p-values are not corrected for being four."
    )
    gain = next(gain for gain in stage.extended if gain.reference == HEADLINE_MODEL)
    effect = by_sign(gain.low, gain.high, "raises", "lowers", "is not shown to change")
    sentence = (
        f"Adding {joined(added)} {effect} the ROC AUC of {quoted(model_name(HEADLINE_MODEL))}: the "
        f"difference is {with_interval(gain.difference, gain.low, gain.high)}."
    )
    blocks = [sentence, Spare([Table(caption, pd.DataFrame(rows))])]
    return Section(f"Do {joined(added)} add anything?", blocks)


def _test_size_figure(prognosis: Prognosis, alpha: float) -> list[Figure]:
    if (tests := prognosis.test_sizes).empty:
        return []
    shares = tests.assign(
        improved=tests["gain"] > 1e-12,
        significant=tests["p"] < alpha,
        by_patient=tests["p_by_patient"] < alpha,
    ).groupby(["classifier", "test_share"], as_index=False)
    data = shares[["patients", "visits", "improved", "significant", "by_patient"]].mean()
    caption = (
        f"The models that were trained on {prognosis.stages[0].share:.0%} of the patients, tested "
        "on random parts of the rest: how often waveform features raise the ROC AUC of (A) the "
        "random forest and (B) the logistic regression, and how often with a one-sided "
        f"p < {alpha:.2g}. The models stay the same, so a rise shows the power of the test, not "
        "a larger gain."
    )
    return [Figure("test_sizes", caption, figures.draw_test_sizes, data)]


def gains_section(prognosis: Prognosis, audit: AuditSettings) -> Section:
    stages, alpha = prognosis.stages, 1 - audit.confidence
    rows = []
    for classifier, name in CLASSIFIER_NAMES.items():
        for stage in stages:
            gain, tests = stage.gains[classifier], stage.delong
            tests = tests[tests["classifier"] == classifier]
            rows.append(
                {
                    "Model": name,
                    "Training": f"{stage.share:.0%}",
                    "Gain in ROC AUC": with_interval(gain.difference, gain.low, gain.high),
                    "p": p_text(gain.p),
                    "Splits improved": f"{(tests['gain'] > 1e-12).mean():.0%}",
                    "DeLong": f"{(tests['p'] < alpha).mean():.0%}",
                    "DeLong by patient": f"{(tests['p_by_patient'] < alpha).mean():.0%}",
                }
            )
    caption = (
        "With waveform features against without. The gain and its two-sided p are over all splits. "
        "The last two columns give the share of splits in which a one-sided DeLong test has "
        f"p < {alpha:.2g}."
    )
    blocks = [
        gain_sentence(stages[-1]),
        Spare([Table(caption, pd.DataFrame(rows))], ESSENTIAL),
        Spare(_test_size_figure(prognosis, alpha), 1),
    ]
    return Section("Do waveform features add anything?", blocks, Topic.MAIN_RESULT)


def choice_frequencies(stage: Stage) -> pd.DataFrame:
    """Per feature, the share of splits that ranked it, and that used it in each classifier."""
    choices = stage.choices.assign(ranked=1, first=stage.choices["rank"] == 1)
    shares = choices.groupby(["limb", "feature"])[["ranked", "first", *CLASSIFIER_NAMES]].sum()
    shares = (shares / stage.splits).reset_index()
    return shares.sort_values(["limb", "ranked", "first"], ascending=False, kind="stable")


def leading_sentence(stage: Stage) -> str:
    """The feature of each limb that was ranked in the most splits."""
    leading = [
        f"{quoted(figures.feature_name(row.feature))} in the {PLURALS[row.limb].lower()} "
        f"({row.ranked:.0%} of the splits)"
        for row in choice_frequencies(stage).drop_duplicates("limb").itertuples()
    ]
    if not leading:
        return "Boruta confirmed no waveform feature in any split."
    return f"Most often chosen: {joined(leading)}."


def features_section(stage: Stage, visits: pd.DataFrame) -> Section:
    """Section on the selected features. `visits` has each modelled visit's label and features."""
    shares = choice_frequencies(stage)
    top = shares.groupby("limb").head(SHOWN_FEATURES).rename(columns={"forest": "used"})
    blocks: list = [leading_sentence(stage)]
    if len(top):
        caption = (
            "How often each feature was among those that Boruta ranked best, and how often "
            f"{quoted(model_name(HEADLINE_MODEL))} then used it. chosen_features.csv lists all."
        )
        data = top[["limb", "feature", "ranked", "used"]]
        blocks.append(Figure("chosen_features", caption, figures.draw_choices, data, (WIDE, 3.4)))
    best = top.drop_duplicates("limb").set_index("limb")["feature"].to_dict()
    panels = [(f"{PLURALS[limb]}: most often chosen", limb, name) for limb, name in best.items()]
    panels += [
        (f"{PLURALS[limb]}: the published one", limb, name) for limb, name in PUBLISHED.items()
    ]
    data = pd.concat(
        pd.DataFrame(
            {"panel": panel, "feature": name, "label": visits["label"].astype(int)}
        ).assign(value=visits[f"{limb}_{name}"])
        for panel, limb, name in panels
    )
    data = in_order_of_values(data, "panel")
    caption = (
        "Features by outcome, as the mean of left and right. They were chosen on these same "
        "visits, so the gap flatters them; the published ones were named beforehand."
    )
    size = (WIDE, 2.2 * math.ceil(len(panels) / 2))
    blocks.append(Figure("feature_distributions", caption, figures.draw_distributions, data, size))
    return Section(LEADING_FEATURES, blocks, Topic.DIFFERENCES)
