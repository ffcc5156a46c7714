"""`predict --report`, with the model of a finished study."""

import html
import re
import shutil

import pandas as pd
import pytest

from eegstates import predict


def test_a_folder_of_visits_gives_one_page_and_the_studys_own_markers(finished, tmp_path):
    (visits := tmp_path / "visits").mkdir()
    for visit, source in {"v2": "S001", "v10": "S002"}.items():
        for condition in ("ec", "eo"):
            recording = finished.study.parent / "eeg" / f"{source}_{condition}.edf"
            shutil.copy(recording, visits / f"anna_{visit}_{condition}.edf")
    pages = tmp_path / "pages"
    table = predict(finished.results, visits, covariates={"age": 90}, report=pages).table
    assert table[["subject", "session"]].to_numpy().tolist() == [["anna", "v2"], ["anna", "v10"]]
    assert sorted(path.name for path in pages.glob("*.*[lv]")) == [
        "anna.html",
        "deviations.csv",
        "impressions.csv",
    ]

    page = html.unescape((pages / "anna.html").read_text())
    assert f"is {table['score'][1]:.2f} on a scale" in page
    for words in ("no diagnosis", "not extrapolated", "lower bound", "ROC AUC", "training data"):
        assert words in page
    assert re.findall("<h2>(.*)</h2>", page) == [
        *("Recording", "Background", "Impression", "Evidence", "The model's score", "Not assessed")
    ]
    for words in ("Fp1-F7", "Reactivity: ", "threshold of", "Epileptiform discharges"):
        assert words in page

    found = pd.read_csv(pages / "deviations.csv").query("session == 'v10'")
    assert len(re.findall(r"\d[↑↓]", page)) == (found["z"].abs() > 1.96).sum()
    study = pd.read_csv(finished.results / "markers.csv").query("subject == 'S002'")
    expected = study.set_index("condition").stack()[pd.MultiIndex.from_frame(found.iloc[:, 2:4])]
    assert found["value"].tolist() == pytest.approx(expected.tolist(), rel=1e-5, nan_ok=True)
