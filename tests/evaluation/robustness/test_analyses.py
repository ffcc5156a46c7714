from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from eegstates.core.parameters import Parameters, load_parameters
from eegstates.core.study import Study
from eegstates.evaluation.fold import make_folds
from eegstates.evaluation.loop import prediction_table
from eegstates.evaluation.robustness import analyses
from eegstates.evaluation.robustness.analyses import DoesNotApply, Variant
from eegstates.evaluation.robustness.scores import COLUMNS, check_robustness
from eegstates.io.ingest.cohort import ingest
from eegstates.io.signals import read_signal
from eegstates.report.robustness import robustness_parts
from tests.signal.scalp import CHANNELS, SFREQ, brain, filtered

PARAMETERS = load_parameters(Parameters, {"splits.n_splits": 4})
LABELS = np.arange(24) % 2
SECONDS = 18 + 4 * LABELS


@pytest.fixture(scope="module")
def cohort(tmp_path_factory):
    """The patients alone went through a low-pass at 25 Hz, and were recorded for longer."""
    folder = tmp_path_factory.mktemp("robustness")
    for person, label in enumerate(LABELS):
        signal = brain(person, SECONDS[person])
        np.save(folder / f"{person}.npy", filtered(signal, 25, "lowpass", 8) if label else signal)
    people = range(len(LABELS))
    table = {"file": [f"{p}.npy" for p in people], "subject": people, "group": LABELS}
    pd.DataFrame(table).to_csv(folder / "files.csv", index=False)
    study = Study(
        recordings=folder / "files.csv",
        target={"column": "group", "control": "0"},
        signal={"sfreq": SFREQ, "channels": CHANNELS, "unit": "uV"},
    )
    return ingest(study, PARAMETERS.ingestion)


def variant(cohort, *differing):
    return Variant(cohort, PARAMETERS.spectral, differing)


def scoring(measure):
    """A model whose score is `measure(cohort, spectral)` of each visit, after any adjustment."""

    def predict(cohort, splits, spectral):
        values, folds = (
            np.array(measure(cohort, spectral), float)[:, None],
            make_folds(cohort, splits, 0),
        )
        scores = [{"mine": expit(fold.features(values)[1][:, 0])} for fold in folds]
        return prediction_table(cohort, folds, scores)

    return predict


def lack_of_fast_power(cohort, spectral):
    top = max(high for _, high in spectral.bands.values())
    signals = (
        read_signal(r, r.stretches[0].start, r.stretches[0].stop)[-1] for r in cohort.all_recordings
    )
    return [-np.log(filtered(x, (top - 4, top), "bandpass")[SFREQ:-SFREQ].std()) for x in signals]


def test_a_score_that_comes_from_a_filter_does_not_survive(cohort):
    result = check_robustness(cohort, "mine", scoring(lack_of_fast_power), PARAMETERS)
    assert list(result.table) == COLUMNS
    scores = result.table.set_index("analysis")
    assert scores["mean"]["as_specified"] == scores["mean"]["equal_lengths"] == 1
    assert scores["low"]["shared_band"] < 0.5
    assert {"low_pass_hz", "seconds"} <= set(result.differing)
    assert (result.verdict, result.inseparable) == ("does_not_survive", ["one_set_up", "matched"])
    verdict, skipped = robustness_parts(result, 0.95, "Mine").headline
    assert "does not survive" in verdict and "'a band that all filters share'" in verdict
    assert "One set-up only: no one set-up" in skipped


@pytest.mark.parametrize(("effect", "verdict"), [(5, "survives"), (0, "no_result")])
def test_without_a_confound_the_verdict_follows_the_effect(cohort, effect, verdict, monkeypatch):
    monkeypatch.setitem(analyses.ANALYSES, "cleaned", lambda study: study)  # for speed
    alike = replace(cohort, acquisition=cohort.acquisition.iloc[[0] * 24].reset_index(drop=True))

    def measure(cohort, _):
        return effect * cohort.visits["label"] + cohort.visits["subject"].astype(int) // 2 / 12

    result = check_robustness(alike, "mine", scoring(measure), PARAMETERS)
    assert result.verdict == robustness_parts(result, 0.95, "Mine").summary["robustness"]["verdict"]
    assert result.verdict == verdict
    assert list(result.skipped) == [
        "uncleaned",
        "whole_recording",
        "one_set_up",
        "adjusted",
        "matched",
    ]


def test_lengths_become_equal_and_channels_central(cohort):
    cropped = analyses.equal_lengths(variant(cohort))
    assert {each.seconds for each in cropped.cohort.all_recordings} == {18}
    with pytest.raises(DoesNotApply, match="equally long"):
        analyses.equal_lengths(cropped)
    central = analyses.without_frontal_temporal(variant(cohort)).cohort
    assert set(central.channels) == {"C3", "Cz", "C4", "P3", "Pz", "P4", "O1", "O2"}
    rows = [cohort.channels.index(name) for name in central.channels]
    np.testing.assert_array_equal(
        read_signal(central.all_recordings[0]), read_signal(cohort.all_recordings[0])[rows]
    )


def test_the_set_up_with_most_of_both_groups_is_kept(cohort):
    facts = cohort.acquisition.iloc[[0] * 24].reset_index(drop=True)
    # The commonest rate has 7 patients, but only 4 controls.
    facts["sampling_rate"] = np.where(np.arange(24) < 10, 256.0, 500.0)
    facts.loc[[10, 12, 14], "sampling_rate"] = 128.0
    chosen = analyses.one_set_up(variant(replace(cohort, acquisition=facts)))
    assert chosen.cohort.visits["subject"].tolist() == [str(person) for person in range(10)]
    assert "sampling_rate 256" in chosen.how
