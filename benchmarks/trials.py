"""Error rates of the pipeline `trial` and of `eegstates plan`, on simulated tables of endpoints.

Each row is 500 trials of 40 people. A person has a level and a slope of their own, age bears on
the level, and everyone worsens. Parallel arms have a baseline and three later visits at uneven
times; a crossover has two periods. With drop-outs, whoever had a high value at a visit is likelier
to leave after it, and more so on the drug. With imbalance, the drug goes mostly to people who start
high. To judge a plan, each trial has its own pilot of 40 people, and the size that this gave for
80% power.
"""

import numpy as np
import pandas as pd
from scipy.special import expit

from benchmarks import Row
from eegstates.evaluation.trial.design import design_of
from eegstates.evaluation.trial.effects import treatment_effect
from eegstates.evaluation.trial.planning import people_for_effect

TRIALS, PEOPLE, EFFECT = 500, 40, 0.5
ARMS = ("placebo", "drug")


def draw_trial(rng, kind, effect=0.0, people=PEOPLE, drop_outs=False, imbalance=False):
    """A row per visit: `subject`, `session`, `arm`, `months`, `age` and `value`."""
    periods = np.arange(4 if kind == "parallel" else 2)
    age = rng.normal(size=(people, 1))
    months = 3.0 * periods + rng.uniform(-0.7, 0.7, (people, len(periods))) * (periods > 0)
    course = (0.05 + rng.normal(0, 0.03, (people, 1))) * months + rng.normal(0, 0.6, months.shape)
    values = 0.5 * age + rng.normal(size=(people, 1)) + course
    order = np.argsort(imbalance * values[:, 0] + rng.normal(0, 1.5, people)).argsort()
    assigned = (order >= people // 2)[:, None]
    arm = assigned + 0 * periods if kind == "parallel" else (assigned + periods) % 2
    values += effect * arm * ((periods > 0) | (kind == "crossover"))
    leaves = drop_outs & (rng.random(values.shape) < expit(-2.5 + 0.7 * values + 0.7 * arm))
    table = pd.DataFrame(
        {
            "subject": np.repeat([f"P{n:03}" for n in range(people)], len(periods)),
            "session": np.tile([f"V{period}" for period in periods], people),
            "arm": np.array(ARMS)[arm.ravel()],
            "months": months.ravel(),
            "age": age.repeat(len(periods)),
            "value": values.ravel(),
        }
    )
    return table[(leaves.cumsum(axis=1) - leaves == 0).ravel()].reset_index(drop=True)


def effect_in(table):
    design = design_of(table, ARMS, table)
    return treatment_effect(design, table["value"].to_numpy(), table[["age"]]).rows[0]


def run() -> list[Row]:
    rows = []
    for kind in ("parallel", "crossover"):
        for name, flaws in {
            "complete": (),
            "drop-outs": ("drop_outs",),
            "imbalance": ("imbalance",),
        }.items():
            rng, options = np.random.default_rng(0), dict.fromkeys(flaws, True)
            null = pd.DataFrame(effect_in(draw_trial(rng, kind, **options)) for _ in range(TRIALS))
            rows.append(
                Row(
                    f"{kind}, {name}: no effect, p ≤ 0.05",
                    f"{(null.p <= 0.05).mean():.1%}",
                    "3% to 7%",
                )
            )
        found = pd.DataFrame(
            effect_in(draw_trial(rng, kind, EFFECT, drop_outs=True)) for _ in range(TRIALS)
        )
        covered = ((found.low <= EFFECT) & (found.high >= EFFECT)).mean()
        planned = np.mean([_planned_trial_succeeds(rng, kind) for _ in range(TRIALS)])
        rows += [
            Row(f"{kind}, drop-outs: mean effect", f"{found.difference.mean():.3f}", f"{EFFECT}"),
            Row(f"{kind}, drop-outs: intervals that cover it", f"{covered:.1%}", "≥ 92%"),
            Row(f"{kind}: planned trials that succeed", f"{planned:.1%}", "73% to 87%"),
        ]
    return rows


def _planned_trial_succeeds(rng, kind):
    pilot, paired = effect_in(draw_trial(rng, kind)), kind == "crossover"
    sd = pilot["error"] * np.sqrt(PEOPLE if paired else PEOPLE / 4)
    size = people_for_effect(sd, pilot["dof"], EFFECT, 0.8, 0.05, paired).best
    trial = draw_trial(rng, kind, EFFECT, max(8, size if paired else 2 * size))
    return effect_in(trial)["p"] <= 0.05
