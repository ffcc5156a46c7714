"""The descriptors pipeline on the paper's kind of input: three channels in text files at 250 Hz."""

import json

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy.special import expit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.svm import SVC

from eegstates import open_catalog, predict
from eegstates.core.study import load_study
from eegstates.io.ingest.cohort import ingest
from eegstates.methods.descriptors.table import describe_cohort
from eegstates.project.parameters import all_parameters
from tests.in_process import run_here
from tests.report.pages import both_pages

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


def write_people(folder, count, seed):
    """Patients have a beta rhythm at O1."""
    rng = np.random.default_rng(seed)
    (folder / "eeg").mkdir()
    time = np.arange(30 * 250) / 250
    for person in range(count):
        signal = rng.normal(size=(len(time), 3)) * rng.uniform(8, 12, size=3)
        signal[:, 2] += person % 2 * 15 * np.sin(2 * np.pi * rng.uniform(20, 24) * time)
        np.savetxt(folder / "eeg" / f"{('HC', 'MS')[person % 2]}_{person}.txt", signal, "%.2f")
    return folder


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return write_people(tmp_path_factory.mktemp("paper"), 16, seed=0)


@pytest.fixture(scope="module")
def new_people(tmp_path_factory):
    """The study file of four new people, and of a fifth whose signal is a random walk."""
    folder = write_people(tmp_path_factory.mktemp("new"), 4, seed=1)
    slow = np.random.default_rng(2).normal(size=(30 * 250, 3)).cumsum(axis=0)
    np.savetxt(folder / "eeg" / "HC_4.txt", slow, "%.2f")
    (folder / "study.yml").write_text(yaml.safe_dump(STUDY))
    return folder / "study.yml"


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
    assert list(aucs.index) == [*MODELS, "acquisition", "behaviour"]
    assert aucs[MODELS].min() > 0.9
    chosen = pd.read_csv(results / "importances.csv").query("model == 'aco_goa'")
    at_o1 = chosen[chosen["feature"].str.startswith("O1_")]
    assert at_o1["importance"].sum() > 0.8 * chosen["importance"].sum()
    assert pd.read_csv(results / "tuning.csv")["features"].between(10, 20).all()


def test_the_saved_model_scores_new_people_as_scikit_learn_does(
    folder, results, new_people, tmp_path
):
    table = predict(results / "model", new_people, report=tmp_path).table

    catalog, settings = open_catalog(folder / "labelled.yml"), all_parameters(QUICK)
    made = catalog.load("descriptors_scores")["aco_goa"].fitted.summary()
    new = ingest(load_study(new_people), settings.ingestion)
    described = (
        catalog.load("descriptors_table"),
        describe_cohort(new, settings.descriptors, 0)[0],
    )
    train, test = (
        np.vstack(people.rows[..., made.ant_colony]).astype(float) for people in described
    )
    clip, rows = settings.descriptors.clip, settings.descriptors.rows_per_visit
    svm = make_pipeline(
        StandardScaler(),
        FunctionTransformer(lambda z: z.clip(-clip, clip)),
        SVC(C=made.c, gamma=made.gamma, class_weight="balanced"),
    )
    svm.fit(train, catalog.load("cohort").visits["label"].repeat(rows))
    expected = expit(2 * svm.decision_function(test).reshape(-1, rows).mean(axis=1))
    np.testing.assert_allclose(table["score"], expected, atol=1e-3)

    assert (table["score"][:4] > 0.5).tolist() == [False, True, False, True]
    assert table["note"].str.contains("unusual descriptors").tolist() == [False] * 4 + [True]
    assert len(list(tmp_path.glob("*.html"))) == 5


def test_the_leaky_protocol_is_labelled_and_kept_out_of_the_scores(results):
    leaky = pd.read_csv(results / "leaky_demonstration.csv")
    assert set(leaky["folds_over"]) == {"frames", "people"}
    assert (leaky["frames"] == 400).all()
    assert len(pd.read_csv(results / "metrics.csv")) == (len(MODELS) + 2) * 4
    assert (pd.read_csv(results / "metrics.csv")["support"] == 7).all()
    summary = json.loads((results / "summary.json").read_text())
    assert list(summary["models"]) == [*MODELS, "acquisition", "behaviour"]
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
    assert "alpha 7.8–15.6" in both_pages(results)
    assert not [code for code in MODELS if "_" in code and code in both_pages(results)]


def test_without_a_target_the_same_descriptors_are_written_and_no_scores(folder, results):
    plain = results_of(folder, "unlabelled")
    ours, labelled = (
        pd.read_csv(f / "features.csv").drop(columns="label") for f in (plain, results)
    )
    pd.testing.assert_frame_equal(ours, labelled)
    assert not (plain / "metrics.csv").exists()


def test_a_score_is_predicted_by_the_sets_of_features_and_the_searches_are_left_out(
    folder, new_people
):
    rows = [(person, 2 + 4 * (person % 2) + person % 3 / 2) for person in range(16)]
    pd.DataFrame(rows, columns=["subject", "edss"]).to_csv(folder / "scores.csv", index=False)
    results = results_of(folder, "score", participants="scores.csv", target={"column": "edss"})
    summary = json.loads((results / "summary.json").read_bytes())
    assert list(summary["models"]) == [*MODELS[:3], "mean", "acquisition", "behaviour"]
    assert summary["models"]["time_frequency"]["r2"]["mean"] > 0.4
    assert pd.read_csv(results / "importances.csv")["feature"][0].startswith("O1_")
    scores = predict(results / "model", new_people).table["score"]
    assert min(scores[[1, 3]]) > max(scores[[0, 2]])
    assert any("only make sense for two groups" in f["sentence"] for f in summary["findings"])
