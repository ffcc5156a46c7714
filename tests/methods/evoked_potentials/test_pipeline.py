"""From files to report."""

import json

import numpy as np
import pandas as pd
import pytest

from eegstates.methods.evoked_potentials.simulate import simulate
from tests.in_process import run_here
from tests.report.pages import both_pages


@pytest.fixture(scope="module")
def registry(tmp_path_factory):
    study = simulate(tmp_path_factory.mktemp("registry"), subjects=50, visits=4)
    quick = {"trees": 20, "repeats": 3, "training_shares": [0.5, 0.7]}
    run_here(
        study,
        ["evoked_potentials"],
        {"evoked_potentials": quick},
    )
    return study.parent


def table(folder, name):
    return pd.read_csv(folder / f"results/evoked_potentials/{name}.csv")


def test_planted_onsets_absences_and_contractions_are_recovered(registry):
    truth = pd.read_csv(registry / "truth_traces.csv", dtype={"true_facilitated_trials": str})
    traces = table(registry, "traces").merge(truth.fillna({"true_facilitated_trials": ""}))
    pairs = zip(traces["trial"], traces["true_facilitated_trials"], strict=True)
    facilitated = np.array([str(trial) in planted.split() for trial, planted in pairs])
    rejected = traces["note"].str.contains("Facilitated", na=False)
    assert rejected[facilitated].mean() > 0.9
    assert not rejected[~facilitated].any()
    at_rest = traces[(traces["status"] != "excluded") & ~facilitated]
    absent = at_rest["true_latency_ms"].isna()
    assert absent.sum() > 5
    assert (at_rest["status"] == "absent").equals(absent)
    assert (at_rest["detected_latency_ms"] - at_rest["true_latency_ms"]).abs().quantile(0.95) < 1


def test_the_outputs_agree_with_one_another(registry):
    folder = registry / "results/evoked_potentials"
    summary = json.loads((folder / "summary.json").read_text())
    means = table(registry, "metrics").groupby("model")["roc_auc"].mean().to_dict()
    assert means == pytest.approx(
        {m: own["roc_auc"]["mean"] for m, own in summary["models"].items()}
    )
    kinds = ("", "_waveform", "_extended", "_extended_waveform")
    assert set(means) == {name + kind for name in ("forest", "logistic") for kind in kinds}
    assert set(table(registry, "visits")["disease_type"]) == {"RRMS", "SPMS"}
    assert set(table(registry, "learning_curve")["training_share"]) == {0.5, 0.7}
    used = table(registry, "visits").query("status == 'used'")
    tested = table(registry, "predictions").query("model == 'forest' and split == 0")
    keys = ["subject", "session", "label"]
    own = used.loc[used["subject"].isin(tested["subject"]), keys]
    assert tested[keys].to_numpy().tolist() == own.to_numpy().tolist()
    page = both_pages(folder)
    assert "simulated outcomes only" in page
    assert "Repeated visits" in page


def test_real_traces_are_measured_without_scores(real_data, tmp_path):
    listed = f"file,subject,muscle,side\n{real_data / 'mep/ID01.mat'},ID01,APB,R\n"
    (tmp_path / "files.csv").write_text(listed)
    study = tmp_path / "study.yml"
    study.write_text("recordings: files.csv\nsignal: {sfreq: 3000, start_ms: -50}\n")
    run_here(study, ["evoked_potentials"])
    traces, reference = table(tmp_path, "traces"), pd.read_csv(real_data / "mep/ID01_features.csv")
    columns = "file trial subject session muscle side status note latency_ms amplitude_uv"
    assert list(traces)[:10] == columns.split()
    assert np.median(np.abs(traces["latency_ms"] - reference["Latency"])) <= 0.75
    assert traces["amplitude_uv"].corr(reference["Amplitude"]) > 0.99
    assert (traces["status"] == "used").sum() == 1


def test_the_effect_changes_the_scores_and_no_trace(tmp_path):
    one, other = (
        simulate(tmp_path / str(e), subjects=6, visits=2, effect=e).parent for e in (0, 3)
    )
    files = [path.relative_to(one) for path in one.rglob("*.*")]
    differing = [f.name for f in files if (one / f).read_bytes() != (other / f).read_bytes()]
    assert differing == ["edss.csv"]


def test_the_same_seed_gives_the_same_registry(tmp_path):
    def contents(name, seed):
        folder = simulate(tmp_path / name, subjects=2, visits=2, seed=seed).parent
        return [path.read_bytes() for path in sorted(folder.rglob("*.*"))]

    assert contents("a", 1) == contents("b", 1) != contents("c", 2)
