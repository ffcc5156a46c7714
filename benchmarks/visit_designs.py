"""Designs with several visits, for the benchmarks `trials`, `over_time` and `claims`.

Each is 200 simulated cohorts of 60 people. Their tables are written as files and read as a study's
are, so the order of visits, the baseline and the yearly change are the program's own. Features
stand in for the EEG.
"""

from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks import Row
from benchmarks.feature_cohorts import Population
from eegstates.core.study import Study
from eegstates.evaluation.audit.checks import audit
from eegstates.evaluation.change import Adjustment, confounders_of
from eegstates.evaluation.longitudinal.over_time import follow_over_time
from eegstates.evaluation.loop import Scored, run_splits
from eegstates.evaluation.markers.contrasts import contrasts_of
from eegstates.evaluation.splits import plan_study_splits
from eegstates.evaluation.trial.design import design_of
from eegstates.evaluation.trial.effects import treatment_effect
from eegstates.io.ingest.participant_table import read_participant_table
from eegstates.learn.linear import fit_linear
from eegstates.project.parameters import all_parameters
from eegstates.stats.fdr import q_values
from eegstates.stats.variables import variables

COHORTS, PEOPLE, EFFECT, SLOPE = 200, 60, 3.0, 0.1
# The visits, how many of them are untreated, and the share of the others that lack an EEG.
TRIALS = {
    "start and end": (["start", "end"], 1, 0),
    "screening, baseline and week 12": (["Screening", "Baseline", "Week 12"], 2, 0),
    "sc, m06 and m12, a third without an EEG": (["sc", "m06", "m12"], 1, 1 / 3),
}
CHANGES = (
    "nobody changes, and ratings are noisy",
    "everyone gains the same, and the sicker return sooner",
)
_FEWER = {"permutations": 0, "confound_permutations": 500}
SETTINGS = all_parameters({"splits": {"n_splits": 8}, "audit": _FEWER})


def cohort_of(table, recorded, **keys):
    """The cohort and study of a table with a row per visit, where those `recorded` have a file."""
    with TemporaryDirectory() as folder:
        files, people = Path(folder, "files.csv"), Path(folder, "people.csv")
        listed = table.loc[recorded, ["subject", "session"]]
        listed.assign(file=listed.index.map("{}.edf".format)).to_csv(files, index=False)
        table.round(4).to_csv(people, index=False)
        study = Study(recordings=files, participants=people, **keys)
        participants = read_participant_table(study)
    visits = participants.visits()
    cohort = replace(
        Population().study(0)[0],
        visits=visits,
        details=participants.details[participants.remaining].reset_index(drop=True),
        acquisition=pd.DataFrame({"sampling_rate": np.full(len(visits), 250.0)}),
        target=participants.target,
        covariates=study.covariates,
        arms=participants.arms,
        **participants.timeline_tables(),
    )
    return cohort, study


def _visits(names):
    """A row per person and visit, with each row's person and place."""
    person, place = np.divmod(np.arange(PEOPLE * len(names)), len(names))
    table = pd.DataFrame(
        {"subject": [f"P{n:02}" for n in person], "session": np.array(names)[place]}
    )
    return table, person, place


def _trial(design, seed):
    (names, untreated, lacking), rng = TRIALS[design], np.random.default_rng([29, seed])
    table, person, place = _visits(names)
    table["arm"] = np.array(["placebo", "drug"])[person % 2]
    table["idle"] = rng.normal(20, 4, PEOPLE)[person] + place + rng.normal(0, 1.5, len(table))
    table["helped"] = table["idle"] + EFFECT * (person % 2) * (place >= untreated)
    keys = {"treatment": {"column": "arm", "control": "placebo"}, "endpoints": ["idle", "helped"]}
    cohort, _ = cohort_of(table, (place < untreated) | (rng.random(len(table)) >= lacking), **keys)
    fit = partial(treatment_effect, design_of(cohort.timeline, cohort.arms))
    scores = cohort.timeline_details
    idle, helped = (fit(scores[name].to_numpy(), scores[[]]) for name in keys["endpoints"])
    result = {"claims": idle.rows[0]["p"] <= 0.05, "covers": _covers(helped.rows[0], EFFECT)}
    if idle.by_visit:
        result["claims at a visit"] = q_values([row["p"] for row in idle.by_visit]).min() <= 0.05
        result["covers at a visit"] = np.mean([_covers(row, EFFECT) for row in helped.by_visit])
    return result


