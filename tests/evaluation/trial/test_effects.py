import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats
from statsmodels.stats.power import TTestIndPower, TTestPower

from benchmarks.trials import (
    ARMS,
    after_baseline,
    by_statsmodels,
    classical_crossover,
    design_in,
    draw_trial,
    effect_in,
)
from eegstates.core.errors import EegstatesError
from eegstates.evaluation.intervals import Design, estimate
from eegstates.evaluation.trial.effects import effects_table, estimate_effects, treatment_effect
from eegstates.evaluation.trial.planning import people_for_effect, people_for_width


def trial(kind, **options):
    return draw_trial(np.random.default_rng(0), kind, 0.5, **options)


def test_one_follow_up_is_the_analysis_of_covariance():
    table = trial("parallel").query("session <= 'V1'")
    fit = smf.ols("value ~ drug + start + age", after_baseline(table)).fit(cov_type="HC2")
    found = effect_in(table)
    assert [found["difference"], found["error"]] == pytest.approx([fit.params.drug, fit.bse.drug])


@pytest.mark.parametrize("kind", ["parallel", "crossover"])
def test_uneven_visits_with_drop_outs_agree_with_statsmodels(kind):
    table = trial(kind, people=80, drop_outs=True)
    fit, found = by_statsmodels(table, kind), effect_in(table)
    assert found["difference"] == pytest.approx(fit.params.drug, abs=0.005)
    assert found["error"] == pytest.approx(fit.bse.drug, rel=0.15)


def test_a_crossover_is_the_classical_test_of_period_differences():
    table = trial("crossover").query("subject < 'P034'")  # unequal sequences
    people = table.groupby("subject").agg(first=("arm", "first"))
    people["change"] = table.groupby("subject")["value"].agg(lambda v: v.iloc[1] - v.iloc[0]) / 2
    sequences = [people.loc[people["first"] == arm, "change"] for arm in ARMS]
    found = effect_in(table)
    assert found["difference"] == pytest.approx(sequences[0].mean() - sequences[1].mean())
    assert found["p"] == pytest.approx(stats.ttest_ind(*sequences, equal_var=False).pvalue, rel=0.2)


def test_a_crossover_with_equal_orders_is_the_exact_t_test():
    table = trial("crossover")
    assert effect_in(table)["p"] == pytest.approx(classical_crossover(table).pvalue)


def test_one_order_for_everyone_cannot_be_told_from_the_period():
    table = trial("crossover").assign(arm=list(ARMS) * 40)
    found = treatment_effect(design_in(table), table["value"].to_numpy(), table[[]])
    assert found.period_confounded


def test_a_follow_up_never_stands_in_for_a_lost_baseline():
    visits = trial("parallel").drop(index=0)
    visits["months"] -= visits.groupby("subject")["months"].transform("min")
    own = design_in(visits).visits.query("subject == 'P000'")
    assert (own["period"].tolist(), own["baseline"].any()) == ([1, 2, 3], False)
    assert own["time"].iloc[0] == pytest.approx(3, abs=0.5)


def test_the_effect_at_each_visit_follows_a_course_that_bends():
    table = trial("parallel", people=200)
    table["value"] += table["arm"].eq("drug") * table["session"].map({"V2": 2}).fillna(0)
    rows = treatment_effect(design_in(table), table["value"].to_numpy(), table[["age"]]).by_visit
    for row, session in zip(rows, ("V1", "V2", "V3"), strict=True):
        alone = after_baseline(table).query(f"session == {session!r}")
        fit = smf.ols("value ~ drug + start + age", alone).fit()
        assert row["difference"] == pytest.approx(fit.params.drug, abs=0.03)
        assert row["error"] == pytest.approx(fit.bse.drug, rel=0.1)
    assert [row["months"] for row in rows] == pytest.approx([3, 6, 9], abs=0.2)


def test_a_few_people_who_change_arm_are_no_crossover():
    table = trial("parallel")
    table.loc[3, "arm"] = ARMS[table.loc[3, "arm"] == "placebo"]
    with pytest.raises(EegstatesError, match="P000 change"):
        design_in(table)


def test_further_arms_and_endpoints_are_corrected_for_their_number():
    table, rng = trial("parallel", people=60), np.random.default_rng(1)
    table.loc[table["arm"].eq("drug") & (table["subject"] < "P030"), "arm"] = "high"
    noise = pd.DataFrame(rng.normal(size=(len(table), 2)), columns=["a", "b"]).assign(flat=1.0)
    design = design_in(table, (*ARMS, "high"))
    effects = estimate_effects(design, table[["value"]].join(noise), table[[]], 0.95)
    found = effects_table(effects, has_primary=True)
    assert found["q"][:2].min() == pytest.approx(2 * found["p"][:2].min())
    assert found["q"][2:6].tolist() == pytest.approx(stats.false_discovery_control(found["p"][2:6]))
    assert (effects["flat"].obstacle, found["p"][6:].count()) == ("it is the same for everyone", 0)


@pytest.mark.parametrize(("paired", "reference"), [(False, TTestIndPower), (True, TTestPower)])
def test_people_for_an_effect_agree_with_statsmodels(paired, reference):
    size = people_for_effect(2, 30, 0.8, 0.9, 0.05, paired)
    assert size.best == np.ceil(reference().solve_power(0.4, alpha=0.05, power=0.9))
    assert size.low < size.best < size.high


def test_the_people_for_a_width_give_an_interval_of_that_width():
    def interval(people):
        return estimate([0.8, 0.8], "roc_auc", Design((people / 2, people / 2), 0, False))

    size = people_for_width(interval(60), 60, 0.1, is_share=True)
    assert interval(size.best).high - interval(size.best).low == pytest.approx(0.1, abs=0.004)
    assert size.low < size.best < size.high
