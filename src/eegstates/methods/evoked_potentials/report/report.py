"""The report of a study of evoked potentials."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from eegstates.core.arrays import ratio
from eegstates.core.findings import Code, Finding
from eegstates.core.parameters.audit import AuditSettings
from eegstates.core.results import Results
from eegstates.core.study import Study
from eegstates.core.words import joined, percent
from eegstates.methods.evoked_potentials.features.table import LimbFeatures
from eegstates.methods.evoked_potentials.prognosis import HEADLINE_MODEL, Prognosis, Stage
from eegstates.methods.evoked_potentials.registry import Registry
from eegstates.methods.evoked_potentials.report import registry as account
from eegstates.methods.evoked_potentials.report import sections as parts
from eegstates.methods.evoked_potentials.settings import EvokedPotentialSettings
from eegstates.methods.evoked_potentials.traces import LIMBS
from eegstates.report.audit.summary import scores_summary
from eegstates.report.explanations import other_explanations
from eegstates.report.methods import RELATIVES, software
from eegstates.report.page import Report, Section, Title, render
from eegstates.report.paper import Paper, limitation, method

_TITLE = Title("Motor evoked potentials", "Yperman and others (2020)")
UNVALIDATED = Finding(
    Code.SIMULATED_VALIDATION,
    "This software's prediction of progression has been validated on simulated outcomes only.",
    "note",
)
_MEASURING_ONLY = Paper(
    question="What are the latencies and amplitudes of these motor evoked potentials?",
    objective=["To measure each response, and describe its waveform."],
    design=["Onsets were taken from marks or detected, and facilitated traces were rejected."],
    conclusion=["No prediction of progression was tested."],
)
_LIMITS = (
    "The models were developed and tested in one registry. The splits share their patients, so a "
    "chance feature recurs too, and a share of significant splits is no test in itself: judge by "
    "the interval of the gain. Repeated visits of one patient are not independent, so DeLong's "
    "p-values tend to be too small, except in its form by patient."
)
_TYPE_OF_DISEASE = (
    "A type of disease must be the one known at the visit: one assigned later, as on turning "
    "secondary progressive, gives the outcome away."
)


def prognosis_report(
    registry: Registry,
    features: LimbFeatures,
    prognosis: Prognosis,
    study: Study,
    settings: EvokedPotentialSettings,
    audit: AuditSettings,
    seed: int,
) -> Results:
    """The whole report. Without outcomes to model, it holds the measurements alone."""
    table = _feature_table(registry, features)
    headline = account.account_sentences(registry)
    findings = list(registry.findings)
    opening = [
        method("Data", _data_sentences(registry, study)),
        method("Measurement", _measuring_sentences(features, settings)),
        account.responses_section(registry, features),
        account.patients_section(registry),
    ]
    answer = _MEASURING_ONLY
    tables = {
        "recordings": registry.account,
        "traces": registry.traces[account.TRACE_COLUMNS].replace({"trial": {0: None}}),
        "visits": registry.visits,
        "features": table,
    }
    method_summary: dict[str, Any] = {
        "traces": registry.traces["status"].value_counts().to_dict(),
        "visits": registry.visits["status"].value_counts().to_dict(),
        "waveform_features": len(features.names),
        "sfreq": features.sfreq,
    }
    summary: dict[str, Any] = {"evoked_potentials": method_summary}
    if stages := prognosis.stages:
        last, used = stages[-1], registry.visits[registry.visits["status"] == "used"]
        headline = [
            parts.score_sentence(last, audit),
            parts.gain_sentence(last),
            parts.leading_sentence(last),
        ]
        findings.append(UNVALIDATED)
        sections = [
            *_modelling_paragraphs(stages, used, settings, seed),
            parts.scores_section(prognosis, audit),
            parts.gains_section(prognosis, audit),
            parts.features_section(last, table.loc[used.index]),
            parts.extended_section(last, _extended_predictors(used), audit),
            limitation(
                _LIMITS, *([_TYPE_OF_DISEASE] if used["disease_type"].nunique() > 1 else [])
            ),
        ]
        answer = _abstract(last, used, findings) + Paper(sections=sections)
        tables |= _model_tables(prognosis)
        summary |= _model_summary(prognosis, audit)
        method_summary |= _curve_summary(stages)
    report = Report(
        _TITLE,
        headline,
        findings,
        [account.exclusions_section(registry)],
        tables,
        summary,
        simulated=study.simulated,
        paper=Paper(sections=opening) + answer + Paper(sections=[software(["numba"])]),
    )
    return render(report)


def _abstract(stage: Stage, visits: pd.DataFrame, findings: list[Finding]) -> Paper:
    foretells = stage.models[HEADLINE_MODEL]["roc_auc"].low > 0.5
    adds = "add to" if stage.gains["forest"].low > 0 else "are not shown to add to"
    conclusion = (
        f"Progression is foretold better than by chance, and waveform features {adds} latencies "
        "and clinical data. Another cohort must confirm it."
        if foretells
        else "These evoked potentials are not shown to foretell progression."
    )
    causes = {Code.ACQUISITION_CONFOUND: "the recording set-up", Code.NO_AGE: "age"}
    unchecked = [*([] if foretells else ["chance"]), "causes that the registry does not record"]
    return Paper(
        question="Do motor evoked potentials foretell the progression of disability?",
        objective=["To test whether their waveforms add to latencies and clinical data."],
        design=[
            f"From {len(visits):,} visits of {visits['subject'].nunique():,} patients, "
            f"models were scored on held-out patients in {stage.splits} splits."
        ],
        ruled_out=["chance"] if foretells else [],
        conclusion=[conclusion],
    ) + other_explanations(findings, causes, [], unchecked)


def _feature_table(registry: Registry, features: LimbFeatures) -> pd.DataFrame:
    """Feature table with a row per visit: the mean over the sides that have a trace."""
    means = ratio(np.nansum(features.values, 2), np.isfinite(features.values).sum(2), np.nan)
    names = [f"{limb}_{name}" for limb in LIMBS for name in features.names]
    table = pd.DataFrame(means.reshape(len(means), len(names)), columns=names)
    return pd.concat([registry.visits[["subject", "session", "label"]], table], axis=1)


def _model_tables(prognosis: Prognosis) -> dict[str, pd.DataFrame]:
    stages, last = prognosis.stages, prognosis.stages[-1]
    used = last.choices[last.choices["forest"].astype(bool)]
    importance = (
        used.groupby(used["limb"] + "_" + used["feature"])["importance"].sum() / last.splits
    )
    importances = importance.sort_values(ascending=False).rename_axis("feature").reset_index()
    importances.insert(0, "model", HEADLINE_MODEL)
    return {
        "metrics": last.metrics,
        "predictions": prognosis.predictions,
        "importances": importances,
        "chosen_features": parts.choice_frequencies(last),
        "learning_curve": pd.concat(
            stage.metrics.assign(training_share=stage.share) for stage in stages
        ),
        "delong": pd.concat(stage.delong.assign(training_share=stage.share) for stage in stages),
        **({"test_sizes": prognosis.test_sizes} if len(prognosis.test_sizes) else {}),
    }


def _model_summary(prognosis: Prognosis, audit: AuditSettings) -> dict[str, Any]:
    last, line, values = prognosis.stages[-1], prognosis.calibration, prognosis.predictive_values
    return {
        "headline_model": HEADLINE_MODEL,
        "people": dict(zip(("stable", "progressed"), last.design.sizes, strict=True)),
        "splits": last.splits,
        **scores_summary(last.models, [*last.gains.values(), *last.extended], audit),
        "calibration": [{"of": "progressed", **asdict(line)}] if line else [],
        "predictive_values": values and asdict(values),
    }


def _curve_summary(stages: list[Stage]) -> dict[str, Any]:
    """Mean ROC AUC by the percentage of patients in training."""
    curve = {
        f"{100 * stage.share:g}": {
            model: estimates["roc_auc"].mean for model, estimates in stage.models.items()
        }
        for stage in stages
    }
    return {"training_share": stages[-1].share, "learning_curve": curve}


def _extended_predictors(visits: pd.DataFrame) -> list[str]:
    """Names of the predictors that the extended models add in this study."""
    names = {"sex": "sex", "disease_type": "type of disease"}
    return ["amplitudes", *(name for key, name in names.items() if visits[key].nunique() > 1)]


def _data_sentences(registry: Registry, study: Study) -> list[str]:
    reasons = registry.visits.loc[registry.visits["status"] == "excluded", "note"].value_counts()
    exclusions = [f"{count:,} ({reason})" for reason, count in reasons.items()]
    traces = registry.traces[registry.traces["trial"] > 0]
    rates = [f"{rate:g}" for rate in np.unique(traces["sfreq"].dropna().round())]
    muscles = sorted(set(traces["muscle"]) - {""})
    return [
        *(["All data were simulated."] if study.simulated else []),
        *([f"Inclusion was restricted by {joined(list(study.include))}."] if study.include else []),
        f"Traces were sampled at {joined(rates)} Hz"
        + (f", from {joined(muscles)}." if muscles else "."),
        *([f"Visits left out were {joined(exclusions)}."] if exclusions else []),
    ]


def _measuring_sentences(features: LimbFeatures, settings: EvokedPotentialSettings) -> list[str]:
    traces = settings.traces
    return [
        f"Motor evoked potentials were analysed from {traces.artefact_ms:g} to "
        f"{traces.window_ms:g} ms after the stimulus.",
        f"Traces with a root mean square above {traces.facilitated_uv:g} µV in the first "
        f"{traces.quiet_ms:g} ms were rejected as facilitated.",
        "Where no latency had been marked, it was the time at which the response's first phase "
        f"left the baseline noise; responses below {traces.smallest_response_uv:g} µV, or that did "
        "not stand out from the noise, counted as absent.",
        f"For each limb, the trace with the largest peak-to-peak amplitude was described by "
        f"{len(features.names)} waveform features at {features.sfreq:g} Hz.",
    ]


def _modelling_paragraphs(
    stages: list[Stage], visits: pd.DataFrame, settings: EvokedPotentialSettings, seed: int
) -> list[Section]:
    rule, selection, last = settings.outcome, settings.selection, stages[-1]
    splits = (
        f"{last.splits} splits that each held out whole sites"
        if last.design.by_site
        else f"{last.splits} stratified random splits of patients at training shares of "
        + joined([percent(stage.share) for stage in stages])
    )
    ages = visits["age"].count()
    age = " and age" if ages else ""
    if 0 < ages < len(visits):
        age += f" (the training median for {len(visits) - ages} without)"
    models = [
        f"Progression was a rise in EDSS of at least {rule.rise:g} from a baseline of at most "
        f"{rule.high_score:g}, or {rule.high_rise:g} from a higher one, between the score nearest "
        f"the visit (within {rule.baseline_months} months) and that nearest "
        f"{rule.follow_up_months} months later ({rule.earliest_months} to {rule.latest_months}).",
        "Visits with all four limbs were modelled after Yperman and others (2020), from the "
        f"latencies, the number of absent responses, the baseline EDSS{age}. An absent response "
        "took the longest latency in training.",
        "On training patients alone, features were scaled by a robust sigmoid, summed over left "
        f"and right, cut to the top {percent(selection.informative_share)} by mutual information "
        f"and to one per cluster at a correlation distance of {selection.cluster_distance:g}, and "
        f"ranked by Boruta (Kursa and Rudnicki, 2010); up to {selection.most_features} were added, "
        f"their number chosen by nested {selection.inner_folds}-fold cross-validation.",
        f"Random forests ({settings.trees} trees, balanced weights, {percent(settings.min_split)} "
        "of the visits needed to split) and logistic regressions were fitted to hands and feet "
        "apart, and their scores averaged. Scores rank visits by risk, and are not probabilities.",
        f"Extended models also had {joined(_extended_predictors(visits))}.",
    ]
    validation = [
        f"Models were scored on every visit of the test patients in {splits} (random seed {seed}), "
        "and compared by the corrected resampled t statistic (Nadeau and Bengio, 2003) and by "
        "DeLong's test (DeLong et al., 1988), also in its form for repeated visits (Obuchowski, "
        "1997) and on random parts of the test patients.",
        *([RELATIVES] if "family" in visits else []),
        "Calibration slope and intercept (Van Calster et al., 2019) were fitted to the held-out "
        "scores, and predictive values followed from sensitivity and specificity.",
    ]
    return [method("Outcome and models", models), method("Validation", validation)]
