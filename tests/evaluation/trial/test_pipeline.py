import json

import pandas as pd
import pytest
import yaml

from eegstates import EegstatesError, run
from eegstates.project.planning import plan
from eegstates.simulate.resting import simulate
from tests.project.commands import edit_study

QUIET = {"execution.mlflow": False, "execution.workers": 1}


def trial_of(study, **keys):
    edit_study(study, **keys)
    run(study, ["trial"], QUIET)
    folder = study.parent / "results" / "trial"
    return pd.read_csv(folder / "effects.csv"), json.loads((folder / "summary.json").read_bytes())


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("trial")
    return simulate(folder, kind="parallel", subjects=16, seconds=12, visits=2, effect=4)


def test_every_kind_of_endpoint_gets_its_effect_and_the_primary_leads(study, finished):
    names = ["edss", "alpha_peak_hz", "occupancy_1_ec", str(finished.results / "model")]
    effects, summary = trial_of(study, endpoints=names)
    assert list(effects)[:7] == ["endpoint", "arm", "difference", "low", "high", "p", "q"]
    assert effects["endpoint"][:3].tolist() == names[:3]
    assert effects["low"][0] < -2 < effects["high"][0] < 0  # as planted
    assert effects["difference"][3] < 0 < effects["difference"][1]  # the drug undoes the disease
    assert summary["headline"][0].startswith("edss, the primary endpoint, is lower with drug")
    assert "people per arm" in " ".join(plan(study, None, 0.5, 0.8, None))
    assert "10 min" in " ".join(plan(study, None, None, 0.8, "alpha_peak_hz"))


def test_a_misspelt_endpoint_is_refused(study):
    with pytest.raises(EegstatesError, match="Did you mean 'alpha_peak_hz'"):
        trial_of(study, endpoints=["alpha_peak"])


def test_opening_the_eyes_lowers_alpha_and_the_search_is_called_exploratory(real_data, tmp_path):
    keys = {"recordings": str(real_data / "depression" / "complete_cases.csv")}
    (study := tmp_path / "study.yml").write_text(yaml.safe_dump(keys))
    effects, summary = trial_of(study, treatment={"column": "condition", "control": "EC"})
    assert effects.set_index("endpoint").loc["relative_alpha", "high"] < 0
    assert "exploratory" in summary["headline"][0]
    assert "period_confound" in {finding["code"] for finding in summary["findings"]}


def test_a_plan_for_a_score_needs_more_people_for_a_narrower_interval(finished):
    def people(width):
        line = next(x for x in plan(finished.study, width, None, 0.8, None) if "wide" in x)
        return int(line.split("recruit ")[1].split()[0].replace(",", ""))

    assert 2 * people(0.1) < people(0.04)
