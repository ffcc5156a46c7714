"""A registry of evoked potentials: its traces, its visits, their outcomes, and who is left out."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from eegstates.core.errors import EegstatesError
from eegstates.core.findings import Finding
from eegstates.core.study import Study
from eegstates.methods.evoked_potentials.findings import enough_patients, registry_findings
from eegstates.methods.evoked_potentials.progression import Progression, outcome_of
from eegstates.methods.evoked_potentials.scores import DatedScores, read_scores
from eegstates.methods.evoked_potentials.settings import (
    EvokedPotentialSettings,
    OutcomeSettings,
    TraceSettings,
)
from eegstates.methods.evoked_potentials.trace_list import CATEGORIES, list_traces
from eegstates.methods.evoked_potentials.traces import LIMBS, SIDES, TraceFile
from eegstates.methods.evoked_potentials.trials import judge_trials, measure_files

VISIT = ["subject", "session"]
LONGEST_VISIT = pd.Timedelta(days=31)


@dataclass(frozen=True)
class Registry:
    """The traces and visits of a study of evoked potentials, with the log of its files.

    Attributes:
        files: What it takes to read each listed file again. `traces["source"]` points here.
        traces: A row per trial. `visit` points into `visits`.
        visits: A row per visit, with its latencies and outcome. `status` is `used` where it can be
            modelled, `measured` in a study without scores, or `excluded` with a `note`.
        account: `recordings.csv`: a row for each of `files`, then for each file left unread.
    """

    files: list[TraceFile]
    traces: pd.DataFrame
    visits: pd.DataFrame
    account: pd.DataFrame
    findings: list[Finding]
    has_scores: bool

    @property
    def can_model(self) -> bool:
        return enough_patients(self.visits)


def read_registry(study: Study, settings: EvokedPotentialSettings) -> Registry:
    """Measure every trace and, where the study has `scores`, find each visit's outcome."""
    listing = list_traces(study)
    listed, files, findings = listing.table, listing.files, list(listing.findings)
    listed["visit"] = listed.groupby(VISIT, sort=False).ngroup()
    scores = None
    if study.scores:
        scores, score_findings = read_scores(
            study, study.scores, listed["subject"].unique().tolist()
        )
        findings += score_findings
    traces = _traces(listed, files, settings.traces)
    visits = _visits(listed, traces, scores, settings.outcome)
    visit_notes = visits["note"].to_numpy()[traces["visit"]]
    unused = traces["chosen"] & (visit_notes != "")
    notes = traces["note"] + " Its visit is not modelled: " + visit_notes + "."
    traces.loc[unused, "note"] = notes.str.strip()
    traces.loc[unused & (traces["status"] == "used"), "status"] = "measured"
    findings += registry_findings(traces, visits, study, settings.traces)
    account = pd.concat([_inclusion_log(traces), listing.left_out], ignore_index=True)
    return Registry(files, traces, visits, account, findings, scores is not None)


def _traces(listed: pd.DataFrame, files: list[TraceFile], settings: TraceSettings) -> pd.DataFrame:
    trials = measure_files(files, settings)
    trials = trials.join(listed.drop(columns=["date", "age", *CATEGORIES]), on="source")
    if trials["amplitude_uv"].isna().all():
        first = trials.iloc[0]
        raise EegstatesError(f"No trace could be measured. {first['file']}: {first['problem']}")
    return judge_trials(trials, settings)


def _visits(
    listed: pd.DataFrame, traces: pd.DataFrame, scores: DatedScores | None, rule: OutcomeSettings
) -> pd.DataFrame:
    grouped = listed.groupby("visit")
    optional = listed.columns.intersection(["site", "family"])
    visits = grouped[[*VISIT, "age", *CATEGORIES, *optional]].first()
    first, last = grouped["date"].min(), grouped["date"].max()
    visits.insert(2, "date", first)
    chosen = traces[traces["chosen"]]
    for limb, side, measure in product(LIMBS, SIDES, ("latency_ms", "amplitude_uv")):
        rows = chosen[(chosen["limb"] == limb) & (chosen["side"] == side)].set_index("visit")
        visits[f"{limb}_{side}_{measure}"] = rows[measure]
    visits = visits.reset_index(drop=True)
    if scores is None:
        return visits.assign(label=np.nan, status="measured", note="")
    outcomes = [
        Progression(missing="no date")
        if pd.isna(day)
        else outcome_of(day.date(), scores[subject], rule)
        if subject in scores
        else Progression(missing="no scores for this person")
        for subject, day in zip(visits["subject"], visits["date"], strict=True)
    ]
    outcome_table = pd.DataFrame(outcomes)
    limbs = np.bincount(chosen["visit"], minlength=len(visits))
    note = np.select(
        [limbs < len(LIMBS) * len(SIDES), last - first > LONGEST_VISIT],
        ["not all four limbs have a usable trace", "its files are dated more than a month apart"],
        outcome_table.pop("missing").to_numpy(str),
    )
    dtypes = {name: "datetime64[s]" if name.endswith("_date") else float for name in outcome_table}
    visits = visits.join(outcome_table.astype(dtypes))
    return visits.assign(status=np.where(note == "", "used", "excluded"), note=note)


def _inclusion_log(traces: pd.DataFrame) -> pd.DataFrame:
    """The inclusion log: a row per file, described by its best trial."""
    order = traces.assign(out=traces["status"] == "excluded", spare=~traces["chosen"])
    best = order.sort_values(["source", "out", "spare"], kind="stable").drop_duplicates("source")
    by_file = order.groupby("source")
    rejected, trials = by_file["out"].sum().to_numpy(), by_file["trial"].max().to_numpy()
    partly = [
        f" {n_rejected} of {n_trials} trials are excluded." if 0 < n_rejected < n_trials else ""
        for n_rejected, n_trials in zip(rejected, trials, strict=True)
    ]
    account = best.assign(
        condition="",
        status=np.where(best["out"], "excluded", "used"),
        note=(best["note"] + partly).str.strip(),
        channels=1,
        trials=trials,
    )
    columns = "file subject condition session status note channels sfreq seconds amplitude_uv"
    return account[[*columns.split(), "muscle", "side", "trials"]].reset_index(drop=True)
