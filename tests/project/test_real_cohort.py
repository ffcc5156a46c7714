from benchmarks.accuracy import real_studies
from benchmarks.real_cohorts import summary_of


def test_the_depression_cohort_reaches_its_scores_and_is_called_confounded(real_data, tmp_path):
    study = real_studies(real_data)["depression"]
    quicker = study.model_copy(update={"parameters": {"hidden_states.enabled": False}})
    summary = summary_of(quicker, tmp_path)
    auc = {model: scores["roc_auc"]["mean"] for model, scores in summary["models"].items()}
    assert auc["bands_states"] >= 0.90
    assert auc["full"] >= 0.94
    assert "acquisition_confound" in [finding["code"] for finding in summary["findings"]]
