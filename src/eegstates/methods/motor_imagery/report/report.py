"""The motor imagery report: its answer, tables, summary and methods paragraph."""

from typing import Any

import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.findings import Code, Finding
from eegstates.core.parameters.audit import AuditSettings
from eegstates.core.results import Results
from eegstates.core.study import Study
from eegstates.core.words import counted, percent, with_minus
from eegstates.methods.motor_imagery.checks import check_decoding
from eegstates.methods.motor_imagery.clinical import relate_decoding
from eegstates.methods.motor_imagery.cohort import Decoding, group_names
from eegstates.methods.motor_imagery.decoding import RHYTHMS_HZ
from eegstates.methods.motor_imagery.grid import Grid
from eegstates.methods.motor_imagery.groups import KINDS, RHYTHMS
from eegstates.methods.motor_imagery.report import comparisons, sections
from eegstates.methods.motor_imagery.settings import MotorImagerySettings
from eegstates.report.audit.clinical import clinical_parts, clinical_summary, relation_sentences
from eegstates.report.cohort import cohort_report
from eegstates.report.explanations import other_explanations
from eegstates.report.page import Title, render
from eegstates.report.paper import Paper, limitation, method
from eegstates.report.parts import Parts

_TITLE = Title("Motor imagery", "Russo and others")
_DECODING = "decoding accuracy"
_SOURCE = "the mean nested accuracy over the contrasts of the first visit"
_ACCURACIES = ["accuracy", "tested_accuracy", "nested_accuracy", "covariance_accuracy"]
_DESIGN_FLAWS = {
    Code.ALTERNATING_TRIALS: "after-effects of the previous trial",
    Code.BLOCKED_TRIALS: "slow drift between blocks of trials",
    Code.RUN_CONFOUND: "differences between runs",
}
_CAUSES = _DESIGN_FLAWS | {
    Code.COVARIATE_CONFOUND: "covariates that differ between the groups",
    Code.ACQUISITION_CONFOUND: "a set-up that differs between the groups",
    Code.TRIAL_COUNT_CONFOUND: "numbers of trials that differ between the groups",
}
_LIMITS = (
    "All accuracies hold within one session. CSP pools more signal than a single point, but can "
    "miss a brief or narrow response. The wavelets look both ways in time, so a map can rise "
    "before the brain responds, even before the cue: a latency lies within a response, give or "
    "take a few tenths of a second, and is not the delay of a live interface."
)
_FEW_PEOPLE = (
    "A paired test needs six people to reach p < 0.05, and finding no difference does not show "
    "that there is none."
)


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
    findings = check_decoding(cohort, study, decoding, settings, seed)
    answer, timing = _decoding_sentences(first, settings), _timing_sentence(first)
    results = [
        sections.peaks_section(decoding.peaks, answer, settings),
        sections.timing_section(decoding, timing, settings.grid),
        comparisons.groups_section(*compared),
        comparisons.kinds_section(*compared),
        comparisons.rhythms_section(*compared),
        limitation(_LIMITS, *([_FEW_PEOPLE] if len(tests) else [])),
    ]
    parts = _methods(decoding, tests, settings, seed) + Parts(
        headline=[
            *answer,
            timing,
            *comparisons.group_sentences(tests)[:2],
            *relation_sentences(clinical, _DECODING)[:1],
        ],
        findings=findings,
        paper=_abstract(first, findings) + Paper(sections=results),
        sections=[
            sections.trials_section(decoding),
            sections.signals_section(decoding, settings),
            sections.maps_section(decoding, settings.grid),
        ],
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
    parts += clinical_parts(clinical, _DECODING, source=_SOURCE)
    return render(cohort_report(_TITLE, cohort, study, parts))


def _abstract(peaks: pd.DataFrame, findings: list[Finding]) -> Paper:
    people, decodable = peaks["subject"].nunique(), peaks["decodable"].any()
    conclusion = (
        "Some movements can be decoded within a session. An interface must also survive a new day."
        if decodable
        else "No movement is shown to be decodable from a single point of time and frequency."
    )
    unchecked = ["responses to the cues, eye movements and slight muscle activity"]
    return Paper(
        question="Can movements be decoded from the EEG, at which frequency, and how soon?",
        objective=["To find, in each person, whether and where the EEG tells movements apart."],
        design=[
            f"In {counted(people, 'person', 'people')}, each contrast of two classes was decoded "
            "at every time and frequency, and the peak was tested against shuffled labels."
        ],
        conclusion=[conclusion],
    ) + other_explanations(findings, _CAUSES, _DESIGN_FLAWS if decodable else [], unchecked)


def _decoding_sentences(peaks: pd.DataFrame, settings: MotorImagerySettings) -> list[str]:
    if peaks.empty:
        return ["No contrast was decoded at a first visit. The tables show the later visits."]
    decodable, means = peaks[peaks["decodable"]], _means(peaks)
    useful = (peaks[["nested_accuracy", "covariance_accuracy"]] >= settings.useful_accuracy).sum()
    return [
        f"Decoding beats luck in {decodable['subject'].nunique()} of "
        f"{counted(peaks['subject'].nunique(), 'person', 'people')}, and in {len(decodable)} of "
        f"{counted(len(peaks), 'contrast')}. Luck alone would pass up to "
        f"{percent(settings.alpha)} of people.",
        "Nested accuracy, with time and frequency chosen on training trials, averages "
        f"{means['nested_accuracy']:.0%}, and reaches {percent(settings.useful_accuracy)} in "
        f"{counted(useful['nested_accuracy'], 'contrast')}. A standard covariance decoder (CSP) "
        f"averages {means['covariance_accuracy']:.0%}, with {useful['covariance_accuracy']} at "
        f"that level. The mean peak, {means['accuracy']:.0%}, is optimistic.",
    ]


def _timing_sentence(peaks: pd.DataFrame) -> str:
    if (decodable := peaks[peaks["decodable"]]).empty:
        return "No peak beats luck at a first visit, so none tells of a frequency or a latency."
    # One median over both rhythms would fall between them, where nothing peaks.
    bands = decodable.groupby(decodable["frequency"] > RHYTHMS_HZ["alpha"][1])["frequency"]
    where = " and ".join(f"around {band.median():g} Hz in {len(band)}" for _, band in bands)
    latency = decodable["latency"]
    if len(decodable) == 1:
        return (
            f"The decodable contrast peaks {latency.iloc[0]:g} s after the cue, at "
            f"{decodable['frequency'].iloc[0]:g} Hz."
        )
    return (
        f"The decodable contrasts peak at a median of {latency.median():g} s after the cue "
        f"({latency.min():g} to {latency.max():g} s). The best frequency is {where} of them."
    )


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
) -> Parts:
    cleaning, grid, decoding = settings.cleaning, settings.grid, settings.decoding
    ica = (
        " cleaned by wavelet-enhanced ICA (after Mammone and Morabito, 2014; artefacts marked by "
        f"Rényi entropy and kurtosis at a robust z of {settings.ica.threshold:g}),"
    )
    points = Grid.of(grid)
    preparing = [
        f"Each run was resampled to {cleaning.sfreq:g} Hz, referenced to the average,"
        f"{ica if settings.ica.enabled else ''} and filtered from {_span(cleaning.band_hz)} Hz "
        f"(zero-phase Butterworth of order {cleaning.butterworth_order}).",
        "Channels that were bad in any run of a visit were removed, the average reference was "
        f"applied again, and epochs from {_span(cleaning.epoch)} s were pooled over runs.",
        *_trial_sentences(decoded, settings),
    ]
    decoder = [
        "Movements were decoded after Russo and others.",
        f"Morlet {'log ' if grid.log_power else ''}power of width {grid.width:g} was taken from "
        f"{_span(grid.frequencies)} Hz in steps of {grid.frequency_step:g} Hz, and from "
        f"{_span(grid.times)} s.",
        sections.resolution_sentence(grid),
        f"At each point, every channel's power there, at {counted(grid.time_neighbours, 'time')} "
        f"and {counted(grid.frequency_neighbours, 'frequency', 'frequencies')} on each side, was "
        "z-scored on the training fold and classified by linear discriminant analysis with "
        f"Ledoit–Wolf shrinkage and equal priors, in {decoding.repeats} repeats of "
        f"{decoding.folds} stratified folds.",
        "All accuracies are balanced, so guessing gives 50%.",
        f"The peak is the best of {len(points.frequencies) * len(points.times[points.window])} "
        f"points from {_span(grid.peak_window)} s, chosen on the very trials that score it.",
        "For nested accuracy, the one to quote, the point was chosen within each training fold.",
        "The tested peak came from a faster form of the decoder, which shrank the total training "
        "covariance and drew folds without labels. It was compared with the peaks of "
        f"{decoding.permutations} shuffles of the labels among about {decoding.shuffle_block} "
        "consecutive trials of one run.",
        f"A contrast was decodable at a false discovery rate of {percent(settings.alpha)} over "
        "that visit's contrasts (Benjamini and Hochberg, 1995).",
        f"Common spatial patterns (CSP; {settings.covariance.filters} filters per class, "
        f"{_span(settings.covariance.band_hz)} Hz, {_span(settings.covariance.window)} s) with "
        f"the same classifier were scored on the same folds. The random seed was {seed}.",
    ]
    paragraphs = {"Trials": preparing, "Decoding": decoder, "Comparisons": _test_sentences(tests)}
    return Parts(paper=Paper(sections=[method(*paragraph) for paragraph in paragraphs.items()]))


def _trial_sentences(decoded: Decoding, settings: MotorImagerySettings) -> list[str]:
    rules, peaks = settings.decoding, decoded.peaks
    trials = peaks["trials_movement"] + peaks["trials_other"]
    return [
        f"A contrast took the runs that held both its classes, without cues within "
        f"{rules.min_gap:g} s of the previous one, and needed {rules.min_trials} trials of each.",
        f"We decoded {len(peaks)} of {counted(len(peaks) + len(decoded.excluded), 'contrast')}, in "
        f"{counted(peaks['subject'].nunique(), 'person', 'people')} and on a median of "
        f"{trials.median():g} trials (range {trials.min()} to {trials.max()}).",
    ]


def _test_sentences(tests: pd.DataFrame) -> list[str]:
    bands = " and ".join(_span(band) for band in RHYTHMS_HZ.values())
    sentences = {
        "": "Peaks at first visits were compared on each person's mean, by Mann–Whitney or "
        "Wilcoxon signed-rank tests; q is the false discovery rate over a section's tests. The "
        "published tests per contrast (Kruskal and Wallis, 1952, with Dunn's follow-up) are also "
        "given, although they count a person several times. Pairs were corrected after Šidák "
        "(1967), and no test was adjusted for covariates.",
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
