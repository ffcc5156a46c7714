import json
from dataclasses import replace

import mne
import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import r2_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from eegstates import Microstates, predict
from eegstates.core.errors import EegstatesError
from eegstates.core.study import load_study
from eegstates.evaluation.splits import plan_splits
from eegstates.io.ingest.cohort import ingest
from eegstates.methods.microstates.associations import clinical_correlations, group_tests
from eegstates.methods.microstates.cohort import fit_map_sets, measure_cohort, screen_cohort
from eegstates.methods.microstates.report.sections import discoveries
from eegstates.project.parameters import all_parameters
from eegstates.project.predicting import load_model
from eegstates.project.running import open_catalog
from eegstates.sequences.fits import Fits
from eegstates.simulate.resting_signal import CHANNELS, SFREQ
from eegstates.simulate.writing import write_edf, write_study, write_table
from tests.in_process import run_here
from tests.methods.microstates.planted import classical_maps, planted
from tests.methods.microstates.published import example_study

QUICK = {
    "splits.n_splits": 3,
    "microstates.maps.restarts": 10,
}
TARGET = {"target": {"column": "group", "control": "HC"}}


def write_cohort(folder, people, channels=CHANNELS, spoilt=(), seed=0, **keys):
    """Odd people are patients, in whom class A lasts longer the higher their score."""
    rng, rows = np.random.default_rng(seed), []
    for number in range(people):
        score = number if number % 2 else 0
        signal, _ = planted(rng, 30, mean_ms=(120 + 60 * (score > 0) + 10 * score, 120, 120, 120))
        if number in spoilt:
            # Noise alone would be an input with no electrode, which ingestion leaves out.
            signal[:3] += 40 * rng.normal(size=signal[:3].shape)
        write_edf(folder / f"{number}.edf", signal[: len(channels)], channels, SFREQ)
        group = "MS" if number % 2 else "HC"
        rows.append((f"{number}.edf", f"P{number:02}", group, score, "AB"[number > 10]))
    table = pd.DataFrame(rows, columns=["file", "subject", "group", "edss", "kind"])
    write_table(folder / "files.csv", table)
    return write_study(folder, {"recordings": "files.csv", **keys})


def results_of(study, **overrides):
    run_here(study, ["microstates"], QUICK | overrides)
    folder = study.parent / "results" / "microstates"
    return folder, json.loads((folder / "summary.json").read_bytes())


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    keys = {**TARGET, "clinical": ["edss"], "parameters": {"microstates.subgroups": "Kind"}}
    study = write_cohort(tmp_path_factory.mktemp("cohort"), 18, spoilt=[4], **keys)
    return study, *results_of(study)


def test_the_planted_maps_and_difference_are_found(finished):
    _, folder, summary = finished
    maps = pd.read_csv(folder / "maps.csv", index_col="channel").loc[list(CHANNELS), list("ABCD")]
    assert (np.sum(maps.to_numpy().T * classical_maps(), axis=1) > 0.98).all()
    longer = pd.read_csv(folder / "group_tests.csv", index_col="measure").loc["duration_ms_A"]
    assert (longer["rank_biserial"], longer["q"] < 0.01) == (1, True)
    assert summary["models"]["microstates"]["roc_auc"]["mean"] > 0.9
    assert "acquisition" in summary["models"]


def test_correlations_are_found_among_patients_and_subgroups(finished):
    table = pd.read_csv(finished[1] / "correlations.csv").query("measure == 'duration_ms_A'")
    assert dict(zip(table["group"], table["n"], strict=True)) == {
        "patients": 9,
        "patients, Kind A": 5,
    }
    assert (table["rho"] > 0.85).all()


