"""The motor imagery report: its answer, tables, summary and methods paragraph."""

from typing import Any

import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.findings import Code
from eegstates.core.parameters.audit import AuditSettings
from eegstates.core.results import Results
from eegstates.core.study import Study
from eegstates.core.words import counted, p_phrase, percent, with_minus
from eegstates.methods.motor_imagery.checks import check_decoding
from eegstates.methods.motor_imagery.clinical import relate_decoding
from eegstates.methods.motor_imagery.cohort import Decoding, group_names
from eegstates.methods.motor_imagery.decoding import RHYTHMS_HZ
from eegstates.methods.motor_imagery.groups import KINDS, RHYTHMS
from eegstates.methods.motor_imagery.report import comparisons, sections
from eegstates.methods.motor_imagery.settings import MotorImagerySettings
from eegstates.report.audit.clinical import clinical_section, clinical_summary, relation_sentences
from eegstates.report.cohort import cohort_report
from eegstates.report.page import Title, render
from eegstates.report.parts import Parts

_TITLE = Title("Motor imagery", "Russo and others")
_DECODING = "decoding accuracy"
_SOURCE = "the mean nested accuracy over the contrasts of the first visit"
_ACCURACIES = ["accuracy", "tested_accuracy", "nested_accuracy", "covariance_accuracy"]


def imagery_report(
    cohort: Cohort,
    study: Study,
    decoding: Decoding,
    tests: pd.DataFrame,
    audit: AuditSettings,
    settings: MotorImagerySettings,
    seed: int,
) -> Results:
    """The whole report of the motor imagery pipeline, with its tables and summary."""
    first = decoding.first_peaks
    compared = (first, tests, group_names(cohort))
    clinical = relate_decoding(cohort, study, first, audit)
    parts = Parts(
        headline=[
            *_headline(first, settings),
            *_group_headline(tests),
            *relation_sentences(clinical, _DECODING),
        ],
        findings=check_decoding(cohort, study, decoding, settings, seed) + clinical.findings,
        sections=[
            sections.peaks_section(decoding.peaks, settings),
            sections.timing_section(decoding, settings),
            comparisons.groups_section(*compared),
            clinical_section(clinical, _DECODING, source=_SOURCE),
            comparisons.kinds_section(*compared),
            comparisons.rhythms_section(*compared),
            sections.maps_section(decoding, settings.grid),
            sections.trials_section(decoding),
        ],
        methods=_methods(decoding, tests, settings, seed),
        packages=["scikit-learn", "pywavelets"],
        tables={
            "peaks": decoding.peaks,
            "excluded_contrasts": decoding.excluded,
            **({"group_tests": tests} if len(tests) else {}),
            "spectra": decoding.spectra.set_index(["subject", "session"]).reset_index(),
            "cleaning": decoding.cleaning,
        },
        summary={
            "motor_imagery": _summary(decoding, tests),
            "clinical": clinical_summary(clinical),
        },
    )
    return render(cohort_report(_TITLE, cohort, study, parts))


def _headline(peaks: pd.DataFrame, settings: MotorImagerySettings) -> list[str]:
    if peaks.empty:
        return ["No contrast was decoded at a first visit. The tables show the later visits."]
    decodable, means = peaks[peaks["decodable"]], _means(peaks)
    useful = (peaks[["nested_accuracy", "covariance_accuracy"]] >= settings.useful_accuracy).sum()
    sentences = [
        f"Decoding beats luck in {decodable['subject'].nunique()} of {peaks['subject'].nunique()} "
        f"people, and in {len(decodable)} of {len(peaks)} contrasts. Luck alone would pass up to "
        f"{percent(settings.alpha)} of people.",
        f"With time and frequency chosen on training trials, mean accuracy is "
        f"{means['nested_accuracy']:.0%}, and {useful['nested_accuracy']} of the contrasts reach "
        f"{percent(settings.useful_accuracy)}. A standard covariance decoder (CSP) averages "
        f"{means['covariance_accuracy']:.0%}, with {useful['covariance_accuracy']} at that level. "
        f"The mean peak, {means['accuracy']:.0%}, is optimistic.",
    ]
    if len(decodable):
        # One median over both rhythms would fall between them, where nothing peaks.
        bands = decodable.groupby(decodable["frequency"] > RHYTHMS_HZ["alpha"][1])["frequency"]
        where = " and ".join(f"around {band.median():g} Hz in {len(band)}" for _, band in bands)
        latency = decodable["latency"]
        sentences.append(
            f"The decodable contrasts peak at a median of {latency.median():g} s after the cue "
            f"({latency.min():g} to {latency.max():g} s). The best frequency is {where} of them."
        )
    return sentences


def _group_headline(tests: pd.DataFrame) -> list[str]:
    chosen = tests[
        tests["question"].str.startswith("groups")
        & (tests["measure"] == "nested_accuracy")
        & (tests["unit"] == "person")
    ]
    return [
        f"For {row.question.removeprefix('groups, ')} {row.kind}, median nested accuracy is "
        f"{row.median_first:.0%} in {row.first} and {row.median_second:.0%} in {row.second} "
        f"({row.n_first} and {row.n_second} people; "
        f"{_significance(row.p, row.test)})."
        for row in chosen.itertuples()
    ]


