from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks.accuracy import (
    DEFAULTS,
    dementia_study,
    features_of,
    mean_auc,
    mean_score,
    real_studies,
)
from eegstates.core.outcome import Number, TwoGroups
from eegstates.evaluation.fold import everyone
from eegstates.io.ingest.cohort import ingest
from eegstates.methods.cross_spectral.model import Full
from eegstates.methods.cross_spectral.patterns import pattern_importances
from eegstates.methods.cross_spectral.report import draw_bars, draw_maps, patterns_section
from eegstates.report.page import Figure, Report, Title, render
from eegstates.runtime import store
from tests.model.cohorts import trained


@pytest.mark.parametrize(("name", "least"), [("depression", 0.9), ("adhd", 0.84)])
def test_accuracy_on_real_cohorts(real_data, name, least):
    cohort = ingest(real_studies(real_data)[name], DEFAULTS.ingestion)
    assert mean_auc(cohort.visits, features_of(cohort)) >= least


def test_accuracy_on_the_dementia_cohort_for_three_groups_and_a_score(real_data):
    study = dementia_study(real_data, {"column": "group", "classes": ["control", "AD", "FTD"]})
    cohort = ingest(study, DEFAULTS.ingestion)
    scores = pd.read_csv(study.recordings, index_col="subject")["mmse"]
    features, mmse = features_of(cohort), scores[cohort.visits["subject"]].to_numpy()
    assert mean_score(cohort, features) >= 0.72
    scored = replace(cohort, visits=cohort.visits.assign(label=mmse), target=Number())
    # Guessing the training mean gives an R² just under 0.
    assert mean_score(scored, features) >= 0.15


def test_the_audits_refit_is_the_model(fitted):
    cohort, features, result = fitted
    fold = everyone(cohort)
    decisions = Full.from_parameters(DEFAULTS).refit(features, fold, fold.outcome.targets()[None])[
        0
    ]
    scorer = result.model.scorer
    expected = scorer.ridge.decisions(features.views(states=scorer.states))
    np.testing.assert_allclose(decisions, expected, atol=1e-5)


def test_patterns_show_the_planted_slowing(fitted):
    explanation = store.loads(store.dumps(fitted[2].explanation))
    by_band = explanation.patterns.groupby("band")["power"].mean()
    assert by_band["theta"] > 0.3 and by_band["alpha"] < -0.3
    importances = pattern_importances(explanation)
    assert importances["importance"].sum() == pytest.approx(100)
    assert importances["feature"].is_unique
    assert importances["feature"][:10].str.contains("_theta_|_alpha_").all()


@pytest.mark.parametrize("channels", [["O1"], ["Fz", "Cz", "Pz"]])
def test_a_few_channels_are_enough_and_are_drawn_as_bars(training_study, channels):
    *_, result = trained(training_study, {"ingestion.channels": channels})
    means = result.predictions.groupby("label")["score"].mean()
    assert means[0] < 0.4 and means[1] > means[0] + 0.25
    assert _figure(result.explanation).draw is draw_bars


def test_maps_need_positions_and_users_names_stay_text(fitted):
    explanation = fitted[2].explanation
    assert _figure(explanation).draw is draw_maps
    patterns = explanation.patterns.query("band == 'alpha'")
    unplaced = replace(explanation, patterns=patterns.assign(channel="<b>$" + patterns["channel"]))
    assert _figure(unplaced).draw is draw_bars
    results = render(Report(Title("", ""), [], [], [patterns_section(unplaced, fitted[0].outcome)]))
    assert b"&lt;b&gt;$" in results.files["supplement.html"]
    pd.testing.assert_index_equal(results.table("figures/full_patterns").columns, patterns.columns)


def _figure(explanation):
    [figure] = [
        b for b in patterns_section(explanation, TwoGroups()).blocks if isinstance(b, Figure)
    ]
    return figure