def test_each_group_has_the_planted_maps_and_is_counted_for_stationarity(finished):
    groups = pd.read_csv(finished[1] / "group_maps.csv", index_col="channel").groupby("group")
    assert len(groups) == 2
    for _, maps in groups:
        found = maps.loc[list(CHANNELS), list("ABCD")].to_numpy().T
        assert np.vecdot(found, classical_maps()).min() > 0.98
    tested = pd.read_csv(finished[1] / "stationarity.csv").query("block_seconds == 4")
    people = pd.read_csv(finished[1] / "features.csv").groupby("label")["stationarity_p"]
    assert tested["rejected"][:2].tolist() == [(own < 0.01).sum() for _, own in people]
    asymmetric = pd.read_csv(finished[1] / "symmetry.csv").set_index("group")
    p_values = pd.read_csv(finished[1] / "features.csv").groupby("label")["symmetry_p"]
    assert asymmetric["rejected"][:2].tolist() == [(p < 0.01).sum() for _, p in p_values]
    assert asymmetric.loc["patients, Kind A", "tested"] == 5


def test_a_recording_with_too_many_bad_channels_is_left_out_openly(finished):
    _, folder, summary = finished
    spoilt = pd.read_csv(folder / "recordings.csv", index_col="file").loc["4.edf"]
    assert spoilt["status"] == "excluded"
    assert "3 of 19 channels are bad" in spoilt["note"]
    assert "microstate_exclusions" in {finding["code"] for finding in summary["findings"]}
    assert len(pd.read_csv(folder / "features.csv")) == 17
    assert "P04" not in set(pd.read_csv(folder / "predictions.csv")["subject"])


def test_the_saved_model_scores_new_people_as_scikit_learn_does(finished, tmp_path):
    study = write_cohort(tmp_path, 5, spoilt=[4], seed=1, **TARGET)
    prediction = predict(finished[1] / "model", study)
    scores, notes = prediction.table["score"], prediction.table["note"]

    catalog, settings = open_catalog(finished[0]), all_parameters()
    new = ingest(load_study(study), settings.ingestion).subset(np.arange(5) < 4, "", "")
    maps = Fits([], catalog.load("microstate_maps").everyone)
    train = catalog.load("microstate_features").measures.dropna(axis=1, how="all")
    test = measure_cohort(new, maps, settings.microstates).measures[train.columns]
    for table in (train, test):
        table.update(np.log(table.filter(like="gfp_")))
    logistic = LogisticRegression(
        C=1 / settings.microstates.penalty, class_weight="balanced", tol=1e-9
    )
    reference = make_pipeline(StandardScaler(), logistic)
    reference.fit(train, catalog.load("microstate_cohort").visits["label"])
    np.testing.assert_allclose(scores[:4], reference.predict_proba(test)[:, 1], atol=1e-5)

    assert min(scores[[1, 3]]) > max(scores[[0, 2]])
    assert (notes[:4] == "").all()
    assert np.isnan(scores[4])
    assert notes[4].startswith("Not scored: 3 of 19 channels are bad")
    assert "not a calibrated probability" in " ".join(prediction.sentences)


def test_at_chance_the_saved_models_scores_keep_their_side_of_the_boundary(finished):
    training = load_model(finished[1] / "model").training
    at_chance = training.held_out.model_copy(update={"shown": False, "mean": 0.5})
    training = training.model_copy(update={"held_out": at_chance, "sizes": (30, 10)})
    np.testing.assert_allclose(training.tempered(np.array([0, 0.5, 1])), [0.425, 0.5, 0.575])


def test_a_split_learns_its_maps_from_training_people_alone(finished):
    screened = open_catalog(finished[0]).load("microstate_peaks")
    parameters = all_parameters(QUICK)
    [split, *_] = plan_splits(screened.cohort.visits, parameters.splits, 0)
    before = fit_map_sets(screened, [split], parameters.microstates, 0)
    for row in split.test_rows(screened.cohort.visits):
        screened.peaks[row] = screened.peaks[row][:, ::-1]
    after = fit_map_sets(screened, [split], parameters.microstates, 0)
    np.testing.assert_array_equal(before.per_split[0].values, after.per_split[0].values)
    assert not np.allclose(before.everyone.values, after.everyone.values)


def test_the_checks_use_measures_that_no_other_person_shaped(finished):
    catalog = open_catalog(finished[0])
    cohort = catalog.load("microstate_peaks").cohort
    alone = replace(cohort, visits=cohort.visits[:1], recordings=cohort.recordings[:1])
    maps = catalog.load("microstate_maps").everyone
    other = replace(maps, values=maps.values[:, ::-1])
    found = measure_cohort(alone, Fits([], other), all_parameters().microstates)
    pd.testing.assert_frame_equal(found.fixed, catalog.load("microstate_features").fixed[:1])


