"""Report sections on how well progression is predicted, and by which features."""

import math
from dataclasses import asdict

import pandas as pd

from eegstates.core.outcome import EVEN_THRESHOLD
from eegstates.core.parameters.audit import AuditSettings
from eegstates.core.words import NO_VALUE, joined, p_text, percent, with_interval
from eegstates.methods.evoked_potentials.features.bank import PUBLISHED
from eegstates.methods.evoked_potentials.models import EXTENDED
from eegstates.methods.evoked_potentials.prognosis import Prognosis, Stage
from eegstates.methods.evoked_potentials.report import figures
from eegstates.methods.evoked_potentials.report.figures import CLASSIFIER_NAMES, PLURALS
from eegstates.report.anonymous_tables import in_order_of_values
from eegstates.report.page import Details, Figure, Section, Table
from eegstates.report.style import WIDE

SHOWN_FEATURES = 10
METRIC_NAMES = {"roc_auc": "ROC AUC", "sensitivity": "Sensitivity", "specificity": "Specificity"}


def model_name(model: str) -> str:
    classifier, *added = model.split("_")
    words = {"extended": "extended", "waveform": "with waveforms"}
    return ", ".join([CLASSIFIER_NAMES[classifier], *(words[part] for part in added)])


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
            "Every model knows the latencies, the baseline EDSS and any age given, and those with "
            "waveforms may add waveform features. Each is the mean of a model of the hands and "
            "one of the feet. Scores rank visits by risk; because the classes are weighted "
            "equally, they are not probabilities.",
            Table(
                f"Visits of unseen patients in {last.splits} splits, with {last.share:.0%} of the "
                f"patients in training: means and {level} intervals. A score of at least "
                f"{audit.threshold or EVEN_THRESHOLD:g} calls a progression.",
                table,
            ),
            Figure(
                "learning_curve",
                f"Learning curves of (A) the forest and (B) the logistic regression, with {level} "
                "intervals. Where one still rises, more patients may help. The dotted line is "
                "chance.",
                figures.draw_learning_curve,
                curve,
            ),
            Details("Calibration and predictive values", _calibration_table(prognosis, audit)),
        ],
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
        f"The random forest with waveforms, with {percent(audit.confidence)} intervals. The ideal "
        "slope is 1 and the ideal intercept 0; equal weights for a rare outcome put it below 0. "
        f"Predictive values are for progression after {100 * values.prevalence:.3g}% of visits "
        f"({source} audit.prevalence)."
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
    advice = (
        "A type of disease must be the one known at the visit: one assigned later, as on turning "
        "secondary progressive, gives the outcome away. Sex and type come from columns such as "
        "'sex' and 'ms_type', where the recordings or participants table has them."
    )
    return Section(
        f"Do {joined(added)} add anything?", [Table(caption, pd.DataFrame(rows)), advice]
    )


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
        f"forest and (B) the logistic regression, and how often with a one-sided p < {alpha:.2g}. "
        "The models stay the same, so a rise shows the power of the test, not a larger gain."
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
                    "Classifier": name,
                    "Training": f"{stage.share:.0%}",
                    "Gain in ROC AUC": with_interval(gain.difference, gain.low, gain.high),
                    "p": p_text(gain.p),
                    "Splits improved": f"{(tests['gain'] > 1e-12).mean():.0%}",
                    "DeLong": f"{(tests['p'] < alpha).mean():.0%}",
                    "DeLong by patient": f"{(tests['p_by_patient'] < alpha).mean():.0%}",
                }
            )
    return Section(
        "Do waveform features add anything?",
        [
            Table(
                "With waveform features against without. The gain and its two-sided p are over all "
                "splits. The last two columns give the share of splits in which a one-sided DeLong "
                f"test has p < {alpha:.2g}.",
                pd.DataFrame(rows),
            ),
            "DeLong's test takes visits to be independent. Repeated visits of one patient are not, "
            "so its p-values tend to be too small. 'DeLong by patient' allows for that "
            "(Obuchowski, 1997). Splits share patients too, so a share of significant splits is no "
            "test in itself: judge by the interval of the gain.",
            *_test_size_figure(prognosis, alpha),
        ],
    )


def choice_frequencies(stage: Stage) -> pd.DataFrame:
    """Per feature, the share of splits that ranked it, and that used it in each classifier."""
    choices = stage.choices.assign(ranked=1, first=stage.choices["rank"] == 1)
    shares = choices.groupby(["limb", "feature"])[["ranked", "first", *CLASSIFIER_NAMES]].sum()
    shares = (shares / stage.splits).reset_index()
    return shares.sort_values(["limb", "ranked", "first"], ascending=False, kind="stable")


def features_section(stage: Stage, visits: pd.DataFrame) -> Section:
    """Section on the selected features. `visits` has each modelled visit's label and features."""
    shares = choice_frequencies(stage)
    top = shares.groupby("limb").head(SHOWN_FEATURES).rename(columns={"forest": "used"})
    blocks: list = ["Boruta confirmed no waveform feature in any split."]
    if len(top):
        blocks = [
            "Features were chosen afresh in every split. The splits share their patients, so a "
            "chance feature recurs too: confirm any of these in another cohort.",
            Figure(
                "chosen_features",
                "How often each feature was among those that Boruta ranked best, and how often the "
                "forest then used it. chosen_features.csv lists them all.",
                figures.draw_choices,
                top[["limb", "feature", "ranked", "used"]],
                (WIDE, 3.4),
            ),
        ]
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
    return Section("Waveform features", blocks)