def _course(_design, seed):
    """A third of the later visits lack an EEG, and a fifth of the controls convert."""
    rng = np.random.default_rng([29, seed])
    table, person, place = _visits(["bl", "m06", "m12", "m24"])
    months = np.array([0, 6, 12, 24])[place]
    table["group"] = np.where((person % 2 == 1) | ((person % 10 == 0) & (place > 1)), "MS", "HC")
    slopes, noise = rng.normal(0, 0.05, PEOPLE)[person], rng.normal(size=len(table))
    table["idle"] = rng.normal(20, 4, PEOPLE)[person] + slopes * months + noise
    table["worsening"] = table["idle"] + SLOPE * months * (person % 2)
    keys = {"target": {"column": "group", "control": "HC"}, "clinical": ["idle", "worsening"]}
    cohort, study = cohort_of(table, (place == 0) | (rng.random(len(table)) >= 1 / 3), **keys)
    result = follow_over_time(cohort, study, cohort.visits[[]], SETTINGS.longitudinal)
    idle, worsening = result.contrasts.set_index("measure").loc[keys["clinical"]].itertuples()
    return {
        "claims": idle.p <= 0.05,
        "covers": worsening.slope_low <= SLOPE <= worsening.slope_high,
    }


def draw_change(design, seed, slope=0.0):
    """A cohort of yearly changes, and features that follow people's true severity.

    The first feature is instead a trait, each unit of which adds `slope` to the yearly change.
    """
    rng = np.random.default_rng([1, seed])
    table, person, place = _visits(["v1", "v2"])
    severity, trait, delay = rng.normal(size=(3, PEOPLE))
    is_noisy = design == CHANGES[0]
    years = np.ones(PEOPLE) if is_noisy else 1.5 * np.exp(0.15 * delay - 0.4 * severity)
    change = (0 if is_noisy else 4) + slope * trait * years
    noise = rng.normal(0, 3 if is_noisy else 0.5, len(table))
    table["months"] = 12 * years[person] * place
    table["rating"] = 30 + 4 * severity[person] + change[person] * place + noise
    target = {"column": "rating", "change": True}
    cohort, study = cohort_of(table, place == 0, target=target, time="months")
    features = pd.DataFrame(severity[:, None] + rng.normal(0, 0.6, (PEOPLE, 12)))
    features[0] = trait
    return cohort, study, features.add_prefix("feature_")


def marker_effects(cohort, features):
    """The features' relations to the outcome, estimated as those of markers are."""
    adjustment = Adjustment.of(variables(confounders_of(cohort)), cohort.outcome)
    [contrast] = contrasts_of(cohort.outcome)
    effects = adjustment.effects(partial(contrast.effects, features, level=0.95))
    return effects.assign(q=q_values(effects["p"]))


def audit_change(cohort, study, features, seed=0):
    splits = plan_study_splits(cohort, study, SETTINGS.splits, seed)
    held_out = run_splits(_ridge, cohort, splits, features.to_numpy(), seed=seed, label="")
    return audit(
        cohort, study, splits, held_out.predictions, "full", features, SETTINGS.audit, seed
    )


def _ridge(fold, values):
    sides = fold.features(values)
    joint = [np.hstack(terms) for terms in zip(sides, fold.covariate_terms(), strict=True)]
    models = {"full": sides, "full_covariates": joint}
    return Scored({n: fit_linear(a, fold.outcome).scores(b) for n, (a, b) in models.items()})


def _change(design, seed):
    cohort, study, features = draw_change(design, seed)
    audited = audit_change(cohort, study, features, seed)
    is_warned = any(
        c.found and "length of follow-up" in c.imbalanced_columns for c in audited.confounds
    )
    helped, _, helped_features = draw_change(design, seed, slope=2)
    effect = marker_effects(helped, helped_features).iloc[0]
    result = {
        "claims a marker": (marker_effects(cohort, features)["q"] <= 0.05).any(),
        "claims that the EEG adds, or a score without naming the follow-up": audited.eeg_adds
        or (audited.above_chance and not is_warned),
        "finds the marker": effect["q"] <= 0.05,
    }
    return result | {"covers": _covers(effect, _true_correlation(design))}


def _true_correlation(design):
    """The trait's partial correlation with the yearly change, from the generator's variances."""
    # The follow-up is log-normal, which gives the mean of its inverse square.
    inverse_square = np.exp(2 * (0.15**2 + 0.4**2)) / 1.5**2
    variance = 2 * 3**2 if design == CHANGES[0] else 2 * 0.5**2 * inverse_square
    return 2 / np.sqrt(2**2 + variance)


def _covers(row, truth):
    return row["low"] <= truth <= row["high"]


def _rows(simulate, designs):
    rows = []
    for design in designs:
        rates = pd.DataFrame([simulate(design, seed) for seed in range(COHORTS)]).mean()
        for name, rate in rates.items():
            is_null = name.startswith("claims")
            rows.append(Row(f"{design}; {'no' if is_null else 'an'} effect: {name}", f"{rate:.1%}"))
    return rows


def trial_rows():
    return _rows(_trial, TRIALS)


def course_rows():
    return _rows(_course, ["scores without an EEG, and diagnoses that change"])


def change_rows():
    return _rows(_change, CHANGES)
