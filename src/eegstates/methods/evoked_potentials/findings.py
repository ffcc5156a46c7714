"""Quality checks of a registry of evoked potentials, as findings for the report."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from eegstates.core.findings import Code, Finding
from eegstates.core.study import Study
from eegstates.core.unused_keys import unused_keys
from eegstates.core.words import listing
from eegstates.evaluation.splits import LEAST_TEST, LEAST_TRAINING
from eegstates.methods.evoked_potentials.settings import TraceSettings
from eegstates.methods.evoked_potentials.trials import DUPLICATE
from eegstates.stats.imbalance import find_imbalance

LEAST_PATIENTS = LEAST_TRAINING + LEAST_TEST
FEW_PATIENTS = 30
# No cohort's median lies outside these, even in severe disease.
PLAUSIBLE_LATENCY_MS = {"hand": (14, 45), "foot": (22, 70)}
CONFOUND_LEVEL = 0.01


def patients_by_outcome(visits: pd.DataFrame) -> np.ndarray:
    """Counts of the modelled patients who never progressed, and of those who ever did."""
    ever = visits[visits["status"] == "used"].groupby("subject")["label"].max()
    return np.bincount(ever.to_numpy(int), minlength=2)


def enough_patients(visits: pd.DataFrame) -> bool:
    return bool(patients_by_outcome(visits).min() >= LEAST_PATIENTS)


def registry_findings(
    traces: pd.DataFrame, visits: pd.DataFrame, study: Study, settings: TraceSettings
) -> list[Finding]:
    findings = [
        *_trace_findings(traces, settings),
        *_latency_findings(traces),
        *_duplicate_findings(traces),
    ]
    if study.scores:
        findings += _outcome_findings(visits)
    if enough_patients(visits):
        findings += [*_age_findings(visits), *machine_confound(traces, visits)]
    return findings + unused_keys(study, used=())


def _trace_findings(traces: pd.DataFrame, settings: TraceSettings) -> Iterator[Finding]:
    if len(unread := traces[traces["trial"] == 0]):
        first = unread.iloc[0]
        sentence = (
            f"Files that could not be read: {len(unread)}. {first['file']}: {first['problem']}"
        )
        yield Finding(Code.UNREADABLE_TRACES, sentence)
    if (share := traces["problem"].str.startswith("Facilitated").mean()) > 0.25:
        yield Finding(
            Code.MANY_FACILITATED,
            f"{share:.0%} of the traces were rejected as facilitated. If the muscles were at rest, "
            "check signal.unit and signal.start_ms, or raise "
            f"evoked_potentials.traces.facilitated_uv from {settings.facilitated_uv:g}.",
        )
    if len(silent := traces[traces["chosen"] & traces["silent"]]):
        yield Finding(
            Code.ABSENT_RESPONSES,
            f"Limbs with no response in any trial: {len(silent)} of {traces['chosen'].sum()}. "
            "Their latency is left empty, never zero; models take it as the longest in training.",
            "note",
        )
    if len(other := traces[traces["limb"] == ""]):
        names = (other["muscle"] + " " + other["side"]).str.strip().replace("", "unnamed").unique()
        yield Finding(
            Code.UNKNOWN_LIMBS,
            f"Some traces are measured but stand for no limb ({listing(names)}). Each needs a "
            "side, left or right, and a muscle that is named under 'muscles' in the study file.",
        )
    if traces["arbitrary"].any():
        sentence = (
            "Some traces have an arbitrary unit, so their amplitudes are not in µV, and "
            "facilitation and absence are judged against the noise alone."
        )
        yield Finding(Code.ARBITRARY_UNIT, sentence)


def _latency_findings(traces: pd.DataFrame) -> Iterator[Finding]:
    if assumed := traces.loc[traces["start_assumed"], "file"].unique().tolist():
        yield Finding(
            Code.START_ASSUMED,
            f"Nothing says when the stimulus came in {listing(assumed, 3)}, so latencies count "
            "from the first sample. Give that sample's time as signal.start_ms, such as 0 or -50.",
        )
    for limb, (shortest, longest) in PLAUSIBLE_LATENCY_MS.items():
        latencies = traces.loc[traces["limb"] == limb, "latency_ms"].dropna()
        if len(latencies) and not shortest <= latencies.median() <= longest:
            yield Finding(
                Code.IMPLAUSIBLE_LATENCY,
                f"The median latency in the {limb} is {latencies.median():.1f} ms, outside "
                f"{shortest} to {longest} ms. Check signal.start_ms, signal.sfreq and the muscles.",
            )
    gaps = (traces["latency_ms"] - traces["detected_latency_ms"]).abs()
    gaps = gaps[traces["latency_source"] == "marked"].dropna()
    if len(gaps) and gaps.median() > 3:
        yield Finding(
            Code.MARKS_DISAGREE,
            f"Marked latencies lie a median of {gaps.median():.1f} ms from the detected onsets. "
            "The marks are used; check that they, and signal.start_ms, count from the stimulus.",
        )


def _duplicate_findings(traces: pd.DataFrame) -> Iterator[Finding]:
    copies = traces[traces["problem"].str.startswith(DUPLICATE)].drop_duplicates("subject")
    if len(copies):
        pairs = copies["subject"] + " with " + copies["problem"].str[len(DUPLICATE) : -1]
        yield Finding(
            Code.DUPLICATE_RECORDINGS,
            f"Some people are left out for sharing a trace with another ({listing(pairs, 10)}). "
            "Check how the files were named.",
        )
    chosen = traces[traces["chosen"]]
    repeated = chosen[chosen.duplicated("fingerprint", keep=False)].sort_values(
        ["fingerprint", "file"]
    )
    if len(repeated):
        yield Finding(
            Code.DUPLICATE_RECORDINGS,
            f"One trace stands for different limbs or visits ({listing(repeated['file'], 4)}).",
        )


def _outcome_findings(visits: pd.DataFrame) -> Iterator[Finding]:
    stable, progressed = patients_by_outcome(visits)
    counts = f"Among patients with a usable visit, {progressed} progressed and {stable} did not"
    if not enough_patients(visits):
        reasons = visits.loc[visits["status"] == "excluded", "note"]
        why = (
            f" The commonest reason to leave a visit out: {reasons.mode()[0]}."
            if len(reasons)
            else ""
        )
        sentence = f"{counts}; a model needs at least {LEAST_PATIENTS} of each.{why}"
        yield Finding(Code.TOO_FEW_PATIENTS, sentence)
    elif min(stable, progressed) < FEW_PATIENTS:
        sentence = f"{counts}. With so few, scores and chosen features depend heavily on chance."
        yield Finding(Code.FEW_PATIENTS, sentence)


def _age_findings(visits: pd.DataFrame) -> Iterator[Finding]:
    missing = visits.loc[visits["status"] == "used", "age"].isna()
    if missing.all():
        yield Finding(
            Code.NO_AGE,
            "The models go without age, so waveform features may gain merely by reflecting it. "
            "Add a column 'age' or 'birth_date' to the recordings or participants table.",
        )
    elif missing.any():
        sentence = f"Visits without an age take the median in training: {missing.sum()}."
        yield Finding(Code.MISSING_AGE, sentence, "note")


def machine_confound(traces: pd.DataFrame, visits: pd.DataFrame) -> Iterator[Finding]:
    """A finding where progression differs by sampling rate, the only sign of the machine."""
    rates = traces[traces["chosen"]].groupby("visit")["sfreq"].min().round().rename("sfreq")
    first = visits.join(rates).query("status == 'used'").drop_duplicates(["subject", "sfreq"])
    if find_imbalance(
        first[["sfreq"]].astype(str), first["label"], CONFOUND_LEVEL
    ).imbalanced_columns:
        shares = (
            f"{share:.0%} at {rate:g} Hz"
            for rate, share in first.groupby("sfreq").label.mean().items()
        )
        yield Finding(
            Code.ACQUISITION_CONFOUND,
            f"Progression differs with the sampling rate ({listing(shares)}). Waveform features "
            "may gain by recognising the machine, and not the disease.",
        )
