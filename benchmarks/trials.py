"""Error rates of the pipeline `trial` and of `eegstates plan`, on simulated tables of endpoints.

Each row is 500 trials of 40 people. A person has a level and a slope of their own, age bears on
the level, and everyone worsens. Parallel arms have a baseline and three later visits at uneven
times; a crossover has two periods. With drop-outs, whoever had a high value at a visit is likelier
to leave after it, and more so on the drug. With imbalance, the drug goes mostly, or first, to
people who are high at a baseline visit. To judge a plan, each trial has its own pilot of 40 people,
and the size that this gave for 80% power. statsmodels fits the same model to 20 trials with
drop-outs, from its own start. The real crossover takes open eyes as the treatment.
"""

import json
import os
import time
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import expit

import eegstates
from benchmarks import Row, visit_designs
from eegstates.evaluation.trial.design import design_of
from eegstates.evaluation.trial.effects import treatment_effect
from eegstates.evaluation.trial.planning import people_for_effect, spread_in_trial

TRIALS, COMPARED, PEOPLE, EFFECT = 500, 20, 40, 0.5
ARMS = ("placebo", "drug")


def draw_trial(rng, kind, effect=0.0, people=PEOPLE, drop_outs=False, imbalance=False):
    """A row per visit: `subject`, `session`, `arm`, `months`, `age` and `value`."""
    # Imbalance arises at a baseline, which a crossover otherwise does without.
    baseline = kind == "parallel" or imbalance
    periods = np.arange(4 if kind == "parallel" else 2 + baseline)
    age = rng.normal(size=(people, 1))
    months = 3.0 * periods + rng.uniform(-0.7, 0.7, (people, len(periods))) * (periods > 0)
    course = (0.05 + rng.normal(0, 0.03, (people, 1))) * months + rng.normal(0, 0.6, months.shape)
    values = 0.5 * age + rng.normal(size=(people, 1)) + course
    order = np.argsort(imbalance * values[:, 0] + rng.normal(0, 1.5, people)).argsort()
    assigned = (order >= people // 2)[:, None]
    arm = assigned + 0 * periods if kind == "parallel" else (assigned + periods - baseline) % 2
    values += effect * arm * (periods >= baseline)
    names = np.where((kind == "crossover") & (periods < baseline), "", np.array(ARMS)[arm])
    leaves = drop_outs & (rng.random(values.shape) < expit(-2.5 + 0.7 * values + 0.7 * arm))
    table = pd.DataFrame(
        {
            "subject": np.repeat([f"P{n:03}" for n in range(people)], len(periods)),
            "session": np.tile([f"V{period}" for period in periods], people),
            "arm": names.ravel(),
            "months": months.ravel(),
            "age": age.repeat(len(periods)),
            "value": values.ravel(),
        }
    )
    return table[(leaves.cumsum(axis=1) - leaves == 0).ravel()].reset_index(drop=True)


def design_in(table, arms=ARMS):
    """The design of a table of `draw_trial`, whose baseline is V0 if that has no arm of its own."""
    is_parallel = table.groupby("subject")["arm"].nunique().max() == 1
    untreated = (table["arm"] == "") | (is_parallel & (table["session"] == "V0"))
    periods = table["session"].str[1:].astype(int)
    return design_of(table.assign(period=periods, untreated=untreated, is_named=True), arms)


def effect_in(table):
    return treatment_effect(design_in(table), table["value"].to_numpy(), table[["age"]]).rows[0]


def after_baseline(table):
    start = table["subject"].map(table.groupby("subject")["value"].first())
    later = table.assign(start=start, drug=table["arm"].eq("drug") * 1.0).query("session != 'V0'")
    return later.assign(time=later["months"] - later["months"].mean())


def by_statsmodels(table, kind):
    from statsmodels.formula.api import mixedlm

    if kind == "parallel":
        terms, random, table = "(drug + start) * time", "~time", after_baseline(table)
    else:
        order = table.groupby("subject")["arm"].transform("first")
        terms, random = "drug + order", "~1"
        table = table.assign(drug=table["arm"].eq("drug") * 1.0, order=order)
    model = mixedlm(f"value ~ {terms} + session + age", table, groups="subject", re_formula=random)
    with warnings.catch_warnings(action="ignore"):  # of every variance near zero
        return model.fit(method="powell")


def classical_crossover(table):
    """The t test between the two orders, of half of each person's change. It needs both periods."""
    halves = np.diff(table["value"].to_numpy().reshape(-1, 2))[:, 0] / 2
    return stats.ttest_ind(*(halves[table["arm"][::2] == arm] for arm in ARMS))


def run() -> list[Row]:
    rows, rng = [], np.random.default_rng(0)
    for kind in ("parallel", "crossover"):
        for flaw in ("complete", "drop_outs", "imbalance"):
            flaws = {"drop_outs": flaw == "drop_outs", "imbalance": flaw == "imbalance"}
            drawn = [
                [draw_trial(rng, kind, e, **flaws) for _ in range(TRIALS)] for e in (0, EFFECT)
            ]
            null, found = (pd.DataFrame(map(effect_in, tables)) for tables in drawn)
            covered = ((found.low <= EFFECT) & (found.high >= EFFECT)).mean()
            name = f"{kind}, {flaw.replace('_', '-')}"
            rows += [
                Row(f"{name}: no effect, p ≤ 0.05", f"{(null.p <= 0.05).mean():.1%}"),
                Row(f"{name}: mean effect (true: {EFFECT})", f"{found.difference.mean():.3f}"),
                Row(f"{name}: intervals that cover it", f"{covered:.1%}"),
            ]
            if (kind, flaw) == ("crossover", "complete"):
                exact = np.mean([classical_crossover(table).pvalue <= 0.05 for table in drawn[0]])
                rows.append(Row(f"{name}: the exact t test on the same trials", f"{exact:.1%}"))
            if flaw == "complete":
                won = np.mean([_planned_succeeds(rng, kind, each) for each in null.itertuples()])
                rows.append(Row(f"{kind}: planned trials that succeed", f"{won:.1%}"))
        rows += _against_statsmodels(rng, kind)
    data = os.environ.get("EEGSTATES_TEST_DATA")
    return rows + visit_designs.trial_rows() + (_open_eyes(Path(data).resolve()) if data else [])


def _open_eyes(data):
    study = {
        "recordings": str(data / "depression" / "complete_cases.csv"),
        "treatment": {"column": "condition", "control": "EC"},
        "endpoints": ["relative_alpha"],
    }
    with TemporaryDirectory() as folder:
        Path(folder, "study.yml").write_text(json.dumps(study))  # JSON is YAML too
        eegstates.run(Path(folder, "study.yml"), ["trial"], {"execution.mlflow": False})
        row = pd.read_csv(Path(folder, "results", "trial", "effects.csv")).iloc[0]
    change = f"{row.difference:.3f} ({row.low:.3f} to {row.high:.3f})"
    return [Row("depression: alpha's share with open eyes, minus closed", change)]


def _planned_succeeds(rng, kind, pilot):
    paired = kind == "crossover"
    sd = spread_in_trial([pilot.error], [PEOPLE // 2] * 2, paired)
    size = people_for_effect(sd, pilot.dof, EFFECT, 0.8, 0.05, paired).best
    return effect_in(draw_trial(rng, kind, EFFECT, size if paired else 2 * size))["p"] <= 0.05


def _against_statsmodels(rng, kind):
    tables = [draw_trial(rng, kind, EFFECT, drop_outs=True) for _ in range(COMPARED)]
    by_statsmodels(tables[0], kind)  # its import
    start = time.process_time()
    ours = [effect_in(table)["difference"] for table in tables]
    middle = time.process_time()
    theirs = [by_statsmodels(table, kind).params.drug for table in tables]
    times = (time.process_time() - middle) / (middle - start)
    gap = np.abs(np.subtract(ours, theirs)).max()
    return [Row(f"{kind}: largest gap to statsmodels; its time", f"{gap:.4f}; {times:.0f} times")]
