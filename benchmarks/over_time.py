"""Mixed models over visits: are planted slopes recovered, and do the tests hold their level?

Simulated tables, with no EEG. Each has 20 patients and 20 controls, with up to four visits at
uneven times, drop-outs and single visits. Patients' slopes vary; controls' do not. Every table goes
through the whole procedure, with its fallbacks. The skewed tables are the exponentials of such
values, with each person's visits in random order so that nothing changes on any scale. Speed is
CPU time against statsmodels from its own starting values, on the same standardised tables.
"""

import time
import warnings

import numpy as np
import pandas as pd

from benchmarks import Row, visit_designs
from eegstates.evaluation.longitudinal.courses import follow_measure, own_slopes
from eegstates.project.parameters import all_parameters
from eegstates.runtime.parallel import parallel_map, working
from eegstates.stats.mixed import fit_growth
from eegstates.stats.rates import correlate_rates

PEOPLE, SLOPE = 40, 0.05


def course(seed, slope=0.0, visits=4, skewed=False, values_seed=0):
    rng = np.random.default_rng(seed)
    who = np.repeat(np.arange(PEOPLE), rng.integers(1, visits + 2, PEOPLE).clip(max=visits))
    table = pd.DataFrame({"subject": who, "label": who % 2, "months": rng.uniform(2, 10, len(who))})
    table["months"] = table.groupby("subject").months.transform(lambda m: m.cumsum() - m.iloc[0])
    rng = np.random.default_rng([seed, 1, values_seed])
    slopes = rng.normal(slope, 0.05, PEOPLE)[who] * table.label
    table["value"] = rng.normal(size=PEOPLE)[who] + slopes * table.months
    table["value"] += rng.normal(0, 0.4, len(who))
    if skewed:
        table["value"] = np.exp(table.groupby("subject").value.transform(rng.permutation))
    return table


def outcome(seed, options):
    result = follow_measure(course(seed, **options), all_parameters().longitudinal)
    return {**result.slopes[-1], "contrast_p": result.contrasts[0]["p"]}


def outcomes(tables, **options):
    jobs = [(seed, options) for seed in range(tables)]
    return pd.DataFrame(parallel_map(outcome, jobs, "Fitting mixed models"))


def rate_p_values(seed):
    slopes = pd.DataFrame({n: own_slopes(course(seed, values_seed=n)) for n in range(10)})
    return correlate_rates(slopes.iloc[:, :5], slopes.iloc[:, 5:]).p


def speed(tables=10):
    from statsmodels.regression.mixed_linear_model import MixedLM

    ours = theirs = converged = 0
    for seed in range(tables):
        table = course(seed)
        y, months = ((v - v.mean()) / v.std() for v in table[["value", "months"]].to_numpy().T)
        design, people = np.column_stack([np.ones(len(y)), months]), table.subject.to_numpy()
        start = time.process_time()
        fit_growth(y, months, people)
        middle = time.process_time()
        with warnings.catch_warnings(action="ignore"):
            converged += MixedLM(y, design, people, design).fit().converged
        ours, theirs = ours + middle - start, theirs + time.process_time() - middle
    return [
        Row("One fit", f"{1000 * ours / tables:.0f} ms"),
        Row(
            "One fit from statsmodels' own start",
            f"{1000 * theirs / tables:.0f} ms; {converged} of {tables} converge",
        ),
    ]


def run(tables=300) -> list[Row]:
    with working():
        planted = outcomes(tables, slope=SLOPE)
        nulls = {
            "up to four visits": outcomes(tables),
            "up to two visits": outcomes(tables, visits=2),
            "skewed": outcomes(tables, skewed=True),
        }
        rates = pd.concat(parallel_map(rate_p_values, [(s,) for s in range(tables // 3)], "Rates"))
    covered = (planted.slope_low <= SLOPE) & (planted.slope_high >= SLOPE)
    simplified = pd.concat([planted, nulls["up to four visits"]]).simplified
    return [
        Row(f"Mean slope of {tables} tables (true: {SLOPE})", f"{planted.slope.mean():.4f}"),
        Row("95% intervals that cover it", f"{covered.mean():.1%}"),
        *(
            Row(f"False alarms of {test}, {name}", f"{(table[column] < 0.05).mean():.1%}")
            for name, table in nulls.items()
            for test, column in [("the slope", "p"), ("group by time", "contrast_p")]
        ),
        Row("False alarms of correlated rates of change", f"{(rates < 0.05).mean():.1%}"),
        Row("Fits that fail to converge", f"{simplified.str.contains('convergence').mean():.1%}"),
        *visit_designs.course_rows(),
        *speed(),
    ]
