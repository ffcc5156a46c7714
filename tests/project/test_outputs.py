import json

import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

from eegstates.project.datasets import PublishedDataset
from eegstates.project.lineage import Lineage
from eegstates.project.running import study_session
from tests.report.pages import both_pages, shown

MODELS = {"bands", "bands_states", "full", "covariates", "acquisition", "behaviour"}
MODELS |= {"hidden_states", "bands_ridge", "full_covariates"}


def table(folder, name):
    return pd.read_csv(folder.results / f"{name}.csv")


def test_metrics_and_summary_follow_from_the_predictions(finished):
    summary = json.loads((finished.results / "summary.json").read_text())
    metrics = table(finished, "metrics").set_index(["model", "split"])["roc_auc"]
    assert set(summary["models"]) == MODELS
    for key, rows in table(finished, "predictions").groupby(["model", "split"]):
        assert metrics[key] == pytest.approx(roc_auc_score(rows["label"], rows["score"]), abs=1e-6)
    for model in MODELS:
        assert summary["models"][model]["roc_auc"]["mean"] == pytest.approx(metrics[model].mean())


def test_every_model_is_tested_on_the_same_people(finished):
    tested = table(finished, "predictions").groupby(["split", "model"])["subject"].agg(frozenset)
    assert (tested.groupby("split").nunique() == 1).all()


def test_a_strong_planted_effect_is_found(finished):
    means = table(finished, "metrics").groupby("model")["roc_auc"].mean()
    assert (means[["bands", "bands_states", "full"]] > 0.7).all()


def test_features_and_importances_have_the_papers_names(finished):
    features = table(finished, "features")
    named = table(finished, "importances").groupby("model")["feature"].agg(set)
    # In each of 2 conditions and 8 states: 5 bands, the share of the time and the mean weight.
    assert (len(named["bands"]), len(named["bands_states"])) == (10, 2 * 8 * (5 + 2))
    assert "delta_5_ec" in named["bands_states"]
    assert named["bands_states"] | named["bands"] <= set(features)
    assert features.filter(regex="occupancy_._ec").sum(axis=1).round(5).eq(1).all()


def test_the_pages_name_the_run_and_each_model_in_words(finished):
    paper = (finished.results / "report.html").read_bytes()
    assert f"Study: {finished.path.name}" in shown(paper)
    assert "other analyses" not in shown(paper)  # no robustness result exists
    text = both_pages(finished.results).partition("Made with eegstates")[0]
    assert not [code for code in MODELS if f"'{code}'" in text or ("_" in code and code in text)]
    assert shown(paper).count("Bands and states") > 3


def test_the_preview_of_the_metrics_has_a_row_per_model(finished):
    preview = PublishedDataset(str(finished.results / "metrics.csv")).preview()
    assert sorted(row[0] for row in preview["data"]) == sorted(MODELS)


def test_the_run_ends_with_its_scores_and_changes_no_input(finished):
    assert "simulated" in finished.output
    assert "ROC AUC" in finished.output
    assert finished.output.strip().endswith(str(finished.results / "report.html"))
    assert finished.inputs.items() <= finished.contents(finished.path).items()


def test_mlflow_holds_the_parameters_each_split_and_the_figures(finished):
    assert finished.mlflow("select status from runs") == [("FINISHED",)]
    assert finished.mlflow("select value from params where key = 'states.n_states'") == [("8",)]
    logged = finished.mlflow(
        "select value from metrics where key = 'splits.bands.roc_auc' order by step"
    )
    expected = table(finished, "metrics").query("model == 'bands'")["roc_auc"]
    assert [value for (value,) in logged] == pytest.approx(expected.tolist())
    assert finished.mlflow(
        "select value from metrics where key = 'comparisons.bands_states_vs_bands.difference'"
    )
    artifacts = {path.name for path in (finished.path / "mlruns").rglob("*")}
    assert {"importances.csv", "embeddings.svg", "MLmodel"} <= artifacts


def test_a_robustness_result_reaches_the_paper_only_while_it_is_current(finished, tmp_path):
    def offered(overrides, store=False):
        with study_session(finished.study, overrides, output=tmp_path) as session:
            catalog = session.load_context().catalog
        lineage = Lineage(catalog, ["robustness", "modelling"])
        if store:
            lineage.prepare(lineage.maker("robustness_scores"))
            catalog.save("robustness_scores", {"verdict": "survives"})
        lineage.prepare(lineage.maker("brain_states_results"))
        return catalog.load("current_robustness")

    assert offered({}) is None
    assert offered({}, store=True) == {"verdict": "survives"}
    assert offered({"seed": 7}) is None