def _significance(p: float, test: str) -> str:
    correction = "corrected for the pairs of groups alone" if "Šidák" in test else "uncorrected"
    return "too few to test" if pd.isna(p) else f"{p_phrase(p)}, {correction}"


def _means(peaks: pd.DataFrame) -> pd.Series:
    """Mean accuracies over people, so that each counts once however many contrasts they gave."""
    return peaks.groupby("subject")[_ACCURACIES].mean().mean()


def _summary(decoding: Decoding, tests: pd.DataFrame) -> dict[str, Any]:
    peaks = decoding.first_peaks
    return {
        "people": peaks["subject"].nunique(),
        "people_decodable": peaks.loc[peaks["decodable"], "subject"].nunique(),
        "contrasts": len(peaks),
        "contrasts_decodable": int(peaks["decodable"].sum()),
        Code.CONTRASTS_EXCLUDED: len(decoding.excluded),
        "means": _means(peaks).to_dict(),
        "means_by_kind": {
            kind.replace(" ", "_"): _means(of_kind).to_dict()
            for kind, of_kind in peaks.groupby("kind")
        },
        "group_tests": tests[tests["unit"] == "person"].to_dict("records"),
    }


def _methods(
    decoded: Decoding, tests: pd.DataFrame, settings: MotorImagerySettings, seed: int
) -> list[str]:
    cleaning, grid, decoding = settings.cleaning, settings.grid, settings.decoding
    ica = (
        " cleaned by wavelet-enhanced ICA (after Mammone and Morabito, 2014; artefacts marked by "
        f"Rényi entropy and kurtosis at a robust z of {settings.ica.threshold:g}),"
    )
    sentences = [
        "Movements were decoded after Russo and others.",
        f"Each run was resampled to {cleaning.sfreq:g} Hz, referenced to the average,"
        f"{ica if settings.ica.enabled else ''} and filtered from {_span(cleaning.band_hz)} Hz "
        f"(zero-phase Butterworth of order {cleaning.butterworth_order}).",
        "Channels that were bad in any run of a visit were removed, the average reference was "
        f"applied again, and epochs from {_span(cleaning.epoch)} s were pooled over runs.",
        *_trial_sentences(decoded, settings),
        "",
        f"Morlet {'log ' if grid.log_power else ''}power of width {grid.width:g} was taken from "
        f"{_span(grid.frequencies)} Hz in steps of {grid.frequency_step:g} Hz, and from "
        f"{_span(grid.times)} s.",
        sections.resolution_sentence(grid),
        f"At each point, the power of every channel there, at {grid.time_neighbours} times and at "
        f"{grid.frequency_neighbours} frequencies on each side, was z-scored on the training fold "
        "and classified by linear discriminant analysis with Ledoit–Wolf shrinkage and equal "
        f"priors, in {decoding.repeats} repeats of {decoding.folds} stratified folds.",
        f"The peak of balanced accuracy was sought from {_span(grid.peak_window)} s.",
        "For its test, the total training covariance was shrunk and folds were drawn without "
        f"labels; that peak was compared with the peaks of {decoding.permutations} shuffles of the "
        f"labels among about {decoding.shuffle_block} consecutive trials of one run.",
        f"A contrast was decodable at a false discovery rate of {percent(settings.alpha)} over "
        "that visit's contrasts (Benjamini and Hochberg, 1995).",
        "For nested accuracy, the point was chosen by cross-validation within each training fold.",
        f"Common spatial patterns ({settings.covariance.filters} filters per class, "
        f"{_span(settings.covariance.band_hz)} Hz, {_span(settings.covariance.window)} s) with "
        "shrinkage LDA were scored on the same folds.",
    ]
    return [*sentences, "", *_test_sentences(tests), f"The seed was {seed}."]


def _trial_sentences(decoded: Decoding, settings: MotorImagerySettings) -> list[str]:
    rules, peaks = settings.decoding, decoded.peaks
    trials = peaks["trials_movement"] + peaks["trials_other"]
    return [
        f"A contrast took the runs that held both its classes, without cues within "
        f"{rules.min_gap:g} s of the previous one, and needed {rules.min_trials} trials of each.",
        f"Of {len(peaks) + len(decoded.excluded)} contrasts, {len(peaks)} were decoded, in "
        f"{counted(peaks['subject'].nunique(), 'person', 'people')} and on a median of "
        f"{trials.median():g} trials (range {trials.min()} to {trials.max()}).",
    ]


def _test_sentences(tests: pd.DataFrame) -> list[str]:
    bands = " and ".join(_span(band) for band in RHYTHMS_HZ.values())
    sentences = {
        "": "Peaks at each person's first visit were compared over contrasts by rank tests "
        "(Kruskal and Wallis, 1952) with Dunn's follow-up, and on each person's mean by "
        "Mann–Whitney or Wilcoxon signed-rank tests; pairs were corrected after Šidák (1967), and "
        "no test was adjusted for covariates.",
        KINDS: "Contrasts against rest were compared with those between movements within each "
        "group.",
        RHYTHMS: f"Latencies were compared between the best points of {bands} Hz, where these "
        "exceeded the level of the shuffled peaks.",
    }
    questions = tests["question"].tolist()
    return [
        text for start, text in sentences.items() if any(q.startswith(start) for q in questions)
    ]


def _span(span: tuple[float, float]) -> str:
    return with_minus(f"{span[0]:g} to {span[1]:g}")
