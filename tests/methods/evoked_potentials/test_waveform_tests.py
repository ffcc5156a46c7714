import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from eegstates.methods.evoked_potentials.waveform_tests import by_test_size, delong_table


def predictions(shift, splits=50, patients=320):
    """Each split has fresh patients, and the waveform models' scores are `shift` further apart."""
    rng, labels = np.random.default_rng(0), (np.arange(patients) < patients / 4).astype(int)
    return pd.concat(
        pd.DataFrame({"subject": np.arange(patients), "label": labels}).assign(
            model=name + added, split=split, score=rng.normal(labels * (0.5 + more))
        )
        for split in range(splits)
        for name in ("forest", "logistic")
        for added, more in (("", 0), ("_waveform", shift))
    )


def test_the_share_of_improved_and_significant_tests_follows_theory():
    tests = by_test_size(predictions(0.4), seed=0)
    assert tests["patients"].unique().tolist() == [40, 80, 160, 240, 320]
    aucs = norm.cdf(np.array([0.5, 0.9]) / np.sqrt(2))
    for size, own in tests.groupby("patients"):
        # A placement's variance is about 1/12 at chance, and near 0.066 at these AUCs.
        z = np.diff(aucs)[0] / np.sqrt(2 * 0.066 * (4 / size + 4 / (3 * size)))
        assert (own["gain"] > 0).mean() == pytest.approx(norm.cdf(z), abs=0.1)
        assert (own["p"] < 0.05).mean() == pytest.approx(norm.cdf(z - 1.645), abs=0.13)


def test_without_a_gain_more_patients_find_none():
    assert (by_test_size(predictions(0), seed=0)["p_by_patient"] < 0.05).mean() < 0.08


def test_a_twin_of_each_patient_adds_no_evidence():
    alone = predictions(0.4, splits=2, patients=40).assign(family=lambda table: table["subject"])
    twinned = pd.concat([alone, alone.assign(subject=alone["subject"] + 40)])
    once, twice = by_test_size(alone, seed=0), by_test_size(twinned, seed=0)
    assert twice["p_by_patient"].tolist() == pytest.approx(once["p_by_patient"].tolist())
    assert twice["patients"].equals(2 * once["patients"])


def test_the_whole_test_set_gives_the_splits_own_test_and_tiny_parts_are_left_out():
    given = predictions(0.4, splits=2, patients=16)
    tests = by_test_size(given, seed=0)
    assert tests["test_share"].min() == 0.5
    assert tests.query("test_share == 1")["p"].tolist() == delong_table(given)["p"].tolist()