def test_later_visits_have_no_say_in_the_tests(finished):
    cohort = open_catalog(finished[0]).load("microstate_peaks").cohort
    cohort.visits.loc[:5, "first"] = False
    measures = pd.DataFrame({"x": np.arange(17.0)})
    assert group_tests(cohort, measures, ["x"], 0.1).loc[0, ["controls", "patients"]].sum() == 11
    assert clinical_correlations(cohort, measures, ["x"], ["edss"], [], 0.1)["n"].tolist() == [6]


def test_one_person_on_unknown_channels_gets_a_description(tmp_path):
    names = [f"Ch{number}" for number in range(1, 20)]
    folder, summary = results_of(write_cohort(tmp_path, 1, names))
    findings = {finding["code"]: finding["sentence"] for finding in summary["findings"]}
    assert "can still be computed" in findings["unknown_positions"]
    assert summary["microstates"]["classes"] == ["1", "2", "3", "4"]
    assert summary["microstates"]["explained_variance"] > 0.9
    assert not (folder / "metrics.csv").exists()


@pytest.mark.parametrize(
    ("cohort", "overrides", "message"),
    [
        ({"channels": CHANNELS[:4]}, {}, "at least 8 channels.*can still be computed"),
        ({"spoilt": [0]}, {}, "No recording can be used.*0.edf: 3 of 19"),
        ({}, {"microstates.subgroups": ["knd"]}, "Did you mean 'kind'"),
    ],
)
def test_what_cannot_be_done_is_explained(tmp_path, cohort, overrides, message):
    parameters = all_parameters(overrides)
    read = ingest(load_study(write_cohort(tmp_path, 1, **cohort)), parameters.ingestion)
    with pytest.raises(EegstatesError, match=message):
        screen_cohort(read, parameters.microstates, 0)


def test_the_published_values_of_the_example_recording(real_data, tmp_path):
    found = results_of(example_study(real_data, tmp_path))[1]["microstates"]
    assert found["explained_variance"] == pytest.approx(0.686, abs=0.01)
    assert found["entropy"] == pytest.approx(1.38, abs=0.02)
    assert found["entropy_rate"] == pytest.approx(0.73, abs=0.01)


def test_the_estimator_gives_the_features_of_a_study_on_the_same_files(finished):
    study, folder, _ = finished
    expected = pd.read_csv(folder / "features.csv")
    files = [study.parent / f"{int(subject[1:])}.edf" for subject in expected["subject"]]
    people = [{"all": mne.io.read_raw(file, verbose=False)} for file in files]
    people[0]["ec"] = people[1]["all"].copy().crop(0, 3)  # too short to count
    found = Microstates(QUICK).set_output(transform="pandas").fit_transform(people)
    lost = found.columns.str.endswith("_ec")
    np.testing.assert_allclose(found.loc[:, ~lost], expected[found.columns[~lost]], rtol=0.01)
    assert found.loc[:, lost].isna().all(axis=None)


def test_an_adaptive_q_below_a_large_p_is_no_discovery():
    tests = pd.DataFrame({"p": [0.001, 0.09, 0.3], "q": [0.001, 0.02, 0.05]})
    assert discoveries(tests, 0.1) == 2


def test_a_score_is_predicted_from_the_class_that_it_lengthens(tmp_path):
    folder, summary = results_of(write_cohort(tmp_path, 18, target={"column": "edss"}))
    assert summary["models"]["microstates"]["r2"]["mean"] > 0.5
    longer = pd.read_csv(folder / "group_tests.csv", index_col="measure").loc["duration_ms_A"]
    assert longer["effect"] > 0.85
    assert "patients" not in " ".join(summary["headline"])
    (tmp_path / "new").mkdir()
    scores = predict(folder / "model", write_cohort(tmp_path / "new", 18, seed=1)).table["score"]
    assert r2_score(np.arange(18) % 2 * np.arange(18), scores) > 0.5
