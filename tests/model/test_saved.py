import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from eegstates.core.errors import EegstatesError
from eegstates.model.files import FILES, model_files
from eegstates.project.predicting import load_model, predict
from tests.model.cohorts import save, trained


@pytest.fixture
def copy(model_folder, tmp_path):
    return Path(shutil.copytree(model_folder, tmp_path / "model"))


def test_a_new_process_gives_the_scores_from_before_saving(fitted, model_folder, training_study):
    _, features, result = fitted
    code = (
        "import sys; from eegstates.project.predicting import predict; "
        "print(predict(*sys.argv[1:]).table['score'].tolist())"
    )
    command = [sys.executable, "-c", code, model_folder, training_study]
    printed = subprocess.run(command, capture_output=True, check=True).stdout
    before = result.model.scorer.ridge.scores(features.views(states=result.model.scorer.states))
    np.testing.assert_allclose(json.loads(printed), before, rtol=0, atol=1e-6)
    loaded = load_model(model_folder).scorer.ridge.scores(
        features.views(states=result.model.scorer.states)
    )
    np.testing.assert_array_equal(loaded, before)


def test_the_bytes_repeat_and_hold_no_names(fitted, training_study):
    cohort, _, result = fitted
    files = model_files(result.model)
    assert model_files(trained(training_study)[2].model) == files
    content = b"".join(files.values())
    for private in [*cohort.visits["subject"], training_study.parent.name, ".edf", "eegstates."]:
        assert private.encode() not in content


def test_the_preparation_is_that_of_training(training_study, tmp_path):
    changes = {"spectral.bands": {"delta": None, "slow": [1, 3]}, "spectral.window_seconds": 1}
    _, features, result = trained(training_study, changes | {"ingestion.channels": ["O1", "Cz"]})
    folder = save(result.model, tmp_path)
    assert list(load_model(folder).recipe.spectral.bands)[::4] == ["theta", "slow"]
    expected = result.model.scorer.ridge.scores(features.views(states=result.model.scorer.states))
    np.testing.assert_array_equal(predict(folder, training_study).table["score"], expected)


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("harm", ["cut", "changed", "removed"])
def test_damage_is_refused(copy, name, harm):
    content = (copy / name).read_bytes()
    (copy / name).unlink()
    if harm != "removed":
        changed = content.replace(b"1.953", b"1.954")[:-1] + (b"\n" if "json" in name else b"\x7f")
        (copy / name).write_bytes(content[:100] if harm == "cut" else changed)
    with pytest.raises(EegstatesError, match=r"damaged|Cannot read|is missing"):
        load_model(copy)


def test_a_newer_format_is_refused(copy):
    (copy / "model.json").write_text('{"format_version": 4}')
    with pytest.raises(EegstatesError, match=r"format version 4.*Upgrade"):
        load_model(copy)


def test_other_line_endings_and_nearby_paths_are_accepted(copy):
    manifest = copy / "model.json"
    manifest.write_bytes(manifest.read_bytes().replace(b"\n", b"\r\n"))
    assert {load_model(path).training.sizes[1] for path in (copy, copy.parent, manifest)} == {10}
