"""The descriptors pipeline on the paper's kind of input: three channels in text files at 250 Hz."""

import json

import numpy as np
import pandas as pd
import pytest
import yaml

from tests.in_process import run_here

MODELS = ["time", "frequency", "time_frequency", "simple_selection", "aco_goa"]
QUICK = {
    "splits.n_splits": 4,
    "audit.permutations": 100,
    "descriptors": {
        "ant_colony.n_iterations": 10,
        "comparison_splits": 2,
        "grasshopper": {"n_scouts": 6, "n_grasshoppers": 3, "n_iterations": 2},
        "leaky": {"n_folds": 3, "most_frames": 400},
    },
}
STUDY = {
    "recordings": "eeg",
    "pattern": "{group}_{subject}.txt",
    "signal": {"sfreq": 250, "channels": ["F3", "Cz", "O1"], "unit": "uV"},
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Patients have a beta rhythm at O1."""
    folder, rng = tmp_path_factory.mktemp("paper"), np.random.default_rng(0)
    (folder / "eeg").mkdir()
    time = np.arange(30 * 250) / 250
    for person in range(16):
        signal = rng.normal(size=(len(time), 3)) * rng.uniform(8, 12, size=3)
        signal[:, 2] += person % 2 * 15 * np.sin(2 * np.pi * rng.uniform(20, 24) * time)
        np.savetxt(folder / "eeg" / f"{('HC', 'MS')[person % 2]}_{person}.txt", signal, "%.2f")
    return folder


def results_of(folder, name, **keys):
    study = folder / f"{name}.yml"
    study.write_text(yaml.safe_dump({**STUDY, "output": name, **keys}))
    run_here(study, ["descriptors"], QUICK)
    return folder / name / "descriptors"


@pytest.fixture(scope="module")
def results(folder):
    return results_of(folder, "labelled", target={"column": "group", "control": "HC"})


def test_the_five_models_find_the_planted_rhythm_and_name_it(results):
    aucs = pd.read_csv(results / "metrics.csv").groupby("model", sort=False)["roc_auc"].mean()
    assert list(aucs.index) == [*MODELS, "acquisition"]
    assert aucs[MODELS].min() > 0.9
    chosen = pd.read_csv(results / "importances.csv").query("model == 'aco_goa'")
    at_o1 = chosen[chosen["feature"].str.startswith("O1_")]
    assert at_o1["importance"].sum() > 0.8 * chosen["importance"].sum()
    assert pd.read_csv(results / "tuning.csv")["features"].between(10, 20).all()


def test_the_leaky_protocol_is_labelled_and_kept_out_of_the_scores(results):
    leaky = pd.read_csv(results / "leaky_demonstration.csv")
    assert set(leaky["folds_over"]) == {"frames", "people"}
    assert (leaky["frames"] == 400).all()
    assert len(pd.read_csv(results / "metrics.csv")) == 6 * 4
    assert (pd.read_csv(results / "metrics.csv")["support"] == 7).all()
    summary = json.loads((results / "summary.json").read_text())
    assert list(summary["models"]) == [*MODELS, "acquisition"]
    [place] = [n for n, sentence in enumerate(summary["headline"]) if "LEAKY" in sentence]
    assert place > 1  # after the honest score and its meaning
    codes = {finding["code"] for finding in summary["findings"]}
    assert codes & {"short_frames", "mostly_gamma"} == {"short_frames"}


def test_the_compared_steps_include_the_headline_model_on_the_same_splits(results):
    steps = pd.read_csv(results / "step_scores.csv").query("variant == 'Improved grasshoppers'")
    headline = pd.read_csv(results / "metrics.csv").query("model == 'aco_goa' and split < 2")
    assert steps["roc_auc"].tolist() == headline["roc_auc"].tolist()
    means = pd.read_csv(results / "step_comparisons.csv")
    assert means["difference"].isna().groupby(means["step"]).sum().tolist() == [1] * 5


def test_the_report_has_every_figure_and_the_real_band_edges(results):
    drawn = {path.stem for path in (results / "figures").glob("*.svg")}
    assert drawn >= {"scores", "confusion", "leak", "convergence", "chosen_features"}
    assert drawn >= {"tuning_roc", "step_comparisons"}
    assert "alpha 7.8–15.6" in (results / "report.html").read_text(encoding="utf-8")


def test_without_a_target_the_same_descriptors_are_written_and_no_scores(folder, results):
    plain = results_of(folder, "unlabelled")
    ours, labelled = (
        pd.read_csv(f / "features.csv").drop(columns="label") for f in (plain, results)
    )
    pd.testing.assert_frame_equal(ours, labelled)
    assert not (plain / "metrics.csv").exists()


def test_a_score_is_predicted_by_the_sets_of_features_and_the_searches_are_left_out(folder):
    rows = [(person, 2 + 4 * (person % 2) + person % 3 / 2) for person in range(16)]
    pd.DataFrame(rows, columns=["subject", "edss"]).to_csv(folder / "scores.csv", index=False)
    results = results_of(folder, "score", participants="scores.csv", target={"column": "edss"})
    summary = json.loads((results / "summary.json").read_bytes())
    assert list(summary["models"]) == [*MODELS[:3], "mean", "acquisition"]
    assert summary["models"]["time_frequency"]["r2"]["mean"] > 0.4
    assert pd.read_csv(results / "importances.csv")["feature"][0].startswith("O1_")
    assert any("only make sense for two groups" in f["sentence"] for f in summary["findings"])
