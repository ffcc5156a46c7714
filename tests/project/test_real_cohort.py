from benchmarks.accuracy import real_studies
from benchmarks.real_cohorts import summary_of


def test_the_depression_cohort_reaches_its_scores_and_is_called_confounded(real_data, tmp_path):
    study = real_studies(real_data)["depression"]
    unasked = {"hidden_states.enabled": False, "audit.permutations": 0, "execution.workers": 1}
    quicker = study.model_copy(update={"parameters": unasked | {"modelling.umap.epochs": 30}})
    summary = summary_of(quicker, tmp_path)
    auc = {model: scores["roc_auc"]["mean"] for model, scores in summary["models"].items()}
    # The groups' filters differ. Models that were not kept from hearing them would score more.
    assert auc["bands_states"] >= 0.87
    assert auc["full"] >= 0.92
    assert "acquisition_confound" in [finding["code"] for finding in summary["findings"]]
