import numpy as np
import pandas as pd
import pytest
from scipy import stats

from eegstates.methods.motor_imagery.contrasts import AGAINST_REST, BETWEEN_MOVEMENTS
from eegstates.methods.motor_imagery.groups import MEASURES, compare_peaks
from eegstates.methods.motor_imagery.report.comparisons import groups_section
from eegstates.report.page import Table
from eegstates.report.paper import exhibits

GROUPS = ("HC", "MS")


def peaks(rng, executed_gain=0.0, affected_loss=0.0):
    """The paper's design. People differ a lot, and the groups not at all."""
    rows = []
    for person in range(16):
        level = rng.normal(0.7, 0.08)
        cells = [
            ("MS", "imagined", "affected", -affected_loss),
            ("MS", "imagined", "unaffected", 0),
        ]
        if person < 8:
            cells = [("HC", "imagined", "", 0), ("HC", "executed", "", executed_gain)]
        for group, mode, limb, shift in cells * 4:
            values = dict.fromkeys(MEASURES, level + shift + rng.normal(0, 0.01))
            rows.append(
                {"subject": f"S{person}", "group": group, "mode": mode, "limb": limb} | values
            )
    return pd.DataFrame(rows).assign(kind=AGAINST_REST, alpha_latency=np.nan, beta_latency=np.nan)


def results(table, question, unit):
    chosen = (table["question"] == question) & (table["unit"] == unit)
    return table[chosen & (table["measure"] == "accuracy")]


def test_both_ways_match_scipy():
    given = peaks(np.random.default_rng(0))
    table = compare_peaks(given, GROUPS)
    groups = [own for _, own in given[given["mode"] == "imagined"].groupby("group")]
    [paper] = results(table, "groups, imagined", "contrast").itertuples()
    assert paper.p == pytest.approx(stats.kruskal(*(g["accuracy"] for g in groups)).pvalue)
    [person] = results(table, "groups, imagined", "person").itertuples()
    means = [group.groupby("subject")["accuracy"].mean() for group in groups]
    assert person.p == pytest.approx(stats.mannwhitneyu(*means).pvalue)
    assert (paper.n_first, paper.n_second, person.n_first, person.n_second) == (32, 64, 8, 8)


def test_differences_within_people_are_paired_and_found():
    table = compare_peaks(peaks(np.random.default_rng(0), 0.03, 0.03), GROUPS)
    for question in ("imagined or executed", "limbs, imagined"):
        [row] = results(table, question, "person").itertuples()
        assert (row.test, row.n_first, row.p) == ("Wilcoxon signed-rank", 8, 2 / 2**8)
    four_cells = results(table, "subgroups", "contrast")
    assert four_cells["test"].tolist() == ["Kruskal–Wallis"] + ["Dunn–Šidák"] * 6


def test_kinds_of_contrast_are_paired_within_each_group_and_leave_the_other_q_alone():
    rest = peaks(np.random.default_rng(0)).query("mode == 'imagined'")
    between = rest.assign(kind=BETWEEN_MOVEMENTS, limb="")
    between["accuracy"] -= 0.05 * (between["group"] == "MS")
    table = compare_peaks(pd.concat([rest, between]), GROUPS)
    found = [results(table, f"kinds, {group}, imagined", "person")["p"].item() for group in GROUPS]
    assert found == [1, 2 / 2**8]
    others = table[(table["unit"] == "person") & ~table["question"].str.startswith("kinds")]
    assert others["q"].tolist() == pytest.approx(stats.false_discovery_control(others["p"]))


def test_a_later_beta_is_found_among_the_people_who_have_both_rhythms():
    given = peaks(np.random.default_rng(0)).query("mode == 'imagined'").assign(group="", limb="")
    beta = (given["latency"] + 0.3).where(given["subject"] != "S0")
    table = compare_peaks(given.assign(alpha_latency=given["latency"], beta_latency=beta), GROUPS)
    [row] = table.query("unit == 'person'").itertuples()
    assert (row.first, row.second, row.n_first, row.p) == ("alpha", "beta", 15, 2 / 2**15)
    assert row.median_second - row.median_first == pytest.approx(0.3)


def test_counting_contrasts_finds_false_differences_and_counting_people_does_not():
    rng = np.random.default_rng(0)
    tables = pd.concat(
        compare_peaks(peaks(rng).query("mode == 'imagined'").assign(limb=""), GROUPS)
        for _ in range(40)
    )
    assert (results(tables, "groups, imagined", "contrast")["p"] < 0.05).mean() > 0.25
    assert (results(tables, "groups, imagined", "person")["p"] < 0.05).mean() <= 0.125


def test_one_cell_gives_no_tests_and_two_people_no_p_value():
    given = peaks(np.random.default_rng(0)).query("mode == 'imagined'")
    assert compare_peaks(given.assign(group="", limb=""), GROUPS).empty
    table = compare_peaks(given[given["subject"].isin(["S0", "S15"])], GROUPS)
    assert table.loc[table["unit"] == "person", "p"].isna().all()


def test_the_table_of_three_groups_sets_each_pairs_two_tests_side_by_side():
    given = peaks(np.random.default_rng(0)).query("mode == 'imagined'").assign(limb="")
    given.loc[given["subject"].isin(["S0", "S1", "S2", "S3"]), ["group", "accuracy"]] = "SP", 0.1
    given, names = given.assign(contrast="left vs rest"), (*GROUPS, "SP")
    tests = compare_peaks(given, names)
    shown = exhibits([groups_section(given, tests, names)], Table)[0].frame
    shown = shown[shown["Measure"] == "Peak accuracy"]
    assert (shown["First"].str[:2] + shown["Second"].str[:2]).tolist() == ["HCMS", "HCSP", "MSSP"]
    assert (shown["p per contrast"] == "< 0.001").tolist() == [False, True, True]
